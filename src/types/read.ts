import { messageOf, ProtocolError, UsageError } from '../errors/errors.ts'
import { within } from '../protocol/limits.ts'
import {
  builtInOpaque,
  DESCRIPTOR_SIZE,
  FLOATING_SCALE,
  fixedWidth,
  isComplex,
  isOpaque,
  LOCATOR_SIZE,
  type SqlType,
  TYPE,
  TYPE_FLAG,
} from '../protocol/sql-type.ts'
import { readComplex } from './composite/complex.ts'
import { parseBson, parseJson } from './composite/documents.ts'
import { baseTypeName, typeName, typeText } from './declaration.ts'
import { type Field, FORM, Pending, SHAPE } from './field.ts'
import { decimalText, unpack } from './numbers/packed.ts'
import { type Column, own, type Settings } from './settings.ts'
import { dateText, datetimeSpeller, parseMoment, utcMilliseconds } from './time/datetime.ts'
import { Interval } from './time/interval.ts'
import { decodeQualifier, FIELD, isValidQualifier, type Qualifier, qualifier } from './time/qualifier.ts'
import { fromWallClock } from './time/time-zone.ts'

const INT32_NULL = -0x80000000
const INT64_NULL = -(2n ** 63n)
const DESCRIPTOR_FLAGS_END = 39
const MAX_WHOLE_NUMBER_DIGITS = 15
const TRUE_BYTES = [1, 0x74, 0x54]
const FALSE_BYTES = [0, 0x66, 0x46]

type Reading = Pick<Field, 'form' | 'read' | 'convert'>

/** What users are told about a column. */
export function describeColumn(name: string, type: SqlType): Column {
  const column = { name, type: typeText(type), typeName: typeName(type), nullable: !(type.flags & TYPE_FLAG.NOT_NULL) }
  const low = type.length & 0xff
  switch (type.code) {
    case TYPE.DECIMAL:
    case TYPE.MONEY:
      return { ...column, precision: type.length >> 8, scale: low === FLOATING_SCALE ? null : low }
    case TYPE.VARCHAR:
    case TYPE.NVARCHAR:
      return { ...column, length: low }
    case TYPE.CHAR:
    case TYPE.NCHAR:
      return { ...column, length: type.length }
    default:
      return builtInOpaque(type) === 'lvarchar' ? { ...column, length: type.length } : column
  }
}

/** Whether a value of this type is fetched apart from its row. */
export function isLargeObject(type: SqlType): boolean {
  const opaque = builtInOpaque(type)
  return type.code === TYPE.BYTE || type.code === TYPE.TEXT || opaque === 'blob' || opaque === 'clob'
}

/** How to read a column. `padded` says that VARCHAR comes at its full width. */
export function fieldOf(name: string, type: SqlType, settings: Settings, padded = false): Field {
  const { form, read, convert } = readingOf(name, type, settings)
  const field: Field = { ...shapeOf(type, padded), form, length: type.length & 0xffff, read, convert }
  const parser = own(settings.parsers, typeName(type)) ?? own(settings.parsers, baseTypeName(type))
  if (parser) {
    const column = describeColumn(name, type)
    field.convert = (raw) => {
      const value = convert ? convert(raw) : raw
      return value instanceof Pending
        ? new Pending(async (source) => parser(await value.load(source), column))
        : parser(value, column)
    }
  }
  return field
}

function shapeOf(type: SqlType, padded: boolean): Pick<Field, 'shape' | 'width'> {
  if (isOpaque(type)) return { shape: SHAPE.ENVELOPE, width: 0 }
  if (isComplex(type)) return { shape: SHAPE.COUNTED, width: 0 }
  const width = fixedWidth(type)
  if (width === undefined) return { shape: padded ? SHAPE.PADDED : SHAPE.SHORT, width: 1 + (type.length & 0xff) }
  if (width === 0) throw new ProtocolError('The server described a column of no bytes.')
  return { shape: SHAPE.FIXED, width: within(width, 0xffff, 'the width of a column') }
}

function readingOf(name: string, type: SqlType, settings: Settings): Reading {
  if (isOpaque(type)) return opaqueReading(name, type, settings)
  if (isComplex(type))
    return { form: FORM.RAW, read: readComplex((member) => fieldOf(name, member, settings), settings.codeSet) }
  switch (type.code) {
    case TYPE.SMALLINT:
      return { form: FORM.SMALLINT, read: readSmallint }
    case TYPE.INTEGER:
    case TYPE.SERIAL:
      return { form: FORM.INTEGER, read: readInteger }
    case TYPE.BIGINT:
    case TYPE.BIGSERIAL:
      return { form: FORM.BIGINT, read: readBigint, convert: bigintConverter(`Column "${name}"`, settings) }
    case TYPE.INT8:
    case TYPE.SERIAL8:
      return { form: FORM.INT8, read: readInt8, convert: bigintConverter(`Column "${name}"`, settings) }
    case TYPE.FLOAT:
      return { form: FORM.FLOAT, read: readFloat }
    case TYPE.SMALLFLOAT:
      return { form: FORM.SMALLFLOAT, read: readSmallfloat }
    case TYPE.DECIMAL:
    case TYPE.MONEY:
      return decimalReading(type, settings)
    case TYPE.DATE:
      return {
        form: FORM.DATE_TEXT,
        read: readDate,
        convert: dateConverter(name, qualifier(FIELD.YEAR, FIELD.DAY), settings),
      }
    case TYPE.DATETIME:
    case TYPE.INTERVAL:
      return temporalReading(name, type, settings)
    case TYPE.CHAR:
    case TYPE.NCHAR:
      return charReading(name, settings)
    case TYPE.VARCHAR:
    case TYPE.NVARCHAR: {
      const text = textReader(name, settings)
      return {
        form: FORM.TEXT,
        read: (bytes, start, end) => (end - start === 1 && bytes[start] === 0 ? null : text(bytes, start, end)),
      }
    }
    case TYPE.BYTE:
    case TYPE.TEXT:
      return simpleObjectReading(name, type, settings)
    default:
      throw new UsageError(
        `Column "${name}" has type code ${type.code}, whose layout is not known. Cast it to LVARCHAR.`,
      )
  }
}

function readSmallint(bytes: Buffer, at: number): number | null {
  const value = ((bytes[at] << 24) >> 16) | bytes[at + 1]
  return value === -0x8000 ? null : value
}

function readInteger(bytes: Buffer, at: number): number | null {
  const value = (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3]
  return value === INT32_NULL ? null : value
}

function readBigint(bytes: Buffer, at: number): bigint | null {
  const value = bytes.readBigInt64BE(at)
  return value === INT64_NULL ? null : value
}

function readInt8(bytes: Buffer, at: number): bigint | null {
  const sign = bytes.readInt16BE(at)
  if (sign === 0) return null
  if (Math.abs(sign) !== 1 || bytes[at + 6] > 0x7f)
    throw new ProtocolError('The server sent an INT8 that is out of range.')
  const magnitude = (BigInt(bytes.readUInt32BE(at + 6)) << 32n) | BigInt(bytes.readUInt32BE(at + 2))
  return sign < 0 ? -magnitude : magnitude
}

function readFloat(bytes: Buffer, at: number): number | null {
  return bytes[at] === 0xff && bytes.readInt32BE(at) === -1 && bytes.readInt32BE(at + 4) === -1
    ? null
    : bytes.readDoubleBE(at)
}

function readSmallfloat(bytes: Buffer, at: number): number | null {
  return bytes.readInt32BE(at) === -1 ? null : bytes.readFloatBE(at)
}

function readDate(bytes: Buffer, at: number): string | null {
  const days = readInteger(bytes, at)
  return days === null ? null : dateText(days)
}

function readBoolean(bytes: Buffer, start: number, end: number): boolean {
  if (end - start === 1 && TRUE_BYTES.includes(bytes[start])) return true
  if (end - start === 1 && FALSE_BYTES.includes(bytes[start])) return false
  throw new ProtocolError('The server sent a BOOLEAN that is neither true nor false.')
}

/** What the `bigint` option does to a value; undefined for the default. */
function bigintConverter(holder: string, { bigint }: Settings): ((value: unknown) => string | number) | undefined {
  if (bigint !== 'number') return bigint === 'string' ? String : undefined
  return (value) => {
    if (Number.isSafeInteger(Number(value))) return Number(value)
    throw new UsageError(
      `${holder} holds ${value}, which a number cannot hold exactly. Use bigint: 'string' or the default.`,
    )
  }
}

function decimalReading({ code, length }: SqlType, settings: Settings): Reading {
  const declared = length & 0xff
  const scale = declared === FLOATING_SCALE ? 0 : declared
  const whole = code === TYPE.DECIMAL && declared === 0 && length >> 8 <= MAX_WHOLE_NUMBER_DIGITS
  return {
    form: FORM.DECIMAL_TEXT,
    read(bytes, start, end) {
      const value = unpack(bytes, start, end)
      return value && decimalText(value, scale)
    },
    convert: whole || settings.decimal === 'number' ? Number : undefined,
  }
}

function temporalReading(name: string, type: SqlType, settings: Settings): Reading {
  const fields = decodeQualifier(type.length)
  const interval = type.code === TYPE.INTERVAL
  // A server may count more leading digits for a computed value than one can declare.
  if (!isValidQualifier(qualifier(fields.first, fields.last), interval)) {
    throw new ProtocolError(
      `The server described column "${name}" with the qualifier ${type.length}, which does not exist.`,
    )
  }
  const spell = datetimeSpeller(fields)
  return {
    form: interval ? FORM.RAW : FORM.DATETIME_TEXT,
    read(bytes, start, end) {
      const value = unpack(bytes, start, end)
      return value && (interval ? Interval.unpack(value, fields) : spell(value))
    },
    convert: interval ? undefined : dateConverter(name, fields, settings),
  }
}

/** The milliseconds since 1970 of a value that has a whole date, read as UTC, and the microseconds beyond them. */
export function wallClock(name: string, text: string, fields: Qualifier): [milliseconds: number, microseconds: number] {
  const moment = parseMoment(text, fields)
  if (!moment) throw new UsageError(`Column "${name}" holds ${text}, which is no real time. Read it as a string.`)
  return [utcMilliseconds(moment), (moment[6] % 100) * 10]
}

function dateConverter(name: string, fields: Qualifier, { dates, timeZone }: Settings): Field['convert'] {
  if (dates !== 'date' || fields.first !== FIELD.YEAR || fields.last < FIELD.DAY) return undefined
  return (text) => new Date(fromWallClock(wallClock(name, text as string, fields)[0], timeZone))
}

function textReader(
  name: string,
  { codeSet, invalidText }: Settings,
): (bytes: Buffer, start: number, end: number) => string | Buffer {
  return (bytes, start, end) => {
    // UTF-8 is decoded in place first, because making a subarray costs as much as decoding a short value.
    const quick = codeSet.family === 'utf8' ? bytes.toString('utf8', start, end) : undefined
    if (quick !== undefined && !quick.includes('\ufffd')) return quick
    const data = bytes.subarray(start, end)
    const text = codeSet.decode(data)
    if (text !== undefined) return text
    if (invalidText !== 'error') return invalidText === 'buffer' ? Buffer.from(data) : codeSet.decodeLossy(data)
    throw new UsageError(
      `Column "${name}" holds bytes that are not ${codeSet.name} text. Name their real code set with encoding, or set invalidText to 'replace' or 'buffer'.`,
    )
  }
}

function charReading(name: string, settings: Settings): Reading {
  const text = textReader(name, settings)
  return {
    form: settings.trimChar ? FORM.TRIMMED_TEXT : FORM.TEXT,
    read(bytes, start, end) {
      if (end > start && bytes[start] === 0) return null
      return text(bytes, start, settings.trimChar ? trimmedEnd(bytes, start, end) : end)
    },
  }
}

/** Where text ends without its trailing blanks. */
export function trimmedEnd(bytes: Buffer, start: number, end: number): number {
  let last = end
  while (last > start && bytes[last - 1] === 0x20) last--
  return last
}

function simpleObjectReading(name: string, type: SqlType, settings: Settings): Reading {
  if (type.length < DESCRIPTOR_SIZE)
    throw new ProtocolError(`The server described column "${name}" with too short a descriptor.`)
  const text = type.code === TYPE.TEXT ? textReader(name, settings) : undefined
  return {
    form: FORM.RAW,
    read(bytes, start, end) {
      // This bit of the descriptor marks a NULL. It must not be fetched, as the server would never answer.
      if (bytes[start + DESCRIPTOR_FLAGS_END] & 1) return null
      return new Pending(async (source) => {
        const content = await source.simple(bytes.subarray(start, end), name)
        return text ? text(content, 0, content.length) : content
      })
    },
  }
}

function opaqueReading(name: string, type: SqlType, settings: Settings): Reading {
  const text = textReader(name, settings)
  const raw = (read: (data: Buffer) => unknown): Reading => ({
    form: FORM.RAW,
    read: (bytes, start, end) => read(bytes.subarray(start, end)),
  })
  const document = (parse: (data: Buffer) => unknown): Reading =>
    raw((data) => {
      try {
        return parse(data)
      } catch (cause) {
        if (cause instanceof UsageError) throw cause
        throw new UsageError(
          `Column "${name}" holds a value that is not valid ${typeText(type)}: ${messageOf(cause)}`,
          { cause },
        )
      }
    })
  const codec = own(settings.codecs, type.name)
  if (codec) return document((data) => codec.decode(Buffer.from(data)))
  const kind = builtInOpaque(type)
  switch (kind) {
    case 'lvarchar':
    case 'longlvarchar':
      return { form: FORM.TEXT, read: text }
    case 'boolean':
      return { form: FORM.BOOLEAN, read: readBoolean }
    case 'bson':
      return document(parseBson)
    case 'json':
      return document((data) => {
        const source = text(data, 0, data.at(-1) === 0 ? data.length - 1 : data.length)
        return typeof source === 'string' ? parseJson(source) : source
      })
    case 'blob':
    case 'clob':
      return raw((data) => {
        const locator =
          data.length === 2 * LOCATOR_SIZE ? Buffer.from(data.toString('latin1'), 'hex') : Buffer.from(data)
        if (locator.length !== LOCATOR_SIZE)
          throw new ProtocolError(`The server sent a locator of ${data.length} bytes.`)
        return new Pending(async (source) => {
          if (settings.lobs === 'handle') return source.handle(kind, locator)
          const content = await source.smart(locator, name)
          return kind === 'clob' ? text(content, 0, content.length) : content
        })
      })
    default:
      return raw((data) => Buffer.from(data))
  }
}
