import { types } from 'node:util'
import { UsageError } from '../../errors/errors.ts'
import { kindOf } from '../js-values.ts'
import { bson } from '../libraries.ts'

const MAX_DEPTH = 100
/** The `bson` package writes into a buffer of 17 MiB, and silently cuts a string that does not fit. */
const MAX_BSON_BYTES = 16 * 1024 * 1024
const LONG_INTEGER = /\d{16}/
/** Finds each string and each number in text that is known to be JSON. */
export const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/g

/** Parses JSON. An integer that a number cannot hold becomes a bigint. */
export function parseJson(text: string): unknown {
  // The text is parsed first in any case, since the search below would take quadratic time in a string without an end.
  const plain = JSON.parse(text)
  if (!LONG_INTEGER.test(text)) return plain
  // Node 20 gives a reviver no source text, so such integers pass through the parser as marked strings.
  const mark = crypto.randomUUID()
  const marked = text.replace(STRING_OR_NUMBER, (token) =>
    /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${mark}${token}"` : token,
  )
  return JSON.parse(marked, (_, value) =>
    typeof value === 'string' && value.startsWith(mark) ? BigInt(value.slice(mark.length)) : value,
  )
}

/** Writes JSON, with a bigint as all its digits and bytes as hex digits. */
export function stringifyJson(document: unknown): string {
  let mark: string | undefined
  const text = JSON.stringify(document, function (key, value) {
    if (Buffer.isBuffer(this[key])) return this[key].toString('hex')
    if (typeof value === 'number' && !Number.isFinite(value)) throw new UsageError(`JSON has no way to write ${value}.`)
    if (typeof value !== 'bigint') return value
    mark ??= crypto.randomUUID()
    return mark + value
  })
  return mark ? text.replace(new RegExp(`"${mark}(-?\\d+)"`, 'g'), '$1') : text
}

/** Parses BSON. A 64-bit integer becomes a bigint, and a regular expression stays PCRE. */
export function parseBson(bytes: Buffer): unknown {
  return bson().deserialize(Buffer.from(bytes), { useBigInt64: true, bsonRegExp: true })
}

/** Writes BSON, and refuses a document that would not be written whole. */
export function serializeBson(document: object): Buffer {
  const { calculateObjectSize, serialize } = bson()
  const size = calculateObjectSize(checkDocument(document, 'BSON'))
  if (size > MAX_BSON_BYTES)
    throw new UsageError(`It has ${size} bytes, and a BSON document has at most ${MAX_BSON_BYTES}. Store it in a BLOB.`)
  return Buffer.from(serialize(document))
}

/** Refuses what the serialisers would change or drop without a word. */
export function checkDocument<T>(value: T, format: 'JSON' | 'BSON', depth = 0): T {
  const refuse = (what: string): never => {
    throw new UsageError(`${format} cannot hold ${what}.`)
  }
  const isBson = format === 'BSON'
  if (depth > MAX_DEPTH) refuse(`a document that is nested more than ${MAX_DEPTH} deep, or holds itself`)
  if (typeof value === 'function' || typeof value === 'symbol') refuse(kindOf(value))
  if (isBson && typeof value === 'bigint' && value !== BigInt.asIntN(64, value))
    refuse('an integer of more than 64 bits')
  if (isBson && typeof value === 'string' && /\p{Surrogate}/u.test(value)) refuse('half of a character')
  if (typeof value !== 'object' || value === null) return value
  if (types.isDate(value)) return Number.isNaN(value.getTime()) ? refuse('an invalid Date') : value
  const isNative = isBson
    ? '_bsontype' in value || types.isUint8Array(value) || types.isRegExp(value)
    : 'toJSON' in value && !Buffer.isBuffer(value)
  if (isNative) return value
  const isMap = isBson && types.isMap(value)
  if (!isMap && !Array.isArray(value) && Object.prototype.toString.call(value) !== '[object Object]')
    refuse(kindOf(value))
  if (isBson && !Array.isArray(value))
    for (const key of isMap ? value.keys() : Object.keys(value)) checkDocument(key, format)
  for (const item of isMap ? value.values() : Object.values(value)) checkDocument(item, format, depth + 1)
  return value
}
