import { types } from 'node:util'
import { UsageError } from '../errors/errors.ts'
import { tokenize } from '../sql/tokens.ts'
import { readType } from './declaration.ts'
import { descriptorNamed } from './descriptors/index.ts'
import { MAX_INT64 } from './descriptors/numbers.ts'
import { type Typed, typed } from './parameter.ts'
import type { Column } from './settings.ts'
import { textRange } from './time/datetime.ts'
import { fieldsOf } from './time/qualifier.ts'

/** The lowest or highest key of a partitioned read. */
export type KeyBound = number | bigint | string | Date

/** Gives the keys that cut the span between two bounds into `count` equal ranges, in rising order. Some may be equal. */
export type Divider = (min: KeyBound, max: KeyBound, count: number) => Typed[]

/** A DECIMAL holds sizes from 1e-130 to 1e124. */
const MAX_DECIMAL = 1e124
const MIN_DECIMAL = 1e-100
/** A whole moment, which lends a DATETIME the fields that it lacks. */
const MOMENT = '2001-01-01 00:00:00.000'
const [FIRST_TIME, LAST_TIME] = [Date.parse('0001-01-01T00:00:00Z'), Date.parse('9999-12-31T23:59:59.999Z')]

/** The way to divide the keys of a column; undefined if its type has none. Rounding here affects only the ranges' sizes. */
export function dividerOf({ type, typeName }: Column): Divider | undefined {
  const family = descriptorNamed(typeName)?.family
  if (family === 'integer') return divideIntegers
  if (family === 'decimal') return divideDecimals
  const moment = family === 'moment' && readType(tokenize(type), 0)
  if (!moment) return undefined
  const [start, end] = textRange(fieldsOf(moment.type))
  return timeDivider(type, start, Math.min(end, MOMENT.length))
}

function divideIntegers(min: KeyBound, max: KeyBound, count: number): Typed[] {
  const [a, b] = [min, max].map((bound) => {
    if (types.isDate(bound) || !/^-?\d+$/.test(String(bound))) throw wrongBound('an integer')
    const key = BigInt(bound)
    return key > MAX_INT64 ? MAX_INT64 : key < -MAX_INT64 ? -MAX_INT64 : key
  })
  const [low, high] = a < b ? [a, b] : [b, a]
  const keyAt = (step: number): bigint => low + ((high + 1n - low) * BigInt(step)) / BigInt(count)
  return steps(count).map((step) => typed(keyAt(step), 'bigint'))
}

function divideDecimals(min: KeyBound, max: KeyBound, count: number): Typed[] {
  const [low, high] = [min, max].map((bound) => {
    if (types.isDate(bound) || bound === '' || Number.isNaN(Number(bound))) throw wrongBound('a number')
    return clamp(Number(bound), -MAX_DECIMAL, MAX_DECIMAL)
  })
  return between(low, high, count).map((key) => typed(Math.abs(key) < MIN_DECIMAL ? 0 : key, 'decimal'))
}

/** `start` and `end` are where the text of a value of the type lies in the text of a whole moment. */
function timeDivider(type: string, start: number, end: number): Divider {
  const textOf = (time: number): string => new Date(time).toISOString().replace('T', ' ').slice(start, end)
  const timeOf = (bound: KeyBound): number => {
    const text = types.isDate(bound) ? textOf(clamp(Number(bound), FIRST_TIME, LAST_TIME)) : String(bound)
    const whole = MOMENT.slice(0, start) + text.replace(/Z$/, '').slice(0, end - start)
    const time = Date.parse(`${(whole + MOMENT.slice(whole.length)).replace(' ', 'T')}Z`)
    if (Number.isNaN(time)) throw wrongBound(`a ${type}`)
    return clamp(time, FIRST_TIME, LAST_TIME)
  }
  return (min, max, count) => between(timeOf(min), timeOf(max), count).map((time) => typed(textOf(time), type))
}

/** The bounds may come in either order: 29 February, in a DATETIME without a year, is taken as 1 March. */
function between(a: number, b: number, count: number): number[] {
  const [low, high] = [Math.min(a, b), Math.max(a, b)]
  return steps(count).map((step) => Math.min(high, low + ((high - low) / count) * step))
}

function steps(count: number): number[] {
  return Array.from({ length: count - 1 }, (_, i) => i + 1)
}

function clamp(value: number, low: number, high: number): number {
  return Math.min(high, Math.max(low, value))
}

function wrongBound(kind: string): UsageError {
  return new UsageError(`The options partition.min and partition.max must each be ${kind}, as the column is.`)
}
