import { ProtocolError } from '../errors/errors.ts'
import { INDICATOR } from './codes.ts'
import { LIMIT, within } from './limits.ts'
import type { Reader } from './reader.ts'
import {
  DESCRIPTOR_SIZE,
  fixedWidth,
  hasTypeName,
  isComplex,
  isOpaque,
  type SqlType,
  sqlType,
  TYPE,
  TYPE_FLAG,
} from './sql-type.ts'
import type { Writer } from './writer.ts'

const DESCRIPTOR_SIZE_AT = 16

/** A parameter, ready for BIND. */
export interface Bound {
  code: number
  precision: number
  /** Null is NULL and undefined a routine's default. For BYTE and TEXT it is the whole content. */
  value: number | bigint | Buffer | null | undefined
  /** Of an extended type, in the database's bytes read as Latin-1. */
  owner?: string
  name?: string
}

/** Writes the owner and name of a type, if its code has them. */
export function writeTypeName(
  out: Writer,
  { code, owner = '', name = '' }: Pick<Bound, 'code' | 'owner' | 'name'>,
): void {
  if (hasTypeName(code)) out.str(Buffer.from(owner, 'latin1')).str(Buffer.from(name, 'latin1'))
}

/** Writes one entry of a BIND. */
export function writeBound(out: Writer, bound: Bound): void {
  const { code, value } = bound
  out.i16(code)
  if (value !== undefined) writeTypeName(out, bound)
  if (value === undefined || value === null) {
    out.i16(value === null ? INDICATOR.NULL : INDICATOR.DEFAULT).i16(0)
    return
  }
  out.i16(INDICATOR.VALUE).i16(bound.precision)
  if (typeof value !== 'object') writeNumber(out, code, value)
  else if (code === TYPE.BYTE || code === TYPE.TEXT)
    out
      .fill(DESCRIPTOR_SIZE_AT)
      .i32(value.length)
      .fill(DESCRIPTOR_SIZE - DESCRIPTOR_SIZE_AT - 4)
  else if (hasTypeName(code)) out.i32(value.length).padded(value)
  else out.str(value)
}

/** Writes an integer, float or DATE, which look the same in a BIND and in a tuple. */
export function writeNumber(out: Writer, code: number, value: number | bigint): Writer {
  if (typeof value === 'bigint') return code === TYPE.INT8 ? out.int8(value) : out.i64(value)
  if (code === TYPE.FLOAT) return out.f64(value)
  if (code === TYPE.SMALLFLOAT) return out.f32(value)
  return code === TYPE.SMALLINT ? out.i16(value) : out.i32(value)
}

/** A value that a fast-path call returns. The type's `length` is the precision word. */
export interface Returned {
  type: SqlType
  /** As in a tuple, without any length in front. */
  data: Buffer | null
}

/** Reads one value of an FPROUTINE. */
export function readReturned(reader: Reader): Returned {
  const type = sqlType(reader.u16(), 0)
  // Replies name the type from SERIAL8 on, one code earlier than requests do.
  if (hasTypeName(type.code) || type.code === TYPE.SERIAL8 || type.flags & TYPE_FLAG.DISTINCT) {
    type.owner = reader.str().toString('latin1')
    type.name = reader.str().toString('latin1')
  }
  const indicator = reader.i16()
  type.length = reader.u16()
  return { type, data: indicator === INDICATOR.NULL ? null : readData(reader, type) }
}

function readData(reader: Reader, type: SqlType): Buffer {
  if (isOpaque(type) || isComplex(type))
    return reader.padded(within(reader.i32(), LIMIT.tupleBytes, 'the size of a value'))
  switch (type.code) {
    case TYPE.CHAR:
    case TYPE.NCHAR:
    case TYPE.VARCHAR:
    case TYPE.NVARCHAR:
    case TYPE.DECIMAL:
    case TYPE.MONEY:
    case TYPE.DATETIME:
    case TYPE.INTERVAL:
      return reader.str()
  }
  const width = type.code === TYPE.BYTE || type.code === TYPE.TEXT ? undefined : fixedWidth(type)
  if (width === undefined) throw new ProtocolError(`A routine returned type ${type.code}, whose layout is not known.`)
  return reader.bytes(width)
}
