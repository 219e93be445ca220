// Whether a column keeps all the digits of a numeral. The server would round it without a word.
import { UsageError } from '../../errors/errors.ts'
import { FLOATING_SCALE, type SqlType, TYPE } from '../../protocol/sql-type.ts'
import { typeText } from '../../types/declaration.ts'
import { descriptorOf } from '../../types/descriptors/index.ts'
import { bindDecimal, bindInteger, MAX_INT16, MAX_INT32 } from '../../types/descriptors/numbers.ts'
import { type Digits, fitsDecimal, parseDigits } from '../../types/numbers/packed.ts'

/** An integer that a double is sure to hold. */
export const SHORT_INTEGER = /^-?\d{1,15}$/
const MAX_BIGINT_DIGITS = 19
const DIGIT_ZERO = 0x30

type NumeralReader = (numeral: string) => unknown

/** Makes the function that gives a plain numeral as a parameter, and throws unless the type keeps all its digits. */
export function numeralReader(type: SqlType): NumeralReader {
  const { family } = descriptorOf(type)
  if (family === 'float') return type.code === TYPE.SMALLFLOAT ? smallFloatReader(type) : floatReader(type)
  return family === 'decimal' ? decimalReader(type) : integerReader(type)
}

function refuseLoss(type: SqlType): never {
  throw new UsageError(`${typeText(type)} cannot hold it exactly.`)
}

function digitsOf(numeral: string): Digits {
  const number = parseDigits(numeral)
  if (!number) throw new UsageError('It is not a number.')
  return number
}

function floatReader(type: SqlType): NumeralReader {
  return (numeral) => {
    const value = Number(numeral)
    // The cheap tests come first. A double keeps any 15 digits, except near the ends of its range.
    if (numeral.length < 16 && Math.abs(value) > 1e-300 && Math.abs(value) < 1e15) return value
    if (roundsTo(value, numeral) || (Number.isFinite(value) && String(value) === numeral)) return value
    return keepsAsFloat(value, digitsOf(numeral)) ? value : refuseLoss(type)
  }
}

function smallFloatReader(type: SqlType): NumeralReader {
  return (numeral) => {
    const value = Number(numeral)
    return keepsAsSmallFloat(value, digitsOf(numeral)) ? value : refuseLoss(type)
  }
}

function decimalReader(type: SqlType): NumeralReader {
  const [precision, scale] = [type.length >> 8, type.length & 0xff]
  const whole = precision - scale
  const surelyFitting =
    scale !== FLOATING_SCALE && whole > 0 ? new RegExp(`^-?\\d{1,${whole}}(?:\\.\\d{0,${scale}})?$`) : undefined
  return (numeral) => {
    if (surelyFitting?.test(numeral)) return numeral
    return fitsDecimal(digitsOf(numeral), type.length) && bindDecimal(numeral) ? numeral : refuseLoss(type)
  }
}

function integerReader(type: SqlType): NumeralReader {
  const surelyFitting = type.code === TYPE.SMALLINT ? MAX_INT16 : MAX_INT32
  return (numeral) => {
    const value = SHORT_INTEGER.test(numeral) ? Number(numeral) : Number.NaN
    // `| 0` turns -0 into 0.
    if (Math.abs(value) <= surelyFitting) return value | 0
    const { negative, digits, point } = digitsOf(numeral)
    if (point < digits.length || point > MAX_BIGINT_DIGITS) refuseLoss(type)
    const plain = `${negative ? '-' : ''}${digits.padEnd(point, '0') || 0}`
    return bindInteger(plain, descriptorOf(type).bindsAs ?? type.code)?.value ?? refuseLoss(type)
  }
}

/**
 * Whether a plain numeral of up to 18 digits is surely this double, rounded to as many decimals. Spelling the double
 * out to compare the two was the largest single cost of an import, so this computes their difference.
 */
function roundsTo(value: number, numeral: string): boolean {
  const start = numeral[0] === '-' ? 1 : 0
  const point = numeral.indexOf('.')
  if (point < 0 || numeral.length - start > 19) return false
  // The digits are the integer high × 10^8 + low. A double holds each of those two terms exactly.
  let high = 0
  let low = 0
  let scale = 1
  const firstLow = numeral.length - (point < numeral.length - 8 ? 8 : 9)
  for (let at = start; at < numeral.length; at++) {
    if (at === point) continue
    const digit = numeral.charCodeAt(at) - DIGIT_ZERO
    if (digit < 0 || digit > 9) return false
    if (at < firstLow) high = high * 10 + digit
    else low = low * 10 + digit
    if (at > point) scale *= 10
  }
  // Dekker's product: halves of 26 bits multiply without rounding, which gives what the whole product has lost.
  const size = Math.abs(value)
  const product = size * scale
  const a = upperHalf(size)
  const b = upperHalf(scale)
  const lost = a * b - product + a * (scale - b) + (size - a) * b + (size - a) * (scale - b)
  return Math.abs(product - high * 1e8 - low + lost) < 0.499
}

/** A double rounded to its first 26 bits, by Veltkamp's splitting. */
function upperHalf(value: number): number {
  const spread = value * (2 ** 27 + 1)
  return spread - (spread - value)
}

/** Whether a double gives the written digits back, in its shortest spelling or in one of that many digits. */
export function keepsAsFloat(value: number, { digits, point }: Digits): boolean {
  if (!Number.isFinite(value)) return false
  return [String(value), value.toPrecision(Math.min(100, digits.length || 1))].some((spelling) => {
    const kept = parseDigits(spelling) as Digits
    return kept.digits === digits && kept.point === point
  })
}

/** Whether the nearest single-precision number differs by less than one in the last digit that was written. */
function keepsAsSmallFloat(value: number, { digits, point }: Digits): boolean {
  const single = Math.fround(value)
  if (single === 0 || !Number.isFinite(single)) return digits === ''
  return Math.abs(single - value) < 10 ** (point - digits.length) * 0.999
}
