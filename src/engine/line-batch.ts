import { TYPE } from '../protocol/sql-type.ts'
import { FORM } from '../types/field.ts'
import { NativeHeader } from './column-batch.ts'
import type { Batch } from './engine.ts'
import type { RowFormat } from './row-format.ts'

/** The numbers match crates/sqli/src/escape.rs. */
const FORMAT = { csv: 0, jsonl: 1, unload: 2 } as const
/** What a column's form does not tell about it. The numbers match crates/sqli/src/lines.rs. */
const ROLE = { ORDINARY: 0, CHAR: 1, WHOLE_DECIMAL: 2, INTERVAL: 3 } as const
const HEADER_BYTES = 16
const MAX_WORD = 0xffff
const MAX_EXACT_DIGITS = 15
/**
 * The addon looks for the delimiter only in text, and only as one byte. So it does not take one that is beyond ASCII, or
 * that a number, a date, a boolean or the apostrophe before a formula may hold.
 */
const AWKWARD_DELIMITER = /[a-zA-Z\d +\-.:'\u0080-\uffff]/

/** Rows that the addon has written as lines of text; crates/sqli/src/lines.rs describes the buffer. */
export class LineBatch extends NativeHeader implements Batch {
  /** The lines, as UTF-8. */
  get text(): Buffer {
    return this.bytes.subarray(HEADER_BYTES, this.byteLength)
  }

  appendRows(): never {
    throw new TypeError('Lines of text cannot be read as rows.')
  }
}

/** What the addon must know to write a format's rows as lines; undefined if they are not wanted so, or it cannot. */
export function linePlan(format: RowFormat): number[] | undefined {
  const { lines, columns, settings } = format
  if (!lines || AWKWARD_DELIMITER.test(lines.delimiter) || settings.codeSet.family === 'custom') return undefined
  if (columns.length === 0 || columns.length > MAX_WORD) return undefined
  const plan = [FORMAT[lines.format], lines.delimiter.charCodeAt(0), Number(lines.escapeFormulas)]
  for (const [i, { name }] of columns.entries()) {
    const role = roleOf(format, i)
    const key = Buffer.from(lines.format === 'jsonl' ? `${i === 0 ? '{' : ','}${JSON.stringify(name)}:` : '')
    if (role === undefined || key.length > MAX_WORD) return undefined
    plan.push(role, key.length)
    for (const byte of key) plan.push(byte)
  }
  return plan
}

/** Undefined for a column whose values only JavaScript can make. */
function roleOf({ fields, types, columns }: RowFormat, index: number): number | undefined {
  const { form, convert } = fields[index]
  const { typeName, precision = Infinity, scale } = columns[index]
  if (convert === Number && form === FORM.DECIMAL_TEXT && scale === 0 && precision <= MAX_EXACT_DIGITS)
    return ROLE.WHOLE_DECIMAL
  if (convert) return undefined
  if (form === FORM.RAW) return types[index].code === TYPE.INTERVAL ? ROLE.INTERVAL : undefined
  const isText = form === FORM.TEXT || form === FORM.TRIMMED_TEXT
  return isText && /^n?char$/.test(typeName) ? ROLE.CHAR : ROLE.ORDINARY
}
