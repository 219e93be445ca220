import { ProtocolError } from '../../errors/errors.ts'
import { FLOATING_SCALE } from '../../protocol/sql-type.ts'
import type { Bound } from '../../protocol/values.ts'

/** An exact number: 0.`digits` × 10^`point`. `digits` has no zero at either end, and is empty for zero. */
export interface Digits {
  negative: boolean
  digits: string
  point: number
}

const NUMERAL = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,4}))?$/i
/** The first byte of a packed zero. */
export const ZERO_HEADER = 0x80
/** The first byte of a positive number is this plus its exponent. */
export const POSITIVE_BIAS = 192
/** The first byte of a negative number is this minus its exponent. */
export const NEGATIVE_BIAS = 63
/** The most pairs of digits that a packed number has. */
export const MAX_GROUPS = 16

/** Reads a numeral, plain or with an exponent; undefined if the text is none. */
export function parseDigits(text: string): Digits | undefined {
  const match = NUMERAL.exec(text)
  if (!match) return undefined
  const whole = match[2]
  const all = whole + (match[3] ?? '')
  if (all === '') return undefined
  let first = 0
  while (all[first] === '0') first++
  if (first === all.length) return { negative: false, digits: '', point: 0 }
  let end = all.length
  while (all[end - 1] === '0') end--
  return {
    negative: match[1] === '-',
    digits: all.slice(first, end),
    point: whole.length - first + Number(match[4] ?? 0),
  }
}

/** The packed form of a number, without fill; undefined if it has too many digits or is out of range. */
export function pack({ negative, digits, point }: Digits): Buffer | undefined {
  const groups: number[] = []
  for (let at = -(point & 1); at < digits.length; at += 2) {
    groups.push(
      (at < 0 ? 0 : digits.charCodeAt(at) - 48) * 10 + (at + 1 < digits.length ? digits.charCodeAt(at + 1) - 48 : 0),
    )
  }
  return packGroups(negative, Math.ceil(point / 2), groups)
}

/** Packs the number 0.g1 g2 … × 100^`exponent`, where each group is two digits. Groups at either end may be zero. */
export function packGroups(negative: boolean, exponent: number, groups: number[]): Buffer | undefined {
  let [first, last] = [0, groups.length - 1]
  while (groups[last] === 0) last--
  if (last < 0) return Buffer.of(ZERO_HEADER)
  while (groups[first] === 0) first++
  const shifted = exponent - first
  if (last - first >= MAX_GROUPS || shifted < -64 || shifted > 63) return undefined
  const bytes = Buffer.allocUnsafe(last - first + 2)
  bytes[0] = negative ? NEGATIVE_BIAS - shifted : POSITIVE_BIAS + shifted
  for (let i = first; i <= last; i++) bytes[i - first + 1] = negative ? (i === last ? 100 : 99) - groups[i] : groups[i]
  return bytes
}

/** A packed number: 0.g1 g2 … × 100^`exponent`, over the first `count` of `groups`, the first and last not zero. */
export interface Groups {
  negative: boolean
  exponent: number
  count: number
  groups: Uint8Array
}

// One result serves every call: allocating one per cell took a fifth of the TypeScript engine's time.
const scratch: Groups = { negative: false, exponent: 0, count: 0, groups: new Uint8Array(256) }

/** Reads a packed number, or gives null for NULL. The result holds only until the next call. */
export function unpack(bytes: Uint8Array, start: number, end: number): Groups | null {
  let last = end - 1
  while (last > start && bytes[last] === 0) last--
  const header = bytes[start]
  if (last <= start && (header === 0 || last < start)) return null
  if (last - start > scratch.groups.length) throw new ProtocolError('The server sent a packed number that is too long.')
  const negative = header < ZERO_HEADER
  let exponent = negative ? NEGATIVE_BIAS - header : header - POSITIVE_BIAS
  let count = 0
  for (let at = start + 1; at <= last; at++) {
    if (bytes[at] > 99) throw new ProtocolError('The server sent a packed number with a digit pair above 99.')
    const group = negative ? (at === last ? 100 : 99) - bytes[at] : bytes[at]
    if (group === 0 && count === 0) exponent--
    else scratch.groups[count++] = group
  }
  scratch.negative = negative && count > 0
  scratch.exponent = count > 0 ? exponent : 0
  scratch.count = count
  return scratch
}

/** The two digits of each number below 100, from '00' to '99'. */
export const PAIRS: readonly string[] = Array.from({ length: 100 }, (_, n) => String(n).padStart(2, '0'))
const SINGLES = Array.from({ length: 100 }, (_, n) => String(n))

/** A packed number in plain notation, with at least `scale` decimals. Digits beyond the scale are kept. */
export function decimalText({ negative, exponent, count, groups }: Groups, scale: number): string {
  let text = exponent > 0 ? SINGLES[groups[0]] : '0'
  if (negative) text = `-${text}`
  for (let i = 1; i < exponent; i++) text += PAIRS[i < count ? groups[i] : 0]
  const held = count > exponent ? 2 * (count - exponent) - (groups[count - 1] % 10 === 0 ? 1 : 0) : 0
  let decimals = Math.max(held, scale)
  if (decimals > 0) text += '.'
  for (let i = exponent; decimals > 0; i++, decimals -= 2) {
    const group = i >= 0 && i < count ? groups[i] : 0
    text += decimals > 1 ? PAIRS[group] : SINGLES[group / 10]
  }
  return text
}

/** The exact digits of a number, a bigint or a numeral. */
export function digitsOf(value: unknown): Digits | undefined {
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint'
    ? parseDigits(String(value))
    : undefined
}

/** The digit pairs of a DECIMAL, DATETIME or INTERVAL that has been bound. */
export function unpackBound({ value }: Bound): Groups {
  return unpack(value as Buffer, 0, (value as Buffer).length) as Groups
}

/** Whether a DECIMAL or MONEY with an encoded length keeps all of these digits. */
export function fitsDecimal({ digits, point }: Digits, length: number): boolean {
  const [precision, scale] = [length >> 8, length & 0xff]
  if (scale === FLOATING_SCALE) return digits.length <= precision
  return point <= precision - scale && digits.length - point <= scale
}
