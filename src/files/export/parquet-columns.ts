import { UsageError } from '../../errors/errors.ts'
import { fixedWidth, type SqlType, TYPE } from '../../protocol/sql-type.ts'
import { clockOf, decimalUnits, epochDay, fixedPoint } from '../../types/arrow/columnar.ts'
import { stringifyJson } from '../../types/composite/documents.ts'
import type { Family } from '../../types/descriptors/descriptor.ts'
import { descriptorOf } from '../../types/descriptors/index.ts'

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
const AS_TEXT: ParquetColumn = { element: STRING, store: (value) => String(value) }
const DOCUMENT: ParquetColumn = { element: STRING, settings: LONG, store: stringifyJson }
const BYTES: ParquetColumn = { element: { type: 'BYTE_ARRAY' }, settings: LONG }
const DATE = { element: { type: 'INT32', converted_type: 'DATE', logical_type: { type: 'DATE' } }, store: epochDay }

const COLUMNS: Record<Family, (type: SqlType) => ParquetColumn> = {
  integer(type) {
    // The library encodes the logical type INTEGER in a way that makes pyarrow refuse the whole file.
    if (type.code === TYPE.SMALLINT) return { element: { type: 'INT32', converted_type: 'INT_16' } }
    return { element: { type: fixedWidth(type) === 4 ? 'INT32' : 'INT64' } }
  },
  float: ({ code }) => ({ element: { type: code === TYPE.FLOAT ? 'DOUBLE' : 'FLOAT' }, settings: FLOATS }),
  decimal: decimalColumn,
  moment: (type) => (type.code === TYPE.DATE ? DATE : datetimeColumn(type)),
  // Parquet's own INTERVAL has no sign, and nothing finer than a millisecond.
  interval: () => AS_TEXT,
  boolean: () => ({ element: { type: 'BOOLEAN' } }),
  text: (type) => (descriptorOf(type).capacity ? TEXT : { ...TEXT, settings: LONG }),
  bytes: () => BYTES,
  unknown: () => BYTES,
  document: () => DOCUMENT,
  complex: () => DOCUMENT,
}

/** The Parquet type of a SQL type, and how to store its values exactly. */
export function parquetColumn(type: SqlType): ParquetColumn {
  return COLUMNS[descriptorOf(type).family](type)
}

function decimalColumn(type: SqlType): ParquetColumn {
  const digits = fixedPoint(type, MAX_DIGITS.FIXED)
  if (!digits) return AS_TEXT
  const { precision, scale } = digits
  const physical =
    precision > MAX_DIGITS.INT64
      ? { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 16 }
      : { type: precision > MAX_DIGITS.INT32 ? 'INT64' : 'INT32' }
  const logical_type = { type: 'DECIMAL', precision, scale }
  return {
    element: { ...physical, converted_type: 'DECIMAL', precision, scale, logical_type },
    // The library takes a bigint as the count of the last decimal place, and would round anything else.
    store(value: string | number, column) {
      const units = decimalUnits(value, type)
      if (units !== undefined) return units
      throw new UsageError(
        `Column "${column}" holds ${value}, which Parquet's DECIMAL(${precision},${scale}) cannot hold. Cast it in the query.`,
      )
    },
  }
}

function datetimeColumn(type: SqlType): ParquetColumn {
  const clock = clockOf(type)
  if (!clock) return TEXT
  // There is no converted_type, since each of those would say that the time is UTC.
  const logical_type = { type: clock.isTime ? 'TIME' : 'TIMESTAMP', isAdjustedToUTC: false, unit: 'MICROS' }
  return { element: { type: 'INT64', logical_type }, store: clock.count }
}
