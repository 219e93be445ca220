import { types } from 'node:util'
import { builtInOpaque, isOpaque, type SqlType, TYPE, TYPE_FLAG } from '../../protocol/sql-type.ts'
import { bindByType } from '../bind.ts'
import { isNumeric, numeralText, type TextFormats } from '../numbers/numerals.ts'
import { type Groups, unpack } from '../numbers/packed.ts'
import type { Settings } from '../settings.ts'
import { inDateFormat } from '../text/formats.ts'
import { dateText, datetimeSpeller } from '../time/datetime.ts'
import { Interval } from '../time/interval.ts'
import { decodeQualifier } from '../time/qualifier.ts'

/**
 * The text to bind for a distinct type over a scalar; undefined for another type, or a value without such a text. A
 * value of the source type would need a cast, whereas the server takes text as it is.
 */
export function distinctText(
  value: unknown,
  type: SqlType,
  settings: Settings,
  formats: TextFormats,
): string | undefined {
  if (!(type.flags & TYPE_FLAG.DISTINCT) || type.code === TYPE.BYTE || type.code === TYPE.TEXT) return undefined
  if (isOpaque(type) && builtInOpaque(type) !== 'lvarchar') return undefined
  if (type.code === TYPE.DATE) {
    const day = bindByType(value, type, settings)
    if (day) return inDateFormat(dateText(day.value as number), formats.dbDate)
  }
  if (type.code === TYPE.DATETIME && types.isDate(value)) {
    const packed = bindByType(value, type, settings)?.value as Buffer
    return datetimeSpeller(decodeQualifier(type.length))(unpack(packed, 0, packed.length) as Groups)
  }
  if (type.code === TYPE.INTERVAL && value instanceof Interval) {
    // The text does not name its fields, so the server would take them for the column's.
    const { first, last } = decodeQualifier(type.length)
    return value.fields.first === first && value.fields.last === last ? String(value) : undefined
  }
  if (typeof value !== 'string' && typeof value !== 'bigint' && !Number.isFinite(value)) return undefined
  return isNumeric(type) ? numeralText(String(value), formats) : String(value)
}
