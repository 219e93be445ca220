import { ProtocolError } from '../errors/errors.ts'
import { type Digits, type Groups, PAIRS, pack, parseDigits } from './packed.ts'
import { FIELD, fractionDigits, type Qualifier, SEPARATORS, wholeFields } from './qualifier.ts'

/** Year, month, day, hour, minute, second, and the fraction in hundred-thousandths. Absent fields are 0. */
export type Moment = number[]

/** Milliseconds in a day. */
export const DAY_MS = 86_400_000
/** The DATE value of 1970-01-01. Informix counts from 1899-12-31. */
export const UNIX_EPOCH_DAY = 25568
const FIRST_DAY = -693594
const LAST_DAY = 2958464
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
  const whole = wholeFields(fields)
  const match = patternOf(fields, whole).exec(text)
  if (!match) return undefined
  const moment = [0, 0, 0, 0, 0, 0, 0]
  for (const [i, field] of whole.entries()) {
    const value = Number(match[i + 1])
    if (value > MAXIMA[field] || (value === 0 && field <= 2)) return undefined
    moment[field] = value
  }
  const [year, month, day] = moment
  if (month > 0 && day > 28 && utcMoment(utcMilliseconds([year, month, day, 0, 0, 0, 0]))[2] !== day) return undefined
  moment[6] = Number((match[whole.length + 1] ?? '').slice(0, fractionDigits(fields)).padEnd(5, '0'))
  return moment
}

const patterns = new Map<number, RegExp>()

function patternOf(fields: Qualifier, whole: number[]): RegExp {
  const key = fields.first * 16 + fields.last
  let pattern = patterns.get(key)
  if (!pattern) {
    const parts = whole.map((field, i) => `${i ? SEPARATORS[field] : ''}(\\d{${field ? '1,2' : '4'}})`)
    const fraction = fractionDigits(fields) > 0 ? `(?:\\.(\\d+))${whole.length > 0 ? '?' : ''}` : ''
    pattern = new RegExp(`^${parts.join('')}${fraction}$`)
    patterns.set(key, pattern)
  }
  return pattern
}

/** The qualifier's fields of a DATETIME or INTERVAL, packed as the number `YYYYMMDDhhmmss.fffff`. */
export function packMoment(moment: Moment, fields: Qualifier, negative = false): Buffer {
  let whole = 0
  // Nine digits of years would pass 2^53, but the fields that follow them are zero, so they go in the exponent.
  const present = wholeFields(fields)
  for (const field of present) whole = whole * 100 + moment[field]
  const fraction = String(moment[6]).padStart(5, '0').slice(0, fractionDigits(fields))
  const exponent = FIELD.SECOND - Math.min(fields.last, FIELD.SECOND)
  return pack(parseDigits(`${negative ? '-' : ''}${whole}.${fraction}e${exponent}`) as Digits) as Buffer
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

/** Makes the function that spells packed DATETIME values of one qualifier. */
export function datetimeSpeller(fields: Qualifier): (value: Groups) => string {
  const digits = fractionDigits(fields)
  const start = STARTS[fields.first / 2]
  const end = digits > 0 ? 20 + digits : STARTS[fields.last / 2] + (fields.last === FIELD.YEAR ? 4 : 2)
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
    // One call makes a flat string; joining the fields takes three times as long.
    // biome-ignore format: the arguments mirror the text
    let text = String.fromCharCode(
      TENS[c], ONES[c], TENS[y], ONES[y], 45, TENS[m], ONES[m], 45, TENS[d], ONES[d], 32,
      TENS[h], ONES[h], 58, TENS[n], ONES[n], 58, TENS[s], ONES[s],
    )
    if (digits > 0) text += `.${PAIRS[pairAt(value, 7)]}${PAIRS[pairAt(value, 8)]}${PAIRS[pairAt(value, 9)]}`
    return text.slice(start, end)
  }
}
