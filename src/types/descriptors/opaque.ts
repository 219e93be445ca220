// The types that are bound in their binary form, under their own name.
import { types } from 'node:util'
import { UsageError } from '../../errors/errors.ts'
import { builtInOpaque, type SqlType, TYPE, TYPE_FLAG } from '../../protocol/sql-type.ts'
import type { Bound } from '../../protocol/values.ts'
import { checkDocument, parseBson, parseJson, serializeBson, stringifyJson } from '../composite/documents.ts'
import { FORM } from '../field.ts'
import { asBuffer, contentOf, isPlainObject, isStream } from '../js-values.ts'
import type { Settings } from '../settings.ts'
import { lvarchar, textReader } from './characters.ts'
import { type Descriptor, plainText, type Reading } from './descriptor.ts'
import { MAX_INT16, MAX_INT32 } from './numbers.ts'

const LONG = { code: TYPE.VARIABLE_OPAQUE, declare: () => 4096 }

export const longlvarchar: Descriptor = {
  ...LONG,
  family: 'text',
  reading: lvarchar.reading,
  bind: (value, type, settings) =>
    typeof value === 'string' ? bindBinary(settings.codeSet.encode(value), type, settings) : undefined,
}

export const json: Descriptor = {
  ...LONG,
  family: 'document',
  reading(column) {
    const text = textReader(column)
    return rawReading((data) => {
      const source = text(data, 0, data.at(-1) === 0 ? data.length - 1 : data.length)
      return typeof source === 'string' ? parseJson(source) : source
    })
  },
  bind(value, type, settings) {
    if (typeof value === 'function' || typeof value === 'symbol' || value === undefined || isStream(value))
      return undefined
    const bytes =
      contentOf(value, true, settings) ?? settings.codeSet.encode(stringifyJson(checkDocument(value, 'JSON')))
    return bindBinary(bytes, type, settings)
  },
}

export const bson: Descriptor = {
  ...LONG,
  family: 'document',
  reading: () => rawReading(parseBson),
  bind(value, type, settings) {
    const document = typeof value === 'string' ? parseJson(value) : value
    const isDocument = isPlainObject(document) || types.isMap(document)
    const bytes = isDocument ? serializeBson(document) : contentOf(document, false, settings)
    return bytes && bindBinary(bytes, type, settings)
  },
}

/** An opaque type of the user's own, whose values are bytes. */
export const opaque: Descriptor = {
  code: TYPE.SENDRECV,
  family: 'bytes',
  reading: () => rawReading((data) => Buffer.from(data)),
  bind(value, type, settings) {
    if (!types.isUint8Array(value)) return undefined
    // For a type of fixed length, the server would cut a long value, and fill a short value from its own memory.
    if (type.code === TYPE.FIXED_OPAQUE && value.length !== type.length)
      throw new UsageError(`It has ${value.length} bytes, and ${type.name || 'its type'} has exactly ${type.length}.`)
    return bindBinary(asBuffer(value), type, settings)
  },
}

/** A type with a code that the driver does not know, or the type of a bare NULL. */
export const unknown: Descriptor = {
  code: TYPE.NULL,
  family: 'unknown',
  reading({ name, type }) {
    throw new UsageError(`Column "${name}" has type code ${type.code}, whose layout is not known. Cast it to LVARCHAR.`)
  },
  text: plainText,
}

/** The reading of a type whose bytes the native decoder passes on as they are. */
export function rawReading(read: (data: Buffer) => unknown): Reading {
  return { form: FORM.RAW, read: (bytes, start, end) => read(bytes.subarray(start, end)) }
}

/** Binds the binary form of an opaque type. A distinct type goes by its own name, since its source's name needs a cast. */
export function bindBinary(bytes: Buffer, type: SqlType, settings: Settings): Bound {
  const kind = type.flags & TYPE_FLAG.DISTINCT && type.name ? undefined : builtInOpaque(type)
  const [owner, name] = kind ? ['informix', kind] : namesToSend(type, settings)
  const precision = bytes.length > MAX_INT16 ? 0 : bytes.length
  return { code: TYPE.SENDRECV, precision, value: withinBindLimit(bytes), owner, name }
}

/** A name that the server described is already its bytes, read as Latin-1. A name given to `typed` is still text. */
export function namesToSend({ code, owner, name }: SqlType, { codeSet }: Settings): [owner: string, name: string] {
  const encoded = (text: string): string => (code === TYPE.SENDRECV ? codeSet.encode(text).toString('latin1') : text)
  return [encoded(owner), encoded(name)]
}

/** Refuses bytes whose length would overflow the signed 32 bits in which a BIND announces it. */
export function withinBindLimit(bytes: Buffer): Buffer {
  if (bytes.length <= MAX_INT32) return bytes
  throw new UsageError(
    `It has ${bytes.length} bytes, and a value has at most ${MAX_INT32}. For more, use a BLOB or CLOB.`,
  )
}
