import type { Codec, CodeSet } from './text/codeset.ts'

/** What the driver tells about a column of a result. */
export interface Column {
  /** The key in a row object. A repeated name gets a suffix: `_2`, `_3`. */
  name: string
  /** The SQL type as one would declare it, such as `DECIMAL(12,2)`. */
  type: string
  /** The type without its size, in lower case: the key for `parsers`. */
  typeName: string
  nullable: boolean
  /** The most bytes that the column holds, if it has a character type. */
  length?: number
  /** The number of digits of a DECIMAL or MONEY column. */
  precision?: number
  /** The digits after the point of a DECIMAL or MONEY column. It is null where the point floats. */
  scale?: number | null
}

/** Turns a value, in the form that it would otherwise have, into another. It is not called for NULL. */
// biome-ignore lint/suspicious/noExplicitAny: each parser names the type that its key implies
export type Parser = (value: any, column: Column) => unknown

/** Converts an opaque type from and to its binary form. */
export interface OpaqueCodec<T = unknown> {
  decode(bytes: Buffer): T
  encode(value: T): Uint8Array
}

/** How values are read and bound. Each can be set for a connection and for a call. */
export interface ValueOptions {
  /** `'object'` (default) keys a row by column name; `'array'` keeps the column order. */
  rowMode?: 'object' | 'array'
  /** BIGINT and INT8 as `'bigint'` (default), `'string'`, or `'number'`, which throws when it would lose digits. */
  bigint?: 'bigint' | 'string' | 'number'
  /** DECIMAL and MONEY as an exact `'string'` (default) or the nearest `'number'`. */
  decimal?: 'string' | 'number'
  /** DATE, and DATETIME with a whole date, as a `'string'` (default) or a `'date'` in `timeZone`. */
  dates?: 'string' | 'date'
  /** The zone of every `Date` read or bound: `'UTC'` (default), `'local'` or an IANA name. */
  timeZone?: string
  /** Whether CHAR and NCHAR lose their padding. Default true. */
  trimChar?: boolean
  /** The code set that the bytes really have, where the database declares another or one that the driver lacks. */
  encoding?: string | Codec
  /** For bytes that are not text in the code set: an `'error'` (default), `'replace'` them, or give the value as a `'buffer'`. */
  invalidText?: 'error' | 'replace' | 'buffer'
  /** For bound text that is longer than its described column: let the server `'cut'` it (default), or give an `'error'`. */
  longText?: 'cut' | 'error'
  /** BLOB and CLOB as a whole `'value'` (default) or as a `'handle'`. */
  lobs?: 'value' | 'handle'
  /** The most bytes of one large object to hold in memory. Default 256 MiB. */
  maxLobSize?: number
  /** Parsers by `typeName`. A distinct type also goes by its base. */
  parsers?: Record<string, Parser>
  /** Codecs of opaque types, by name. */
  codecs?: Record<string, OpaqueCodec>
}

/** The value options in force, with the code set resolved. */
export type Settings = Required<Omit<ValueOptions, 'encoding'>> & { codeSet: CodeSet }

/** The value options that apply where neither the connection nor the call sets them. */
export const DEFAULT_SETTINGS: Omit<Settings, 'codeSet'> = {
  rowMode: 'object',
  bigint: 'bigint',
  decimal: 'string',
  dates: 'string',
  timeZone: 'UTC',
  trimChar: true,
  invalidText: 'error',
  longText: 'cut',
  lobs: 'value',
  maxLobSize: 256 * 1024 * 1024,
  parsers: {},
  codecs: {},
}

/** Keeps only the options that do not change a value's type, for a reader whose types follow from the SQL types alone. */
export function exactSettings({ codeSet, trimChar, maxLobSize, longText, timeZone, invalidText }: Settings): Settings {
  const kept = { codeSet, trimChar, maxLobSize, longText, timeZone, rowMode: 'array' } as const
  return { ...DEFAULT_SETTINGS, ...kept, invalidText: invalidText === 'replace' ? invalidText : 'error' }
}

/** Looks a key up among a record's own entries. A key from outside may be `constructor`, which every object inherits. */
export function own<T>(record: Record<string, T>, key: string): T | undefined {
  return Object.hasOwn(record, key) ? record[key] : undefined
}
