// Informix cannot tell the type of a `?` in a select list, a function, a CASE or arithmetic, so it gets a cast there.
import { types } from 'node:util'
import { UsageError } from '../errors/errors.ts'
import { typeText } from '../types/declaration.ts'
import { parseDigits } from '../types/numbers/packed.ts'
import { kindOf, Typed } from '../types/parameter.ts'
import { Interval } from '../types/time/interval.ts'
import { qualifierText } from '../types/time/qualifier.ts'
import type { Sql } from './sql.ts'

/** Without their casts these would be strings. */
export const TRUE = "cast('t' as boolean)"
export const FALSE = "cast('f' as boolean)"
export const MAX_LVARCHAR = 32_739
const MAX_DIGITS = 32
const MAX_CHARACTER_BYTES = 4

/**
 * What a value is used for.
 * - `selected`: it is a whole item of a select list, and should come back as it went.
 * - `combined`: it meets other values in a function or a CASE. A FLOAT would cost a DECIMAL among those its digits.
 * - `arithmetic`: the same, and a string is a numeral, as the driver's DECIMAL values are.
 */
export type Use = 'selected' | 'combined' | 'arithmetic'

/** A parameter with a cast to the type that its value has. */
export function castParameter(value: unknown, use: Use): Sql {
  return { text: `cast(? as ${typeOfValue(value, use)})`, values: [value] }
}

/** The SQL type that holds a value whole. */
export function typeOfValue(value: unknown, use: Use): string {
  switch (typeof value) {
    case 'boolean':
      return 'boolean'
    case 'string':
      return (use === 'arithmetic' && decimalType(value)) || textType(value)
    case 'bigint':
      return value > -(2n ** 63n) && value < 2n ** 63n ? 'bigint' : `decimal(${MAX_DIGITS},0)`
    case 'number':
      if (Number.isSafeInteger(value)) return Math.abs(value) < 2 ** 31 ? 'integer' : 'bigint'
      return (use !== 'selected' && decimalType(String(value))) || 'float'
  }
  if (value === null) return 'integer'
  if (types.isDate(value)) return 'datetime year to fraction(5)'
  if (value instanceof Interval) return `interval ${qualifierText(value.fields).toLowerCase()}`
  if (value instanceof Typed) return typeText(value.type)
  throw new UsageError(`Informix needs the type of a parameter here, and ${kindOf(value)} shows none. Use typed().`)
}

function decimalType(numeral: string): string | undefined {
  const number = parseDigits(numeral)
  if (!number) return undefined
  const scale = Math.max(0, number.digits.length - number.point)
  const precision = Math.max(1, Math.max(0, number.point) + scale)
  return precision <= MAX_DIGITS ? `decimal(${precision},${scale})` : undefined
}

/** A cast cuts longer text without a word. The length grows in steps, so that few different statements are prepared. */
function textType(text: string): string {
  if (Buffer.byteLength(text) > MAX_LVARCHAR)
    throw new UsageError(`Text in an expression can have at most ${MAX_LVARCHAR} bytes.`)
  const size = 2 ** Math.ceil(Math.log2(Math.max(256, text.length * MAX_CHARACTER_BYTES)))
  return `lvarchar(${Math.min(size, MAX_LVARCHAR)})`
}
