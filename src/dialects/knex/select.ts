// Reads a query from Knex's builder.
import { type Token, tokenize } from '../../sql/tokens.ts'
import { derived, type Query, type QueryPlace, type Selected, select } from '../select.ts'
import { refuse, type Sql, sql } from '../sql.ts'
import { splitList } from '../sql-text.ts'
import { conditions } from './conditions.ts'
import type { Context } from './context.ts'
import { raw, reference, withAlias } from './expressions.ts'
import { asList, builderOf, callsOf, checkRecorded, isRaw, type QueryBuilder, type Statement } from './recorded.ts'
import { orderKey, selectList } from './select-list.ts'
import { commentsOf, joinsOf, tablesOf, withOf } from './sources.ts'

const ALL: Selected = { kind: 'column', expression: sql`*` }

/** A query, without parentheses. */
export function queryOf(builder: QueryBuilder, outer: Context, place: QueryPlace): Query {
  if (!/^(select|first|pluck)$/.test(builder._method)) refuse(`${builder._method}() inside another statement`)
  checkRecorded(builder, 'SELECT')
  const context = { ...outer, queryContext: builder._queryContext ?? outer.queryContext, isNegated: false }
  const { table, schema, offset, limit, skipBinding, lock, waitMode } = builder._single
  const columns = callsOf(builder, 'columns')
  const listed = isOnlyArms(builder) ? [] : selectList(columns, context)
  const items = listed.length === 0 && table ? [ALL] : listed
  const tables = table ? tablesOf(table, schema, context) : []
  const selectsAll = items.some(({ expression }) => expression.text === '*')
  const hints = callsOf(builder, 'hintComments').flatMap(({ value }) => value as string[])
  return select(
    {
      with: withOf(builder, context),
      comments: commentsOf(builder),
      hints: hints.length > 0 && `/*+ ${hints.join(' ')} */`,
      offset,
      limit,
      skipBinding,
      distinct: columns.some(({ distinct }) => distinct),
      items,
      hasAggregate: columns.some(({ type = '' }) => /^(aggregate|analytic)/.test(type)),
      tables: tables.map((one) => withAlias(one, context)),
      joins: joinsOf(builder, tables, selectsAll, context),
      where: conditions(callsOf(builder, 'where'), context),
      groups: callsOf(builder, 'group').flatMap(({ type, value }) => {
        if (type !== 'groupByBasic' && type !== 'groupByRaw') refuse(`${type}() in GROUP BY`)
        return asList(value).flatMap((keys) => splitList(reference(keys, context)).map((key) => ({ key })))
      }),
      having: conditions(callsOf(builder, 'having'), context),
      order: () =>
        callsOf(builder, 'order').map(({ type, value, direction, nulls }) => {
          if (type === 'orderByBasic') return orderKey(value, direction, nulls, context)
          return type === 'orderByRaw' ? { key: reference(value, context) } : refuse(`${type}() in ORDER BY`)
        }),
      arms: callsOf(builder, 'union').map(({ clause, value, wrap }) => ({
        operator: clause as string,
        query: isRaw(value)
          ? rawArm(raw(value, context), wrap)
          : queryOf(builderOf(value, context.client), context, 'arm'),
      })),
      // Informix's OF takes columns, so a list of tables is left out.
      locks: [waitMode, lock].flatMap((name) => (name === 'forUpdate' ? 'FOR UPDATE' : name ? `${name}()` : [])),
    },
    place,
    context,
  )
}

/** Whether a builder has a set operation and no SELECT of its own, as in `knex.union([a, b])`. */
function isOnlyArms(builder: QueryBuilder): boolean {
  const selectsSomething = ({ value, type }: Statement): boolean =>
    type !== undefined || asList(value).some((column) => column !== '*')
  const hasOwn = builder._single.table || callsOf(builder, 'columns').some(selectsSomething)
  if (hasOwn || callsOf(builder, 'union').length === 0) return false
  if (builder._statements.some((call) => call.distinct || !/^(with|union|order|columns)$/.test(call.grouping)))
    refuse('a clause on a set operation that has no table of its own', 'Select from the set operation.')
  return true
}

/** Raw SQL as an arm. Where the user asks for parentheses and they matter, a derived table stands in for them. */
function rawArm(arm: Sql, wrap: boolean | undefined): Query {
  const needsThem = ({ text }: Token): boolean => /^(union|intersect|except|minus|order|first|skip|limit)$/.test(text)
  return wrap && tokenize(arm.text).some(needsThem) ? derived(arm) : arm
}
