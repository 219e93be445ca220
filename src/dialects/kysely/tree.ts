// Reading Kysely's query tree. Only its types are imported, so this entry point loads where Kysely itself cannot.
import type * as kysely from 'kysely'
import { quote } from '../../sql/tokens.ts'
import { Typed } from '../../types/parameter.ts'
import { nameInView, type ObjectName, quotedName } from '../names.ts'
import type { QueryPlace, Surroundings } from '../select.ts'
import { refuse, type Sql } from '../sql.ts'

/** The nodes that the compiler tells apart by their kind. */
export type Node =
  | kysely.AggregateFunctionNode
  | kysely.AliasNode
  | kysely.AndNode
  | kysely.BinaryOperationNode
  | kysely.CaseNode
  | kysely.CastNode
  | kysely.ColumnNode
  | kysely.DataTypeNode
  | kysely.DefaultInsertValueNode
  | kysely.FunctionNode
  | kysely.IdentifierNode
  | kysely.JSONPathNode
  | kysely.JSONReferenceNode
  | kysely.MatchedNode
  | kysely.OperatorNode
  | kysely.OrderByItemNode
  | kysely.OrNode
  | kysely.ParensNode
  | kysely.PrimitiveValueListNode
  | kysely.RawNode
  | kysely.ReferenceNode
  | kysely.SelectAllNode
  | kysely.TableNode
  | kysely.TupleNode
  | kysely.UnaryOperationNode
  | kysely.ValueListNode
  | kysely.ValueNode
  | kysely.ValuesNode
  | kysely.QueryNode

/** What the SQL for a node depends on, apart from the node. */
export interface Context extends Surroundings {
  /** The zone in which a `Date` is written as a literal. */
  timeZone: string
  /** Whether a condition's being unknown differs from its being false, as under NOT. */
  isNegated?: boolean
  /** Whether the query is that of a recursive WITH, whose constants give its columns their types. */
  isRecursive?: boolean
  /** In an upsert: the node that `excluded.<column>` stands for. */
  excluded?: (column: string) => kysely.OperationNode
  /** Compiles a query without parentheses. It is passed here since `select.ts` imports the files that call it. */
  query(node: kysely.SelectQueryNode, context: Context, place: QueryPlace): Sql
}

/** A node without the wrappers that change nothing, such as `sql.ref` and `sql.val` make. */
export function unwrapped(given: kysely.OperationNode, context?: Context): Node {
  if (given.kind === 'SelectionNode') return unwrapped((given as kysely.SelectionNode).selection, context)
  const node = given as Node
  if (node.kind === 'RawNode' && node.parameters.length === 1 && node.sqlFragments.every((text) => text === ''))
    return unwrapped(node.parameters[0], context)
  if (node.kind === 'ReferenceNode' && context?.excluded && node.table?.table.identifier.name === 'excluded')
    return inParentheses(unwrapped(context.excluded(columnName(node))))
  return node
}

/** An expression that takes the place of a name must stay whole beside any operator. */
function inParentheses(node: Node): Node {
  return node.kind === 'BinaryOperationNode' || node.kind === 'RawNode' ? { kind: 'ParensNode', node } : node
}

/** A node as `unwrapped` gives it, and without parentheses. */
export function innermost(given: kysely.OperationNode, context?: Context): Node {
  const node = unwrapped(given, context)
  return node.kind === 'ParensNode' ? innermost(node.node, context) : node
}

/** The name of a column, where nothing else may stand. */
export function columnName(given: kysely.OperationNode): string {
  const node = unwrapped(given)
  if (node.kind === 'ColumnNode') return node.column.name
  if (node.kind === 'IdentifierNode') return node.name
  return node.kind === 'ReferenceNode' ? columnName(node.column) : refuse('an expression in place of a column')
}

/** The name of a table or view. */
export function objectName(node: kysely.TableNode | kysely.SchemableIdentifierNode): ObjectName {
  const { schema, identifier } = node.kind === 'TableNode' ? node.table : node
  return { owner: schema?.name, name: identifier.name }
}

/** The name by which a query refers to one of its tables. */
export function exposedName(given: kysely.OperationNode): string | undefined {
  const node = unwrapped(given)
  if (node.kind === 'AliasNode') return exposedName(node.alias)
  return node.kind === 'TableNode' ? objectName(node).name : node.kind === 'IdentifierNode' ? node.name : undefined
}

/** A name as SQL. */
export function nameText(name: string, { isInView }: Context): string {
  return isInView ? nameInView(name) : quotedName(name)
}

/** A table's name as SQL. An owner in a view is in single quotes, which keep its case without DELIMIDENT. */
export function tableText(node: kysely.TableNode, context: Context): string {
  const { owner, name } = objectName(node)
  if (owner === undefined) return nameText(name, context)
  return `${context.isInView ? quote(owner) : quotedName(owner)}.${nameText(name, context)}`
}

/** A value as a node. */
export const valueNode = (value: unknown): kysely.ValueNode => ({ kind: 'ValueNode', value })

/** Whether a node is the value NULL, with or without a type. */
export function isNull(node: Node): boolean {
  return node.kind === 'ValueNode' && (node.value instanceof Typed ? node.value.value : node.value) === null
}

/** The text of an `sql` template in lower case, with a `?` for each part in it. */
export const wordOf = ({ sqlFragments }: kysely.RawNode): string => sqlFragments.join('?').trim().toLowerCase()

/** The items of a list or a tuple; undefined for any other node. */
export function itemsOf(node: Node): readonly kysely.OperationNode[] | undefined {
  if (node.kind === 'PrimitiveValueListNode') return node.values.map(valueNode)
  return node.kind === 'ValueListNode' || node.kind === 'TupleNode' ? node.values : undefined
}
