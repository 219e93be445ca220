import { createRequire } from 'node:module'
import { UsageError } from '../errors/errors.ts'

const LONG_INTEGER = /\d{16}/
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/g

function bson(): typeof import('bson') {
  return createRequire(import.meta.url)('bson')
}

/** Parses JSON. An integer that a number cannot hold becomes a bigint. */
export function parseJson(text: string): unknown {
  if (!LONG_INTEGER.test(text)) return JSON.parse(text)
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

/** Parses BSON. A 64-bit integer becomes a bigint. */
export function parseBson(bytes: Buffer): unknown {
  return bson().deserialize(Buffer.from(bytes), { useBigInt64: true })
}

/** Writes BSON. */
export function serializeBson(document: object): Buffer {
  checkIntegers(document)
  return Buffer.from(bson().serialize(document))
}

// The library would wrap these around without a word.
function checkIntegers(value: unknown, depth = 0): void {
  if (typeof value === 'bigint' && value !== BigInt.asIntN(64, value))
    throw new UsageError(`BSON has no integer type for ${value}.`)
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return
  if (depth > 100) throw new UsageError('The document is nested more than 100 deep, or holds itself.')
  for (const item of value instanceof Map ? value.values() : Object.values(value)) checkIntegers(item, depth + 1)
}
