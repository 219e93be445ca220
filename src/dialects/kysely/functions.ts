import type * as kysely from 'kysely'
import { NOW, stringLiteral } from '../literals.ts'
import { orderBy } from '../select.ts'
import { joined, listOf, refuse, type Sql, sql } from '../sql.ts'
import type { Operands } from './comparisons.ts'
import type { Place } from './expressions.ts'
import { innermost, isNull } from './tree.ts'

/** Functions that Kysely has a method for, or that its users often name, and that Informix lacks. */
const MISSING_FUNCTIONS = /^(to_json|json_agg|array_agg|string_agg|group_concat|nth_value|percentile_(cont|disc))$/

/** A call of a function. */
export function functionCall({ func, arguments: args }: kysely.FunctionNode, place: Place, operands: Operands): Sql {
  const name = func.toLowerCase()
  if (MISSING_FUNCTIONS.test(name)) refuse(`the function ${func}`)
  if (name === 'now' && args.length === 0) return sql`${NOW}`
  if ((name === 'coalesce' || name === 'nvl') && args.length > 0) return firstNotNull(func, args, place, operands)
  const values = args.map((arg, i) => operands.value(arg, name === 'nullif' && i > 0 ? 'compared' : 'combined'))
  if (name === 'any')
    return innermost(args[0]).kind === 'SelectQueryNode' ? sql`any ${values[0]}` : refuse('ANY of an array', 'Use IN.')
  return sql`${func}(${listOf(values)})`
}

/** COALESCE or NVL. A parameter fails in both functions, even with a cast. */
function firstNotNull(func: string, args: readonly kysely.OperationNode[], place: Place, operands: Operands): Sql {
  const kept = args.filter((arg) => !isNull(innermost(arg, operands.context)))
  const first = innermost(kept[0] ?? args[0], operands.context)
  // A value that comes first is the answer. By itself it can take the type of the column that it is stored in.
  if (first.kind === 'ValueNode' && place === 'bare') return operands.value(first, place)
  if (kept.length < 2) return sql`(${operands.value(first, 'combined')})`
  const tested = kept.map((arg) => operands.value(arg, 'combined'))
  if (tested.every((one) => one.values.length === 0)) return sql`${func}(${listOf(tested)})`
  const results = kept.map((arg) => operands.value(arg, 'result'))
  const whens = tested.slice(0, -1).map((one, i) => sql`when ${one} is not null then ${results[i]}`)
  return sql`case ${joined(whens)} else ${results.at(-1)} end`
}

/** A call of an aggregate or window function. */
export function aggregate(
  { func, aggregated, distinct, filter, over }: kysely.AggregateFunctionNode,
  operands: Operands,
): Sql {
  if (MISSING_FUNCTIONS.test(func.toLowerCase())) refuse(`the function ${func}`)
  if (distinct && aggregated.length > 1) refuse('DISTINCT over several values in an aggregate')
  // A parameter fails inside a window function.
  const context = over ? { ...operands.context, isInline: true } : operands.context
  const args = aggregated.map((arg, i) => {
    const node = innermost(arg)
    if (node.kind === 'ReferenceNode' && node.column.kind === 'SelectAllNode' && node.table)
      refuse("an aggregate of a table's whole row", "Count the table's key instead.")
    if (!filter || i > 0) return operands.value(arg, 'combined', context)
    const isAll =
      node.kind === 'SelectAllNode' || (node.kind === 'RawNode' && node.sqlFragments.join('').trim() === '*')
    const test = operands.condition(filter.where, { ...context, isNegated: false })
    return sql`case when ${test} then ${isAll ? '1' : operands.value(arg, 'result', context)} end`
  })
  if (filter && args.length === 0) refuse('FILTER on a function without arguments')
  const call = sql`${func}(${distinct && 'distinct '}${listOf(args)})`
  if (!over) return call
  const partitions = over.partitionBy?.items.map((item) => operands.value(item.partitionBy, 'combined'))
  const order = orderBy(over.orderBy?.items.map(operands.orderKey) ?? [])
  const window = joined([partitions && sql`partition by ${listOf(partitions)}`, order])
  return sql`${call} over (${window})`
}

/** `->>` on a BSON column, which gives the value as text. */
export function jsonValue({ reference, traversal }: kysely.JSONReferenceNode, operands: Operands): Sql {
  const isChain = traversal.kind === 'JSONOperatorChainNode'
  const operator = (isChain ? traversal.operator : traversal.inOperator)?.operator
  if (operator !== '->>') refuse('the operator ->', 'Use ->> on a BSON column.')
  const keys = (isChain ? traversal.values : traversal.pathLegs).map(({ value }) => String(value))
  const countsFromEnd =
    !isChain && traversal.pathLegs.some(({ type, value }) => type === 'ArrayLocation' && typeof value !== 'number')
  if (keys.length === 0 || countsFromEnd || keys.some((key) => /^$|\.|^-\d+$/.test(key)))
    refuse('a JSON path that is empty, counts from the end, or has a dot in a key')
  return sql`bson_value_lvarchar(${operands.value(reference, 'combined')}, ${stringLiteral(keys.join('.'))})`
}
