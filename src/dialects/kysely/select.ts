// Reads a query from Kysely's tree.
import type * as kysely from 'kysely'
import { typeOfValue } from '../casts.ts'
import { type Query, type QueryPlace, type Selected, select, withClause } from '../select.ts'
import { joined, refuse, type Sql, sql } from '../sql.ts'
import { asWritten, condition, orderKey, value } from './expressions.ts'
import { nodesIn } from './nodes.ts'
import { type Context, columnName, exposedName, innermost, objectName, unwrapped, wordOf } from './tree.ts'

const JOINS: Record<kysely.JoinType, string> = {
  InnerJoin: 'inner join',
  LeftJoin: 'left join',
  RightJoin: 'right join',
  FullJoin: 'full join',
  CrossJoin: 'inner join',
  LateralInnerJoin: 'inner join lateral',
  LateralLeftJoin: 'left join lateral',
  LateralCrossJoin: 'inner join lateral',
  CrossApply: 'inner join lateral',
  OuterApply: 'left join lateral',
  Using: 'using',
}
const LOCKS: Record<string, string> = {
  ForUpdate: 'FOR UPDATE',
  ForShare: 'FOR SHARE',
  ForKeyShare: 'FOR KEY SHARE',
  ForNoKeyUpdate: 'FOR NO KEY UPDATE',
  NoWait: 'NOWAIT',
  SkipLocked: 'SKIP LOCKED',
}

/** A query or SQL of the user's own, without parentheses. */
export function queryOf(given: kysely.OperationNode, context: Context, place: QueryPlace): Query {
  const node = innermost(given)
  if (node.kind !== 'SelectQueryNode') return asWritten(given, context)
  const { selections = [], frontModifiers = [], endModifiers = [], setOperations = [], limit, fetch, top } = node
  if (fetch && fetch.modifier !== 'only') refuse('FETCH with WITH TIES')
  if ([limit, fetch, top].filter(Boolean).length > 1) refuse('more than one of LIMIT, FETCH and TOP in a query')
  const modifiers = [...frontModifiers, ...endModifiers].flatMap(({ modifier }) => modifier ?? [])
  const ownText = (nodes: readonly kysely.SelectModifierNode[]): Sql =>
    joined(nodes.map(({ rawModifier }) => rawModifier && asWritten(rawModifier, context)))
  const inSelections = selections.flatMap((item) => nodesIn(item, ({ kind }) => kind !== 'SelectQueryNode'))
  return select(
    {
      with: withOf(node.with, context),
      hints: ownText(frontModifiers),
      ending: ownText(endModifiers),
      offset: countIn(node.offset?.offset),
      limit: top?.expression ?? countIn(limit?.limit ?? fetch?.rowCount),
      distinct: modifiers.includes('Distinct'),
      items: selections.map((item) => selected(item, context, place === 'arm' || setOperations.length > 0)),
      hasAggregate: inSelections.some(({ kind }) => kind === 'AggregateFunctionNode'),
      tables: node.from?.froms.map((table) => source(table, context)) ?? [],
      joins: node.joins?.map((table) => join(table, context)) ?? [],
      where: node.where && condition(node.where.where, context),
      groups: (node.groupBy?.items ?? []).map(({ groupBy }) => {
        const { kind } = innermost(groupBy)
        const key = value(kind === 'ReferenceNode' ? innermost(groupBy) : groupBy, context, 'selected')
        return { key, asWritten: kind === 'RawNode' || kind === 'ValueNode' ? asWritten(groupBy, context) : undefined }
      }),
      having: node.having && condition(node.having.having, context),
      order: () => node.orderBy?.items.map((item) => orderKey(item, context)) ?? [],
      arms: setOperations.map(({ operator, all, expression }) => ({
        operator: all ? `${operator} all` : operator,
        query: queryOf(expression, context, 'arm'),
      })),
      locks: modifiers.flatMap((modifier) => LOCKS[modifier] ?? []),
    },
    place,
    context,
  )
}

/** The value of a limit or an offset. An expression stays a node. */
function countIn(given: kysely.OperationNode | undefined): unknown {
  const node = given && unwrapped(given)
  if (node?.kind === 'RawNode' && /^\d+$/.test(wordOf(node))) return wordOf(node)
  return node?.kind === 'ValueNode' ? node.value : node
}

/** One item of a select list. */
function selected(given: kysely.OperationNode, context: Context, isInArm: boolean): Selected {
  const outer = unwrapped(given)
  const unaliased = outer.kind === 'AliasNode' ? outer.node : outer
  const node = innermost(unaliased)
  const expression = value(unaliased, context, 'selected')
  const named = outer.kind === 'AliasNode' && { alias: asWritten(outer.alias, context), name: exposedName(outer) }
  const item: Selected = { kind: node.kind === 'RawNode' ? 'raw' : 'expression', expression, ...named }
  if (node.kind === 'ColumnNode' || node.kind === 'ReferenceNode' || node.kind === 'SelectAllNode')
    return { name: expression.text.endsWith('*') ? undefined : columnName(node), ...item, kind: 'column' }
  if (node.kind !== 'ValueNode') return item
  if (node.value === null) return { ...item, kind: 'null' }
  // A string literal is a CHAR, which a set operation would pad to the longest of its arms.
  const needsType = typeof node.value === 'string' || (context.isRecursive && typeof node.value === 'number')
  if (!isInArm || !needsType || expression.values.length > 0) return item
  return { ...item, expression: sql`cast(${expression} as ${typeOfValue(node.value, 'combined')})` }
}

/** A table of a FROM, a join or a write, with its alias. */
export function source(given: kysely.OperationNode, context: Context): Sql {
  const node = unwrapped(given)
  if (node.kind === 'AliasNode') return sql`${source(node.node, context)} as ${asWritten(node.alias, context)}`
  const table = queryOf(node, context, 'table')
  return innermost(node).kind === 'SelectQueryNode' ? sql`(${table})` : table
}

/** A join. Manuals and reports disagree on whether Informix has CROSS JOIN, so a join without a condition gets `1 = 1`. */
export function join({ joinType, table, on }: kysely.JoinNode, context: Context): Sql {
  return sql`${JOINS[joinType]} ${source(table, context)} on ${on ? condition(on.on, context) : '1 = 1'}`
}

/** The WITH of a statement. */
export function withOf(node: kysely.WithNode | undefined, context: Context): Sql | undefined {
  const tables = (node?.expressions ?? []).map(({ name, expression }) => ({
    name: objectName(name.table).name,
    columns: name.columns?.map(columnName),
    query: queryOf(expression, { ...context, isRecursive: node?.recursive }, 'table'),
    mayRecurse: node?.recursive,
    hasParentheses: innermost(expression).kind !== 'SelectQueryNode',
  }))
  return withClause(tables, context)
}
