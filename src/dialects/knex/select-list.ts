// What a query selects: columns, aggregates, window functions and values from documents.
import { tokenize, unquote } from '../../sql/tokens.ts'
import { isPlainObject } from '../../types/parameter.ts'
import { type OrderKey, orderBy, type Selected } from '../select.ts'
import { joined, listOf, refuse, type Sql, sql } from '../sql.ts'
import { isName, mayBeSeveral } from '../sql-text.ts'
import { type Context, nameText, splitName, storedName } from './context.ts'
import { type Aliased, aliased, jsonValue, raw, reference } from './expressions.ts'
import { asList, isQuery, isRaw, type Statement } from './recorded.ts'

/** The items of all the calls that select something. */
export function selectList(statements: Statement[], context: Context): Selected[] {
  const uses = new Map<string, number>()
  // Informix calls an aggregate something like "(count(*))", so it is named after its function, as in PostgreSQL.
  const nameAfter = (method: string): string => {
    uses.set(method, (uses.get(method) ?? 0) + 1)
    return uses.get(method) === 1 ? method : `${method}_${uses.get(method)}`
  }
  return statements.flatMap((statement) =>
    itemsOf(statement, context).map((item) => {
      const isUnnamed = item.alias === undefined && statement.method !== undefined
      return selected(isUnnamed ? { ...item, alias: nameAfter(statement.method as string) } : item, context)
    }),
  )
}

function itemsOf(statement: Statement, context: Context): Aliased[] {
  const { type, value, method, params } = statement
  if (statement.distinctOn) refuse('DISTINCT ON')
  switch (type) {
    case undefined:
    case 'pluck':
      return asList(value).flatMap((one) => aliased(one, context))
    case 'aggregate':
    case 'aggregateRaw':
      return aggregates(statement, context)
    case 'analytic':
      return [
        { expression: sql`${method}() over (${windowOf(statement, context)})`, alias: statement.alias ?? undefined },
      ]
    case 'json': {
      if (method !== 'jsonExtract' || !params) return refuse(`${method}()`, 'Use bson_update in raw SQL.')
      const wanted = Array.isArray(params.column) ? params.column : [params]
      return wanted.map((one) => {
        const [column, path, alias] = Array.isArray(one) ? one : [one.column, one.path, one.alias]
        return { expression: jsonValue(column, path, context), alias }
      })
    }
    default:
      return refuse(`${type}() in a select list`)
  }
}

function selected({ expression, alias, column, isRaw }: Aliased, context: Context): Selected {
  const item: Selected = { kind: isRaw ? 'raw' : column === undefined ? 'expression' : 'column', expression }
  if (/^cast\(\? as integer\)(\s+as\s+\S+)?$/i.test(expression.text) && expression.values[0] === null)
    item.kind = 'null'
  if (alias !== undefined) return { ...item, alias: nameText(alias, context), name: storedName(alias, context) }
  if (column !== undefined) return { ...item, name: column.trim() === '*' ? undefined : storedName(column, context) }
  const tokens = tokenize(expression.text)
  const [word, last] = tokens.slice(-2)
  if (word?.text !== 'as' || !isName(last) || mayBeSeveral(expression)) return item
  // The alias in raw SQL is taken off, so that two items can be compared without their aliases.
  const text = expression.text.slice(0, tokens.at(-3)?.end)
  return { ...item, expression: { ...expression, text }, alias: last.text, name: unquote(last) }
}

function aggregates({ method, value, alias, aggregateDistinct }: Statement, context: Context): Aliased[] {
  const call = (given: unknown, name: string | undefined): Aliased => {
    const [argument, ...others] = asList(given)
    if (others.length > 0) refuse('an aggregate of several columns')
    const inner = reference(argument, context)
    if (inner.text.endsWith('.*') || (inner.text === '*' && aggregateDistinct))
      refuse('an aggregate of whole rows', "Count the table's key instead.")
    const own = typeof argument === 'string' ? splitName(argument).alias : undefined
    if (own !== undefined && name !== undefined) refuse('two aliases for one aggregate')
    return { expression: sql`${method}(${aggregateDistinct && 'distinct '}${inner})`, alias: own ?? name }
  }
  if (!isPlainObject(value)) return [call(value, alias ?? undefined)]
  if (alias) refuse('two aliases for one aggregate')
  return Object.entries(value).map(([name, column]) => call(column, name))
}

function windowOf({ raw: written, partitions = [], order = [] }: Statement, context: Context): Sql {
  if (written) return raw(written, context)
  const keys = (items: unknown[]) => items.map((item) => (isPlainObject(item) ? item : { column: item }))
  const groups = keys(partitions).map(({ column, order: direction }) =>
    direction ? refuse('a direction in PARTITION BY') : reference(column, context),
  )
  const sorted = keys(order).map((key) => orderKey(key.column, key.order, key.nulls, context))
  return joined([groups.length > 0 && sql`partition by ${listOf(groups)}`, orderBy(sorted)])
}

/** An item of an ORDER BY. */
export function orderKey(key: unknown, direction: unknown, nulls: unknown, context: Context): OrderKey {
  const word = (given: unknown, pattern: RegExp, what: string): string =>
    pattern.test(String(given)) ? String(given).toLowerCase() : refuse(`"${given}" as ${what}`)
  const ending = joined([
    isRaw(direction) ? raw(direction, context) : word(direction || 'asc', /^(asc|desc)$/i, 'a direction'),
    Boolean(nulls) && `nulls ${word(nulls, /^(first|last)$/i, 'the place of NULLs')}`,
  ])
  return { key: reference(key, context), isSubquery: isQuery(key), ending }
}
