// Informix's rules for SELECT. A builder reads its own tree into `SelectParts`, and `select` writes the query.
import { UsageError } from '../errors/errors.ts'
import { tokenize, unquote } from '../sql/tokens.ts'
import { checkRowSize } from './casts.ts'
import { isCorrelated } from './correlation.ts'
import { nameInView, quotedName } from './names.ts'
import { joined, listOf, ONE_ROW, ONE_ROW_TABLE, type Part, parameter, refuse, type Sql, sql } from './sql.ts'
import { isPlainKey, mayBeSeveral, mayHaveName, selects, splitList } from './sql-text.ts'

/**
 * Where a query stands: alone, in an expression, after EXISTS, in SQL of the user's own, as a derived table, as an arm of
 * a set operation, or in an INSERT.
 */
export type QueryPlace = 'statement' | 'expression' | 'exists' | 'raw' | 'table' | 'arm' | 'insert'

/** The statement around a query. `isInline` says that values must be literals, as in DDL. */
export interface Surroundings {
  isInline?: boolean
  isInView?: boolean
}

/** An item of a select list. `alias` is SQL, and `name` is what the result's column is called, if that can be seen. */
export interface Selected {
  /** A `*` counts as a column, and `null` is a NULL that was given no type. */
  kind: 'column' | 'raw' | 'null' | 'expression'
  expression: Sql
  alias?: Part
  name?: string
}

/** An item of ORDER BY. `ending` has its direction and the place of NULLs. */
export interface OrderKey {
  key: Sql
  isSubquery?: boolean
  ending?: Part
}

/** What a builder has recorded for a query. With `arms`, the order and the limits belong to the whole set operation. */
export interface SelectParts {
  with?: Sql
  /** Text before the word SELECT, after that word, and after the whole query. */
  comments?: Part
  hints?: Part
  ending?: Part
  offset?: unknown
  limit?: unknown
  /** Which counts the user wants in the text, and not as parameters. */
  skipBinding?: { offset?: boolean; limit?: boolean }
  distinct: boolean
  /** A set operation without items has no SELECT before its arms. */
  items: Selected[]
  hasAggregate: boolean
  tables: Sql[]
  joins: Sql[]
  where?: Sql
  /** `asWritten` is sent for a key of the user's own SQL that is not selected. */
  groups: { key: Sql; asWritten?: Sql }[]
  having?: Sql
  /** It is not called where the order is left out. */
  order(): OrderKey[]
  arms: { operator: string; query: Query }[]
  /** `FOR UPDATE`, and any other way of locking by the name that an error is to give it. */
  locks: string[]
}

/** A query without parentheses. Raw SQL has only its text and values. */
export interface Query extends Sql {
  /** The names of its columns, if each can be seen in the query. */
  names?: string[]
  hasExpressions?: boolean
  operators?: string[]
  /** The parts of the query that were put into derived tables. */
  inDerivedTables?: Sql[]
}

/** The rows of a query, read through a derived table. */
export function derived(query: Query, limits?: Sql, clause?: Part): Query {
  const text = joined(['select', limits, sql`* from (${query}) as sqli_q`, clause])
  return { ...query, ...text, inDerivedTables: [query] }
}

/** Writes a query in the form that Informix takes in a place. */
export function select(parts: SelectParts, given: QueryPlace, { isInline, isInView }: Surroundings): Query {
  const place = given === 'exists' ? 'expression' : given
  const [skip, limit] = [countOf(parts.offset), countOf(parts.limit)]
  // Sources disagree on a limit in a subquery, and to EXISTS a positive limit makes no difference.
  const first = given === 'exists' && !skip && limit !== 0 ? undefined : limit
  const [isLimited, isEmpty] = [Boolean(skip) || first !== undefined, first === 0]
  if (parts.with && place !== 'statement') refuse('WITH inside another statement', 'Move it to the outermost one.')
  if (isInView && isLimited) refuse('a limit or an offset in a view')
  checkLocks(parts, place)
  const limits = joined([
    !isEmpty && countClause('skip', skip, isInline || parts.skipBinding?.offset),
    countClause('first', first, isInline || parts.skipBinding?.limit),
  ])
  // In these places an order without a limit means nothing, and would be an error.
  const dropsOrder = isEmpty || (!isLimited && (place === 'expression' || place === 'arm' || isInView))
  // Sources disagree on a limit or a set operation in most places, and all take them in a derived table.
  const wantsTable = (isLimited || parts.arms.length > 0) && place !== 'statement' && place !== 'table'
  const mayBeTable = place === 'table' || wantsTable || isEmpty
  const shape = { place, limits, order: dropsOrder ? [] : parts.order(), mayBeTable }
  let query = (parts.arms.length > 0 ? setOperation : block)(parts, shape)
  const hasOuter = place === 'expression' || place === 'raw'
  // FIRST does not take 0.
  if (isEmpty) query = derived(query, undefined, 'where 1 = 0')
  // A derived table cannot see an outer query's columns, so a correlated query stays where it is.
  else if (wantsTable && !(hasOuter && isCorrelated(query))) query = derived(query)
  if (hasOuter && query.inDerivedTables?.some(isCorrelated))
    refuse('a correlated subquery with a limit of 0, or with an order or a limit in or on a set operation')
  const lock = !isEmpty && parts.locks.length > 0 && 'for update'
  return { ...query, ...joined([parts.with, parts.comments, query, lock, parts.ending]) }
}

/** The number in a limit or an offset. As in PostgreSQL, null is no limit. */
function countOf(given: unknown): number | undefined {
  if (given === undefined || given === null) return undefined
  if (typeof given === 'object') refuse('an expression as a limit or an offset')
  if (/^\d+$/.test(String(given)) && Number.isSafeInteger(Number(given))) return Number(given)
  throw new UsageError('A limit or an offset must be a whole number that is not negative.')
}

/** SKIP or FIRST with its count; undefined for none or 0. A count that is no INTEGER is written out. */
function countClause(word: 'skip' | 'first', count: number | undefined, asText = false): Sql | undefined {
  return count ? sql`${word} ${asText || count >= 2 ** 31 ? String(count) : parameter(count)}` : undefined
}

function checkLocks(parts: SelectParts, place: QueryPlace): void {
  const { locks, tables, joins, groups, arms } = parts
  if (locks.length === 0) return
  const missing = locks.find((lock) => lock !== 'FOR UPDATE')
  if (missing) refuse(missing, "It has only FOR UPDATE, and the connection's lockWait.")
  if (place !== 'statement') refuse('FOR UPDATE in a subquery')
  const clauses = [...joins, ...groups, ...arms, ...parts.order()]
  if (tables.length !== 1 || clauses.length > 0 || parts.having || parts.distinct || parts.hasAggregate)
    refuse('FOR UPDATE with several tables, an aggregate, DISTINCT, GROUP BY, ORDER BY or a set operation')
}

interface Shape {
  place: QueryPlace
  limits?: Sql
  order: OrderKey[]
  /** Whether the query may become a derived table, in which each expression needs a name. */
  mayBeTable: boolean
}

/** An order or a limit on a set operation goes around it, since ORDER BY would take only positions there. */
function setOperation(parts: SelectParts, { limits, order, mayBeTable }: Shape): Query {
  const isWrapped = Boolean(limits?.text) || order.length > 0
  const own = parts.items.length > 0 && block(parts, { place: 'arm', order: [], mayBeTable: mayBeTable || isWrapped })
  const arms = own ? [{ operator: '', query: own }, ...parts.arms] : parts.arms
  const operators = arms.slice(1).map(({ operator }) => operator)
  for (const [i, operator] of operators.entries()) {
    if (/^(intersect|except) all$/.test(operator)) refuse(operator.toUpperCase())
    // PostgreSQL takes an INTERSECT first, and SQLite goes from left to right.
    if (operator === 'intersect' && i > 0 && operators[i - 1] !== operator)
      refuse('INTERSECT after another set operation', 'Nest the two queries that are to be combined first.')
  }
  const whole: Query = {
    ...joined(arms.flatMap(({ operator, query }, i) => [i > 0 && operator, query])),
    names: arms[0].query.names,
    hasExpressions: true,
    operators,
    inDerivedTables: arms.flatMap(({ query }) => query.inDerivedTables ?? []),
  }
  return isWrapped ? derived(whole, limits, orderBy(order)) : whole
}

/** One SELECT with its clauses. */
function block(parts: SelectParts, { place, limits, order, mayBeTable }: Shape): Query {
  const { items, tables, joins, where, having } = parts
  if (items.length === 0) refuse('a query that selects nothing')
  if (place === 'arm' && items.some(({ kind }) => kind === 'null'))
    refuse('a NULL without a type in a set operation', 'Give it the type of the other arms with a cast or typed().')
  if (place === 'statement' || place === 'arm') checkRowSize(items.map(({ expression }) => expression))
  // Informix groups only by a column, an alias or a position.
  const groups = parts.groups.map(
    ({ key, asWritten }) =>
      (isPlainKey(key) ? key : (positionOf(key, items) ?? asWritten)) ??
      refuse('GROUP BY an expression that is not selected', 'Select it too, or group by its alias.'),
  )
  const needsName = ({ kind, expression }: Selected): boolean =>
    kind === 'raw' ? !mayBeSeveral(expression) && !mayHaveName(expression) : kind !== 'column'
  const aliasOf = (item: Selected, i: number): Part => item.alias ?? (mayBeTable && needsName(item) && `sqli_${i + 1}`)
  const isAlone = place === 'statement' && !where && !having && joins.length + groups.length === 0
  const text = joined([
    'select',
    parts.hints,
    limits,
    parts.distinct && 'distinct',
    listOf(items.map((item, i) => joined([item.expression, aliasOf(item, i)], ' as '))),
    sql`from ${tables.length > 0 ? listOf(tables) : isAlone ? ONE_ROW : ONE_ROW_TABLE}`,
    ...joins,
    where && sql`where ${where}`,
    groups.length > 0 && sql`group by ${listOf(groups)}`,
    having && sql`having ${having}`,
    orderBy(order, items),
  ])
  const names = items.flatMap(({ name }) => name ?? [])
  const hasExpressions = items.some(({ kind }) => kind !== 'column')
  return { ...text, names: names.length === items.length ? names : undefined, hasExpressions }
}

/** The position of an expression in the select list, unless a `*` before it hides that position. */
function positionOf(expression: Sql, items: Selected[]): Sql | undefined {
  const listed = items.flatMap((item) => splitList(item.expression))
  const index = listed.findIndex((item) => item.text.endsWith('*') || selects(item, expression))
  return index < 0 || listed[index].text.endsWith('*') ? undefined : sql`${String(index + 1)}`
}

/** The ORDER BY of a query that selects `items`, or of a window; undefined if there are no keys. */
export function orderBy(keys: OrderKey[], items: Selected[] = []): Sql | undefined {
  if (keys.some(({ isSubquery }) => isSubquery)) refuse('a subquery in ORDER BY', 'Select it, and order by its alias.')
  // The server cannot see that two expressions are equal if they have parameters.
  const texts = keys.map(({ key, ending }) =>
    joined([(key.values.length > 0 && positionOf(key, items)) || key, ending]),
  )
  return keys.length > 0 ? sql`order by ${listOf(texts)}` : undefined
}

/** A table of a WITH. Its names are as the catalog would have them. */
export interface CommonTable {
  name: string
  columns: string[] | undefined
  query: Query
  mayRecurse: boolean | undefined
  /** Whether the query is SQL of the user's own that brings its parentheses along. */
  hasParentheses?: boolean
}

/** The WITH of a statement. Informix has neither the word RECURSIVE nor MATERIALIZED, and needs neither. */
export function withClause(tables: CommonTable[], { isInView }: Surroundings): Sql | undefined {
  const nameText = isInView ? nameInView : quotedName
  const texts = tables.map(({ name, columns: given, query, mayRecurse, hasParentheses }) => {
    const readsItself =
      mayRecurse &&
      tokenize(query.text).some((token, i, all) => /^(from|join|,)$/.test(all[i - 1]?.text) && unquote(token) === name)
    const columns = given ?? (readsItself ? query.names : undefined)
    if (readsItself && !columns) refuse('a recursive WITH without the names of its columns', 'List them with its name.')
    if (readsItself && query.operators?.includes('union')) refuse('UNION without ALL in a recursive WITH')
    const list = columns && `(${columns.map(nameText).join(', ')})`
    return joined([nameText(name), list, 'as', hasParentheses ? query : sql`(${query})`])
  })
  return tables.length > 0 ? sql`with ${listOf(texts)}` : undefined
}
