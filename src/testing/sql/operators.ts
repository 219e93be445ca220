import { type SqlType, sqlType, TYPE } from '../../protocol/sql-type.ts'
import { quote } from '../../sql/tokens.ts'
import { decodeQualifier, encodeQualifier, FIELD } from '../../types/time/qualifier.ts'
import { Fault } from '../fault.ts'
import type { Execution } from '../session/execution.ts'
import { nullable } from '../store/schema.ts'
import { checkExplicitCast, checkImplicitCast, isDistinct, noCast } from '../values/casts.ts'
import { convert, type Purpose } from '../values/convert.ts'
import { calculate, exactOf, rescale, storeResult } from '../values/decimal.ts'
import * as time from '../values/time.ts'
import {
  BIGINT,
  DATE,
  DECIMAL,
  FLOAT,
  INTEGER,
  isLargeObject,
  type Kind,
  kindOf,
  LVARCHAR,
  type Value,
} from '../values/value.ts'
import type { Parameter } from './plan.ts'
import type { Source } from './source.ts'

/** A translated expression. */
export interface Expression {
  sql: string
  type: SqlType
  /** The column name that DESCRIBE gives it. */
  name?: string
  /** Set where the whole expression is a `?`. */
  parameter?: Parameter
}

/** When an operator has operands of two kinds, the kind that is earlier in this list is converted to the later. */
const RANKS: Kind[] = ['null', 'text', 'integer', 'decimal', 'float', 'date', 'datetime']

/** A stored value as a constant. */
export function constant(type: SqlType, value: string | number | bigint | null): Expression {
  return { sql: typeof value === 'string' ? quote(value) : `(${value})`, type, name: '(constant)' }
}

/**
 * Makes an expression whose value `work` computes in JavaScript. It is NULL if any argument is. `key` must list
 * everything that `work` depends on, because calls with equal keys share one function.
 */
export function computed(
  source: Source,
  key: unknown[],
  type: SqlType,
  args: Expression[],
  work: (values: Value[], execution: Execution) => Value,
): Expression {
  const sql = source.database.call(
    [...key, type, ...args.map((arg) => arg.type)],
    (execution, ...values) => (values.includes(null) ? null : work(values, execution)),
    args.map((arg) => arg.sql),
  )
  return { sql, type }
}

/** An expression in another type. A parameter that has no type yet takes this one. */
export function coerce(source: Source, expression: Expression, to: SqlType, purpose: Purpose): Expression {
  const { parameter, sql, type: from } = expression
  const type = nullable(to)
  if (parameter && !parameter.type) {
    Object.assign(parameter, { type, purpose })
    return { sql, type, parameter }
  }
  const kind = kindOf(from)
  if (purpose === 'compare' && isLargeObject(from) && kind !== kindOf(to)) throw source.fault(-615)
  if (kindOf(to) === 'boolean' && ['integer', 'decimal', 'float'].includes(kind)) throw noCast(from, to)
  const alike = from.code === to.code && from.length === to.length && from.extendedId === to.extendedId
  const comparable = purpose === 'compare' && kind === kindOf(to) && ['text', 'integer', 'decimal'].includes(kind)
  // The result of arithmetic may be outside its type's range, so a number is converted even to its own type.
  if (kind === 'null' || comparable || (alike && kind !== 'integer' && kind !== 'decimal'))
    return { sql, type, parameter }
  const converted = computed(source, ['convert', purpose], type, [expression], ([value], execution) =>
    convert({ type: from, value }, type, purpose, execution),
  )
  return { ...converted, parameter }
}

/** `expression::type`, as the statement writes it. */
export function cast(source: Source, expression: Expression, to: SqlType): Expression {
  checkExplicitCast(expression.type, to, source.session.instance.quirks)
  return coerce(source, expression, to, 'cast')
}

/** An expression as the new value of a column or the argument of a routine. */
export function assigned(source: Source, expression: Expression, to: SqlType): Expression {
  checkMeeting(source, expression, to)
  return coerce(source, expression, to, 'assign')
}

function checkMeeting(source: Source, { type, name, parameter }: Expression, to: SqlType): void {
  checkImplicitCast(type, to, name === '(constant)' || parameter !== undefined, source.session.instance.quirks)
}

/** Refuses operands of which only some are of a distinct type, and gives that type if there is one. */
function sharedDistinct(source: Source, expressions: Expression[]): SqlType | undefined {
  const distinct = expressions.find(({ type }) => isDistinct(type))?.type
  if (distinct) for (const one of expressions) checkMeeting(source, one, distinct)
  return distinct
}

function rank({ type }: Expression): number {
  const index = RANKS.indexOf(kindOf(type))
  return index < 0 ? RANKS.length : index
}

function leader(expressions: Expression[]): SqlType {
  const { type } = expressions.reduce((best, other) => (rank(other) > rank(best) ? other : best))
  return kindOf(type) === 'null' ? LVARCHAR : type
}

/** SQL for values that are compared with each other. */
export function comparable(source: Source, expressions: Expression[]): string[] {
  sharedDistinct(source, expressions)
  const type = leader(expressions)
  const kind = kindOf(type)
  if (kind === 'simple') throw source.fault(-615)
  return expressions.map((one) => coerce(source, one, type, 'compare').sql + (kind === 'text' ? ' collate rtrim' : ''))
}

/** A type that holds the values of all the expressions. */
export function commonType(expressions: Expression[]): SqlType {
  const type = leader(expressions)
  const types = expressions.map((one) => one.type).filter((one) => kindOf(one) !== 'null')
  if (types.every(({ code, length }) => code === type.code && length === type.length)) return nullable(type)
  const length = Math.max(...types.map((one) => one.length))
  const text = length > 255 ? LVARCHAR : sqlType(TYPE.VARCHAR, length)
  const wider: Partial<Record<Kind, SqlType>> = {
    text,
    integer: length > 4 ? BIGINT : INTEGER,
    decimal: DECIMAL,
    float: FLOAT,
  }
  return wider[kindOf(type)] ?? nullable(type)
}

/** `a + b`, `a - b`, `a * b` or `a / b`. Numbers of a distinct type give that type. */
export function arithmetic(source: Source, operator: string, a: Expression, b: Expression): Expression {
  const distinct = sharedDistinct(source, [a, b])
  const result = calculation(source, operator, a, b)
  return distinct && kindOf(distinct) === kindOf(result.type) ? coerce(source, result, distinct, 'cast') : result
}

/** Arithmetic on the types that the operands are stored as. */
export function calculation(source: Source, operator: string, a: Expression, b: Expression): Expression {
  const kinds = [kindOf(a.type), kindOf(b.type)]
  if (kinds.some((kind) => kind === 'date' || kind === 'datetime' || kind === 'interval')) {
    const swap =
      (operator === '+' && kinds[0] !== 'date' && kinds[0] !== 'datetime' && kinds[1] !== 'null') ||
      (operator === '*' && kinds[1] === 'interval')
    return swap ? timeArithmetic(source, operator, b, a) : timeArithmetic(source, operator, a, b)
  }
  if (operator !== '/' && kinds.every((kind) => kind === 'integer')) {
    return { sql: `(${a.sql} ${operator} ${b.sql})`, type: a.type.length > 4 || b.type.length > 4 ? BIGINT : INTEGER }
  }
  const type = kinds.includes('float') ? FLOAT : DECIMAL
  const args = [a, b].map((one) => coerce(source, one, type, 'compare'))
  if (type === FLOAT) {
    return computed(source, [operator], type, args, (values) => {
      const [x, y] = values.map(Number)
      if (operator === '/' && y === 0) throw new Fault(-1202)
      return operator === '+' ? x + y : operator === '-' ? x - y : operator === '*' ? x * y : x / y
    })
  }
  return computed(source, [operator], decimalResult(operator, a.type, b.type), args, ([x, y]) =>
    storeResult(calculate(operator, exactOf(x), exactOf(y))),
  )
}

/** Gives the type of a decimal calculation. Sums and products of numbers with a fixed scale have a fixed scale too. */
export function decimalResult(operator: string, ...types: SqlType[]): SqlType {
  const scales = types.map((type) =>
    kindOf(type) === 'integer' ? 0 : kindOf(type) === 'decimal' ? type.length & 0xff : 0xff,
  )
  const scale = operator === '*' ? scales[0] + scales[1] : Math.max(...scales)
  return operator === '/' || scale > 16 ? DECIMAL : sqlType(TYPE.DECIMAL, (32 << 8) | scale)
}

function timeArithmetic(source: Source, operator: string, a: Expression, given: Expression): Expression {
  const sign = operator === '-' ? -1n : 1n
  const fields = decodeQualifier(a.type.length)
  const spanType = (last: number, months = false): SqlType =>
    sqlType(TYPE.INTERVAL, encodeQualifier({ first: months ? FIELD.YEAR : FIELD.DAY, last, lead: 9 }))
  if (a.type.code === TYPE.INTERVAL) {
    const scaling = operator === '*' || operator === '/'
    const type = sqlType(TYPE.INTERVAL, encodeQualifier({ ...fields, lead: fields.first === FIELD.FRACTION ? 2 : 9 }))
    const b = coerce(source, given, scaling ? DECIMAL : type, scaling ? 'compare' : 'cast')
    return computed(source, [operator], type, [a, b], ([x, y]) => {
      const other = scaling ? exactOf(y) : { units: time.ticksOf(y, fields), scale: 0 }
      const result = calculate(operator, { units: time.ticksOf(x, fields), scale: 0 }, other)
      return time.storeInterval(rescale(result, 0, true), decodeQualifier(type.length))
    })
  }
  if ((operator !== '+' && operator !== '-') || rank(a) < RANKS.indexOf('date')) throw source.fault(-1266)
  if (a.type.code === TYPE.DATE && given.type.code !== TYPE.INTERVAL && given.type.code !== TYPE.DATETIME) {
    const days = given.type.code === TYPE.DATE ? given : coerce(source, given, INTEGER, 'cast')
    return { sql: `(${a.sql} ${operator} ${days.sql})`, type: days === given ? INTEGER : DATE }
  }
  const type = a.type.code === TYPE.DATE ? sqlType(TYPE.DATETIME, 0x0804) : nullable(a.type)
  const own = decodeQualifier(type.length)
  const start = coerce(source, a, type, 'cast')
  const whole = (value: Value): number[] => time.extend(time.momentOf(value), own)
  if (given.type.code === TYPE.INTERVAL) {
    const span = decodeQualifier(given.type.length)
    return computed(source, [operator], type, [start, given], ([x, y]) => {
      const moment = time.shift(whole(x), sign * time.ticksOf(y, span), time.countsMonths(span))
      if (
        !(moment[0] >= 1 && moment[0] <= 9999) ||
        (moment[2] > 28 && time.shift(moment, 0n, false)[2] !== moment[2])
      ) {
        throw new Fault(-1267)
      }
      return time.storeMoment(moment, own)
    })
  }
  if (operator !== '-') throw source.fault(-1266)
  const months = own.last <= FIELD.MONTH
  const difference = spanType(own.last, months)
  return computed(source, [operator], difference, [start, coerce(source, given, type, 'cast')], (values) => {
    const [x, y] = values.map(whole).map((at) => (months ? BigInt(at[0] * 12 + at[1]) : time.ticksOfMoment(at)))
    return time.storeInterval(x - y, decodeQualifier(difference.length))
  })
}
