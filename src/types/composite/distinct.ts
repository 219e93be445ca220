import { type SqlType, TYPE_FLAG } from '../../protocol/sql-type.ts'
import { descriptorOf } from '../descriptors/index.ts'
import { isNumeric, numeralText, type TextFormats } from '../numbers/numerals.ts'
import type { Settings } from '../settings.ts'

/**
 * The text to bind for a distinct type over a scalar; undefined for any other type, or a value without such a text. A
 * value of the source type would need a cast, whereas the server takes text as it is.
 */
export function distinctText(
  value: unknown,
  type: SqlType,
  settings: Settings,
  formats: TextFormats,
): string | undefined {
  const text = type.flags & TYPE_FLAG.DISTINCT ? descriptorOf(type).text?.(value, type, settings, formats) : undefined
  return text && isNumeric(type) ? numeralText(text, formats) : text
}
