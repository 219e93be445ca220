import type { SqlType } from '../../protocol/sql-type.ts'
import type { Bound } from '../../protocol/values.ts'
import type { Field } from '../field.ts'
import type { TextFormats } from '../numbers/numerals.ts'
import type { Settings } from '../settings.ts'
import type { TypeWords } from '../type-words.ts'

/** The kind of value that a type holds. A `moment` is a DATE or DATETIME, and `complex` is a ROW or collection. */
export type Family =
  | ('integer' | 'float' | 'decimal')
  | ('moment' | 'interval')
  | ('text' | 'bytes' | 'boolean' | 'document' | 'complex' | 'unknown')

/** The part of a `Field` that differs from type to type. */
export type Reading = Pick<Field, 'form' | 'read' | 'convert'>

/** A column that is to be read. Its name is for errors. */
export interface ColumnToRead {
  name: string
  type: SqlType
  settings: Settings
}

/** What the driver knows about one SQL type. `length` is always the encoded length of a `SqlType`. */
export interface Descriptor {
  code: number
  family: Family
  /** How a large object is stored. Its value is fetched apart from its row. */
  storage?: 'simple' | 'smart'
  /** Reads what follows the type's name in a declaration, and gives the length; undefined if that is not valid. */
  declare?(words: TypeWords): number | undefined
  /** What follows the type's name in a declaration, such as `(12,2)`. */
  size?(length: number): string
  /** The most bytes of a type that is declared with that limit: CHAR, VARCHAR, LVARCHAR and their national forms. */
  capacity?(length: number): number
  /** How to read a column. It is asked once for the column, and may use `memberField` for the type's members. */
  reading(column: ColumnToRead, memberField: (type: SqlType) => Field): Reading
  /** The code under which values are bound, where no client is known to bind the type under its own code. */
  bindsAs?: number
  /** Binds a value that is not NULL; undefined if it is no value of the type. */
  bind?(value: unknown, type: SqlType, settings: Settings): Bound | undefined
  /** A value that `bind` has taken, as a literal inside a ROW or collection. A numeral has a point. */
  literal?(bound: Bound, value: unknown, formats: TextFormats): string
  /** A value as text that the server converts to the type; undefined if it has none. A numeral has a point. */
  text?(value: unknown, type: SqlType, settings: Settings, formats: TextFormats): string | undefined
  /** For a type of fixed width that has a row image: the first byte of its NULL, and the byte of the rest. */
  nullImage?: [first: number, rest: number]
}

/** The text form of a string or a number, which needs no knowledge of the type. */
export function plainText(value: unknown): string | undefined {
  return typeof value === 'string' || typeof value === 'bigint' || Number.isFinite(value) ? String(value) : undefined
}
