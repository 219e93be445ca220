import { LIMIT } from '../../protocol/limits.ts'
import { Incomplete, Reader } from '../../protocol/reader.ts'
import { fixedWidth, isComplex, type Member, type SqlType, sqlType, TYPE } from '../../protocol/sql-type.ts'
import { Writer } from '../../protocol/writer.ts'
import { Violation } from '../fault.ts'
import { bufferOf, compose, membersOf, memberType, type Typed, trimBlanks, type Value } from '../values/value.ts'
import { readField, takeField, writeField } from './fields.ts'

const NAME_SIZE = 128
const BLANK = 0x20
const END_OF_MEMBERS = -1
const FLAG = { VALUE: 1, NULL: 0x80000000 } as const

/** The alignment that descriptors give a type. */
export function alignment(type: SqlType): number {
  if (isComplex(type)) return type.code === TYPE.ROW ? 4 : 8
  return type.extendedId > 0 ? (type.code === TYPE.FIXED_OPAQUE && type.length > 1 ? 4 : 1) : 0
}

/** A ROW or collection in its binary form: type records, then the data block. */
export function encodeComplex(type: SqlType, value: Value): Buffer {
  const data = value === null ? undefined : dataBlock(type, value)
  const records = new Writer()
  let count = 0
  const record = ({ name, type }: Member, depth: number, parent: number, position: number, length: number): void => {
    const index = count++
    const label = (text: string): Writer =>
      records.i16(Math.min(text.length, NAME_SIZE)).bytes(bufferOf(text.slice(0, NAME_SIZE).padEnd(NAME_SIZE)))
    records.i16(index).i16(depth).i16(parent)
    label(name)
    records.i16(position).i16(type.code | type.flags)
    records.i16(length).i32(type.extendedId)
    records.i16(isComplex(type) ? 4 : 0)
    label(type.name)
    label(type.owner)
    records.i16(alignment(type)).i32(type.sourceType)
    // In the captures, the fields of a nested ROW count on from that ROW's own position.
    for (const [i, member] of (type.members ?? []).entries()) {
      record(member, depth + 1, index + 1, position + i, member.type.length)
    }
  }
  record({ name: '', type }, 0, 0, 0, data ? data.length + 19 : 3)
  const out = new Writer().fill(6).fill(NAME_SIZE, BLANK).i16(count).bytes(records.finish()).i32(0)
  return (data ? out.i32(data.length).i32(FLAG.VALUE).bytes(data) : out.i32(0).i32(FLAG.NULL)).finish()
}

function dataBlock(type: SqlType, value: Value): Buffer {
  const out = new Writer()
  const offsets = membersOf(type, value).map((member) => {
    const start = out.length
    if (isComplex(member.type)) writeNested(out, member.type, member.value)
    else writeField(out, member.type, member.value)
    if (member.value === null && member.type.code === TYPE.FIXED_OPAQUE) out.fill(member.type.length)
    return start
  })
  if (offsets.length > 0 && hasOffsets(type)) {
    out.i32(END_OF_MEMBERS)
    for (const offset of offsets.reverse()) out.i32(offset)
  }
  return out.finish()
}

function writeNested(out: Writer, type: SqlType, value: Value): Writer {
  if (value === null) return out.i16(1).u8(1)
  const data = dataBlock(type, value)
  const header = nestedStart(out.length) - out.length - 2
  out.i16(header + data.length).fill(header - 8)
  return out.i32(1).i32(1).bytes(data)
}

function hasOffsets(type: SqlType): boolean {
  return type.code === TYPE.ROW || fixedWidth(memberType(type, 0)) === undefined
}

/** Where the data block of a nested member starts, given where the member does. */
function nestedStart(offset: number): number {
  return (offset + 11 + 7) & ~7
}

/** Reads a ROW or collection that was bound in binary form, as JDBC does. */
export function decodeComplex(bytes: Buffer): Typed {
  const reader = new Reader(bytes, 6 + NAME_SIZE)
  try {
    const parents: SqlType[] = []
    for (let left = reader.i16(); left > 0; left--) {
      const label = (): string => {
        const length = reader.i16()
        return reader.bytes(NAME_SIZE).toString('latin1', 0, length)
      }
      const depth = reader.bytes(6).readUInt16BE(2)
      const name = label()
      reader.skip(2)
      const type = sqlType(reader.u16(), reader.u16(), { extendedId: reader.i32(), members: [] })
      reader.skip(2)
      Object.assign(type, { name: label(), owner: label() })
      reader.skip(6)
      if (depth > Math.min(parents.length, LIMIT.nesting)) throw new Incomplete(0)
      parents[depth - 1]?.members?.push({ name, type })
      parents.splice(depth, Infinity, type)
    }
    const [type] = parents
    const length = reader.bytes(12).readUInt32BE(4)
    if (!type || !isComplex(type)) throw new Incomplete(0)
    return { type, value: readBlock(type, reader.bytes(length)) }
  } catch (thrown) {
    throw thrown instanceof Incomplete ? new Violation('A ROW or collection was bound in a malformed form.') : thrown
  }
}

function readBlock(type: SqlType, block: Buffer): Value {
  let end = block.length
  if (end > 0 && hasOffsets(type)) {
    do end -= 4
    while (end > 0 && block.readInt32BE(end) !== END_OF_MEMBERS)
  }
  const reader = new Reader(block.subarray(0, Math.max(0, end)))
  const members: Value[] = []
  while (reader.remaining > 0) {
    const member = memberType(type, members.length)
    const start = reader.offset
    if (isComplex(member)) {
      const nested = reader.bytes(reader.u16())
      members.push(nested.length === 1 ? null : readBlock(member, nested.subarray(nestedStart(start) - start - 2)))
    } else {
      const bytes = takeField(reader, member)
      const value = bytes && readField(member, bytes)
      if (reader.offset === start) throw new Incomplete(0)
      if (!bytes && member.code === TYPE.FIXED_OPAQUE) reader.skip(member.length)
      // JDBC fills a VARCHAR field to its maximum and counts the blanks.
      members.push(member.code === TYPE.VARCHAR && typeof value === 'string' ? trimBlanks(value) : value)
    }
  }
  return compose(members)
}
