// Writes the commonest values straight into a row image, with no object in between. Each function declines whatever
// is not plainly right, and `fieldImage` then decides. A function that declines may have left bytes behind.
import { FLOATING_SCALE } from '../../protocol/sql-type.ts'
import { MAX_GROUPS, NEGATIVE_BIAS, POSITIVE_BIAS, ZERO_HEADER } from '../numbers/packed.ts'
import { daysInMonth, UNIX_EPOCH_DAY } from '../time/datetime.ts'
import { FIELD } from '../time/qualifier.ts'

const [BLANK, MINUS, POINT, ZERO, COLON] = [0x20, 0x2d, 0x2e, 0x30, 0x3a]
/** A numeral of this many characters cannot leave the range of a packed number's exponent. */
const MAX_NUMERAL = 64
/** From this length on, one call into Node is faster than a loop over the characters. */
const LONG_TEXT = 64
/** The high bits of a character's first byte in UTF-8, by how many bytes follow it. */
const UTF8_LEADS = [0, 0xc0, 0xe0, 0xf0]
// biome-ignore lint/suspicious/noControlCharactersInRegex: the range is all of ASCII but NUL
const BEYOND_ASCII = /[^\x01-\x7f]/

/** Copies text that is all ASCII and has no NUL. */
export function putAscii(bytes: Buffer, at: number, text: string): boolean {
  const { length } = text
  if (length >= LONG_TEXT) return !BEYOND_ASCII.test(text) && bytes.write(text, at, 'latin1') === length
  let seen = 0
  for (let i = 0; i < length; i++) {
    const unit = text.charCodeAt(i)
    // Taking one away makes a NUL negative, so that one test after the loop finds both kinds.
    seen |= unit | (unit - 1)
    bytes[at + i] = unit
  }
  return seen >>> 7 === 0
}

/** Writes text as UTF-8 and gives its size. Gives -1 if that is above `capacity`, or it has a NUL or half a character. */
export function putUtf8(bytes: Buffer, at: number, capacity: number, text: string): number {
  let size = 0
  for (let i = 0; i < text.length; i++) {
    const point = text.codePointAt(i) as number
    if (point === 0 || (point >= 0xd800 && point <= 0xdfff)) return -1
    const following = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3
    if (size + following >= capacity) return -1
    bytes[at + size++] = UTF8_LEADS[following] | (point >> (6 * following))
    for (let shift = 6 * following - 6; shift >= 0; shift -= 6) bytes[at + size++] = 0x80 | ((point >> shift) & 0x3f)
    if (following === 3) i++
  }
  return size
}

/** Packs a numeral without an exponent into the `width` bytes of a DECIMAL whose encoded length is `length`. */
export function putNumeral(bytes: Buffer, at: number, width: number, length: number, text: string): boolean {
  const end = text.length
  const negative = text.charCodeAt(0) === MINUS
  const start = negative ? 1 : 0
  let point = end
  // The positions of the first and the last digit that is not zero.
  let first = -1
  let last = -1
  for (let i = start; i < end; i++) {
    const digit = text.charCodeAt(i) - ZERO
    if (digit > 0 && digit <= 9) {
      if (first < 0) first = i
      last = i
    } else if (digit === POINT - ZERO && point === end) point = i
    else if (digit !== 0) return false
  }
  if (point <= start || end > MAX_NUMERAL) return false
  let count = 0
  if (first < 0) bytes[at] = ZERO_HEADER
  else {
    // These are powers of ten: 0 for the units, and -1 for the tenths.
    const high = first < point ? point - 1 - first : point - first
    const low = last < point ? point - 1 - last : point - last
    const precision = length >> 8
    const scale = length & 0xff
    if (scale === FLOATING_SCALE ? high - low >= precision : high >= precision - scale || -low > scale) return false
    count = (high >> 1) - (low >> 1) + 1
    if (count >= width || count > MAX_GROUPS) return false
    bytes[at] = negative ? NEGATIVE_BIAS - (high >> 1) - 1 : POSITIVE_BIAS + (high >> 1) + 1
    for (let n = 1, power = high | 1; n <= count; n++, power -= 2) {
      const tens = power >= 0 ? point - 1 - power : point - power
      const pair = (tens < first ? 0 : text.charCodeAt(tens) - ZERO) * 10 + (tens < last ? digitAt(text, tens + 1) : 0)
      bytes[at + n] = negative ? (n === count ? 100 : 99) - pair : pair
    }
  }
  for (let n = count + 1; n < width; n++) bytes[at + n] = 0
  return true
}

function digitAt(text: string, at: number): number {
  return text.charCodeAt(at) - ZERO
}

/** The number that two digits spell, or one above 99 if they are not both digits. */
function pairAt(text: string, at: number): number {
  const tens = digitAt(text, at)
  const ones = digitAt(text, at + 1)
  return tens >= 0 && tens <= 9 && ones >= 0 && ones <= 9 ? tens * 10 + ones : 255
}

/** The `yyyy-mm-dd` at the start of a text as four pairs of digits, one a byte; 0 if it is no day from the year 100 on. */
function dayAt(text: string): number {
  const century = pairAt(text, 0)
  const year = pairAt(text, 2)
  const month = pairAt(text, 5)
  const day = pairAt(text, 8)
  if (text.charCodeAt(4) !== MINUS || text.charCodeAt(7) !== MINUS) return 0
  if (century < 1 || century > 99 || year > 99 || month < 1 || month > 12) return 0
  if (day < 1 || day > daysInMonth(century * 100 + year, month)) return 0
  return (century << 24) | (year << 16) | (month << 8) | day
}

/** Writes `yyyy-mm-dd` as a DATE. */
export function putDate(view: DataView, at: number, text: string): boolean {
  const pairs = text.length === 10 ? dayAt(text) : 0
  if (pairs === 0) return false
  // Counting from 0000-03-01 puts each leap day at the end of its year.
  const month = (((pairs >> 8) & 0xff) + 9) % 12
  const year = (pairs >> 24) * 100 + ((pairs >> 16) & 0xff) - (month >= 10 ? 1 : 0)
  const leapDays = (year >> 2) - ((year / 100) | 0) + ((year / 400) | 0)
  const sinceYearZero = year * 365 + leapDays + (((153 * month + 2) / 5) | 0) + (pairs & 0xff) - 1
  view.setInt32(at, sinceYearZero - 719_468 + UNIX_EPOCH_DAY)
  return true
}

/** Packs text with all the digits of a DATETIME from YEAR to `last`, which is SECOND or a FRACTION. */
export function putTimestamp(view: DataView, at: number, last: number, text: string): boolean {
  const digits = last - FIELD.SECOND
  const pairs = text.length === (digits > 0 ? 20 + digits : 19) ? dayAt(text) : 0
  if (pairs === 0) return false
  const hour = pairAt(text, 11)
  const minute = pairAt(text, 14)
  const second = pairAt(text, 17)
  if (hour > 23 || minute > 59 || second > 59) return false
  if (text.charCodeAt(10) !== BLANK || text.charCodeAt(13) !== COLON || text.charCodeAt(16) !== COLON) return false
  // Seven pairs of digits stand before the point.
  view.setUint8(at, POSITIVE_BIAS + 7)
  view.setInt32(at + 1, pairs)
  view.setUint8(at + 5, hour)
  view.setUint8(at + 6, minute)
  view.setUint8(at + 7, second)
  if (digits === 0) return true
  const fraction = digits & 1 ? `${text}0` : text
  for (let place = 0; place < digits; place += 2) {
    const pair = pairAt(fraction, 20 + place)
    if (pair > 99) return false
    view.setUint8(at + 8 + place / 2, pair)
  }
  return text.charCodeAt(19) === POINT
}
