import { fixedWidth, isComplex, type Member, type SqlType, TYPE } from '../../protocol/sql-type.ts'
import { Writer } from '../../protocol/writer.ts'
import { bufferOf, membersOf, memberType, type Value } from '../values/value.ts'
import { writeField } from './fields.ts'

const NAME_SIZE = 128
const BLANK = 0x20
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
  if (offsets.length > 0 && (type.code === TYPE.ROW || fixedWidth(memberType(type, 0)) === undefined)) {
    out.i32(-1)
    for (const offset of offsets.reverse()) out.i32(offset)
  }
  return out.finish()
}

function writeNested(out: Writer, type: SqlType, value: Value): Writer {
  if (value === null) return out.i16(1).u8(1)
  const data = dataBlock(type, value)
  const header = ((out.length + 11 + 7) & ~7) - out.length - 2
  out.i16(header + data.length).fill(header - 8)
  return out.i32(1).i32(1).bytes(data)
}
