import { types } from 'node:util'
import { UsageError } from '../../errors/errors.ts'
import { builtInOpaque, isComplex, type Member, type SqlType, TYPE } from '../../protocol/sql-type.ts'
import { quote } from '../../sql/tokens.ts'
import { bindByType, mismatch } from '../bind.ts'
import { baseTypeName, typeText } from '../declaration.ts'
import { numeralText, type TextFormats } from '../numbers/numerals.ts'
import { decimalText, type Groups, unpack } from '../numbers/packed.ts'
import { isPlainObject } from '../parameter.ts'
import type { Settings } from '../settings.ts'
import { wouldBeCut } from '../text/long-text.ts'
import { dateText, datetimeSpeller } from '../time/datetime.ts'
import { Interval } from '../time/interval.ts'
import { decodeQualifier, qualifierText } from '../time/qualifier.ts'

/**
 * A ROW or collection as the literal that the server parses, such as `LIST{ROW(1,'a')}`. No client is known to bind
 * the binary form. `type` must have all its members.
 */
export function complexLiteral(
  value: unknown,
  type: SqlType,
  settings: Settings,
  formats: TextFormats,
  inRow = false,
): string {
  if (value === null) return 'NULL'
  if (!isComplex(type)) return scalarLiteral(value, type, settings, formats)
  const members = type.members as Member[]
  if (type.code === TYPE.ROW) {
    const fields = rowValues(value, type, members).map((field, i) =>
      complexLiteral(field, members[i].type, settings, formats, true),
    )
    return `ROW(${fields.join(',')})`
  }
  if (!Array.isArray(value) && !types.isSet(value)) throw mismatch(value, type)
  const elementType = members[0].type
  // A collection inside a collection is a quoted string, but nothing inside a ROW is.
  const isQuoted = !inRow && isComplex(elementType) && elementType.code !== TYPE.ROW
  const elements = Array.from(value, (element) => {
    if (element === null) throw new UsageError('A collection cannot hold NULL.')
    const literal = complexLiteral(element, elementType, settings, formats, inRow)
    return isQuoted ? quote(literal) : literal
  })
  return `${baseTypeName(type).toUpperCase()}{${elements.join(',')}}`
}

function rowValues(value: unknown, type: SqlType, members: Member[]): unknown[] {
  if (Array.isArray(value) && value.length === members.length) return Array.from(value)
  if (!isPlainObject(value)) throw mismatch(value, type)
  const names = members.map((member) => member.name)
  const missing = names.find((name) => !Object.hasOwn(value, name))
  if (missing !== undefined)
    throw new UsageError(`It lacks the field "${missing}" of ${typeText(type)}. Pass null for NULL.`)
  const known = new Set(names)
  const extra = Object.keys(value).find((key) => !known.has(key))
  if (extra !== undefined) throw new UsageError(`It has a field "${extra}", which ${typeText(type)} lacks.`)
  return names.map((name) => value[name])
}

function scalarLiteral(value: unknown, type: SqlType, settings: Settings, formats: TextFormats): string {
  const bound = bindByType(value, type, settings)
  // Other opaque types have no literal but the text that their input function parses.
  if (!bound && typeof value === 'string' && type.name && !builtInOpaque(type)) return quote(value)
  if (!bound) throw mismatch(value, type)
  const cut = settings.longText === 'error' && wouldBeCut(bound, type, () => `a member of type ${typeText(type)}`)
  if (cut) throw cut
  const packed = (): Groups => unpack(bound.value as Buffer, 0, (bound.value as Buffer).length) as Groups
  const fields = decodeQualifier(bound.precision)
  switch (bound.code) {
    case TYPE.CHAR:
      return quote(typeof value === 'boolean' ? (value ? 't' : 'f') : (value as string))
    case TYPE.DECIMAL:
      return numeralText(decimalText(packed(), 0), formats)
    case TYPE.DATE: {
      const day = dateText(bound.value as number)
      return formats.dbDate.toUpperCase() === 'Y4MD-' ? quote(day) : `DATETIME(${day}) YEAR TO DAY`
    }
    case TYPE.DATETIME:
      return `DATETIME(${datetimeSpeller(fields)(packed())}) ${qualifierText(fields)}`
    case TYPE.INTERVAL:
      return `INTERVAL(${Interval.unpack(packed(), fields)}) ${qualifierText(fields)}`
  }
  if (typeof bound.value !== 'object') return numeralText(String(bound.value), formats)
  throw new UsageError(
    `${typeText(type)} cannot be bound inside a ROW or collection. Build that in the SQL, as in ROW(?, ?).`,
  )
}
