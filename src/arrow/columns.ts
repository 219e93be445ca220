import * as arrow from 'apache-arrow'
import { UsageError } from '../errors/errors.ts'
import { builtInOpaque, FLOATING_SCALE, isComplex, type SqlType, TYPE } from '../protocol/sql-type.ts'
import { digitsOf } from '../types/bind.ts'
import { stringifyJson } from '../types/composite/documents.ts'
import { FORM } from '../types/field.ts'
import type { Digits } from '../types/numbers/packed.ts'
import { wallClock } from '../types/read.ts'
import { DAY_MS } from '../types/time/datetime.ts'
import type { Interval } from '../types/time/interval.ts'
import { decodeQualifier, FIELD, type Qualifier, qualifier } from '../types/time/qualifier.ts'

/** How one SQL type becomes an Arrow column. */
export interface ColumnPlan {
  type: arrow.DataType
  /** What the native decoder is to deliver. Undefined keeps what it delivers for rows. */
  form?: number
  /** Bytes of one value, for a type of fixed width other than Bool. */
  width?: number
  /** Stores a value as rows have it, for batches that the native decoder has not made. */
  store?(view: DataView, at: number, value: never, column: string): void
  /** The text or bytes of a value of variable width. */
  content?(value: unknown): string | Buffer
}

const MAX_PRECISION = 36

const INT16: ColumnPlan = {
  type: new arrow.Int16(),
  width: 2,
  store: (view, at, value) => view.setInt16(at, value, true),
}
const INT32: ColumnPlan = {
  type: new arrow.Int32(),
  width: 4,
  store: (view, at, value) => view.setInt32(at, value, true),
}
const INT64: ColumnPlan = {
  type: new arrow.Int64(),
  width: 8,
  store: (view, at, value) => view.setBigInt64(at, value, true),
}
const FLOAT32: ColumnPlan = {
  type: new arrow.Float32(),
  width: 4,
  store: (view, at, value) => view.setFloat32(at, value, true),
}
const FLOAT64: ColumnPlan = {
  type: new arrow.Float64(),
  width: 8,
  store: (view, at, value) => view.setFloat64(at, value, true),
}
const TEXT: ColumnPlan = { type: new arrow.Utf8(), content: (value) => value as string }
const BYTES: ColumnPlan = { type: new arrow.Binary(), content: (value) => value as Buffer }
const DOCUMENT: ColumnPlan = { type: new arrow.Utf8(), content: stringifyJson }
const DATE: ColumnPlan = {
  type: new arrow.DateDay(),
  form: FORM.DATE32,
  width: 4,
  store: (view, at, text, column) =>
    view.setInt32(at, wallClock(column, text, qualifier(FIELD.YEAR, FIELD.DAY))[0] / DAY_MS, true),
}

/** The Arrow type of a SQL type, and how to fill a column of it. */
export function planOf(type: SqlType): ColumnPlan {
  switch (type.code) {
    case TYPE.SMALLINT:
      return INT16
    case TYPE.INTEGER:
    case TYPE.SERIAL:
      return INT32
    case TYPE.BIGINT:
    case TYPE.BIGSERIAL:
    case TYPE.INT8:
    case TYPE.SERIAL8:
      return INT64
    case TYPE.SMALLFLOAT:
      return FLOAT32
    case TYPE.FLOAT:
      return FLOAT64
    case TYPE.DECIMAL:
    case TYPE.MONEY:
      return decimalPlan(type.length >> 8, type.length & 0xff)
    case TYPE.DATE:
      return DATE
    case TYPE.DATETIME:
      return datetimePlan(decodeQualifier(type.length))
    case TYPE.INTERVAL:
      return intervalPlan(decodeQualifier(type.length))
    case TYPE.CHAR:
    case TYPE.NCHAR:
    case TYPE.VARCHAR:
    case TYPE.NVARCHAR:
    case TYPE.TEXT:
      return TEXT
  }
  switch (builtInOpaque(type)) {
    case 'boolean':
      return { type: new arrow.Bool() }
    case 'lvarchar':
    case 'longlvarchar':
    case 'clob':
      return TEXT
    case 'json':
    case 'bson':
      return DOCUMENT
    default:
      return isComplex(type) ? DOCUMENT : BYTES
  }
}

function doesNotFit(column: string, value: unknown, type: arrow.DataType): UsageError {
  return new UsageError(`Column "${column}" holds ${value}, which Arrow's ${type} cannot hold. Cast it in the query.`)
}

function decimalPlan(precision: number, scale: number): ColumnPlan {
  if (scale === FLOATING_SCALE || scale > precision || precision < 1 || precision > MAX_PRECISION) return TEXT
  const type = new arrow.Decimal(scale, precision, 128)
  return {
    type,
    form: FORM.DECIMAL128,
    width: 16,
    store(view, at, text, column) {
      const { negative, digits, point } = digitsOf(text) as Digits
      if (digits.length - point > scale || point + scale > precision) throw doesNotFit(column, text, type)
      const scaled = BigInt((negative ? '-' : '') + digits.padEnd(point + scale, '0'))
      view.setBigInt64(at, BigInt.asIntN(64, scaled), true)
      view.setBigInt64(at + 8, scaled >> 64n, true)
    },
  }
}

function datetimePlan(fields: Qualifier): ColumnPlan {
  const isTime = fields.first === FIELD.HOUR
  if (!isTime && (fields.first !== FIELD.YEAR || fields.last < FIELD.DAY)) return TEXT
  const whole = qualifier(FIELD.YEAR, fields.last)
  return {
    type: isTime ? new arrow.TimeMicrosecond() : new arrow.TimestampMicrosecond(),
    form: isTime ? FORM.TIME : FORM.TIMESTAMP,
    width: 8,
    store(view, at, text, column) {
      const [milliseconds, microseconds] = wallClock(column, isTime ? `1970-01-01 ${text}` : text, whole)
      view.setBigInt64(at, BigInt(milliseconds) * 1000n + BigInt(microseconds), true)
    },
  }
}

function intervalPlan({ first }: Qualifier): ColumnPlan {
  const inMonths = first <= FIELD.MONTH
  const type = inMonths ? new arrow.IntervalYearMonth() : new arrow.DurationMicrosecond()
  return {
    type,
    form: inMonths ? FORM.MONTHS : FORM.DURATION,
    width: inMonths ? 4 : 8,
    store(view, at, span: Interval, column) {
      const seconds = ((span.days * 24 + span.hours) * 60 + span.minutes) * 60 + span.seconds
      const size = inMonths
        ? BigInt(span.years * 12 + span.months)
        : BigInt(seconds) * 1_000_000n + BigInt(span.microseconds)
      if (size >> (inMonths ? 31n : 63n)) throw doesNotFit(column, span, type)
      if (inMonths) view.setInt32(at, Number(span.negative ? -size : size), true)
      else view.setBigInt64(at, span.negative ? -size : size, true)
    },
  }
}
