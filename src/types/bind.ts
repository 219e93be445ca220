import { types } from 'node:util'
import { UsageError } from '../errors/errors.ts'
import { transferCode } from '../protocol/request.ts'
import {
  builtInOpaque,
  DESCRIPTOR_SIZE,
  isComplex,
  isOpaque,
  type SqlType,
  TYPE,
  TYPE_FLAG,
} from '../protocol/sql-type.ts'
import type { Bound } from '../protocol/values.ts'
import { checkDocument, parseJson, serializeBson, stringifyJson } from './composite/documents.ts'
import { typeText } from './declaration.ts'
import {
  commaNumeral,
  hasDoubtfulComma,
  isInexact,
  isNumeric,
  numeralText,
  type TextFormats,
  wouldBeMisread,
} from './numbers/numerals.ts'
import { type Digits, pack, parseDigits } from './numbers/packed.ts'
import { isPlainObject, isStream, kindOf, SmartObject } from './parameter.ts'
import { own, type Settings } from './settings.ts'
import { dayNumber, type Moment, packMoment, parseMoment, utcMoment } from './time/datetime.ts'
import { Interval } from './time/interval.ts'
import { decodeQualifier, encodeQualifier, FIELD, type Qualifier, qualifier } from './time/qualifier.ts'
import { toWallClock } from './time/time-zone.ts'

const MAX_TEXT_BYTES = 32767
const MAX_INT16 = 0x7fff
const MAX_INT32 = 0x7fffffff
const MAX_INT64 = 2n ** 63n - 1n
const INTEGER_PRECISION = 0x0a00
const BIGINT_PRECISION = 0x1300
const WHOLE_DAY = qualifier(FIELD.YEAR, FIELD.DAY)
const TIMESTAMP = qualifier(FIELD.YEAR, FIELD.SECOND + 5)

/** Types that are bound as another. No client is known to bind the serials, MONEY, NCHAR or NVARCHAR as themselves. */
const SIBLINGS: Record<number, number> = {
  [TYPE.SERIAL]: TYPE.INTEGER,
  [TYPE.SERIAL8]: TYPE.INT8,
  [TYPE.BIGSERIAL]: TYPE.BIGINT,
  [TYPE.MONEY]: TYPE.DECIMAL,
  [TYPE.NCHAR]: TYPE.CHAR,
  [TYPE.VARCHAR]: TYPE.CHAR,
  [TYPE.NVARCHAR]: TYPE.CHAR,
}

/** Binds a NULL of the given type. Without a type it is a CHAR NULL, which the server casts to any other. */
export function bindNull(type?: SqlType, settings?: Settings): Bound {
  if (!type || isComplex(type)) return { code: TYPE.CHAR, precision: 0, value: null }
  const code = transferCode(type)
  if (code === TYPE.SENDRECV) {
    const [owner, name] = settings ? namesToSend(type, settings) : [type.owner, type.name]
    return { code, precision: 0, value: null, owner, name: name || builtInOpaque(type) }
  }
  return { code: isOpaque(type) ? TYPE.CHAR : (SIBLINGS[code] ?? code), precision: 0, value: null }
}

/** Binds a value by its JavaScript type, and leaves it to the server to cast. */
export function bindByValue(value: unknown, settings: Settings, hasBigint: boolean): Bound {
  const wide = hasBigint ? TYPE.BIGINT : TYPE.INT8
  switch (typeof value) {
    case 'string':
      return text(value, settings)
    case 'boolean':
      return text(value ? 't' : 'f', settings)
    case 'number':
      if (!Number.isFinite(value)) throw new UsageError(`Informix has no ${value}.`)
      if (!Number.isSafeInteger(value)) return { code: TYPE.FLOAT, precision: 0, value }
      return integer(value, TYPE.INTEGER) ?? (integer(value, wide) as Bound)
    case 'bigint': {
      const bound = integer(value, wide) ?? decimal(value)
      if (!bound) throw new UsageError('The bigint has more than the 32 digits that Informix keeps.')
      return bound
    }
  }
  if (value === null) return bindNull()
  if (types.isDate(value)) return datetime(momentOf(value, settings), TIMESTAMP)
  if (value instanceof Interval) return interval(value)
  if (value instanceof SmartObject) return opaque(value.locator, 'informix', value.kind)
  if (types.isUint8Array(value))
    return { code: TYPE.BYTE, precision: DESCRIPTOR_SIZE, value: withinBindLimit(asBuffer(value)) }
  if (value === undefined) throw new UsageError('It is undefined. Pass null for NULL.')
  if (Array.isArray(value) || types.isSet(value)) {
    throw new UsageError(
      `It is ${kindOf(value)}, and a placeholder stands for one value. For a list after IN, write sql\`… in (\${sql.join(values)})\`. For a collection, name the type, as in typed(value, 'list(int not null)').`,
    )
  }
  const example = isStream(value) ? 'blob' : 'json'
  throw new UsageError(
    `It is ${kindOf(value)}, and the server has not described a type that takes one. Name the type, as in typed(value, '${example}').`,
  )
}

/** Binds a value that is not NULL as a scalar or opaque type; undefined if it is no value of that type. */
export function bindByType(value: unknown, type: SqlType, settings: Settings): Bound | undefined {
  if (isOpaque(type)) return bindOpaque(value, type, settings)
  const code = SIBLINGS[type.code] ?? type.code
  switch (code) {
    case TYPE.SMALLINT:
    case TYPE.INTEGER:
    case TYPE.BIGINT:
    case TYPE.INT8:
      return integer(value, code)
    case TYPE.FLOAT:
    case TYPE.SMALLFLOAT: {
      // JSON and Arrow give a large whole number as a bigint. It is taken if it is how some number is written.
      const number = typeof value === 'bigint' && String(Number(value)) === String(value) ? Number(value) : value
      if (typeof number !== 'number' || !Number.isFinite(code === TYPE.FLOAT ? number : Math.fround(number)))
        return undefined
      return { code, precision: code === TYPE.FLOAT ? 0 : 4, value: number }
    }
    case TYPE.DECIMAL:
      return decimal(value)
    case TYPE.CHAR:
      return typeof value === 'string' ? text(value, settings) : undefined
    case TYPE.DATE: {
      const moment = toMoment(value, WHOLE_DAY, settings)
      return moment && { code, precision: 0, value: dayNumber(moment) }
    }
    case TYPE.DATETIME: {
      const fields = decodeQualifier(type.length)
      const moment = toMoment(value, fields, settings)
      return moment && datetime(moment, fields)
    }
    case TYPE.INTERVAL: {
      const span = typeof value === 'string' ? Interval.read(value, decodeQualifier(type.length)) : value
      return span instanceof Interval ? interval(span) : undefined
    }
    case TYPE.BYTE:
    case TYPE.TEXT: {
      const content = contentOf(value, code === TYPE.TEXT, settings)
      return content && { code, precision: DESCRIPTOR_SIZE, value: withinBindLimit(content) }
    }
    default:
      return undefined
  }
}

/** Binds a number or numeral that would not keep its value beside a type if it were bound by value; else undefined. */
export function bindBeside(value: unknown, type: SqlType, settings: Settings, formats: TextFormats): Bound | undefined {
  // Beside an integer too, since their product or sum may then meet a DECIMAL.
  const isExact = isNumeric(type) && type.code !== TYPE.FLOAT && type.code !== TYPE.SMALLFLOAT
  if (isInexact(value)) return isExact ? decimal(value) : undefined
  if (isNumeric(type) && hasDoubtfulComma(value, formats)) throw commaNumeral()
  if (!wouldBeMisread(value, formats) || !isNumeric(type)) return undefined
  return decimal(value.trim()) ?? text(numeralText(value, formats), settings)
}

/** The error for a value that `typed` or a routine's signature gave a type that it does not have. */
export function mismatch(value: unknown, type: SqlType): UsageError {
  return new UsageError(`It is ${kindOf(value)} that is not an exact value of ${typeText(type)}.`)
}

/** The bytes of a large object, or of a piece of one; undefined for a value that has none. */
export function contentOf(value: unknown, isText: boolean, { codeSet }: Pick<Settings, 'codeSet'>): Buffer | undefined {
  if (types.isUint8Array(value)) return asBuffer(value)
  return isText && typeof value === 'string' ? codeSet.encode(value) : undefined
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength)
}

/** Refuses bytes whose length would overflow the signed 32 bits in which a BIND announces it. */
function withinBindLimit(bytes: Buffer): Buffer {
  if (bytes.length <= MAX_INT32) return bytes
  throw new UsageError(
    `It has ${bytes.length} bytes, and a value has at most ${MAX_INT32}. For more, use a BLOB or CLOB.`,
  )
}

/** Binds the literal of a ROW or collection. */
export function bindLiteral(literal: string, settings: Settings): Bound {
  return text(literal, settings, 'A ROW or collection is sent as its literal, so store it in parts.')
}

function text(
  value: string,
  { codeSet }: Settings,
  advice = "For a large object use typed(value, 'text') or typed(value, 'clob').",
): Bound {
  const bytes = codeSet.encode(value)
  if (bytes[0] === 0) throw new UsageError('It starts with a NUL character, so Informix would take it for NULL.')
  if (bytes.length > MAX_TEXT_BYTES) {
    throw new UsageError(`It has ${bytes.length} bytes, and a character value has at most ${MAX_TEXT_BYTES}. ${advice}`)
  }
  return { code: TYPE.CHAR, precision: 0, value: bytes }
}

// The most negative value of each type is its NULL, so the ranges are symmetric.
function integer(value: unknown, code: number): Bound | undefined {
  const exact =
    Number.isSafeInteger(value) ||
    typeof value === 'bigint' ||
    (typeof value === 'string' && /^[+-]?\d{1,20}$/.test(value))
  if (!exact) return undefined
  if (code === TYPE.SMALLINT || code === TYPE.INTEGER) {
    const small = code === TYPE.SMALLINT
    if (Math.abs(Number(value)) > (small ? MAX_INT16 : MAX_INT32)) return undefined
    return { code, precision: small ? 2 : INTEGER_PRECISION, value: Number(value) }
  }
  const big = BigInt(value as number | bigint | string)
  return big > MAX_INT64 || big < -MAX_INT64 ? undefined : { code, precision: BIGINT_PRECISION, value: big }
}

/** The exact digits of a number, a bigint or a numeral. */
export function digitsOf(value: unknown): Digits | undefined {
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint'
    ? parseDigits(String(value))
    : undefined
}

function decimal(value: unknown): Bound | undefined {
  const number = digitsOf(value)
  const packed = number && pack(number)
  return packed && { code: TYPE.DECIMAL, precision: Math.max(0, number.digits.length - number.point), value: packed }
}

function momentOf(date: Date, { timeZone }: Settings): Moment {
  if (Number.isNaN(date.getTime())) throw new UsageError('It is an invalid Date.')
  const near = Math.abs(date.getUTCFullYear()) <= 10_000
  const moment = utcMoment(near ? toWallClock(date.getTime(), timeZone) : date.getTime())
  if (moment[0] < 1 || moment[0] > 9999)
    throw new UsageError(`Its year is ${moment[0]}; Informix has the years 1 to 9999.`)
  return moment
}

/** A `Date`, or text with exactly the given fields, as a moment. */
function toMoment(value: unknown, fields: Qualifier, settings: Settings): Moment | undefined {
  if (types.isDate(value)) return momentOf(value, settings)
  return typeof value === 'string' ? parseMoment(value, fields) : undefined
}

function datetime(moment: Moment, fields: Qualifier): Bound {
  return { code: TYPE.DATETIME, precision: encodeQualifier(fields), value: packMoment(moment, fields) }
}

function interval(value: Interval): Bound {
  const lead = Math.min(9, Math.max(1, value.fields.lead))
  return { code: TYPE.INTERVAL, precision: encodeQualifier({ ...value.fields, lead }), value: value.pack() }
}

/** Binds the binary form of an opaque type. */
function opaque(bytes: Buffer, owner: string, name: string): Bound {
  return {
    code: TYPE.SENDRECV,
    precision: bytes.length > MAX_INT16 ? 0 : bytes.length,
    value: withinBindLimit(bytes),
    owner,
    name,
  }
}

/** A name that the server described is already its bytes, read as Latin-1. One that was given to `typed` is still text. */
function namesToSend({ code, owner, name }: SqlType, { codeSet }: Settings): [owner: string, name: string] {
  const encoded = (text: string): string => (code === TYPE.SENDRECV ? codeSet.encode(text).toString('latin1') : text)
  return [encoded(owner), encoded(name)]
}

/** Binds the binary form of an opaque type. A distinct type goes by its own name, since that of its source needs a cast. */
export function bindBinary(bytes: Buffer, type: SqlType, settings: Settings): Bound {
  const kind = type.flags & TYPE_FLAG.DISTINCT && type.name ? undefined : builtInOpaque(type)
  return kind ? opaque(bytes, 'informix', kind) : opaque(bytes, ...namesToSend(type, settings))
}

function bindOpaque(value: unknown, type: SqlType, settings: Settings): Bound | undefined {
  const kind = builtInOpaque(type)
  const codec = own(settings.codecs, type.name)
  const binary = (bytes: Buffer): Bound => bindBinary(bytes, type, settings)
  if (codec && !types.isUint8Array(value)) return bindOpaqueBytes(asBuffer(codec.encode(value)), type, binary)
  switch (kind) {
    case 'lvarchar':
      return typeof value === 'string' ? text(value, settings) : undefined
    case 'longlvarchar':
      return typeof value === 'string' ? binary(settings.codeSet.encode(value)) : undefined
    case 'boolean':
      return typeof value === 'boolean' ? text(value ? 't' : 'f', settings) : undefined
    case 'blob':
    case 'clob':
      return value instanceof SmartObject ? binary(value.locator) : undefined
    case 'json':
      if (typeof value === 'function' || typeof value === 'symbol' || value === undefined || isStream(value))
        return undefined
      return binary(
        contentOf(value, true, settings) ?? settings.codeSet.encode(stringifyJson(checkDocument(value, 'JSON'))),
      )
    case 'bson': {
      const document = typeof value === 'string' ? parseJson(value) : value
      if (types.isUint8Array(document)) return binary(asBuffer(document))
      return isPlainObject(document) || types.isMap(document) ? binary(serializeBson(document)) : undefined
    }
    default:
      return types.isUint8Array(value) ? bindOpaqueBytes(asBuffer(value), type, binary) : undefined
  }
}

// For a type of fixed length, the server would cut a long value, and fill a short one with whatever is in its memory.
function bindOpaqueBytes(bytes: Buffer, type: SqlType, binary: (bytes: Buffer) => Bound): Bound {
  if (type.code === TYPE.FIXED_OPAQUE && bytes.length !== type.length) {
    throw new UsageError(`It has ${bytes.length} bytes, and ${typeText(type)} has exactly ${type.length}.`)
  }
  return binary(bytes)
}
