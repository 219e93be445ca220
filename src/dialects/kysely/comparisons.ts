import type * as kysely from 'kysely'
import { parseDigits } from '../../types/numbers/packed.ts'
import { FALSE, TRUE } from '../casts.ts'
import { compare, tupleInQuery } from '../comparisons.ts'
import type { OrderKey } from '../select.ts'
import { joined, listOf, ONE_ROW_TABLE, refuse, type Sql, sql } from '../sql.ts'
import { isPlainKey } from '../sql-text.ts'
import type { Place } from './expressions.ts'
import { type Context, innermost, isNull, itemsOf, type Node, unwrapped, valueNode, wordOf } from './tree.ts'

/** Compiles the parts of an expression, by default in the expression's own context. */
export interface Operands {
  context: Context
  value(node: kysely.OperationNode, place: Place, context?: Context): Sql
  condition(node: kysely.OperationNode, context?: Context): Sql
  orderKey(node: kysely.OrderByItemNode): OrderKey
}

type Tuple = readonly kysely.OperationNode[]

const CALCULATIONS = new Set('+ - * / % ^ & | # << >> || -> ->>'.split(' '))

/** Whether an operator gives a condition. */
export const isComparison = (operator: string | undefined): boolean =>
  operator !== undefined && !CALCULATIONS.has(operator)

const allOf = (parts: Sql[]): Sql => (parts.length === 1 ? parts[0] : sql`(${joined(parts, ' and ')})`)
const anyOf = (parts: Sql[]): Sql => (parts.length === 1 ? parts[0] : sql`(${joined(parts, ' or ')})`)

/** Informix has no empty list, so IN or NOT IN without items becomes a constant condition. */
const emptyListTest = (operator: string): Sql => sql`1 = ${operator === 'in' ? '0' : '1'}`

/** Two nodes with an operator between them, as a condition. */
export function comparison(
  first: kysely.OperationNode,
  written: string,
  second: kysely.OperationNode,
  operands: Operands,
): Sql {
  const [leftNode, rightNode] = [unwrapped(first, operands.context), unwrapped(second, operands.context)]
  const operator = written === '==' ? '=' : written
  if (leftNode.kind === 'TupleNode') return tupleComparison(leftNode.values, operator, rightNode, operands)
  if (/^is (not )?distinct from$/.test(operator))
    return distinctTest(leftNode, rightNode, !operator.includes('not'), operands)
  const left = operands.value(leftNode, 'compared')
  // A `?` takes its type from a column or an expression that it is compared with, and not from another value.
  const isBare = (node: Node): boolean =>
    innermost(leftNode).kind !== 'ValueNode' &&
    !(node.kind === 'ValueNode' && node.value === null && (node.immediate || operands.context.isInline))
  const operand = (node: kysely.OperationNode): Sql => {
    if (operands.context.excluded) checkNumerals(innermost(leftNode), operator, innermost(node, operands.context))
    return operands.value(node, isBare(innermost(node, operands.context)) ? 'bare' : 'compared')
  }
  switch (operator) {
    case 'is':
    case 'is not':
      return truthTest(left, operator, rightNode, innermost(leftNode).kind === 'RawNode' && !isPlainKey(left))
    case 'in':
    case 'not in': {
      const items = itemsOf(rightNode)
      if (items?.length === 0) return emptyListTest(operator)
      if (rightNode.kind === 'ValueNode') refuse(`${operator.toUpperCase()} with a value that is no array`)
      return sql`${left} ${operator} ${items ? sql`(${listOf(items.map(operand))})` : operand(rightNode)}`
    }
    case 'between': {
      const { left: start, right: end } = rightNode as kysely.AndNode
      return sql`${left} between ${operand(start)} and ${operand(end)}`
    }
    default:
      return compare(left, operator, (use) => (use === 'bare' ? operand(rightNode) : operands.value(rightNode, use)))
  }
}

/**
 * `excluded.<column>` has become its value, without the column's type. Two numerals would be compared as text, in which
 * '9' is more than '10' and '1.0' is not '1'.
 */
function checkNumerals(left: Node, operator: string, right: Node): void {
  const [one, other] = [left, right].map((node) =>
    node.kind === 'ValueNode' && typeof node.value === 'string' && parseDigits(node.value) ? node.value : undefined,
  )
  if (one === undefined || other === undefined || operator.endsWith('like')) return
  const isEquality = /^(=|!=|<>|(not )?in)$/.test(operator)
  if (!isEquality || (one !== other && Number(one) === Number(other)))
    refuse('comparing two numerals as strings in an upsert', "Give one of them the column's type with eb.cast.")
}

/** IS or IS NOT. `mayBeCondition` says that the left side is the user's own SQL, and more than a column. */
function truthTest(left: Sql, operator: 'is' | 'is not', right: Node, mayBeCondition: boolean): Sql {
  if (isNull(right)) return sql`${left} ${operator} null`
  if (right.kind === 'RawNode' && right.parameters.length === 0) {
    const word = wordOf(right)
    if (word === 'true' || word === 'false')
      return truthTest(left, operator, valueNode(word === 'true'), mayBeCondition)
    return sql`${left} ${operator} ${right.sqlFragments[0]}`
  }
  if (right.kind !== 'ValueNode' || typeof right.value !== 'boolean') refuse('IS with anything but null, true or false')
  if (mayBeCondition)
    return sql`case when ${!right.value && 'not '}(${left}) then 1 else 0 end = ${operator === 'is' ? '1' : '0'}`
  const truth = right.value ? TRUE : FALSE
  return operator === 'is'
    ? sql`(${left} is not null and ${left} = ${truth})`
    : sql`(${left} is null or ${left} <> ${truth})`
}

/** IS DISTINCT FROM, and its opposite. */
function distinctTest(leftNode: Node, rightNode: Node, isDistinct: boolean, operands: Operands): Sql {
  // On the right, a value takes its type from the other side.
  if (leftNode.kind === 'ValueNode' && rightNode.kind !== 'ValueNode')
    return distinctTest(rightNode, leftNode, isDistinct, operands)
  const left = operands.value(leftNode, 'compared')
  if (isNull(rightNode)) return sql`${left} is ${isDistinct && 'not '}null`
  if (rightNode.kind === 'ValueNode') {
    const test = comparison(leftNode, isDistinct ? '<>' : '=', rightNode, operands)
    return isDistinct ? sql`(${left} is null or ${test})` : sql`(${left} is not null and ${test})`
  }
  const arms = [left, operands.value(rightNode, 'compared')].map((side) => sql`select ${side} from ${ONE_ROW_TABLE}`)
  return sql`${isDistinct && 'not '}exists (${joined(arms, ' intersect ')})`
}

/** Informix has no row values to compare, so a comparison of tuples is spelled out. */
function tupleComparison(left: Tuple, operator: string, rightNode: Node, operands: Operands): Sql {
  const tupleOf = (node: kysely.OperationNode): Tuple => {
    const items = itemsOf(unwrapped(node))
    return items?.length === left.length ? items : refuse('comparing a tuple with anything but tuples of its size')
  }
  const pairs = (right: Tuple, each: string): Sql[] => left.map((item, i) => comparison(item, each, right[i], operands))
  const query = innermost(rightNode)
  if (/^(not )?in$/.test(operator)) {
    if (query.kind === 'SelectQueryNode') {
      const rows = operands.context.query(query, { ...operands.context, isNegated: false }, 'table')
      const sides = left.map((item) => operands.value(item, 'compared'))
      return tupleInQuery(sides, rows, { isIn: operator === 'in', isNegated: operands.context.isNegated })
    }
    const matches = (itemsOf(rightNode) ?? [rightNode]).map((item) => allOf(pairs(tupleOf(item), '=')))
    if (matches.length === 0) return emptyListTest(operator)
    return operator === 'in' ? anyOf(matches) : sql`not (${joined(matches, ' or ')})`
  }
  const right = tupleOf(rightNode)
  if (operator === '=' || operator === 'is not distinct from') return allOf(pairs(right, operator))
  if (/^(!=|<>|is distinct from)$/.test(operator)) return anyOf(pairs(right, operator))
  if (!/^[<>]=?$/.test(operator)) refuse(`the operator ${operator} for tuples`)
  const [equal, strict, last] = ['=', operator[0], operator].map((each) => pairs(right, each))
  return anyOf(left.map((_, i) => allOf([...equal.slice(0, i), i === left.length - 1 ? last[i] : strict[i]])))
}
