import { types } from 'node:util'
import { builtInOpaque, isComplex, type SqlType, sqlType, TYPE } from '../../protocol/sql-type.ts'
import { parseType } from '../../types/declaration.ts'

/**
 * A value as SQLite holds it, in a form that is exact and sorts as Informix does:
 *
 * - integers, floats and DATE: numbers
 * - text and JSON: one character for each byte of the database's code set
 * - DECIMAL, DATETIME and INTERVAL: the packed number in hex, which sorts by value
 * - BOOLEAN: `t` or `f`; BLOB and CLOB: the object's id; BYTE, TEXT, BSON and opaque types: bytes
 * - ROW and collections: their members as JSON
 */
export type Value = null | number | bigint | string | Uint8Array

/** A value that knows its type. */
export interface Typed {
  type: SqlType
  value: Value
}

/** The families of types that share a stored form. */
export type Kind =
  | 'null'
  | 'text'
  | 'integer'
  | 'float'
  | 'decimal'
  | 'date'
  | 'datetime'
  | 'interval'
  | 'boolean'
  | 'simple'
  | 'smart'
  | 'json'
  | 'bson'
  | 'opaque'
  | 'complex'

const FAMILIES: [Kind, number[]][] = [
  ['null', [TYPE.NULL]],
  ['text', [TYPE.CHAR, TYPE.NCHAR, TYPE.VARCHAR, TYPE.NVARCHAR]],
  ['integer', [TYPE.SMALLINT, TYPE.INTEGER, TYPE.SERIAL, TYPE.INT8, TYPE.SERIAL8, TYPE.BIGINT, TYPE.BIGSERIAL]],
  ['float', [TYPE.FLOAT, TYPE.SMALLFLOAT]],
  ['decimal', [TYPE.DECIMAL, TYPE.MONEY]],
  ['date', [TYPE.DATE]],
  ['datetime', [TYPE.DATETIME]],
  ['interval', [TYPE.INTERVAL]],
  ['simple', [TYPE.BYTE, TYPE.TEXT]],
]
const KINDS = new Map(FAMILIES.flatMap(([kind, codes]) => codes.map((code) => [code, kind] as const)))
const OPAQUE_KINDS: Record<string, Kind> = {
  lvarchar: 'text',
  longlvarchar: 'text',
  boolean: 'boolean',
  blob: 'smart',
  clob: 'smart',
  json: 'json',
  bson: 'bson',
}

/** The family of a type. */
export function kindOf(type: SqlType): Kind {
  return KINDS.get(type.code) ?? (isComplex(type) ? 'complex' : (OPAQUE_KINDS[builtInOpaque(type) ?? ''] ?? 'opaque'))
}

/** Whether a type is BYTE, TEXT, BLOB or CLOB. */
export function isLargeObject(type: SqlType): boolean {
  return kindOf(type) === 'simple' || kindOf(type) === 'smart'
}

/** The type of NULL, and of a parameter until its place gives it one. */
export const UNTYPED = sqlType(TYPE.NULL, 0)
export const INTEGER = parseType('integer')
export const BIGINT = parseType('bigint')
export const FLOAT = parseType('float')
export const DECIMAL = parseType('decimal(32)')
export const DATE = parseType('date')
export const BOOLEAN = parseType('boolean')
export const LVARCHAR = parseType('lvarchar(32739)')
export const TIMESTAMP = parseType('datetime year to fraction(5)')

// SQLite ends a string at NUL, so another character stands for that byte. Its low byte is zero, which is all that
// Node's latin1 encoder looks at.
const NUL = '\u0100'

/** Bytes as stored text. */
export function textOf(bytes: Uint8Array): string {
  return bufferOf(bytes).toString('latin1').replaceAll('\0', NUL)
}

/** The bytes of stored text, or stored bytes as a Buffer. */
export function bufferOf(value: Value): Buffer {
  if (typeof value === 'string') return Buffer.from(value, 'latin1')
  if (Buffer.isBuffer(value)) return value
  const { buffer, byteOffset, byteLength } = value as Uint8Array
  return Buffer.from(buffer, byteOffset, byteLength)
}

/** Text without its trailing blanks. */
export function trimBlanks(text: string): string {
  let end = text.length
  while (text[end - 1] === ' ') end--
  return text.slice(0, end)
}

type JsonMember = null | number | string | { integer: string } | { bytes: string }

/** A ROW or collection from its members. */
export function compose(members: Value[]): string {
  const json = members.map((member): JsonMember => {
    if (types.isUint8Array(member)) return { bytes: textOf(member) }
    if (typeof member !== 'bigint') return member
    return Number.isSafeInteger(Number(member)) ? Number(member) : { integer: String(member) }
  })
  return JSON.stringify(json)
}

/** The members of a ROW or collection, with their types. */
export function membersOf(type: SqlType, value: Value): Typed[] {
  return (JSON.parse(value as string) as JsonMember[]).map((member, i) => {
    const plain = member === null || typeof member !== 'object'
    return {
      type: memberType(type, i),
      value: plain ? member : 'bytes' in member ? bufferOf(member.bytes) : BigInt(member.integer),
    }
  })
}

/** The type of a ROW's field or a collection's element. */
export function memberType(type: SqlType, index: number): SqlType {
  return type.members?.[type.code === TYPE.ROW ? index : 0]?.type ?? UNTYPED
}
