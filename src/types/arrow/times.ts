// Arrow's dates, times and spans as parameters. As with text and `Date` values, fractions of a second beyond a
// column's digits are dropped, except in an import.
import { UsageError } from '../../errors/errors.ts'
import { sqlType, TYPE } from '../../protocol/sql-type.ts'
import { isNumeric } from '../numbers/numerals.ts'
import { PAIRS } from '../numbers/packed.ts'
import { Typed } from '../parameter.ts'
import { DAY_MS, dateText, FIRST_DAY, LAST_DAY, textRange, UNIX_EPOCH_DAY } from '../time/datetime.ts'
import { Interval } from '../time/interval.ts'
import {
  decodeQualifier,
  encodeQualifier,
  FIELD,
  fractionDigits,
  type Qualifier,
  qualifier,
} from '../time/qualifier.ts'
import { toWallClock } from '../time/time-zone.ts'
import type { ArrowData, Destination, ValueReader } from './values.ts'

/** How many of each of Arrow's units of time make a second, by the unit's number. */
const PER_SECOND = [1, 1e3, 1e6, 1e9]
const DATE_IN_DAYS = 0
const INTERVAL_UNIT = { YEAR_MONTH: 0, DAY_TIME: 1 } as const
const DAY_SECONDS = 86_400
const FINEST = FIELD.SECOND + 5
/** Informix's smallest unit, a hundred-thousandth of a second, in nanoseconds. */
const TICK = 10_000n
/** Each field of a `Moment` in the smallest unit of its class: months, or hundred-thousandths of a second. */
const TICKS = [12n, 1n, 8_640_000_000n, 360_000_000n, 6_000_000n, 100_000n, 1n]

/** Reads Date32 and Date64. */
export function dateReader({ type, values }: ArrowData, to: Destination): ValueReader {
  const millisecondsAt = (row: number): number => Number(values[row]) * (type.unit === DATE_IN_DAYS ? DAY_MS : 1)
  if (to.type && isNumeric(to.type)) return millisecondsAt
  const dayAt = (row: number): string => dayText(Math.floor(millisecondsAt(row) / DAY_MS))
  if (to.type?.code === TYPE.DATETIME) return fitted((row) => `${dayAt(row)} 00:00:00.00000`, FIELD.YEAR, to)
  if (to.type?.code === TYPE.DATE || to.isMember) return dayAt
  const date = sqlType(TYPE.DATE, 4)
  return (row) => new Typed(dayAt(row), date)
}

/** Reads Time32 and Time64. */
export function timeReader({ type, values }: ArrowData, to: Destination): ValueReader {
  if (to.type && isNumeric(to.type)) return (row) => values[row]
  const textAt = (row: number): string => {
    const [seconds, fraction] = split(values[row], PER_SECOND[type.unit], to)
    if (seconds < 0 || seconds >= DAY_SECONDS) throw new UsageError('It holds a time that is not within a day.')
    return momentText(seconds, fraction)
  }
  return fitted(textAt, FIELD.HOUR, to)
}

/** Reads timestamps. One without a zone is what a clock shows. One with a zone is an instant, and goes as a `Date` does. */
export function timestampReader({ type, values }: ArrowData, to: Destination): ValueReader {
  const perSecond = PER_SECOND[type.unit]
  if (to.type && isNumeric(to.type)) {
    // A column of numbers gets milliseconds since 1970, as it does from the rows that the Arrow library makes.
    return (row) => {
      const count = BigInt(values[row]) * 1000n
      return Number(count / BigInt(perSecond)) + Number(count % BigInt(perSecond)) / perSecond
    }
  }
  const textAt = (row: number): string => {
    const [seconds, fraction] = split(values[row], perSecond, to)
    // A time far outside Informix's years is refused below, and Intl must not see it.
    const isZoned = type.timezone && Math.abs(seconds) < 1e12
    return momentText(isZoned ? toWallClock(seconds * 1000, to.settings.timeZone) / 1000 : seconds, fraction)
  }
  return to.type?.code === TYPE.DATE ? (row) => textAt(row).slice(0, 10) : fitted(textAt, FIELD.YEAR, to)
}

/** A count of some unit as whole seconds, rounded down, and the hundred-thousandths that are left. */
function split(count: number | bigint, perSecond: number, to: Destination): [seconds: number, fraction: number] {
  const near = Number(count)
  const isSmall = Math.abs(near) < 2 ** 52
  const remainder = isSmall ? near % perSecond : Number(BigInt(count) % BigInt(perSecond))
  const toward0 = isSmall ? (near - remainder) / perSecond : Number(BigInt(count) / BigInt(perSecond))
  const rest = remainder < 0 ? remainder + perSecond : remainder
  if (to.isExact && (rest * 1e5) % perSecond !== 0) throw tooFine()
  return [remainder < 0 ? toward0 - 1 : toward0, Math.floor((rest * 1e5) / perSecond)]
}

function tooFine(): UsageError {
  return new UsageError('It has more digits of a second than its column keeps.')
}

function ticksOf(nanoseconds: bigint, to: Destination): bigint {
  if (to.isExact && nanoseconds % TICK !== 0n) throw tooFine()
  return nanoseconds / TICK
}

function dayText(sinceEpoch: number): string {
  const day = sinceEpoch + UNIX_EPOCH_DAY
  if (day < FIRST_DAY || day > LAST_DAY) throw new UsageError('It holds a day outside the years 1 to 9999.')
  return dateText(day)
}

/** Seconds since 1970 and a fraction as `yyyy-mm-dd hh:mm:ss.fffff`. */
function momentText(seconds: number, fraction: number): string {
  const days = Math.floor(seconds / DAY_SECONDS)
  const clock = seconds - days * DAY_SECONDS
  const time = `${PAIRS[(clock / 3600) | 0]}:${PAIRS[((clock / 60) | 0) % 60]}:${PAIRS[clock % 60]}`
  return `${dayText(days)} ${time}.${fraction === 0 ? '00000' : String(fraction).padStart(5, '0')}`
}

/** Cuts whole moments, which are true from the field `first` on, to the fields of the DATETIME that they go to. */
function fitted(textAt: (row: number) => string, first: number, { type, isMember }: Destination): ValueReader {
  const column = type?.code === TYPE.DATETIME ? decodeQualifier(type.length) : undefined
  const own = qualifier(first, FINEST)
  const fits = column !== undefined && column.first >= first
  const [start, end] = textRange(fits ? column : own)
  if (fits) return (row) => textAt(row).slice(start, end)
  // Without its fraction, the text also suits a member that ends at SECOND.
  if (isMember) return (row) => textAt(row).slice(start).replace('.00000', '')
  const ownType = sqlType(TYPE.DATETIME, encodeQualifier(own))
  return (row) => new Typed(textAt(row).slice(start), ownType)
}

/** Reads durations as intervals of days and time. */
export function durationReader({ type, values }: ArrowData, to: Destination): ValueReader {
  if (to.type && isNumeric(to.type)) return (row) => values[row]
  const nanoseconds = BigInt(1e9 / PER_SECOND[type.unit])
  return (row) => span(ticksOf(BigInt(values[row]) * nanoseconds, to), false, to)
}

/** Reads the three kinds of Arrow interval. */
export function intervalReader({ type, values }: ArrowData, to: Destination): ValueReader {
  const words = values as Int32Array
  if (type.unit === INTERVAL_UNIT.YEAR_MONTH) return (row) => span(BigInt(words[row]), true, to)
  if (type.unit === INTERVAL_UNIT.DAY_TIME)
    return (row) => span(BigInt(words[2 * row]) * TICKS[2] + BigInt(words[2 * row + 1]) * 100n, false, to)
  const wantsMonths = to.type?.code === TYPE.INTERVAL && decodeQualifier(to.type.length).first <= FIELD.MONTH
  return (row) => {
    const [months, days, low, high] = words.subarray(4 * row, 4 * row + 4)
    const nanoseconds = BigInt(days) * TICKS[2] * TICK + ((BigInt(high) << 32n) | BigInt(low >>> 0))
    if (months !== 0 && nanoseconds !== 0n)
      throw new UsageError('It holds both months and days or time, and an INTERVAL has only one of the two.')
    const inMonths = nanoseconds === 0n && (months !== 0 || wantsMonths)
    return span(inMonths ? BigInt(months) : ticksOf(nanoseconds, to), inMonths, to)
  }
}

/** A count of months or of hundred-thousandths of a second as an interval, in the fields of its column if those hold it. */
function span(ticks: bigint, inMonths: boolean, { type, isExact }: Destination): Interval {
  let rest = ticks < 0n ? -ticks : ticks
  const widest = { first: inMonths ? FIELD.YEAR : FIELD.DAY, last: inMonths ? FIELD.MONTH : FINEST, lead: 9 }
  const column = type?.code === TYPE.INTERVAL ? decodeQualifier(type.length) : undefined
  const fields = column && holds(column, rest, inMonths) ? column : widest
  const moment = [0, 0, 0, 0, 0, 0, 0]
  for (let field = fields.first / 2; field <= (inMonths ? 1 : 6); field++) {
    moment[field] = Number(rest / TICKS[field])
    rest %= TICKS[field]
  }
  const dropped = moment[6] % 10 ** (5 - fractionDigits(fields))
  if (isExact && dropped > 0) throw tooFine()
  moment[6] -= dropped
  return Interval.of(ticks < 0n, moment, fields)
}

/** Whether a qualifier has the fields for a span, apart from digits of its fraction. */
function holds({ first, last }: Qualifier, size: bigint, inMonths: boolean): boolean {
  if (first <= FIELD.MONTH !== inMonths) return false
  if (first === FIELD.FRACTION) return size < TICKS[5]
  return last >= FIELD.SECOND || size % TICKS[last / 2] === 0n
}
