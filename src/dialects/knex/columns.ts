// The columns that Knex's table builder records.
import { isPlainObject } from '../../types/parameter.ts'
import { columnType, MAX_VARCHAR, varcharType } from '../column-types.ts'
import type { ColumnDefinition, Constraint } from '../definitions.ts'
import { defaultOfSql, defaultOfValue } from '../literals.ts'
import { quotedName } from '../names.ts'
import { refuse, sql } from '../sql.ts'
import { comparison } from './conditions.ts'
import { type Context, storedName, timeZoneOf } from './context.ts'
import { raw, value } from './expressions.ts'
import { checkOptions, isRaw } from './recorded.ts'

/** Knex's column builder. */
export interface ColumnBuilder {
  _method: 'add' | 'alter'
  _type: string
  _args: unknown[]
  _modifiers: Record<string, unknown[]>
  _single: object
  _statements: { grouping: string }[]
  _queryContext?: unknown
  alterNullable?: boolean
  alterType?: boolean
}

/** A column with its checks. `isKey` says whether its type makes it the primary key of a table that names none. */
export interface Column {
  definition: ColumnDefinition
  defaultFor(type: string): string | undefined
  checks: Constraint[]
  isKey: boolean
}

/** Informix has no comments and no unsigned types, and a column means the same without them. */
const PLAIN_MODIFIERS = ['defaultTo', 'nullable', 'unsigned', 'comment']

/** Compiles a column. */
export function columnOf(builder: ColumnBuilder, outer: Context): Column {
  const context = { ...outer, queryContext: builder._queryContext ?? outer.queryContext }
  const { _args: args, _modifiers: modifiers } = builder
  const unknown = Object.keys(builder._single)[0] ?? builder._statements[0]?.grouping
  if (unknown) refuse(`${unknown}() on a column`)
  const kind = builder._type.toLowerCase()
  const counts = kind.endsWith('increments')
  const name = storedName(args[0] || (counts ? 'id' : args[0]), context)
  const type = typeOf(kind, args[1], args[2])
  const [given] = modifiers.defaultTo ?? []
  const defaultFor = (declared: string): string | undefined => {
    const zone = timeZoneOf(context.client)
    if (isRaw(given)) return defaultOfSql(raw(given, context).text, declared, zone)
    return given === undefined ? undefined : defaultOfValue(given, declared, zone)
  }
  const calls = Object.entries(modifiers).filter(([modifier]) => !PLAIN_MODIFIERS.includes(modifier))
  if (kind === 'enu') calls.unshift(['checkIn', [(args[1] as unknown[]).map(String)]])
  const { primaryKey = counts } = isPlainObject(args[1]) ? args[1] : {}
  return {
    definition: { name, type, default: defaultFor(type), notNull: modifiers.nullable?.[0] === false },
    defaultFor,
    checks: calls.map(([modifier, values]) => checkOf(quotedName(name), modifier, values, context)),
    isKey: Boolean(primaryKey),
  }
}

function typeOf(kind: string, first: unknown, second: unknown): string {
  const options = isPlainObject(first) ? first : {}
  const sized = (...sizes: unknown[]): string =>
    columnType(sizes[0] === undefined || sizes[0] === null ? kind : `${kind}(${sizes.join(',')})`)
  switch (kind) {
    case 'specifictype':
      return String(first)
    case 'varchar':
    case 'char':
      return sized(first)
    case 'decimal':
      return first === null ? sized() : sized(first ?? 8, second ?? 2)
    case 'datetime':
    case 'timestamp':
    case 'time':
      // No type has a zone. The connection's `timeZone` says what a `Date` is written as.
      checkOptions(options, `${kind}()`, ['precision', 'useTz'])
      return sized(typeof first === 'number' ? first : (options.precision ?? second))
    case 'enu': {
      if (!Array.isArray(first) || first.length === 0 || (isPlainObject(second) && second.useNative))
        refuse('an enum that is a type of its own, or has no values')
      // A longer value is cut to the column's length before the check, so that length must not be a member's.
      return varcharType(Math.max(MAX_VARCHAR, ...first.map((member) => Buffer.byteLength(String(member)) + 1)))
    }
    default:
      checkOptions({ ...options, useBinaryUuid: options.useBinaryUuid || undefined }, `${kind}()`, ['primaryKey'])
      return columnType(kind)
  }
}

function checkOf(column: string, modifier: string, args: unknown[], context: Context): Constraint {
  const text = (one: unknown): string => value(one, context, 'bare').text
  const check = (condition: string, name: unknown): Constraint => ({
    kind: 'check',
    condition,
    name: name ? storedName(name, context) : undefined,
  })
  const list = args[0] as unknown[]
  switch (modifier) {
    case 'checkPositive':
      return check(`${column} > 0`, args[0])
    case 'checkNegative':
      return check(`${column} < 0`, args[0])
    case 'checkIn':
    case 'checkNotIn':
      return check(`${column} ${modifier === 'checkIn' ? 'in' : 'not in'} (${list.map(text).join(', ')})`, args[1])
    case 'checkBetween': {
      const ranges = (Array.isArray(list[0]) ? list : [list]) as unknown[][]
      return check(ranges.map(([from, to]) => `${column} between ${text(from)} and ${text(to)}`).join(' or '), args[1])
    }
    case 'checkLength':
      return check(comparison(sql`char_length(${column})`, args[0], () => sql`${text(args[1])}`, context).text, args[2])
    default:
      return refuse(`${modifier}() on a column`)
  }
}
