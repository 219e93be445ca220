import { Reader } from '../../protocol/reader.ts'
import { fixedWidth, LOCATOR_SIZE, type SqlType, TYPE } from '../../protocol/sql-type.ts'
import type { Writer } from '../../protocol/writer.ts'
import { unpack } from '../../types/numbers/packed.ts'
import { Fault, Violation } from '../fault.ts'
import { bufferOf, kindOf, textOf, type Value } from '../values/value.ts'

const BLANK = 0x20
const LOCATOR_MAGIC = 0xd9c8b7a6
const INT64_NULL = -(1n << 63n)

/** The locator of a smart object. */
function locatorOf(id: number): Buffer {
  const locator = Buffer.alloc(LOCATOR_SIZE)
  locator.writeUInt32BE(1)
  locator.writeUInt32BE(LOCATOR_MAGIC, 4)
  locator.writeUInt32BE(id, 16)
  return locator
}

/** The smart object that a locator names. */
export function objectOf(locator: Buffer): number {
  if (locator.length !== LOCATOR_SIZE || locator.readUInt32BE(4) !== LOCATOR_MAGIC) throw new Fault(-9810, '', -12034)
  return locator.readUInt32BE(16)
}

/** Gives the bytes of an opaque value, without the envelope that `writeEnvelope` puts around them. */
export function sendForm(type: SqlType, value: Value): Buffer {
  const kind = kindOf(type)
  if (kind === 'boolean') return Buffer.of(value === 't' ? 1 : 0)
  return kind === 'smart' ? locatorOf(value as number) : bufferOf(value)
}

/** Writes an opaque value in its envelope: a byte that says whether it is NULL, its length, and then its bytes. */
export function writeEnvelope(out: Writer, bytes: Buffer | null): void {
  if (bytes) out.u8(0).i32(bytes.length).bytes(bytes)
  else out.u8(1).i32(0)
}

/** Writes a scalar or an opaque value in its tuple form. */
export function writeField(out: Writer, type: SqlType, value: Value): Writer {
  const width = fixedWidth(type) ?? 0
  switch (type.code) {
    case TYPE.CHAR:
    case TYPE.NCHAR: {
      const bytes = bufferOf(value ?? '\0').subarray(0, width)
      return out.bytes(bytes).fill(width - bytes.length, BLANK)
    }
    case TYPE.VARCHAR:
    case TYPE.NVARCHAR: {
      const bytes = bufferOf(value ?? '\0').subarray(0, type.length)
      return out.u8(bytes.length).bytes(bytes)
    }
    case TYPE.SMALLINT:
      return out.i16(Number(value ?? 0x8000))
    case TYPE.INTEGER:
    case TYPE.SERIAL:
    case TYPE.DATE:
      return out.i32(Number(value ?? 0x80000000))
    case TYPE.BIGINT:
    case TYPE.BIGSERIAL:
      return out.i64(BigInt((value as number | null) ?? INT64_NULL))
    case TYPE.INT8:
    case TYPE.SERIAL8:
      return value === null ? out.fill(width) : out.int8(BigInt(value as number))
    case TYPE.FLOAT:
      return value === null ? out.fill(width, 0xff) : out.f64(Number(value))
    case TYPE.SMALLFLOAT:
      return value === null ? out.fill(width, 0xff) : out.f32(Number(value))
    case TYPE.DECIMAL:
    case TYPE.MONEY:
    case TYPE.DATETIME:
    case TYPE.INTERVAL: {
      const bytes = Buffer.from((value as string | null) ?? '', 'hex').subarray(0, width)
      return out.bytes(bytes).fill(width - bytes.length)
    }
    default:
      writeEnvelope(out, value === null ? null : sendForm(type, value))
      return out
  }
}

/**
 * Steps over a field of a tuple and gives the bytes of its value. It gives null for those NULLs that `readField` could
 * not recognise from the bytes alone.
 */
export function takeField(reader: Reader, type: SqlType): Buffer | null {
  const width = fixedWidth(type)
  if (width !== undefined) {
    const bytes = reader.bytes(width)
    return kindOf(type) === 'text' && bytes[0] === 0 ? null : bytes
  }
  const first = reader.u8()
  if (type.code === TYPE.VARCHAR || type.code === TYPE.NVARCHAR) {
    const bytes = reader.bytes(first)
    return first === 1 && bytes[0] === 0 ? null : bytes
  }
  const bytes = reader.bytes(reader.i32() >>> 0)
  return first === 0 ? bytes : null
}

/** Reads the bytes of one value, which come without a length or an envelope. */
export function readField(type: SqlType, bytes: Buffer): Value {
  switch (kindOf(type)) {
    case 'text':
    case 'json':
      return textOf(bytes)
    case 'integer':
    case 'date': {
      if (bytes.length === 10) return new Reader(bytes).int8()
      const value = bytes.length === 8 ? bytes.readBigInt64BE() : bytes.readIntBE(0, bytes.length)
      return value === (bytes.length === 8 ? INT64_NULL : -(2 ** (8 * bytes.length - 1))) ? null : value
    }
    case 'float': {
      const value = bytes.length === 4 ? bytes.readFloatBE() : bytes.readDoubleBE()
      if (Number.isFinite(value)) return value
      if (bytes.every((byte) => byte === 0xff)) return null
      throw new Violation(`${value} was sent as a float; nobody knows what Informix would store.`)
    }
    case 'decimal':
    case 'datetime':
    case 'interval':
      return readPacked(bytes)
    case 'boolean':
      return bytes[0] === 0 || textOf(bytes).toLowerCase() === 'f' ? 'f' : 't'
    case 'smart':
      return objectOf(bytes)
    default:
      return bytes
  }
}

/** A packed number without zero pairs at either end, so that equal numbers are stored alike. */
function readPacked(bytes: Buffer): Value {
  if (bytes.some((pair, i) => i > 0 && pair > 99)) throw new Violation('A packed number has a digit pair above 99.')
  const number = unpack(bytes, 0, bytes.length)
  if (!number) return null
  const { negative, exponent, count, groups } = number
  if (count === 0) return '80'
  const normal = Buffer.allocUnsafe(count + 1)
  normal[0] = negative ? 63 - exponent : 192 + exponent
  for (let i = 0; i < count; i++) normal[i + 1] = negative ? (i === count - 1 ? 100 : 99) - groups[i] : groups[i]
  return normal.toString('hex')
}
