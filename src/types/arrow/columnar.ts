// Dates, times and decimals as the integers that both Arrow and Parquet store for them.
import { FLOATING_SCALE, type SqlType } from '../../protocol/sql-type.ts'
import { type Digits, digitsOf, fitsDecimal } from '../numbers/packed.ts'
import { DAY_MS, wallClock } from '../time/datetime.ts'
import { FIELD, fieldsOf, qualifier, WHOLE_DAY } from '../time/qualifier.ts'

/** The days since 1970 of a DATE in a column. */
export function epochDay(text: string, column: string): number {
  return wallClock(column, text, WHOLE_DAY)[0] / DAY_MS
}

/** Counts a DATETIME in microseconds: since midnight for a time of day, else since 1970. Undefined for other fields. */
export function clockOf(type: SqlType): { isTime: boolean; count(text: string, column: string): bigint } | undefined {
  const { first, last } = fieldsOf(type)
  const isTime = first === FIELD.HOUR
  if (!isTime && (first !== FIELD.YEAR || last < FIELD.DAY)) return undefined
  const whole = qualifier(FIELD.YEAR, last)
  const count = (text: string, column: string): bigint => {
    const [milliseconds, microseconds] = wallClock(column, isTime ? `1970-01-01 ${text}` : text, whole)
    return BigInt(milliseconds) * 1000n + BigInt(microseconds)
  }
  return { isTime, count }
}

/** The precision and scale of a DECIMAL or MONEY; undefined if its point floats or it has more than `most` digits. */
export function fixedPoint({ length }: SqlType, most: number): { precision: number; scale: number } | undefined {
  const [precision, scale] = [length >> 8, length & 0xff]
  return scale === FLOATING_SCALE || scale > precision || precision < 1 || precision > most
    ? undefined
    : { precision, scale }
}

/** A value as a count of its type's last decimal place; undefined if the type does not hold it. */
export function decimalUnits(value: unknown, { length }: SqlType): bigint | undefined {
  const number = digitsOf(value) as Digits
  if (!fitsDecimal(number, length)) return undefined
  return BigInt((number.negative ? '-' : '') + number.digits.padEnd(number.point + (length & 0xff), '0'))
}
