// A row image is a row in the form in which the server stores it. The server converts and checks nothing in one, so
// this file decides which statements and which values have an image that is certain to equal what a parameter stores.
import { isDeepStrictEqual } from 'node:util'
import { UsageError } from '../../errors/errors.ts'
import type { Capabilities } from '../../protocol/capabilities.ts'
import type { Description } from '../../protocol/reply.ts'
import { builtInOpaque, fixedWidth, type SqlType, TYPE, TYPE_FLAG } from '../../protocol/sql-type.ts'
import { writeNumber } from '../../protocol/values.ts'
import { Writer } from '../../protocol/writer.ts'
import { bindByType, mismatch } from '../bind.ts'
import { typeText } from '../declaration.ts'
import { descriptorOf, textCapacity } from '../descriptors/index.ts'
import { isNumeric } from '../numbers/numerals.ts'
import { type Digits, digitsOf, fitsDecimal } from '../numbers/packed.ts'
import { Typed } from '../parameter.ts'
import { own, type Settings } from '../settings.ts'
import { Interval } from '../time/interval.ts'
import { decodeQualifier, FIELD, fractionDigits } from '../time/qualifier.ts'

const BLANK = 0x20
/** Bytes before an LVARCHAR or BOOLEAN: one that says whether it is NULL, and four for its length. */
export const ENVELOPE_SIZE = 5

/** How the rows of an INSERT look as images. */
export interface ImageLayout {
  types: SqlType[]
  /** Whether rows differ in size. Their types must then be announced, and each row is a PUT of its own. */
  varies: boolean
  /**
   * What becomes of a row with a value that has no image. It is refused if all columns are numbers, CHAR, DATE or a
   * DATETIME from YEAR, as `insertCursor` has always promised. For other tables the option has always stored whatever
   * parameters store, so there the row is left to the server's conversions.
   */
  misfit: 'refuse' | 'bind'
}

/** Whether this is a VARCHAR or an NVARCHAR, whose image is one byte for its length and then its text. */
export function isVarchar({ code }: SqlType): boolean {
  return code === TYPE.VARCHAR || code === TYPE.NVARCHAR
}

/** The layout of an INSERT's row images; undefined if one of its columns has no image that IBM's JDBC driver shows. */
export function imageLayout(
  { fields, starts, tupleSize }: Description,
  { shortVarchar }: Capabilities,
  { codecs }: Settings,
): ImageLayout | undefined {
  const types = fields.map(({ type }) => type)
  const hasImage = (type: SqlType): boolean => {
    if (type.flags & TYPE_FLAG.DISTINCT) return false
    // It is not known whether a server that pads the VARCHAR values that it sends wants them padded in turn.
    if (isVarchar(type)) return shortVarchar
    const opaque = builtInOpaque(type)
    return (
      !!descriptorOf(type).nullImage || ((opaque === 'lvarchar' || opaque === 'boolean') && !own(codecs, type.name))
    )
  }
  if (types.length === 0 || !types.every(hasImage)) return undefined
  if (types.some((type) => fixedWidth(type) === undefined)) return { types, varies: true, misfit: 'bind' }
  // Fields of fixed width must lie back to back and fill the row.
  let at = 0
  for (const [i, type] of types.entries()) {
    if (starts[i] !== at) return undefined
    at += fixedWidth(type) as number
  }
  const isSpanOrPart = ({ code, length }: SqlType): boolean =>
    code === TYPE.INTERVAL || (code === TYPE.DATETIME && decodeQualifier(length).first !== FIELD.YEAR)
  return at === tupleSize ? { types, varies: false, misfit: types.some(isSpanOrPart) ? 'bind' : 'refuse' } : undefined
}

/** The most bytes of a value of the type, without any length in front. */
export function capacityOf(type: SqlType): number {
  return fixedWidth(type) ?? textCapacity(type) ?? type.length
}

/** One field of a row image. Throws for a value that the server would have to round, cut or convert. */
export function fieldImage(parameter: unknown, type: SqlType, settings: Settings): Buffer {
  const value = parameter instanceof Typed ? untyped(parameter, type, settings) : parameter
  const out = new Writer(16)
  const width = fixedWidth(type)
  if (value === null) {
    const { nullImage } = descriptorOf(type)
    if (nullImage) out.u8(nullImage[0]).fill((width as number) - 1, nullImage[1])
    else out.u8(1).fill(isVarchar(type) ? 1 : ENVELOPE_SIZE - 1)
    return out.finish()
  }
  const bound = bindByType(value, type, settings)
  if (!bound || !fits(value, type)) throw mismatch(value, type)
  if (typeof bound.value !== 'object') {
    // As a parameter for a SMALLFLOAT, a whole number goes as an integer, and those have no negative zero.
    const number = type.code === TYPE.SMALLFLOAT && bound.value === 0 ? 0 : (bound.value as number | bigint)
    return writeNumber(out, bound.code, number).finish()
  }
  const bytes = typeof value === 'boolean' ? Buffer.of(value ? 1 : 0) : (bound.value as Buffer)
  if (bytes.length > capacityOf(type))
    throw new UsageError(`It has ${bytes.length} bytes, too many for ${typeText(type)}.`)
  if (width !== undefined) out.bytes(bytes).fill(width - bytes.length, bound.code === TYPE.CHAR ? BLANK : 0)
  else if (isVarchar(type)) out.u8(bytes.length).bytes(bytes)
  else out.u8(0).i32(bytes.length).bytes(bytes)
  return out.finish()
}

/** Whether a value that can be bound as a type also fits the type's digits and fields. */
function fits(value: unknown, type: SqlType): boolean {
  if (descriptorOf(type).family === 'decimal') return fitsDecimal(digitsOf(value) as Digits, type.length)
  if (type.code === TYPE.INTERVAL) {
    const column = decodeQualifier(type.length)
    const span = value instanceof Interval ? value : (Interval.read(value as string, column) as Interval)
    const leading = [span.years, span.months, span.days, span.hours, span.minutes, span.seconds, 0][column.first / 2]
    const isWhole = span.fields.last <= column.last || column.last >= FIELD.SECOND
    const keepsFraction = span.microseconds % 10 ** (6 - fractionDigits(column)) === 0
    return span.fields.first === column.first && leading < 10 ** column.lead && isWhole && keepsFraction
  }
  // A server may end bound text at a NUL, which would show in the length of a VARCHAR.
  return fixedWidth(type) !== undefined || typeof value !== 'string' || !value.includes('\0')
}

/** The value inside `typed`, provided that the server's cast from that type to the column's could not change it. */
function untyped({ value, type }: Typed, column: SqlType, settings: Settings): unknown {
  if (value === null) return null
  if (!bindByType(value, type, settings)) throw mismatch(value, type)
  const [from, to] = [descriptorOf(type), descriptorOf(column)]
  const isNumber = isNumeric(type) && isNumeric(column)
  const isSame =
    (from.capacity && to.capacity) ||
    (isNumber && from.family !== 'float' && column.code !== TYPE.SMALLFLOAT) ||
    (isNumber && Number.isInteger(value) && Math.fround(value as number) === value) ||
    (type.code === TYPE.FLOAT && to.family === 'float') ||
    (type.code === TYPE.DATETIME && column.code === TYPE.DATETIME && keepsTime(value, type, column, settings)) ||
    typeText(type) === typeText(column)
  if (isSame) return value
  throw new UsageError(`It is typed as ${typeText(type)}, and only the server can cast that to ${typeText(column)}.`)
}

/** Whether a time gives the same in a column if it is first cut to the fields of another DATETIME. */
function keepsTime(value: unknown, type: SqlType, column: SqlType, settings: Settings): boolean {
  const [from, to] = [decodeQualifier(type.length), decodeQualifier(column.length)]
  const packedAs = (one: SqlType): unknown => bindByType(value, one, settings)?.value
  return from.first === to.first && (from.last >= to.last || isDeepStrictEqual(packedAs(type), packedAs(column)))
}
