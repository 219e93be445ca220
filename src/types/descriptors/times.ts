import { types } from 'node:util'
import { ProtocolError, UsageError } from '../../errors/errors.ts'
import { type SqlType, TYPE } from '../../protocol/sql-type.ts'
import type { Bound } from '../../protocol/values.ts'
import { quote } from '../../sql/tokens.ts'
import { FORM } from '../field.ts'
import { type Groups, unpack, unpackBound } from '../numbers/packed.ts'
import type { Settings } from '../settings.ts'
import { inDateFormat } from '../text/formats.ts'
import * as time from '../time/datetime.ts'
import { Interval } from '../time/interval.ts'
import {
  decodeQualifier,
  encodeQualifier,
  FIELD,
  fieldsOf,
  isValidQualifier,
  type Qualifier,
  qualifier,
  qualifierText,
} from '../time/qualifier.ts'
import { fromWallClock, toWallClock } from '../time/time-zone.ts'
import { type ColumnToRead, type Descriptor, plainText, type Reading } from './descriptor.ts'
import { readInteger } from './numbers.ts'

const size = (length: number): string => ` ${qualifierText(decodeQualifier(length))}`

export const date: Descriptor = {
  code: TYPE.DATE,
  family: 'moment',
  reading: (column) => ({ form: FORM.DATE_TEXT, read: readDate, convert: dateConverter(column) }),
  bind(value, type, settings) {
    const moment = toMoment(value, fieldsOf(type), settings)
    return moment && { code: TYPE.DATE, precision: 0, value: time.dayNumber(moment) }
  },
  literal(bound, _, { dbDate }) {
    const day = time.dateText(bound.value as number)
    return dbDate.toUpperCase() === 'Y4MD-' ? quote(day) : `DATETIME(${day}) YEAR TO DAY`
  },
  text(value, type, settings, { dbDate }) {
    const moment = toMoment(value, fieldsOf(type), settings)
    return moment ? inDateFormat(time.dateText(time.dayNumber(moment)), dbDate) : plainText(value)
  },
  nullImage: [0x80, 0],
}

export const datetime: Descriptor = {
  code: TYPE.DATETIME,
  family: 'moment',
  declare: (words) => words.qualifier(false),
  size,
  reading: (column) => ({
    form: FORM.DATETIME_TEXT,
    read: packedReader(column, time.datetimeSpeller),
    convert: dateConverter(column),
  }),
  bind: bindDatetime,
  literal: (bound) => `DATETIME(${datetimeText(bound)})${size(bound.precision)}`,
  text: (value, type, settings) =>
    types.isDate(value) ? datetimeText(bindDatetime(value, type, settings) as Bound) : plainText(value),
  nullImage: [0, 0],
}

export const interval: Descriptor = {
  code: TYPE.INTERVAL,
  family: 'interval',
  declare: (words) => words.qualifier(true),
  size,
  reading: (column) => ({
    form: FORM.RAW,
    read: packedReader(column, (fields) => (value) => Interval.unpack(value, fields)),
  }),
  bind(value, type) {
    const span = typeof value === 'string' ? Interval.read(value, fieldsOf(type)) : value
    return span instanceof Interval ? bindInterval(span) : undefined
  },
  literal: (bound) =>
    `INTERVAL(${Interval.unpack(unpackBound(bound), decodeQualifier(bound.precision))})${size(bound.precision)}`,
  text(value, type) {
    if (!(value instanceof Interval)) return plainText(value)
    // The text does not name its fields, so the server would take them for the column's.
    const { first, last } = fieldsOf(type)
    return value.fields.first === first && value.fields.last === last ? String(value) : undefined
  },
  nullImage: [0, 0],
}

function readDate(bytes: Buffer, at: number): string | null {
  const days = readInteger(bytes, at)
  return days === null ? null : time.dateText(days)
}

/** Reads a DATETIME or INTERVAL with the function that `makerFor` gives for the column's fields. */
function packedReader(
  { name, type }: ColumnToRead,
  makerFor: (fields: Qualifier) => (value: Groups) => unknown,
): Reading['read'] {
  const fields = fieldsOf(type)
  // A server may count more leading digits for a computed value than a declaration can have.
  if (!isValidQualifier(qualifier(fields.first, fields.last), type.code === TYPE.INTERVAL)) {
    throw new ProtocolError(
      `The server described column "${name}" with the qualifier ${type.length}, which does not exist.`,
    )
  }
  const make = makerFor(fields)
  return (bytes, start, end) => {
    const value = unpack(bytes, start, end)
    return value && make(value)
  }
}

function dateConverter({ name, type, settings: { dates, timeZone } }: ColumnToRead): Reading['convert'] {
  const fields = fieldsOf(type)
  if (dates !== 'date' || fields.first !== FIELD.YEAR || fields.last < FIELD.DAY) return undefined
  return (text) => new Date(fromWallClock(time.wallClock(name, text as string, fields)[0], timeZone))
}

/** A `Date`, or text with exactly the given fields, as a moment. */
function toMoment(value: unknown, fields: Qualifier, { timeZone }: Settings): time.Moment | undefined {
  if (!types.isDate(value)) return typeof value === 'string' ? time.parseMoment(value, fields) : undefined
  if (Number.isNaN(value.getTime())) throw new UsageError('It is an invalid Date.')
  const near = Math.abs(value.getUTCFullYear()) <= 10_000
  const moment = time.utcMoment(near ? toWallClock(value.getTime(), timeZone) : value.getTime())
  if (moment[0] < 1 || moment[0] > 9999)
    throw new UsageError(`Its year is ${moment[0]}; Informix has the years 1 to 9999.`)
  return moment
}

/** Binds a `Date`, or text with exactly the type's fields. */
export function bindDatetime(value: unknown, type: SqlType, settings: Settings): Bound | undefined {
  const fields = fieldsOf(type)
  const moment = toMoment(value, fields, settings)
  return moment && { code: TYPE.DATETIME, precision: encodeQualifier(fields), value: time.packMoment(moment, fields) }
}

function datetimeText(bound: Bound): string {
  return time.datetimeSpeller(decodeQualifier(bound.precision))(unpackBound(bound))
}

/** Binds an interval with its own fields. */
export function bindInterval(value: Interval): Bound {
  const lead = Math.min(9, Math.max(1, value.fields.lead))
  return { code: TYPE.INTERVAL, precision: encodeQualifier({ ...value.fields, lead }), value: value.pack() }
}
