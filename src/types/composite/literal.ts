import { types } from 'node:util'
import { UsageError } from '../../errors/errors.ts'
import { builtInOpaque, isComplex, type Member, type SqlType, TYPE } from '../../protocol/sql-type.ts'
import { quote } from '../../sql/tokens.ts'
import { bindByType, mismatch } from '../bind.ts'
import { baseTypeName, typeText } from '../declaration.ts'
import { descriptorOf } from '../descriptors/index.ts'
import { isNumeric, numeralText, type TextFormats } from '../numbers/numerals.ts'
import { isPlainObject } from '../parameter.ts'
import type { Settings } from '../settings.ts'
import { wouldBeCut } from '../text/long-text.ts'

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
  // A codec gives the binary form, even for a type that otherwise has a literal.
  const literal = bound.code !== TYPE.SENDRECV && descriptorOf(type).literal?.(bound, value, formats)
  if (literal) return isNumeric(type) ? numeralText(literal, formats) : literal
  throw new UsageError(
    `${typeText(type)} cannot be bound inside a ROW or collection. Build that in the SQL, as in ROW(?, ?).`,
  )
}
