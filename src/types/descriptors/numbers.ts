import { ProtocolError, usageError } from '../../errors/errors.ts'
import { FLOATING_SCALE, TYPE } from '../../protocol/sql-type.ts'
import type { Bound } from '../../protocol/values.ts'
import { FORM } from '../field.ts'
import { decimalText, digitsOf, pack, unpack, unpackBound } from '../numbers/packed.ts'
import { type ColumnToRead, type Descriptor, plainText, type Reading } from './descriptor.ts'

// The most negative value of each integer type is its NULL, so the ranges are symmetric.
export const MAX_INT16 = 0x7fff
export const MAX_INT32 = 0x7fffffff
export const MAX_INT64 = 2n ** 63n - 1n
const INT64_NULL = -(2n ** 63n)
const INTEGER_PRECISION = 0x0a00
const BIGINT_PRECISION = 0x1300
const MAX_WHOLE_NUMBER_DIGITS = 15

const NUMERAL = { literal: ({ value }: Bound) => String(value), text: plainText }

function integerType(code: number, reading: Descriptor['reading']): Descriptor {
  const nullImage: Descriptor['nullImage'] = [code === TYPE.INT8 ? 0 : 0x80, 0]
  return { code, family: 'integer', reading, bind: (value) => bindInteger(value, code), ...NUMERAL, nullImage }
}

export const smallint = integerType(TYPE.SMALLINT, () => ({ form: FORM.SMALLINT, read: readSmallint }))
export const integer = integerType(TYPE.INTEGER, () => ({ form: FORM.INTEGER, read: readInteger }))
export const bigint = integerType(TYPE.BIGINT, (column) => bigReading(FORM.BIGINT, readBigint, column))
export const int8 = integerType(TYPE.INT8, (column) => bigReading(FORM.INT8, readInt8, column))

function readSmallint(bytes: Buffer, at: number): number | null {
  const value = ((bytes[at] << 24) >> 16) | bytes[at + 1]
  return value === -0x8000 ? null : value
}

/** Reads an INTEGER, or the day number of a DATE. */
export function readInteger(bytes: Buffer, at: number): number | null {
  const value = (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3]
  return value === -0x80000000 ? null : value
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

/** The reading of a BIGINT or INT8, with what the `bigint` option does to its values. */
function bigReading(form: number, read: Reading['read'], { name, settings }: ColumnToRead): Reading {
  const toNumber = (value: unknown): number => {
    if (Number.isSafeInteger(Number(value))) return Number(value)
    throw usageError('BIGINT_RANGE', `Column "${name}" holds ${value}, which a number cannot hold exactly.`)
  }
  return { form, read, convert: { bigint: undefined, string: String, number: toNumber }[settings.bigint] }
}

/** Binds a whole number, a bigint or a numeral as the integer type with a code; undefined if that cannot hold it. */
export function bindInteger(value: unknown, code: number): Bound | undefined {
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

function floatType(code: number, form: number, read: Reading['read']): Descriptor {
  const bind = (value: unknown): Bound | undefined => {
    // JSON and Arrow give a large whole number as a bigint. It is taken if it is how some number is written.
    const number = typeof value === 'bigint' && String(Number(value)) === String(value) ? Number(value) : value
    if (typeof number !== 'number' || !Number.isFinite(code === TYPE.FLOAT ? number : Math.fround(number)))
      return undefined
    return { code, precision: code === TYPE.FLOAT ? 0 : 4, value: number }
  }
  return { code, family: 'float', reading: () => ({ form, read }), bind, ...NUMERAL, nullImage: [0xff, 0xff] }
}

export const smallfloat = floatType(TYPE.SMALLFLOAT, FORM.SMALLFLOAT, (bytes, at) =>
  bytes.readInt32BE(at) === -1 ? null : bytes.readFloatBE(at),
)
export const float = floatType(TYPE.FLOAT, FORM.FLOAT, (bytes, at) =>
  bytes[at] === 0xff && bytes.readInt32BE(at) === -1 && bytes.readInt32BE(at + 4) === -1
    ? null
    : bytes.readDoubleBE(at),
)

function decimalType(code: number, defaultScale: number): Descriptor {
  return {
    code,
    family: 'decimal',
    declare(words) {
      const [precision = 16, scale] = words.sizes()
      return precision < 1 || precision > 32 || scale > precision
        ? undefined
        : (precision << 8) | (scale ?? defaultScale)
    },
    size: (length) => `(${length >> 8}${(length & 0xff) === FLOATING_SCALE ? '' : `,${length & 0xff}`})`,
    reading({ type: { length }, settings }) {
      const declared = length & 0xff
      const scale = declared === FLOATING_SCALE ? 0 : declared
      const whole = code === TYPE.DECIMAL && declared === 0 && length >> 8 <= MAX_WHOLE_NUMBER_DIGITS
      const read: Reading['read'] = (bytes, start, end) => {
        const value = unpack(bytes, start, end)
        return value && decimalText(value, scale)
      }
      return { form: FORM.DECIMAL_TEXT, read, convert: whole || settings.decimal === 'number' ? Number : undefined }
    },
    bindsAs: TYPE.DECIMAL,
    bind: bindDecimal,
    literal: (bound) => decimalText(unpackBound(bound), 0),
    text: plainText,
    nullImage: [0, 0],
  }
}

export const decimal = decimalType(TYPE.DECIMAL, FLOATING_SCALE)
export const money = decimalType(TYPE.MONEY, 2)

/** Binds a number, a bigint or a numeral with all its digits; undefined if a DECIMAL cannot have them. */
export function bindDecimal(value: unknown): Bound | undefined {
  const number = digitsOf(value)
  const packed = number && pack(number)
  return packed && { code: TYPE.DECIMAL, precision: Math.max(0, number.digits.length - number.point), value: packed }
}
