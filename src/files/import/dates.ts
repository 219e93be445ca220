// Dates and times as people write them. A date whose order of day and month is in doubt is refused.
import { UsageError } from '../../errors/errors.ts'
import { type SqlType, TYPE } from '../../protocol/sql-type.ts'
import { typeText } from '../../types/declaration.ts'
import type { Settings } from '../../types/settings.ts'
import { type DateFormat, parseDbDate, wholeYear } from '../../types/text/formats.ts'
import { daysInMonth, parseMoment, textRange, utcMilliseconds } from '../../types/time/datetime.ts'
import { FIELD, fieldsOf, fractionDigits, qualifier } from '../../types/time/qualifier.ts'
import { toWallClock } from '../../types/time/time-zone.ts'
import type { ImportContext } from './records.ts'

const MONTHS = 'january february march april may june july august september october november december'.split(' ')
/** A time of day at the end of a text. The groups are hour, minute, second, fraction, am or pm, and zone. */
const CLOCK = /(?:^|[T ])(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)? ?([ap]m)? ?(z|utc|[+-][01]\d(?::?[0-5]\d)?)?$/i
/** ISO text that is valid without a look at the calendar: a day up to the 28th, or up to the 30th outside February. */
const SURE_MOMENT =
  /^(?!0000)\d{4}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30))(?: (?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?)?$/
const YEAR_TO_SECOND = qualifier(FIELD.YEAR, FIELD.SECOND)
/** Where the day, the second and the fraction end in `yyyy-mm-dd hh:mm:ss.fffff`. */
const END = { DAY: 10, SECOND: 19, FRACTION: 25 } as const
const MAX_MOMENT_LENGTH = 64
/** The day that a time without one is given while it is checked. */
const ANY_DAY = '2000-01-01'
const MIDNIGHT = '00:00:00.'

/** Reads a pattern such as `dd.mm.yyyy`, or a DBDATE value such as `DMY2.`; undefined if it is neither. */
export function readDateFormat(format: string): DateFormat | undefined {
  const lower = format.toLowerCase()
  const [, ...parts] = /^(y+|m+|d+)\W?(y+|m+|d+)\W?(y+|m+|d+)$/.exec(lower) ?? []
  const asDbDate = parts.map((part) => (part === 'yy' ? 'y2' : part[0] === 'y' ? 'y4' : part[0])).join('')
  return parseDbDate(lower) ?? parseDbDate(asDbDate)
}

/** Makes the reader of a DATE or DATETIME column. It refuses a value that has more than the column keeps. */
export function momentReader(type: SqlType, context: ImportContext, settings: Settings): (text: string) => string {
  const fields = fieldsOf(type)
  const [start, end] = textRange(fields)
  const format = readDateFormat(context.options.dateFormat ?? '')
  // DBDATE is for dates alone, so a DATETIME that starts with its year always has the month next.
  const isIsoSafe = format?.order !== 'ydm' || type.code !== TYPE.DATE
  const refuse = (): never => {
    throw new UsageError(`It is not a value of ${typeText(type)}.`)
  }
  const refuseLoss = (): never => {
    throw new UsageError(`${typeText(type)} would lose a part of it.`)
  }
  return (written) => {
    if (isIsoSafe && start === 0 && written.length === end && SURE_MOMENT.test(written)) return written
    const text = written.trim().replace(/\s/g, ' ')
    if (text.length > MAX_MOMENT_LENGTH) refuse()
    if (isIsoSafe && parseMoment(text, fields)) return losesFraction(text, fractionDigits(fields)) ? refuseLoss() : text
    const clock = text.includes(':') ? CLOCK.exec(text) : null
    const dayText = text.slice(0, clock?.index).replace(/[, ]+$/, '')
    const zone = clock?.[6]
    let day = ANY_DAY
    if (fields.first === FIELD.YEAR) {
      const isIso = isIsoSafe && /^\d{4}-\d\d-\d\d$/.test(dayText)
      day = isIso ? dayText : (readDay(dayText, format, context) ?? refuse())
    } else {
      const isTimeAlone = clock !== null && dayText === '' && !zone
      if (fields.first !== FIELD.HOUR || !isTimeAlone) refuse()
    }
    let whole = `${day} ${clock ? (readClock(clock) ?? refuse()) : MIDNIGHT}`
    const moment = parseMoment(whole.slice(0, END.SECOND), YEAR_TO_SECOND) ?? refuse()
    if (zone) {
      // A time with a zone is an instant, and is stored as a `Date` is.
      const wall = new Date(toWallClock(utcMilliseconds(moment) - offsetOf(zone), settings.timeZone)).toISOString()
      whole = `${wall.slice(0, END.DAY)} ${wall.slice(END.DAY + 1, END.SECOND)}${whole.slice(END.SECOND)}`
    }
    whole = whole.padEnd(END.FRACTION, '0')
    // What the column does not keep must be zeros. January and the first of a month count as zeros too.
    const dropped = end < END.DAY ? whole.slice(end).replace(/^(-01)+/, '') : whole.slice(end)
    return /[1-9]/.test(dropped) ? refuseLoss() : whole.slice(start, end)
  }
}

/** The milliseconds by which a zone such as `+02:00` is ahead of UTC. `Z` and `UTC` give 0. */
function offsetOf(zone: string): number {
  const [, sign, hours = 0, minutes = 0] = /([+-])(\d\d):?(\d\d)?/.exec(zone) ?? []
  return (sign === '-' ? -60_000 : 60_000) * (Number(hours) * 60 + Number(minutes))
}

/** Whether the fraction at the end of a text has more digits than this, not counting zeros. */
export function losesFraction(text: string, digits: number): boolean {
  return /[1-9]/.test(/\.(\d+)\s*$/.exec(text)?.[1].slice(digits) ?? '')
}

function readClock([, hour, minute = '00', second = '00', fraction = '', half]: string[]): string | undefined {
  if (half && (Number(hour) < 1 || Number(hour) > 12)) return undefined
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour)
  return `${String(hours).padStart(2, '0')}:${minute}:${second}.${fraction}`
}

/** A written day as `yyyy-mm-dd`; undefined if it is none. */
function readDay(text: string, format: DateFormat | undefined, context: ImportContext): string | undefined {
  const { options, nameOf, dbCentury } = context
  const parts = /^\d+$/.test(text) ? unseparated(text, format) : text.split(/[-/., ]+/)
  if (parts?.length !== 3) return undefined
  const monthAt = parts.findIndex((part) => /^[a-z]{3,}$/i.test(part))
  if (monthAt >= 0)
    parts[monthAt] = String(1 + MONTHS.findIndex((month) => month.startsWith(parts[monthAt].toLowerCase())))
  if (!parts.every((part) => /^\d{1,4}$/.test(part))) return undefined
  const order = orderOf(parts, monthAt, format?.order)
  const examples = options.format === 'unload' ? 'MDY4/, DMY4. or DMY2/' : 'dd/mm/yyyy, mm/dd/yyyy or dd.mm.yy'
  const advice = `Give the format with ${nameOf('dateFormat')}, such as ${examples}.`
  if (!order || (monthAt >= 0 && order[monthAt] !== 'm'))
    throw new UsageError(`The order of its day, month and year is in doubt. ${advice}`)
  const [yearText, month, day] = [...'ymd'].map((letter) => parts[order.indexOf(letter)])
  const isShort = yearText.length === 2 && format?.yearDigits === 2
  if (yearText.length !== 4 && !isShort) throw new UsageError(`Its year does not have four digits. ${advice}`)
  const year = isShort ? wholeYear([yearText, month, day].map(Number), dbCentury) : Number(yearText)
  if (!(Number(month) >= 1 && Number(day) >= 1 && Number(day) <= daysInMonth(year, Number(month)))) return undefined
  return `${String(year).padStart(4, '0')}-${month.padStart(2, '0')}-${day.padStart(2, '0')}`
}

/**
 * The order of a date's three numbers; undefined if it is in doubt. `monthAt` is the position of a month that was written
 * as a name, or -1. A year of four digits and such a name count for more than the order that the user has given.
 */
function orderOf(parts: string[], monthAt: number, given: string | undefined): string | undefined {
  if (parts[0].length === 4) return given === 'ydm' && monthAt < 0 ? given : 'ymd'
  if (monthAt === 0) return 'mdy'
  const endsInYear = parts[2].length === 4
  if (monthAt === 1 && endsInYear) return 'dmy'
  if (given || !endsInYear) return given
  const [first, second] = parts.map(Number)
  if (first > 12 || first === second) return 'dmy'
  return second > 12 ? 'mdy' : undefined
}

/** The parts of a date that has only digits. Without a format it must be ISO's `yyyymmdd`. */
function unseparated(text: string, format: DateFormat | undefined): string[] | undefined {
  if (!format && !/^(19|20)\d\d(0[1-9]|1[0-2])\d\d$/.test(text)) return undefined
  const { order = 'ymd', yearDigits = 4 } = format ?? {}
  const groups = [...order].map((letter) => `(\\d{${letter === 'y' ? yearDigits : 2}})`)
  return new RegExp(`^${groups.join('')}$`).exec(text)?.slice(1)
}
