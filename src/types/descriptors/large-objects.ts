import { ProtocolError } from '../../errors/errors.ts'
import { DESCRIPTOR_SIZE, LOCATOR_SIZE, TYPE } from '../../protocol/sql-type.ts'
import { Pending } from '../field.ts'
import { contentOf, SmartObject } from '../js-values.ts'
import { textReader } from './characters.ts'
import type { ColumnToRead, Descriptor } from './descriptor.ts'
import { bindBinary, rawReading, withinBindLimit } from './opaque.ts'

const DESCRIPTOR_FLAGS_END = 39

/** BYTE or TEXT. A row holds a descriptor of the value. */
export function simpleObject(code: number, family: 'bytes' | 'text'): Descriptor {
  return {
    code,
    family,
    storage: 'simple',
    // A size after the name is read, and means nothing.
    declare: (words) => words.sizes() && DESCRIPTOR_SIZE,
    reading(column) {
      if (column.type.length < DESCRIPTOR_SIZE)
        throw new ProtocolError(`The server described column "${column.name}" with too short a descriptor.`)
      return rawReading((data) => {
        // This bit of the descriptor marks a NULL. It must not be fetched, as the server would never answer.
        if (data[DESCRIPTOR_FLAGS_END] & 1) return null
        return new Pending(async (source) => decoded(await source.simple(data, column.name), family, column))
      })
    },
    bind(value, _, settings) {
      const content = contentOf(value, family === 'text', settings)
      return content && { code, precision: DESCRIPTOR_SIZE, value: withinBindLimit(content) }
    },
  }
}

/** BLOB or CLOB. A row holds the locator of the value. */
export function smartObject(kind: 'blob' | 'clob', family: 'bytes' | 'text'): Descriptor {
  return {
    code: TYPE.FIXED_OPAQUE,
    family,
    storage: 'smart',
    declare: () => LOCATOR_SIZE,
    reading: (column) =>
      rawReading((data) => {
        const locator =
          data.length === 2 * LOCATOR_SIZE ? Buffer.from(data.toString('latin1'), 'hex') : Buffer.from(data)
        if (locator.length !== LOCATOR_SIZE)
          throw new ProtocolError(`The server sent a locator of ${data.length} bytes.`)
        return new Pending(async (source) => {
          if (column.settings.lobs === 'handle') return source.handle(kind, locator)
          return decoded(await source.smart(locator, column.name), family, column)
        })
      }),
    bind: (value, type, settings) =>
      value instanceof SmartObject ? bindBinary(value.locator, type, settings) : undefined,
  }
}

function decoded(content: Buffer, family: 'bytes' | 'text', column: ColumnToRead): string | Buffer {
  return family === 'text' ? textReader(column)(content, 0, content.length) : content
}
