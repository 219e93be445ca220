import { UsageError } from '../../errors/errors.ts'
import { builtInOpaque, FLOATING_SCALE, isComplex, type SqlType, TYPE } from '../../protocol/sql-type.ts'
import { stringifyJson } from '../../types/composite/documents.ts'
import { type Digits, parseDigits } from '../../types/numbers/packed.ts'
import { wallClock } from '../../types/read.ts'
import { DAY_MS } from '../../types/time/datetime.ts'
import { decodeQualifier, FIELD, type Qualifier, qualifier } from '../../types/time/qualifier.ts'

/** How one SQL type becomes a Parquet column. */
export interface ParquetColumn {
  /** The column's types, under the names that Parquet's SchemaElement has for them. */
  element: { type: string; converted_type?: string; logical_type?: object; [more: string]: unknown }
  /** Turns a value as rows have it, which is not NULL, into what is stored. */
  store?(value: never, column: string): unknown
  /** What the library is told about the column, beside its name and values. */
  settings?: { encoding?: 'PLAIN'; statistics?: boolean }
}

/** The most digits of a DECIMAL that Parquet's INT32 and INT64 hold, and that its 16 bytes do. */
const MAX_DIGITS = { INT32: 9, INT64: 18, FIXED: 38 }
/** A dictionary would take 0 and -0 for one value. */
const FLOATS = { encoding: 'PLAIN' } as const
/** A column's lowest and highest values stay in memory until the file ends, so those of long values are not kept. */
const LONG = { statistics: false }

const STRING = { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } }
const TEXT: ParquetColumn = { element: STRING }
const LONG_TEXT: ParquetColumn = { element: STRING, settings: LONG }
const DOCUMENT: ParquetColumn = { ...LONG_TEXT, store: stringifyJson }
const WHOLE_DATE = qualifier(FIELD.YEAR, FIELD.DAY)

/** The Parquet type of a SQL type, and how to store its values exactly. */
export function parquetColumn(type: SqlType): ParquetColumn {
  switch (type.code) {
    case TYPE.SMALLINT:
      // The library encodes the logical type INTEGER in a way that makes pyarrow refuse the whole file.
      return { element: { type: 'INT32', converted_type: 'INT_16' } }
    case TYPE.INTEGER:
    case TYPE.SERIAL:
      return { element: { type: 'INT32' } }
    case TYPE.BIGINT:
    case TYPE.BIGSERIAL:
    case TYPE.INT8:
    case TYPE.SERIAL8:
      return { element: { type: 'INT64' } }
    case TYPE.SMALLFLOAT:
      return { element: { type: 'FLOAT' }, settings: FLOATS }
    case TYPE.FLOAT:
      return { element: { type: 'DOUBLE' }, settings: FLOATS }
    case TYPE.DECIMAL:
    case TYPE.MONEY:
      return decimalColumn(type.length >> 8, type.length & 0xff)
    case TYPE.DATE:
      return {
        element: { type: 'INT32', converted_type: 'DATE', logical_type: { type: 'DATE' } },
        store: (text: string, column) => wallClock(column, text, WHOLE_DATE)[0] / DAY_MS,
      }
    case TYPE.DATETIME:
      return datetimeColumn(decodeQualifier(type.length))
    case TYPE.INTERVAL:
      // Parquet's own INTERVAL has no sign, and nothing finer than a millisecond.
      return { element: STRING, store: (span) => String(span) }
    case TYPE.CHAR:
    case TYPE.NCHAR:
    case TYPE.VARCHAR:
    case TYPE.NVARCHAR:
      return TEXT
    case TYPE.TEXT:
      return LONG_TEXT
  }
  switch (builtInOpaque(type)) {
    case 'boolean':
      return { element: { type: 'BOOLEAN' } }
    case 'lvarchar':
      return TEXT
    case 'longlvarchar':
    case 'clob':
      return LONG_TEXT
    case 'json':
    case 'bson':
      return DOCUMENT
    default:
      return isComplex(type) ? DOCUMENT : { element: { type: 'BYTE_ARRAY' }, settings: LONG }
  }
}

function decimalColumn(precision: number, scale: number): ParquetColumn {
  if (scale === FLOATING_SCALE || scale > precision || precision < 1 || precision > MAX_DIGITS.FIXED)
    return { element: STRING, store: (value) => String(value) }
  const physical =
    precision > MAX_DIGITS.INT64
      ? { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 16 }
      : { type: precision > MAX_DIGITS.INT32 ? 'INT64' : 'INT32' }
  const logical_type = { type: 'DECIMAL', precision, scale }
  return {
    element: { ...physical, converted_type: 'DECIMAL', precision, scale, logical_type },
    // The library takes a bigint as the count of the last decimal place, and would round anything else.
    store(value: string | number, column) {
      const { negative, digits, point } = parseDigits(String(value)) as Digits
      if (digits.length - point > scale || point + scale > precision) {
        throw new UsageError(
          `Column "${column}" holds ${value}, which Parquet's DECIMAL(${precision},${scale}) cannot hold. Cast it in the query.`,
        )
      }
      return BigInt((negative ? '-' : '') + digits.padEnd(point + scale, '0'))
    },
  }
}

function datetimeColumn({ first, last }: Qualifier): ParquetColumn {
  const isTime = first === FIELD.HOUR
  if (!isTime && (first !== FIELD.YEAR || last < FIELD.DAY)) return TEXT
  const whole = qualifier(FIELD.YEAR, last)
  // There is no converted_type, since each of those would say that the time is UTC.
  const logical_type = { type: isTime ? 'TIME' : 'TIMESTAMP', isAdjustedToUTC: false, unit: 'MICROS' }
  return {
    element: { type: 'INT64', logical_type },
    store(text: string, column) {
      const [milliseconds, microseconds] = wallClock(column, isTime ? `1970-01-01 ${text}` : text, whole)
      return BigInt(milliseconds) * 1000n + BigInt(microseconds)
    },
  }
}
