import { UsageError } from '../errors/errors.ts'
import type { Description } from '../protocol/reply.ts'
import { FLOATING_SCALE, fixedWidth, type SqlType, TYPE, TYPE_FLAG } from '../protocol/sql-type.ts'
import { writeNumber } from '../protocol/values.ts'
import type { Writer } from '../protocol/writer.ts'
import { bindByType, digitsOf, mismatch } from './bind.ts'
import { typeText } from './declaration.ts'
import type { Digits } from './packed.ts'
import { decodeQualifier, FIELD } from './qualifier.ts'
import type { Settings } from './settings.ts'

/** The types whose images equal those of IBM's JDBC driver, each with its NULL's first byte and the byte of the rest. */
const NULLS: Record<number, [first: number, rest: number]> = {
  [TYPE.SMALLINT]: [0x80, 0],
  [TYPE.INTEGER]: [0x80, 0],
  [TYPE.SERIAL]: [0x80, 0],
  [TYPE.DATE]: [0x80, 0],
  [TYPE.BIGINT]: [0x80, 0],
  [TYPE.BIGSERIAL]: [0x80, 0],
  [TYPE.INT8]: [0, 0],
  [TYPE.SERIAL8]: [0, 0],
  [TYPE.FLOAT]: [0xff, 0xff],
  [TYPE.SMALLFLOAT]: [0xff, 0xff],
  [TYPE.CHAR]: [0, 0x20],
  [TYPE.NCHAR]: [0, 0x20],
  [TYPE.DECIMAL]: [0, 0],
  [TYPE.MONEY]: [0, 0],
  [TYPE.DATETIME]: [0, 0],
}

/** Whether an INSERT's rows can go as images: fields of the checked types that lie back to back and fill the row. */
export function hasRowImage({ fields, starts, tupleSize }: Description): boolean {
  let at = 0
  for (const [i, { type }] of fields.entries()) {
    if (!(type.code in NULLS) || type.flags & TYPE_FLAG.DISTINCT || starts[i] !== at) return false
    // JDBC keeps a leading zero pair in a DATETIME, and the server's own values do not; only a year rules one out.
    if (type.code === TYPE.DATETIME && decodeQualifier(type.length).first !== FIELD.YEAR) return false
    at += fixedWidth(type) as number
  }
  return at > 0 && at === tupleSize
}

/** Appends one field of a row image. The server stores it unchecked, so whatever does not fit exactly is refused. */
export function writeImageField(out: Writer, value: unknown, type: SqlType, settings: Settings): void {
  const width = fixedWidth(type) as number
  if (value === null) {
    out.u8(NULLS[type.code][0]).fill(width - 1, NULLS[type.code][1])
    return
  }
  const bound = bindByType(value, type, settings)
  if (!bound || (bound.code === TYPE.DECIMAL && !fits(digitsOf(value) as Digits, type.length)))
    throw mismatch(value, type)
  if (typeof bound.value !== 'object') {
    writeNumber(out, bound.code, bound.value as number | bigint)
    return
  }
  const bytes = bound.value as Buffer
  if (bytes.length > width) throw new UsageError(`It has ${bytes.length} bytes, too many for ${typeText(type)}.`)
  out.bytes(bytes).fill(width - bytes.length, bound.code === TYPE.CHAR ? 0x20 : 0)
}

function fits({ digits, point }: Digits, length: number): boolean {
  const [precision, scale] = [length >> 8, length & 0xff]
  if (scale === FLOATING_SCALE) return digits.length <= precision
  return point <= precision - scale && digits.length - point <= scale
}
