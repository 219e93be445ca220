// Informix cannot tell the type of a `?` in a select list, a function, a CASE or arithmetic, so it gets a cast there.
import { types } from 'node:util'
import { UsageError } from '../errors/errors.ts'
import { nesting, tokenize } from '../sql/tokens.ts'
import { typeText } from '../types/declaration.ts'
import { parseDigits } from '../types/numbers/packed.ts'
import { kindOf, Typed } from '../types/parameter.ts'
import { Interval } from '../types/time/interval.ts'
import { qualifierText } from '../types/time/qualifier.ts'
import { refuse, type Sql } from './sql.ts'

/** Without their casts these would be strings. */
export const TRUE = "cast('t' as boolean)"
export const FALSE = "cast('f' as boolean)"
export const MAX_LVARCHAR = 32_739
const MAX_ROW_BYTES = 32_767
export const MAX_DIGITS = 32
const MAX_CHARACTER_BYTES = 4

/**
 * What a value is used for.
 * - `selected`: it is a whole item of a select list, and should come back as it went.
 * - `combined`: it meets other values in a function or a CASE. A FLOAT would cost a DECIMAL beside it its digits.
 * - `compared`: as `combined`, and a NULL is text. Any type takes that, while an INTEGER would make a number of the other side.
 * - `arithmetic`: as `combined`, and a string is a numeral, as the driver's DECIMAL values are.
 */
export type Use = 'selected' | 'combined' | 'compared' | 'arithmetic'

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
  if (value === null) return use === 'compared' ? textType('') : 'integer'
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
  // An ASCII character is one byte in every code set.
  const bytes = text.length + (MAX_CHARACTER_BYTES - 1) * text.replace(/\p{ASCII}+/gu, '').length
  const step = bytes > 1024 ? 1024 : 256
  return `lvarchar(${Math.min(Math.ceil(Math.max(1, bytes) / step) * step, MAX_LVARCHAR)})`
}

/** Refuses a select list whose casts to text ask for more than a row holds. Shorter casts would cut values without a word. */
export function checkRowSize(items: Sql[]): void {
  if (items.reduce((bytes, item) => bytes + castTextSize(item), 0) > MAX_ROW_BYTES)
    refuse(`a row of more than ${MAX_ROW_BYTES} bytes`, 'Select less text, or cast to varchar(n) with a length.')
}

/** The length of the LVARCHAR that an expression is cast to, or the greatest among the results of a CASE; 0 if there is none. */
function castTextSize({ text }: Sql): number {
  const tokens = text.includes('lvarchar(') ? tokenize(text) : []
  let [size, depth, isResult] = [0, 0, true]
  for (const [i, token] of tokens.entries()) {
    depth += nesting(token)
    if (depth === 0 && token.kind === 'word' && token.text !== 'cast') isResult = /^(then|else)$/.test(token.text)
    if (depth === 1 && isResult && token.text === 'lvarchar') size = Math.max(size, Number(tokens[i + 2]?.text) || 0)
  }
  return size
}
