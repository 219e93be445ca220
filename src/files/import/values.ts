// Turns a file's cells into parameters that their columns store exactly. Nothing is left to the server's conversions,
// which round numbers and cut text without a word.
import { messageOf, UsageError } from '../../errors/errors.ts'
import { isComplex, type Member, type SqlType, TYPE } from '../../protocol/sql-type.ts'
import { stringifyJson } from '../../types/composite/documents.ts'
import { typeText } from '../../types/declaration.ts'
import { descriptorOf, type TypeKey, typeKey } from '../../types/descriptors/index.ts'
import { isNumeric } from '../../types/numbers/numerals.ts'
import { isPlainObject } from '../../types/parameter.ts'
import { isLargeObject } from '../../types/read.ts'
import { fieldImage } from '../../types/row-image/image.ts'
import type { Settings } from '../../types/settings.ts'
import { Interval } from '../../types/time/interval.ts'
import { fieldsOf, fractionDigits } from '../../types/time/qualifier.ts'
import { FORMULA } from '../export/line-formats.ts'
import { losesFraction, momentReader } from './dates.ts'
import { checkJson, exactJson } from './exact-json.ts'
import { numeralReader } from './exact-numbers.ts'
import { parseLiteral } from './literal.ts'
import { numberReader } from './numbers.ts'
import { type ImportContext, JsonText } from './records.ts'
import { sideFile } from './side-files.ts'

/** Gives the parameter for a cell that is not null, or throws the reason why there is none. */
export type CellReader = (cell: unknown) => unknown
type TextReader = (text: string) => unknown
type ReaderMaker = (type: SqlType, context: ImportContext, settings: Settings, sample: unknown[]) => TextReader

const BLANK = 0x20

/** How each type reads a cell that is text. */
const READERS: Record<TypeKey, ReaderMaker> = {
  smallint: numberReader,
  integer: numberReader,
  serial: numberReader,
  bigint: numberReader,
  bigserial: numberReader,
  int8: numberReader,
  serial8: numberReader,
  smallfloat: numberReader,
  float: numberReader,
  decimal: numberReader,
  money: numberReader,
  date: momentReader,
  datetime: momentReader,
  interval: intervalReader,
  boolean: () => readBoolean,
  char: textReader,
  nchar: textReader,
  varchar: textReader,
  nvarchar: textReader,
  lvarchar: textReader,
  longlvarchar: textReader,
  text: textReader,
  clob: smartReader(true, textReader),
  byte: () => readHex,
  blob: smartReader(false, () => readHex),
  json: () => checkJson,
  bson: () => exactJson,
  row: complexReader,
  set: complexReader,
  multiset: complexReader,
  list: complexReader,
  collection: complexReader,
  opaque: opaqueReader,
  unknown: opaqueReader,
}

/** Makes the reader of one column's cells. `sample` has the first of them, which may show how numbers are written. */
export function cellReader(
  type: SqlType,
  context: ImportContext,
  settings: Settings,
  sample: unknown[] = [],
): CellReader {
  const key = typeKey(type)
  const { family } = descriptorOf(type)
  const read = READERS[key](type, context, settings, sample)
  // Where the column holds no text and is no large object, a field of blanks or `""` can only mean NULL.
  const keepsBlanks = family === 'text' || isLargeObject(type)
  const fromText: TextReader = keepsBlanks
    ? read
    : (text) => (text.charCodeAt(0) > BLANK || text.trim() ? read(text) : null)
  const fromJson = isNumeric(type) ? numeralReader(type) : fromText
  const fromMembers = isComplex(type) ? membersReader(type, context, settings) : undefined
  return (cell) => {
    if (typeof cell === 'string') return fromText(cell)
    if (cell instanceof JsonText) return fromJson(cell.text)
    // Beyond 2^53 a double's shortest spelling is not its value.
    if (Number.isInteger(cell) && Math.abs(cell as number) > 2 ** 53 && isNumeric(type))
      return fromJson(wholeDigits(cell as number))
    if (typeof cell !== 'object') return fromJson(Object.is(cell, -0) ? '-0' : String(cell))
    if (cell instanceof Interval)
      return type.code === TYPE.INTERVAL ? exactInterval(cell, type, settings) : fromText(`${cell}`)
    if (!(cell instanceof Uint8Array)) return isComplex(type) ? fromMembers?.(cell) : fromText(stringifyJson(cell))
    if (family === 'bytes' || key === 'bson') return cell
    throw new UsageError(`It is bytes, and the column is ${typeText(type)}.`)
  }
}

function wholeDigits(double: number): string {
  return Math.abs(double) < 2 ** 63 ? String(BigInt(double)) : String(double)
}

/** Reads each member of a ROW or collection as a cell of its own. What has the wrong shape is left for the binder to refuse. */
function membersReader(type: SqlType, context: ImportContext, settings: Settings): CellReader {
  // Inside such a value a number always has a point, and text is neither an escaped formula nor the name of a file.
  const options = { ...context.options, format: 'jsonl', decimalMark: '.' } as const
  const inner = { ...context, options, checkNumber: undefined }
  const members = type.members as Member[]
  const readers = members.map((member) => cellReader(member.type, inner, settings))
  const read = (value: unknown, index: number): unknown => {
    if (value === null || value === undefined) return null
    try {
      return readers[index] ? readers[index](value) : value
    } catch (error) {
      const place = type.code === TYPE.ROW ? `In its field "${members[index].name}"` : 'In an element'
      throw new UsageError(`${place}: ${messageOf(error)}`)
    }
  }
  return (cell) => {
    if (Array.isArray(cell)) return cell.map((value, i) => read(value, type.code === TYPE.ROW ? i : 0))
    if (!isPlainObject(cell)) return cell
    const indexOf = (key: string): number => members.findIndex(({ name }) => name === key)
    return Object.fromEntries(Object.entries(cell).map(([key, value]) => [key, read(value, indexOf(key))]))
  }
}

function complexReader(type: SqlType, context: ImportContext, settings: Settings): TextReader {
  const fromMembers = membersReader(type, context, settings)
  return (text) => {
    // A ROW or collection is JSON, or else its literal, which starts with a word.
    if (/^\s*[[{]/.test(text)) return fromMembers(exactJson(text))
    if (context.options.decimalMark === ',' && hasFractions(type) && /\d,\d/.test(text))
      throw new UsageError('A comma between its digits may start decimals, or may separate two members.')
    return fromMembers(parseLiteral(text, type))
  }
}

function hasFractions(type: SqlType): boolean {
  return (
    type.members?.some((member) => hasFractions(member.type)) ?? /^(decimal|float)$/.test(descriptorOf(type).family)
  )
}

function intervalReader(type: SqlType, _: ImportContext, settings: Settings): TextReader {
  const fields = fieldsOf(type)
  return (text) => {
    const interval = losesFraction(text, fractionDigits(fields)) ? undefined : Interval.read(text, fields)
    if (!interval) throw new UsageError(`It is not an exact value of ${typeText(type)}.`)
    return exactInterval(interval, type, settings)
  }
}

/** An export writes a type of the user's own as hex digits. Only the server knows any other spelling of it. */
function opaqueReader(_: SqlType, { options }: ImportContext): TextReader {
  return (text) => (options.format !== 'unload' && isHex(text) ? Buffer.from(text, 'hex') : text)
}

/** UNLOAD text names the file that holds a BLOB or CLOB. Other formats hold the value, which `inline` reads. */
function smartReader(isText: boolean, inline: ReaderMaker): ReaderMaker {
  return (type, context, ...rest) =>
    context.options.format === 'unload' ? (text) => sideFile(text, isText, context) : inline(type, context, ...rest)
}

/** Takes off the `'` that an export to CSV puts before a formula. Only the user knows whether it belongs to the text instead. */
function textReader(_: SqlType, { options: { format = 'csv', escapeFormulas }, nameOf }: ImportContext): TextReader {
  if (format !== 'csv') return (text) => text
  return (text) => {
    if (text[0] !== "'" || escapeFormulas === false || !FORMULA.test(text.slice(1))) return text
    if (escapeFormulas) return text.slice(1)
    throw new UsageError(`Its ' may be an export's guard against formulas. Say so with ${nameOf('escapeFormulas')}.`)
  }
}

function isHex(text: string): boolean {
  return text.length % 2 === 0 && !/[^\da-f]/i.test(text)
}

function readHex(text: string): Buffer {
  const digits = text.trim().replace(/^(0x|\\x)/, '')
  if (isHex(digits)) return Buffer.from(digits, 'hex')
  throw new UsageError('Bytes must be written as pairs of hex digits.')
}

function readBoolean(text: string): boolean {
  const match = /^(?:(t|true|y|yes|1)|f|false|n|no|0)$/i.exec(text.trim())
  if (match) return match[1] !== undefined
  throw new UsageError('A BOOLEAN is t, true, y, yes or 1, or else f, false, n, no or 0.')
}

function exactInterval(interval: Interval, type: SqlType, settings: Settings): Interval {
  // Making the image throws unless the interval fits the column's fields.
  fieldImage(interval, type, settings)
  return interval
}
