// Parquet has no type for a duration. pandas and pyarrow store one as a bare integer, and note its unit only in a copy
// of their Arrow schema among the file's metadata. That copy is a FlatBuffer, and is read here without the Arrow library.
import { ARROW } from '../../types/arrow/values.ts'

/** What the Arrow schema adds to a column, or to a member of one. */
export interface ArrowNote {
  /** For a duration, the number of its unit: 0 for seconds, up to 3 for nanoseconds. */
  durationUnit: number | undefined
  children: ArrowNote[]
}

/** The places of the fields in Arrow's tables Message, Schema, Field and Duration. */
const SLOT = { HEADER: 2, FIELDS: 1, TYPE_NUMBER: 2, TYPE: 3, CHILDREN: 5, UNIT: 0 } as const
/** Milliseconds. */
const DEFAULT_UNIT = 1

/** The notes for a file's columns, in their order. A file that was not written from Arrow has none. */
export function arrowNotes(metadata: { key: string; value?: string }[] = []): ArrowNote[] {
  const encoded = metadata.find(({ key }) => key === 'ARROW:schema')?.value
  if (!encoded) return []
  const bytes = Buffer.from(encoded, 'base64')
  // No schema has more fields than bytes, so this bounds the work for a damaged one.
  let fieldsLeft = bytes.length
  /** Where the offset at a position points to. */
  const follow = (at: number): number => at + bytes.readUInt32LE(at)
  /** Where a table's field is, or 0 if it has its default. */
  const find = (table: number, slot: number): number => {
    const offsets = table - bytes.readInt32LE(table)
    const entry = 4 + 2 * slot
    const offset = entry < bytes.readUInt16LE(offsets) ? bytes.readUInt16LE(offsets + entry) : 0
    return offset && table + offset
  }
  const notesAt = (pointer: number): ArrowNote[] => {
    if (!pointer) return []
    const list = follow(pointer)
    const length = bytes.readUInt32LE(list)
    fieldsLeft -= length
    if (fieldsLeft < 0) throw new Error('its Arrow schema is damaged')
    return Array.from({ length }, (_, i) => {
      const field = follow(list + 4 + 4 * i)
      const children = notesAt(find(field, SLOT.CHILDREN))
      const typeNumber = find(field, SLOT.TYPE_NUMBER)
      if (!typeNumber || bytes[typeNumber] !== ARROW.DURATION) return { durationUnit: undefined, children }
      const unit = find(follow(find(field, SLOT.TYPE)), SLOT.UNIT)
      return { durationUnit: unit ? bytes.readInt16LE(unit) : DEFAULT_UNIT, children }
    })
  }
  // The message follows its length, before which all but the oldest writers put a marker.
  const message = follow(bytes.readInt32LE(0) === -1 ? 8 : 4)
  return notesAt(find(follow(find(message, SLOT.HEADER)), SLOT.FIELDS))
}
