import { messageOf, ProtocolError, UsageError } from '../errors/errors.ts'
import { within } from '../protocol/limits.ts'
import { FLOATING_SCALE, fixedWidth, isComplex, isOpaque, type SqlType, TYPE_FLAG } from '../protocol/sql-type.ts'
import { baseTypeName, typeName, typeText } from './declaration.ts'
import type { Reading } from './descriptors/descriptor.ts'
import { descriptorOf } from './descriptors/index.ts'
import { rawReading } from './descriptors/opaque.ts'
import { type Field, FORM, Pending, SHAPE } from './field.ts'
import { type Column, own, type Settings } from './settings.ts'

/** What users are told about a column. */
export function describeColumn(name: string, type: SqlType): Column {
  const column = { name, type: typeText(type), typeName: typeName(type), nullable: !(type.flags & TYPE_FLAG.NOT_NULL) }
  const { family, capacity } = descriptorOf(type)
  if (family !== 'decimal') return capacity ? { ...column, length: capacity(type.length) } : column
  const scale = type.length & 0xff
  return { ...column, precision: type.length >> 8, scale: scale === FLOATING_SCALE ? null : scale }
}

/** Whether a value of this type is fetched apart from its row. */
export function isLargeObject(type: SqlType): boolean {
  return descriptorOf(type).storage !== undefined
}

/** How to read a column. `padded` says that VARCHAR comes at its full width. */
export function fieldOf(name: string, type: SqlType, settings: Settings, padded = false): Field {
  const { form, read, convert } = readingOf(name, type, settings)
  const field: Field = { ...shapeOf(type, padded), form, length: type.length & 0xffff, read, convert }
  const parser = own(settings.parsers, typeName(type)) ?? own(settings.parsers, baseTypeName(type))
  if (parser) {
    const column = describeColumn(name, type)
    field.convert = (raw) => {
      const value = convert ? convert(raw) : raw
      return value instanceof Pending
        ? new Pending(async (source) => parser(await value.load(source), column))
        : parser(value, column)
    }
  }
  return field
}

function shapeOf(type: SqlType, padded: boolean): Pick<Field, 'shape' | 'width'> {
  if (isOpaque(type)) return { shape: SHAPE.ENVELOPE, width: 0 }
  if (isComplex(type)) return { shape: SHAPE.COUNTED, width: 0 }
  const width = fixedWidth(type)
  if (width === undefined) return { shape: padded ? SHAPE.PADDED : SHAPE.SHORT, width: 1 + (type.length & 0xff) }
  if (width === 0) throw new ProtocolError('The server described a column of no bytes.')
  return { shape: SHAPE.FIXED, width: within(width, 0xffff, 'the width of a column') }
}

function readingOf(name: string, type: SqlType, settings: Settings): Reading {
  const { family, reading } = descriptorOf(type)
  const codec = isOpaque(type) && own(settings.codecs, type.name)
  const plain = codec
    ? rawReading((data) => codec.decode(Buffer.from(data)))
    : reading({ name, type, settings }, (member) => fieldOf(name, member, settings))
  if (!codec && family !== 'document') return plain
  // A user's codec and the parsers of documents throw errors that do not name the column.
  const read: Field['read'] = (bytes, start, end) => {
    try {
      return plain.read(bytes, start, end)
    } catch (cause) {
      if (cause instanceof UsageError) throw cause
      const message = `Column "${name}" holds a value that is not valid ${typeText(type)}: ${messageOf(cause)}`
      throw new UsageError(message, { cause })
    }
  }
  return { form: FORM.RAW, read }
}
