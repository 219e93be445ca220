import { FLOATING_SCALE, fixedWidth, type SqlType, TYPE } from '../protocol/sql-type.ts'
import { quote } from '../sql/tokens.ts'
import { descriptorOf } from '../types/descriptors/index.ts'
import { isNumeric, NUMERAL } from '../types/numbers/numerals.ts'
import { decimalText, unpack } from '../types/numbers/packed.ts'
import type { CodeSet } from '../types/text/codeset.ts'
import { inDateFormat } from '../types/text/formats.ts'
import { dateText, dayNumber, parseMoment } from '../types/time/datetime.ts'
import { Interval } from '../types/time/interval.ts'
import { fieldsOf, qualifierText, WHOLE_DAY } from '../types/time/qualifier.ts'
import { trimmed } from './select.ts'

/** Stands for a default that cannot be read for sure. It is no literal, so a definition that restates it fails. */
export const UNKNOWN_DEFAULT = 'unknown'

/** How the session reads text and dates. */
interface Formats {
  codeSet: CodeSet
  dbDate: string
}

/** Codes in sysdefaults.type. */
const KIND = { NULL: 'N', LITERAL: 'L', CURRENT: 'C' } as const
/** The defaults that are one word, by their code in sysdefaults.type. */
const WORDS = new Map([
  ['U', 'user'],
  ['T', 'today'],
  ['S', 'dbservername'],
])
/** The positions of the year, the month and the day in each order that a date can be written in. */
const DATE_ORDERS = ['012', '021', '102', '120', '201', '210'].map((order) => [...order].map(Number))

/** A row of sysdefaults as the SQL that follows the word DEFAULT; undefined for no row, and for NULL. */
export function defaultSql(
  kind: string,
  stored: string | Buffer | null,
  type: SqlType,
  formats: Formats,
): string | undefined {
  if (kind === '' || kind === KIND.NULL) return undefined
  if (kind === KIND.LITERAL) return literalSql(stored, type, formats) ?? UNKNOWN_DEFAULT
  if (kind === KIND.CURRENT && type.code === TYPE.DATETIME) return `current ${qualifierOf(type)}`
  return WORDS.get(kind) ?? UNKNOWN_DEFAULT
}

function qualifierOf(type: SqlType): string {
  return qualifierText(fieldsOf(type)).toLowerCase()
}

function literalSql(stored: string | Buffer | null, type: SqlType, formats: Formats): string | undefined {
  // A CHAR that starts with a NUL is read as NULL, so that is how an empty literal arrives.
  const field = Buffer.isBuffer(stored) ? decodeField(stored, formats.codeSet) : (stored ?? '\0')
  if (field === undefined) return undefined
  const end = field.indexOf('\0')
  const text = end < 0 ? trimmed(field) : field.slice(0, end)
  // With neither a NUL nor padding, the literal may have been longer than the field.
  if (text === field) return undefined
  const { family, capacity } = descriptorOf(type)
  if (family === 'boolean') return /^[tf] *$/i.test(text) ? quote(text[0].toLowerCase()) : undefined
  if (type.code === TYPE.CHAR || type.code === TYPE.NCHAR) return quote(trimmed(text) || ' ')
  // A label's name is written without quotes, and how the catalog holds it is not documented.
  if (type.name === 'idssecuritylabel') return undefined
  // A field of nothing but blanks does not tell an empty string from a blank one.
  if (capacity) return end < 0 && text === '' ? undefined : quote(text)
  // For every other type, the value's bytes come first, at six bits a character. A blank and the text follow.
  const [, prefix, written] = /^(\S+) +(\S.*)$/.exec(trimmed(text)) ?? []
  return written === undefined ? undefined : scalarSql(prefix, written, type, formats)
}

/** What follows the NUL need not be text. */
function decodeField(bytes: Buffer, codeSet: CodeSet): string | undefined {
  return codeSet.decode(bytes.subarray(0, bytes.indexOf(0) + 1 || bytes.length))
}

/** A number, a date or an interval as a literal. `prefix` has its bytes, against which its text is checked. */
function scalarSql(prefix: string, text: string, type: SqlType, { dbDate }: Formats): string | undefined {
  const { family } = descriptorOf(type)
  if (family === 'integer') return /^[+-]?\d+$/.test(text) ? text : undefined
  if (isNumeric(type))
    return NUMERAL.test(text) && !contradicts(bytesOf(prefix, type), Number(text), type) ? text : undefined
  if (family === 'interval') return Interval.read(text, fieldsOf(type)) && `interval(${text}) ${qualifierOf(type)}`
  if (type.code === TYPE.DATETIME) return parseMoment(text, fieldsOf(type)) && `datetime(${text}) ${qualifierOf(type)}`
  const day = type.code === TYPE.DATE ? dayOf(bytesOf(prefix, type), text) : undefined
  const date = day === undefined ? undefined : inDateFormat(dateText(day), dbDate)
  return date && quote(date)
}

/** The prefix as the bytes of a value; undefined if it is not Base64 of as many as the type has. */
function bytesOf(prefix: string, type: SqlType): Buffer | undefined {
  const bytes = /^[A-Za-z0-9+/]+$/.test(prefix) ? Buffer.from(prefix, 'base64') : undefined
  return bytes?.length === fixedWidth(type) ? bytes : undefined
}

/** Whether the bytes are another number than the text, as when that has lost digits or its point groups thousands. */
function contradicts(bytes: Buffer | undefined, written: number, { code, length }: SqlType): boolean {
  if (!bytes) return false
  // The order of a float's bytes is not documented.
  if (code === TYPE.FLOAT) return ![bytes.readDoubleBE(), bytes.readDoubleLE()].includes(written)
  if (code === TYPE.SMALLFLOAT) return ![bytes.readFloatBE(), bytes.readFloatLE()].includes(Math.fround(written))
  const packed = bytes.subarray(1).every((pair) => pair < 100) ? unpack(bytes, 0, bytes.length) : null
  if (!packed) return false
  // The server has rounded the bytes to the column's last digit.
  const scale = length & 0xff
  const rounding = scale === FLOATING_SCALE ? Math.abs(written) * 10 ** (1 - (length >> 8)) : 0.6 * 10 ** -scale
  return Math.abs(Number(decimalText(packed, 0)) - written) > rounding
}

/**
 * The day of a DATE default. Its text follows the DBDATE of whoever made the table, which is not recorded, so
 * `01/02/2026` is one of two days. The prefix decides, provided that it is a day which the text can mean.
 */
function dayOf(bytes: Buffer | undefined, text: string): number | undefined {
  const parts = /^(\d+)\D(\d+)\D(\d+)$/.exec(text)?.slice(1)
  if (!parts) return undefined
  const days = new Set<number>()
  for (const order of DATE_ORDERS) {
    const [year, month, day] = order.map((position) => parts[position])
    for (const whole of year.length === 2 ? [`19${year}`, `20${year}`, `21${year}`] : [year]) {
      const moment = parseMoment(`${whole}-${month}-${day}`, WHOLE_DAY)
      if (moment) days.add(dayNumber(moment))
    }
  }
  if (days.size === 1) return [...days][0]
  const encoded = bytes?.readInt32BE()
  return encoded !== undefined && days.has(encoded) ? encoded : undefined
}
