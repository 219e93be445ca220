// Compiles query builders and raw SQL, and shapes their results as Knex's users expect them.
import type { TableInfo } from '../../catalog/schema.ts'
import { tokenize, unquote } from '../../sql/tokens.ts'
import { findTable } from '../alterations.ts'
import type { ObjectName } from '../names.ts'
import { nothingDone, type Plan, single } from '../plan.ts'
import type { Selected } from '../select.ts'
import { isSameSql, refuse } from '../sql.ts'
import { mayBeSeveral } from '../sql-text.ts'
import { type Compiled, compiled } from './compiled.ts'
import { type Context, objectName, storedName } from './context.ts'
import { raw } from './expressions.ts'
import { type Builder, callsOf, checkRecorded, isQuery, type QueryBuilder, type Raw } from './recorded.ts'
import { queryOf } from './select.ts'
import { selectList } from './select-list.ts'
import { insert, remove, truncate, update } from './writes.ts'

/** The context of a whole statement. */
export function contextOf({ client, _queryContext }: Builder): Context {
  return { client, queryContext: _queryContext, query: queryOf }
}

/** Compiles `knex.raw`. */
export const compileRaw = (given: Raw): Compiled => compiled(given, 'raw', single(raw(given, contextOf(given))))

/** Compiles a query builder. */
export function compileQuery(builder: QueryBuilder, method = builder._method): Compiled {
  const context = contextOf(builder)
  const as = (plan: Plan, output: Compiled['output']): Compiled => compiled(builder, method, plan, output)
  const query = (): Plan => single(queryOf(builder, context, 'statement'))
  switch (method) {
    case 'select':
      return as(query(), ({ rows }) => rows)
    case 'first':
      return as(query(), ({ rows }) => rows[0])
    case 'pluck': {
      const name = pluckedName(builder, context)
      return as(query(), ({ rows }) => rows.map((row) => row[name]))
    }
    case 'insert':
      return as(insert(builder, context), ({ rows, insertIds }) => {
        if (builder._single.returning) return rows
        // Rows that go in bulk report no ids, and a list with gaps would pair ids with the wrong rows.
        const isOne = !Array.isArray(builder._single.insert) || builder._single.insert.length === 1
        return isOne ? insertIds.filter((id) => id !== undefined) : []
      })
    case 'update':
      return as(update(builder, context), ({ rowCount }) => rowCount)
    case 'del':
      return as(remove(builder, context), ({ rowCount }) => rowCount)
    case 'truncate':
      return as(truncate(builder, context), ({ rows }) => rows)
    case 'columnInfo': {
      checkRecorded(builder, 'columnInfo')
      const { table, schema, columnInfo: column } = builder._single
      return as(readColumns(objectName(table, schema, context)), ({ rows }) => {
        const all = Object.fromEntries(rows.map(({ name, ...info }) => [name, info]))
        return column ? all[storedName(column, context)] : all
      })
    }
    default:
      return refuse(`${method}()`)
  }
}

/** The name under which the plucked column comes back. Of two columns with one name, the last takes it. */
function pluckedName(builder: QueryBuilder, context: Context): string {
  const calls = callsOf(builder, 'columns')
  const items = selectList(calls.slice(calls.findLastIndex(({ type }) => type === 'pluck')), context)
  const plucked = items.shift()
  if (plucked?.name === undefined) refuse('pluck() of something without a name')
  // A `*` gives the same values under that name only if the plucked column has its own name, in the only table.
  const { table } = builder._single
  const hasOneTable = callsOf(builder, 'join').length === 0 && (typeof table === 'string' || isQuery(table))
  const isInAll = hasOneTable && plucked.kind === 'column' && plucked.alias === undefined
  const hides = ({ name, expression, kind }: Selected): boolean => {
    if (kind === 'column' && name === undefined) return !isInAll
    if (name !== undefined) return name === plucked.name && !isSameSql(expression, plucked.expression)
    return mayBeSeveral(expression) || tokenize(expression.text).some((token) => unquote(token) === plucked.name)
  }
  if (items.some(hides)) refuse('pluck() before another column that may have its name', 'Call pluck() last.')
  return plucked.name
}

/** Gives a row for each column of a table, and none if there is no such table. */
export function readColumns(table: ObjectName): Plan {
  return {
    statements: [{ text: 'select <its columns> from informix.systables where tabname = ?', values: [table.name] }],
    isCompound: false,
    run: async (runner) => ({ ...nothingDone(), rows: (await findTable(runner, table))?.columns.map(infoOf) ?? [] }),
  }
}

function infoOf({ name, type, nullable, default: byDefault }: TableInfo['columns'][number]): Record<string, unknown> {
  const [, text, length] = /^(n?char|[nl]?varchar)\((\d+)/i.exec(type) ?? []
  const shown = (text ?? type).toLowerCase()
  return { name, type: shown, maxLength: length ? Number(length) : null, nullable, defaultValue: byDefault ?? null }
}
