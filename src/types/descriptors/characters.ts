// The types that are bound as characters: text within a row, and BOOLEAN.
import { ProtocolError, UsageError, usageError } from '../../errors/errors.ts'
import { TYPE } from '../../protocol/sql-type.ts'
import type { Bound } from '../../protocol/values.ts'
import { quote } from '../../sql/tokens.ts'
import { FORM, trimmedEnd } from '../field.ts'
import type { Settings } from '../settings.ts'
import { type ColumnToRead, type Descriptor, plainText } from './descriptor.ts'

const MAX_TEXT_BYTES = 32767
const TRUE_BYTES = [1, 0x74, 0x54]
const FALSE_BYTES = [0, 0x66, 0x46]

function textType(code: number, limit: number, reading: Descriptor['reading']): Descriptor {
  // The high byte of a VARCHAR's length is the space that it reserves.
  const capacity = (length: number): number => (code === TYPE.VARCHAR ? length & 0xff : length)
  return {
    code,
    family: 'text',
    declare(words) {
      const [size = 1] = words.sizes()
      return size < 1 || size > limit ? undefined : size
    },
    size: (length) => `(${capacity(length)})`,
    capacity,
    reading,
    bindsAs: TYPE.CHAR,
    bind: (value, _, settings) => (typeof value === 'string' ? bindText(value, settings) : undefined),
    literal: (_, value) => quote(value as string),
    text: plainText,
  }
}

export const char: Descriptor = {
  ...textType(TYPE.CHAR, MAX_TEXT_BYTES, (column) => {
    const text = textReader(column)
    const { trimChar } = column.settings
    return {
      form: trimChar ? FORM.TRIMMED_TEXT : FORM.TEXT,
      read(bytes, start, end) {
        if (end > start && bytes[start] === 0) return null
        return text(bytes, start, trimChar ? trimmedEnd(bytes, start, end) : end)
      },
    }
  }),
  nullImage: [0, 0x20],
}

export const varchar = textType(TYPE.VARCHAR, 255, (column) => {
  const text = textReader(column)
  return {
    form: FORM.TEXT,
    read: (bytes, start, end) => (end - start === 1 && bytes[start] === 0 ? null : text(bytes, start, end)),
  }
})

export const lvarchar: Descriptor = {
  ...textType(TYPE.VARIABLE_OPAQUE, MAX_TEXT_BYTES, (column) => ({ form: FORM.TEXT, read: textReader(column) })),
  declare: (words) => words.sizes()[0] ?? 2048,
}

export const boolean: Descriptor = {
  code: TYPE.FIXED_OPAQUE,
  family: 'boolean',
  declare: () => 1,
  reading: () => ({ form: FORM.BOOLEAN, read: readBoolean }),
  bind: (value, _, settings) => (typeof value === 'boolean' ? bindText(value ? 't' : 'f', settings) : undefined),
  literal: (_, value) => (value ? "'t'" : "'f'"),
}

function readBoolean(bytes: Buffer, start: number, end: number): boolean {
  if (end - start === 1 && TRUE_BYTES.includes(bytes[start])) return true
  if (end - start === 1 && FALSE_BYTES.includes(bytes[start])) return false
  throw new ProtocolError('The server sent a BOOLEAN that is neither true nor false.')
}

/** Makes the function that decodes a column's text, and treats other bytes as the `invalidText` option says. */
export function textReader({ name, settings: { codeSet, invalidText } }: ColumnToRead) {
  return (bytes: Buffer, start: number, end: number): string | Buffer => {
    // UTF-8 is decoded in place first, because making a subarray costs as much as decoding a short value.
    const quick = codeSet.family === 'utf8' ? bytes.toString('utf8', start, end) : undefined
    if (quick !== undefined && !quick.includes('\ufffd')) return quick
    const data = bytes.subarray(start, end)
    const text = codeSet.decode(data)
    if (text !== undefined) return text
    if (invalidText !== 'error') return invalidText === 'buffer' ? Buffer.from(data) : codeSet.decodeLossy(data)
    throw usageError('INVALID_TEXT', `Column "${name}" holds bytes that are not ${codeSet.name} text.`, {
      hint: " or 'buffer'",
    })
  }
}

/** Binds text as a CHAR. `advice` ends the error for text that is too long. */
export function bindText(value: string, { codeSet }: Settings, advice?: string): Bound {
  const bytes = codeSet.encode(value)
  if (bytes[0] === 0) throw new UsageError('It starts with a NUL character, so Informix would take it for NULL.')
  if (bytes.length > MAX_TEXT_BYTES) {
    throw usageError(
      'VALUE_TOO_LONG',
      `It has ${bytes.length} bytes, and a character value has at most ${MAX_TEXT_BYTES}.`,
      { hint: advice },
    )
  }
  return { code: TYPE.CHAR, precision: 0, value: bytes }
}
