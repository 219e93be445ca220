// The type names of the builders, which are mostly PostgreSQL's and MySQL's, as Informix's.
import type { TypeName } from '../types/descriptors/index.ts'
import { own } from '../types/settings.ts'
import { MAX_DIGITS, MAX_LVARCHAR } from './casts.ts'
import { refuse } from './sql.ts'

/** The most bytes in a VARCHAR, and the length of a builder's string that is given none. */
export const MAX_VARCHAR = 255
const MAX_FRACTION = 5

/** What the builders know of one of Informix's types. */
interface BuilderType {
  /** What the builders call the type. Without a name, it is declared in the user's own SQL. */
  names?: string[]
  /** The declaration for one of the names and the numbers after that name. By default it is the type's own name. */
  declare?(name: string, size?: number, scale?: number): string
  /** The type of the same range that counts by itself. */
  serial?: TypeName
}

const TYPES: Record<TypeName, BuilderType> = {
  smallint: { names: ['smallint', 'tinyint', 'int2'], serial: 'serial' },
  integer: { names: ['integer', 'mediumint', 'int', 'int4'], serial: 'serial' },
  bigint: { names: ['bigint', 'biginteger', 'int8'], serial: 'bigserial' },
  int8: { serial: 'serial8' },
  serial: { names: ['serial', 'increments'], serial: 'serial' },
  bigserial: { names: ['bigserial', 'bigincrements'], serial: 'bigserial' },
  serial8: { serial: 'serial8' },
  smallfloat: { names: ['real', 'float4'] },
  float: { names: ['float', 'floating', 'float8', 'double', 'double precision'] },
  decimal: { names: ['decimal', 'numeric'], declare: (_, size, scale) => decimalType(size, scale) },
  money: {},
  char: { names: ['char', 'uuid'], declare: (name, size = name === 'uuid' ? 36 : 1) => `char(${size})` },
  nchar: {},
  varchar: { names: ['varchar'], declare: (_, size = MAX_VARCHAR) => varcharType(size) },
  nvarchar: {},
  lvarchar: {},
  longlvarchar: {},
  boolean: { names: ['boolean', 'bool'] },
  date: { names: ['date'] },
  datetime: { names: ['datetime', 'datetime2', 'timestamp', 'timestamptz', 'time'], declare: datetimeType },
  interval: {},
  byte: { names: ['binary', 'varbinary', 'bytea'] },
  text: { names: ['text', 'tinytext', 'mediumtext', 'longtext'] },
  blob: { names: ['blob', 'tinyblob', 'mediumblob', 'longblob'] },
  clob: {},
  json: { names: ['json'] },
  bson: { names: ['jsonb'] },
  row: {},
  set: {},
  multiset: {},
  list: {},
}

/** Informix's type for a builder's, such as `varchar(300)` or `timestamp(3)`. */
export function columnType(written: string): string {
  const [, name = '', ...digits] = /^([a-z][a-z\d ]*?) *(?:\((\d+)(?:, *(\d+))?\))?$/.exec(written.toLowerCase()) ?? []
  const [type, { declare }] =
    Object.entries(TYPES).find(([, { names }]) => names?.includes(name)) ?? refuse(`the type ${written}`)
  return declare?.(name, ...digits.filter(Boolean).map(Number)) ?? type
}

function decimalType(precision?: number, scale = 0): string {
  // Without a scale, an ANSI database would drop every fraction and any other would let the point float.
  if (precision === undefined) refuse('a DECIMAL of any size', 'Give a precision and a scale, as in decimal(12, 2).')
  if (precision > MAX_DIGITS) refuse(`a DECIMAL of more than ${MAX_DIGITS} digits`)
  return `decimal(${precision},${scale})`
}

/** The type for text of up to so many bytes. */
export function varcharType(bytes: number): string {
  if (bytes > MAX_LVARCHAR) refuse(`a VARCHAR of more than ${MAX_LVARCHAR} bytes`, 'Use text.')
  return `${bytes > MAX_VARCHAR ? 'lvarchar' : 'varchar'}(${bytes})`
}

function datetimeType(name: string, digits = name === 'time' ? 0 : MAX_FRACTION): string {
  const last = digits === 0 ? 'second' : `fraction(${Math.min(digits, MAX_FRACTION)})`
  return `datetime ${name === 'time' ? 'hour' : 'year'} to ${last}`
}

/** The type that counts by itself, for one of Informix's integer types. */
export const serialType = (type: string): string =>
  own(TYPES, type)?.serial ?? refuse(`a column of type ${type} that counts by itself`)

/** Whether a declaration is that of a SERIAL, SERIAL8 or BIGSERIAL. */
export function isSerial(declaration: string): boolean {
  const [name] = declaration.toLowerCase().split(/\W/)
  return own(TYPES, name)?.serial === name
}
