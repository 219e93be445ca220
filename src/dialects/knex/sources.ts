// The tables of a statement: FROM, joins and WITH.
import { isPlainObject } from '../../types/parameter.ts'
import { withClause } from '../select.ts'
import { joined, refuse, type Sql, sql } from '../sql.ts'
import { conditions } from './conditions.ts'
import { type Context, nameText, storedName } from './context.ts'
import { type Aliased, aliased, raw, subquery, withAlias } from './expressions.ts'
import { asList, callsOf, type QueryBuilder, type Raw, type Statement } from './recorded.ts'

const JOINS = /^(inner|(left|right)( outer)?|full outer)$/

/** The tables that one argument names, each with the owner that `withSchema` gave. */
export function tablesOf(given: unknown, schema: string | undefined, context: Context): Aliased[] {
  const owned = (table: unknown): unknown => (schema && typeof table === 'string' ? `${schema}.${table}` : table)
  const tables = isPlainObject(given) ? Object.entries(given).map(([alias, one]) => ({ [alias]: owned(one) })) : [given]
  return tables.flatMap((table) => aliased(owned(table), context, 'table'))
}

/** The name by which the rest of a statement knows a table, as SQL; undefined for raw SQL. */
export function exposedName({ alias, column }: Aliased, context: Context): string | undefined {
  const name = alias ?? column
  return name === undefined ? undefined : nameText(name, context)
}

/** The joins of a query that reads from `tables`. Sources disagree on CROSS JOIN, so it gets a true condition. */
export function joinsOf(builder: QueryBuilder, tables: Aliased[], selectsAll: boolean, context: Context): Sql[] {
  return callsOf(builder, 'join').map((join, i) => {
    const { joinType = '', clauses = [] } = join
    if (joinType === 'raw') return raw(join.table as Raw, context)
    const kind = joinType === 'cross' ? 'inner' : joinType
    if (!JOINS.test(kind)) refuse(`the join type "${kind}"`)
    const [table, ...others] = tablesOf(join.table, join.schema, context)
    if (!table || others.length > 0) refuse('a join of several tables at once')
    const isUsing = clauses.length > 0 && clauses.every(({ type }) => type === 'onUsing')
    // USING makes one column of two, and in an outer join the two differ.
    if (isUsing && kind !== 'inner' && selectsAll) refuse('* in an outer join with USING', 'Name the columns.')
    const on = isUsing
      ? using(clauses, i === 0 && tables.length === 1 ? tables[0] : undefined, table, context)
      : conditions(clauses, context, join)
    return sql`${kind} join ${withAlias(table, context)} on ${on ?? '1 = 1'}`
  })
}

function using(clauses: Statement[], first: Aliased | undefined, second: Aliased, context: Context): string {
  const [left, right] = [first && exposedName(first, context), exposedName(second, context)]
  if (!left || !right) refuse('USING unless it joins the first two tables, and both have names', 'Use on().')
  const columns = clauses.flatMap(({ column }) => asList(column)).map((column) => nameText(column, context))
  return columns.map((column) => `${left}.${column} = ${right}.${column}`).join(' and ')
}

/** The WITH of a statement. */
export function withOf(builder: QueryBuilder, context: Context): Sql | undefined {
  const tables = callsOf(builder, 'with').map(({ type, alias, columnList, value, recursive }) => ({
    name: type === 'withWrapped' ? storedName(alias, context) : refuse(`${type}() in WITH`),
    columns: columnList?.map((column) => storedName(column, context)),
    query: subquery(value, context, 'table'),
    mayRecurse: recursive,
  }))
  return withClause(tables, context)
}

/** The comments of a statement. Knex has checked that no comment can end itself. */
export const commentsOf = ({ _comments }: QueryBuilder): Sql =>
  joined(_comments.map(({ comment }) => `/* ${comment} */`))

/** What stands before the verb of a write. */
export const preamble = (builder: QueryBuilder, context: Context): Sql =>
  joined([withOf(builder, context), commentsOf(builder)])
