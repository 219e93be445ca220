// What Knex's builders record. Knex does not declare these, so they are declared here as its source has them.
import type { EventEmitter } from 'node:events'
import { types } from 'node:util'
import { UsageError } from '../../errors/errors.ts'
import { refuse } from '../sql.ts'

/** The members of Knex's client that the compilers use. */
export interface KnexClient {
  config: { useNullAsDefault?: boolean }
  connectionSettings?: { timeZone?: string }
  wrapIdentifier(name: string, queryContext: unknown): string
  raw(...args: unknown[]): Raw
  queryBuilder(): QueryBuilder
  tableBuilder(method: string, table: unknown, like: null, define: unknown): Definition
  viewBuilder(method: string, view: unknown, define: unknown): Definition
}

/** What all builders have. */
export interface Builder {
  client: KnexClient
  _queryContext?: unknown
  _options?: object[]
  _timeout?: number
  _cancelOnTimeout?: boolean
  _connection?: unknown
}

/** A table's or a view's builder. Its `toSQL` runs the user's callback, and hands the builder to the client's compiler. */
export interface Definition extends Builder {
  setSchema(owner: string | undefined): void
  toSQL(): unknown
}

/** `knex.raw`, or `knex.ref` if it has `ref`. */
export interface Raw extends Builder {
  isRawInstance: true
  sql: unknown
  bindings: unknown
  _wrappedBefore?: string
  _wrappedAfter?: string
  ref?: string
  _schema?: string | null
  _alias?: string | null
}

/** One call on a query builder or a join. Which members it has depends on `grouping` and `type`. */
export interface Statement {
  grouping: string
  type?: string
  value?: unknown
  // Conditions
  column?: unknown
  operator?: unknown
  not?: boolean
  bool?: string
  asColumn?: boolean
  jsonPath?: unknown
  columnFirst?: unknown
  columnSecond?: unknown
  jsonPathFirst?: unknown
  jsonPathSecond?: unknown
  // The select list
  method?: string
  alias?: string | null
  distinct?: boolean
  distinctOn?: boolean
  aggregateDistinct?: boolean
  params?: { column: unknown; path?: unknown; alias?: string }
  raw?: Raw
  order?: unknown[]
  partitions?: unknown[]
  // Joins
  table?: unknown
  schema?: string
  joinType?: string
  clauses?: Statement[]
  // ORDER BY, set operations and WITH
  direction?: unknown
  nulls?: unknown
  clause?: string
  wrap?: boolean
  columnList?: string[]
  recursive?: boolean
}

/** The settings of a query builder, of which the last call counts. */
export interface Singles {
  table?: unknown
  schema?: string
  as?: string
  limit?: number
  offset?: unknown
  skipBinding?: { limit?: boolean; offset?: boolean }
  lock?: string
  waitMode?: string
  pluck?: unknown
  insert?: unknown
  update?: Record<string, unknown>
  counter?: Record<string, { sign: '+' | '-'; amount: unknown }>
  returning?: unknown
  onConflict?: unknown
  ignore?: boolean
  merge?: { updates?: unknown }
  columnInfo?: string
}

/** A query builder. */
export interface QueryBuilder extends Builder, EventEmitter {
  _method: string
  _single: Singles
  _statements: Statement[]
  _comments: { comment: string }[]
}

export const isRaw = (value: unknown): value is Raw => (value as Raw | undefined)?.isRawInstance === true

const isBuilder = (value: unknown): value is QueryBuilder =>
  Array.isArray((value as QueryBuilder | undefined)?._statements) && '_single' in (value as object)

/** Whether a value is a query builder, or a callback that fills a builder. */
export const isQuery = (value: unknown): boolean => typeof value === 'function' || isBuilder(value)

/** The builder of a subquery. A callback is run on a new builder. */
export function builderOf(query: unknown, client: KnexClient): QueryBuilder {
  if (isBuilder(query)) return query
  if (typeof query !== 'function') refuse('a value in the place of a subquery')
  const builder = client.queryBuilder()
  fill(builder, query)
  return builder
}

/** Runs the user's callback on a builder. What an async callback adds after its first `await` would be missing from the SQL. */
export function fill(builder: object, callback: unknown): void {
  if (types.isAsyncFunction(callback)) throw new UsageError('A callback that builds a part of a query cannot be async.')
  ;(callback as (builder: object) => void).call(builder, builder)
}

/** The calls of one kind, in their order. */
export const callsOf = (builder: QueryBuilder, grouping: string): Statement[] =>
  builder._statements.filter((statement) => statement.grouping === grouping)

/** A list as it is, and any other value in a list. */
export const asList = (value: unknown): unknown[] => (Array.isArray(value) ? value : [value])

const SELECT = 'with columns hintComments join where union group having order table schema as limit offset lock'
/** The groupings and singles that each kind of statement compiles. */
const COMPILED = {
  SELECT: `${SELECT} skipBinding lockTables waitMode pluck comment`,
  INSERT: 'with where table schema insert returning onConflict ignore merge comment',
  UPDATE: 'with where table schema update counter comment',
  DELETE: 'with join where table schema comment',
  TRUNCATE: 'table schema',
  columnInfo: 'table schema columnInfo',
  'a group of conditions': 'where table schema',
  'a group of HAVING conditions': 'where having table schema',
}
const ALLOWED = new Map(Object.entries(COMPILED).map(([kind, names]) => [kind, new Set(names.split(' '))]))
/** The methods that record under another name than their own. */
const METHODS: Record<string, string> = {
  columns: 'select',
  order: 'orderBy',
  group: 'groupBy',
  counter: 'increment',
  hintComments: 'hintComment',
  lock: 'forUpdate',
}

/**
 * Whether a call says only how rows are shown, and not which rows are meant. Objection puts its own select list into
 * each write, and also the columns and the order of a relation.
 */
function onlyShapesRows({ grouping, type, distinct, distinctOn }: Statement): boolean {
  return grouping === 'order' || (grouping === 'columns' && !type && !distinct && !distinctOn)
}

/** Refuses whatever a builder has recorded that this kind of statement would not compile, so that nothing is dropped. */
export function checkRecorded(builder: QueryBuilder, kind: keyof typeof COMPILED): void {
  const isSet = ([name, value]: [string, unknown]): boolean =>
    value !== undefined &&
    value !== null &&
    value !== false &&
    // These two stay behind when a limit or a counter is cleared.
    name !== 'skipBinding' &&
    !(name === 'counter' && Object.keys(value).length === 0)
  const singles = Object.entries(builder._single).filter(isSet)
  const isWrite = /^(INSERT|UPDATE|DELETE|TRUNCATE)$/.test(kind)
  const calls = builder._statements.filter((call) => !(isWrite && onlyShapesRows(call)))
  const names = [...calls.map(({ grouping }) => grouping), ...singles.map(([name]) => name)]
  if (builder._comments.length > 0) names.push('comment')
  const unknown = names.find((name) => !ALLOWED.get(kind)?.has(name))
  if (unknown === undefined) return
  const advice = unknown === 'join' && kind === 'UPDATE' ? 'Use a subquery, or MERGE in raw SQL.' : ''
  refuse(`${METHODS[unknown] ?? unknown}() in ${kind}`, advice)
}

/** Refuses each option that is set and is not in `known`. */
export function checkOptions(options: object | undefined, of: string, known: string[] = []): void {
  for (const [name, value] of Object.entries(options ?? {}))
    if (value !== undefined && !known.includes(name)) refuse(`the option ${name} of ${of}`)
}
