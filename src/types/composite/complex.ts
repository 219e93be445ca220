import { ProtocolError } from '../../errors/errors.ts'
import { LIMIT, within } from '../../protocol/limits.ts'
import { fixedWidth, isComplex, type Member, type SqlType, sqlType, TYPE } from '../../protocol/sql-type.ts'
import { type Field, FieldWalker, finish, Pending } from '../field.ts'
import { type CodeSet, decodeName } from '../text/codeset.ts'

const COUNT_AT = 134
const RECORDS_AT = 136
const RECORD_SIZE = 414
const NAME_SIZE = 128
const NULL_FLAG = 0x80000000
const TABLE_MARK = -1
/** A nested value's data starts at the first multiple of 8 that is at least this far past its size word. */
const NESTED_HEADER = 11

function malformed(what: string): ProtocolError {
  return new ProtocolError(`The server sent a ROW or collection with ${what}.`)
}

/** Reads the type records that start a ROW or collection: the type with all its members, and where the records end. */
export function readTypeRecords(value: Buffer, codeSet: CodeSet): { type: SqlType; end: number } {
  const count = value.length >= RECORDS_AT ? value.readUInt16BE(COUNT_AT) : 0
  const end = RECORDS_AT + count * RECORD_SIZE
  if (count === 0 || end > value.length) throw malformed('missing type records')
  // The records come depth first, so the parent of each is the last one a level up.
  const path: SqlType[] = []
  for (let at = RECORDS_AT; at < end; at += RECORD_SIZE) {
    const name = (offset: number): string =>
      value.toString('latin1', at + offset + 2, at + offset + 2 + Math.min(NAME_SIZE, value.readUInt16BE(at + offset)))
    const depth = within(value.readInt16BE(at + 2), LIMIT.nesting, 'the depth of a nested type')
    const type = sqlType(value.readUInt16BE(at + 138), value.readUInt16BE(at + 140), {
      extendedId: value.readInt32BE(at + 142),
      name: name(148),
      owner: name(278),
      sourceType: value.readInt32BE(at + 410),
    })
    if (isComplex(type)) type.members = []
    const siblings = path[depth - 1]?.members
    if (at === RECORDS_AT ? depth !== 0 || !type.members : !siblings) throw malformed('type records that form no tree')
    siblings?.push({ name: decodeName(name(6), codeSet), type })
    path.length = depth
    path.push(type)
  }
  return { type: path[0], end }
}

/** Makes the reader of a column's ROW or collection values, each of which carries its own type. */
export function readComplex(fieldOf: (type: SqlType) => Field, codeSet: CodeSet): Field['read'] {
  let known: { records: Buffer; read: (block: Buffer) => unknown } | undefined
  return (bytes, start, end) => {
    const value = bytes.subarray(start, end)
    if (value.length === 0) return null
    // Rows of a column differ only in the root's length, so the records after it decide whether the last reader serves.
    const membersAt = RECORDS_AT + RECORD_SIZE
    let recordsEnd = value.length >= RECORDS_AT ? RECORDS_AT + value.readUInt16BE(COUNT_AT) * RECORD_SIZE : 0
    if (!known?.records.equals(value.subarray(membersAt, recordsEnd))) {
      const { type, end } = readTypeRecords(value, codeSet)
      known = { records: Buffer.from(value.subarray(membersAt, end)), read: blockReader(type, fieldOf) }
      recordsEnd = end
    }
    const dataAt = recordsEnd + 12
    if (dataAt > value.length) throw malformed('no data')
    if (value.readUInt32BE(recordsEnd + 8) & NULL_FLAG) return null
    const size = value.readUInt32BE(recordsEnd + 4)
    if (dataAt + size > value.length) throw malformed('less data than it announces')
    return known.read(value.subarray(dataAt, dataAt + size))
  }
}

function blockReader(type: SqlType, fieldOf: (type: SqlType) => Field): (block: Buffer) => unknown {
  const members = type.members as Member[]
  const isRow = type.code === TYPE.ROW
  if (isRow ? members.length === 0 : members.length !== 1) throw malformed('the wrong number of member types')
  const readers = members.map((member) => memberReader(member.type, fieldOf))
  const width = isRow ? undefined : fixedWidth(members[0].type)
  const assemble = (values: unknown[]): unknown =>
    isRow ? Object.fromEntries(members.map(({ name }, i) => [name, values[i]])) : values
  return (block) => {
    const bounds = width ? evenBounds(block, width) : tableBounds(block)
    if (isRow && bounds.length !== members.length + 1) throw malformed('the wrong number of fields')
    const values = bounds.slice(1).map((end, i) => readers[isRow ? i : 0](block, bounds[i], end))
    if (!values.some((value) => value instanceof Pending)) return assemble(values)
    return new Pending(async (source) => {
      for (const [i, value] of values.entries()) if (value instanceof Pending) values[i] = await value.load(source)
      return assemble(values)
    })
  }
}

function memberReader(type: SqlType, fieldOf: (type: SqlType) => Field): Field['read'] {
  const field = fieldOf(type)
  if (!isComplex(type)) return (block, start, end) => finish(field, new FieldWalker(block, start, end).read(field))
  const read = blockReader(type, fieldOf)
  return (block, start, limit) => {
    const size = start + 2 <= limit ? block.readUInt16BE(start) : limit
    const end = start + 2 + size
    if (end > limit) throw malformed('a member that runs past its end')
    if (size === 1) return null
    const dataAt = Math.ceil((start + NESTED_HEADER) / 8) * 8
    if (dataAt > end) throw malformed('a member without a header')
    return finish(field, read(block.subarray(dataAt, end)))
  }
}

/** For elements of one fixed width, gives the offset at which each starts, and then the offset at which the last ends. */
function evenBounds(block: Buffer, width: number): number[] {
  if (block.length % width !== 0) throw malformed('part of an element')
  return Array.from({ length: block.length / width + 1 }, (_, i) => i * width)
}

/** Reads where each member starts and the last ends from the offset table, which ends the block and runs backwards. */
function tableBounds(block: Buffer): number[] {
  const bounds: number[] = []
  if (block.length === 0) return [0]
  for (let at = block.length - 4; at >= 0; at -= 4) {
    const word = block.readInt32BE(at)
    const bound = word === TABLE_MARK ? at : word
    if (bound > at || (bounds.length === 0 ? bound !== 0 : bound <= bounds[bounds.length - 1])) break
    bounds.push(bound)
    if (word === TABLE_MARK) return bounds
  }
  throw malformed('a broken offset table')
}
