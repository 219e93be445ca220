import { ProtocolError, UsageError } from '../../errors/errors.ts'
import { type Groups, PAIRS, packGroups } from '../numbers/packed.ts'
import { FIELD, fractionDigits, type Qualifier, SEPARATORS } from './qualifier.ts'

/** Year, month, day, hour, minute, second, and the fraction in hundred-thousandths. Absent fields are 0. */
export type Moment = number[]

/** Milliseconds in a day. */
export const DAY_MS = 86_400_000
/** The DATE value of 1970-01-01. Informix counts from 1899-12-31. */
export const UNIX_EPOCH_DAY = 25568
/** The DATE values of 0001-01-01 and 9999-12-31. */
export const FIRST_DAY = -693594
export const LAST_DAY = 2958464
/** The most days that each month can have. Index 0 serves a value without a month, and February allows for a leap year. */
const MONTH_LENGTHS = [31, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
const MAXIMA = [9999, 12, 31, 23, 59, 59]

/** A moment read as UTC, in milliseconds since 1970. */
export function utcMilliseconds([year, month, day, hour, minute, second, fraction]: Moment): number {
  // Date.UTC would read the years 0 to 99 as 1900 to 1999.
  const midnight = new Date(0).setUTCFullYear(year, month - 1, day)
  return midnight + ((hour * 60 + minute) * 60 + second) * 1000 + Math.floor(fraction / 100)
}

/** The UTC moment of a time in milliseconds since 1970. */
export function utcMoment(milliseconds: number): Moment {
  const at = new Date(milliseconds)
  const time = [at.getUTCHours(), at.getUTCMinutes(), at.getUTCSeconds(), at.getUTCMilliseconds() * 100]
  return [at.getUTCFullYear(), at.getUTCMonth() + 1, at.getUTCDate(), ...time]
}

/** The DATE value of a moment's day. */
export function dayNumber(moment: Moment): number {
  return Math.floor(utcMilliseconds(moment) / DAY_MS) + UNIX_EPOCH_DAY
}

/** A DATE value as `yyyy-mm-dd`. */
export function dateText(days: number): string {
  if (days < FIRST_DAY || days > LAST_DAY) throw new ProtocolError(`The server sent day ${days} as a DATE.`)
  // Counting from 0000-03-01 puts each leap day at the end of its year.
  const count = days + 693900
  const century = ((4 * count + 3) / 146097) | 0
  const inCentury = count - ((146097 * century) >> 2)
  const year = ((4 * inCentury + 3) / 1461) | 0
  const inYear = inCentury - ((1461 * year) >> 2)
  const month = ((5 * inYear + 2) / 153) | 0
  const day = inYear - (((153 * month + 2) / 5) | 0) + 1
  const civil = century * 100 + year + (month >= 10 ? 1 : 0)
  return `${PAIRS[(civil / 100) | 0]}${PAIRS[civil % 100]}-${PAIRS[month >= 10 ? month - 9 : month + 3]}-${PAIRS[day]}`
}

/** Reads text that has exactly the qualifier's fields; undefined if it does not, or names no real time. */
export function parseMoment(text: string, fields: Qualifier): Moment | undefined {
  const moment = [0, 0, 0, 0, 0, 0, 0]
  const digits = fractionDigits(fields)
  const digitAt = (index: number): number => {
    const digit = text.charCodeAt(index) - 48
    return digit >= 0 && digit <= 9 ? digit : -1
  }
  let at = 0
  for (let field = fields.first / 2; field <= Math.min(fields.last, FIELD.SECOND) / 2; field++) {
    if (at > 0 && text[at++] !== SEPARATORS[field]) return undefined
    const start = at
    for (; digitAt(at) >= 0; at++) moment[field] = moment[field] * 10 + digitAt(at)
    const isWritten = field === 0 ? at - start === 4 : at > start && at - start <= 2
    if (!isWritten || moment[field] > MAXIMA[field] || (moment[field] === 0 && field <= 2)) return undefined
  }
  if (digits > 0 && text[at] === '.' && digitAt(at + 1) >= 0) {
    for (let place = 0; digitAt(++at) >= 0; place++) if (place < digits) moment[6] += digitAt(at) * 10 ** (4 - place)
  }
  const [year, month, day] = moment
  return at === 0 || at !== text.length || day > daysInMonth(year, month) ? undefined : moment
}

/** The milliseconds since 1970 of a value that has a whole date, read as UTC, and the microseconds beyond them. */
export function wallClock(name: string, text: string, fields: Qualifier): [milliseconds: number, microseconds: number] {
  const moment = parseMoment(text, fields)
  if (!moment) throw new UsageError(`Column "${name}" holds ${text}, which is no real time. Read it as a string.`)
  return [utcMilliseconds(moment), (moment[6] % 100) * 10]
}

/** How many days a month has. An absent year or month is 0, and allows the most. */
export function daysInMonth(year: number, month: number): number {
  if (month !== 2) return MONTH_LENGTHS[month]
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28
}

/** The qualifier's fields of a DATETIME or INTERVAL, packed as the number `YYYYMMDDhhmmss.fffff`. */
export function packMoment(moment: Moment, fields: Qualifier, negative = false): Buffer {
  const first = fields.first / 2
  const last = Math.min(fields.last, FIELD.SECOND) / 2
  const groups: number[] = []
  // The first field may have up to nine digits.
  for (let rest = first <= last ? moment[first] : 0; rest > 0; rest = Math.floor(rest / 100)) groups.unshift(rest % 100)
  const exponent = groups.length + Math.max(0, 5 - first)
  for (let field = first + 1; field <= last; field++) groups.push(moment[field])
  const fraction = 10 * (moment[6] - (moment[6] % 10 ** (5 - fractionDigits(fields))))
  if (fraction > 0) groups.push(Math.floor(fraction / 10_000), Math.floor(fraction / 100) % 100, fraction % 100)
  return packGroups(negative, exponent, groups) as Buffer
}

/** The digit pair of a packed DATETIME or INTERVAL at a place: 0 and 1 are the year, 6 the second, 7 to 9 the fraction. */
export function pairAt({ exponent, count, groups }: Groups, place: number): number {
  const index = place - 7 + exponent
  return index >= 0 && index < count ? groups[index] : 0
}

const TENS = Uint8Array.from(PAIRS, (pair) => pair.charCodeAt(0))
const ONES = Uint8Array.from(PAIRS, (pair) => pair.charCodeAt(1))
/** Where each field starts in `yyyy-mm-dd hh:mm:ss.fffff`; the fraction starts at its point. */
const STARTS = [0, 5, 8, 11, 14, 17, 19]

/** Where a qualifier's fields start and end in `yyyy-mm-dd hh:mm:ss.fffff`. */
export function textRange(fields: Qualifier): [start: number, end: number] {
  const digits = fractionDigits(fields)
  const end = digits > 0 ? 20 + digits : STARTS[fields.last / 2] + (fields.last === FIELD.YEAR ? 4 : 2)
  return [STARTS[fields.first / 2], end]
}

/** Makes the function that spells packed DATETIME values of one qualifier. */
export function datetimeSpeller(fields: Qualifier): (value: Groups) => string {
  const digits = fractionDigits(fields)
  const [start, end] = textRange(fields)
  return (value) => {
    if (value.negative || value.exponent > 7)
      throw new ProtocolError('The server sent a DATETIME that is out of range.')
    const c = pairAt(value, 0)
    const y = pairAt(value, 1)
    const m = pairAt(value, 2)
    const d = pairAt(value, 3)
    const h = pairAt(value, 4)
    const n = pairAt(value, 5)
    const s = pairAt(value, 6)
    // One call of fromCharCode makes a flat string. Joining the fields with + takes three times as long.
    // biome-ignore format: the arguments mirror the text
    let text = String.fromCharCode(
      TENS[c], ONES[c], TENS[y], ONES[y], 45, TENS[m], ONES[m], 45, TENS[d], ONES[d], 32,
      TENS[h], ONES[h], 58, TENS[n], ONES[n], 58, TENS[s], ONES[s],
    )
    if (digits > 0) text += `.${PAIRS[pairAt(value, 7)]}${PAIRS[pairAt(value, 8)]}${PAIRS[pairAt(value, 9)]}`
    return text.slice(start, end)
  }
}
