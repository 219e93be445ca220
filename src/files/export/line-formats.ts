import type { LineSyntax } from '../../engine/row-format.ts'
import { UsageError } from '../../errors/errors.ts'
import { stringifyJson } from '../../types/composite/documents.ts'
import { isPlainObject } from '../../types/parameter.ts'
import type { Column } from '../../types/settings.ts'
import { Interval } from '../../types/time/interval.ts'
import { isNumeric, textOf } from '../value-text.ts'

/** The rules of a text format for the columns of one result. crates/sqli/src/lines.rs must give the same bytes. */
export interface LineFormat {
  header: string
  /** What stands before each column's field, and what ends the line. */
  before: string[]
  end: string
  nullField: string
  /** The field for a value that is not NULL. */
  field(value: unknown, column: number): string
  /** Lets the writer do without `field` for most values. */
  plain: PlainRule
}

/**
 * Which values are written as they are spelled: numbers and strings whose text is printable ASCII, is not empty and has
 * none of the `marks`. A string must also not start with one of its column's `leads`.
 */
export interface PlainRule {
  marks: string
  /** Undefined for a column in which no string is plain. */
  leads: (string | undefined)[]
  /** Whether a string stands between double quotes. */
  isQuoted: boolean
}

/** Text that a spreadsheet would run. */
export const FORMULA = /^[\t\r]|^\s*[=+\-@\uff1d\uff0b\uff0d\uff20]/
/** Whatever the delimiter is, a spreadsheet may split at a comma, a semicolon or a tab, and run what follows. */
const NEEDS_QUOTES = /[",;\t\r\n]/

/** The rules of a syntax for some columns. */
export function lineFormat(syntax: LineSyntax, columns: Column[]): LineFormat {
  return { csv, jsonl, unload }[syntax.format](columns, syntax)
}

function csv(columns: Column[], { delimiter, escapeFormulas }: LineSyntax): LineFormat {
  const guard = (text: string): string => (escapeFormulas && FORMULA.test(text) ? `'${text}` : text)
  // An empty string is quoted, and NULL is not.
  const quote = (text: string): string =>
    text === '' || NEEDS_QUOTES.test(text) || text.includes(delimiter) ? `"${text.replaceAll('"', '""')}"` : text
  return {
    header: `${columns.map(({ name }) => quote(guard(name))).join(delimiter)}\r\n`,
    before: columns.map((_, i) => (i === 0 ? '' : delimiter)),
    end: '\r\n',
    nullField: '',
    field: (value, i) =>
      quote(isNumeric(value, columns[i]) || value instanceof Interval ? String(value) : guard(textOf(value))),
    plain: {
      marks: `",;${delimiter}`,
      leads: columns.map(({ precision }) => (escapeFormulas && precision === undefined ? ' =+-@' : '')),
      isQuoted: false,
    },
  }
}

function jsonl(columns: Column[]): LineFormat {
  return {
    header: '',
    before: columns.map(({ name }, i) => `${i === 0 ? '{' : ','}${JSON.stringify(name)}:`),
    end: '}\n',
    nullField: 'null',
    field: (value) => (typeof value === 'string' || typeof value === 'boolean' ? JSON.stringify : stringifyJson)(value),
    plain: { marks: '"\\', leads: columns.map(() => ''), isQuoted: true },
  }
}

function unload(columns: Column[], { delimiter }: LineSyntax): LineFormat {
  const special = new RegExp(`[\\\\\\n\\u${delimiter.charCodeAt(0).toString(16).padStart(4, '0')}]`, 'g')
  const isRefused = columns.map(({ typeName }) => /^([bc]lob|bson)$/.test(typeName))
  const refuse = (i: number, what: string, advice: string): never => {
    throw new UsageError(`Column "${columns[i].name}" ${what}, which cannot be written as UNLOAD text. ${advice}`)
  }
  const field = (value: unknown, i: number): string => {
    const { type, typeName } = columns[i]
    const isNested = typeof value === 'object' && (Array.isArray(value) || isPlainObject(value)) && typeName !== 'json'
    if (isNested || isRefused[i])
      refuse(i, `is a ${type}`, `Cast it to ${typeName === 'bson' ? 'JSON' : 'LVARCHAR'}, or choose another format.`)
    if (typeof value === 'boolean') return value ? 't' : 'f'
    // A backslash and a blank stand for the empty string. A CHAR is never empty, but all blanks.
    if (value === '') return /^n?char$/.test(typeName) && delimiter !== ' ' ? ' ' : '\\ '
    if (value === ' ' && delimiter === ' ' && !/^n?char$/.test(typeName))
      refuse(i, 'holds a single blank', 'It would be read as an empty string, so choose another delimiter.')
    const text = textOf(value)
    if (text === '') refuse(i, 'holds a value of no bytes', 'It would be read as NULL, so choose another format.')
    return text.replace(special, '\\$&')
  }
  return {
    header: '',
    before: columns.map((_, i) => (i === 0 ? '' : delimiter)),
    end: `${delimiter}\n`,
    nullField: '',
    field,
    plain: { marks: `\\${delimiter}`, leads: isRefused.map((refused) => (refused ? undefined : '')), isQuoted: false },
  }
}
