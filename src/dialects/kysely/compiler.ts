import type * as kysely from 'kysely'
import { UsageError } from '../../errors/errors.ts'
import { tokenize } from '../../sql/tokens.ts'
import { dropIndex } from '../alterations.ts'
import { typeOfValue, type Use } from '../casts.ts'
import { dropText } from '../definitions.ts'
import { type Plan, sequence, single } from '../plan.ts'
import { isSameSql, joined, refuse, type Sql } from '../sql.ts'
import { raw } from './expressions.ts'
import { checkTree } from './nodes.ts'
import { alterTable, createIndex, tablePlan, view } from './schema.ts'
import { queryOf } from './select.ts'
import { type Context, objectName, unwrapped } from './tree.ts'
import { insert, merge, remove, update } from './writes.ts'

const USES: Use[] = ['selected', 'combined', 'compared', 'arithmetic']

/** A query of several statements shows them all in `sql`, and is run by its plan. */
export interface PlannedQuery extends kysely.CompiledQuery {
  readonly plan?: Plan
  /** `sql` and `parameters` as they were compiled. A copy of the query may have been given others. */
  readonly original?: Sql
}

/** The plan that runs a compiled query. It throws if the query was changed in a way that would not take full effect. */
export function planToRun({ sql: text, parameters: values, plan, original }: PlannedQuery): Plan {
  if (original && (text !== original.text || values !== original.values)) {
    if (plan && !(values.length === original.values.length && isSameSql(original, { text, values })))
      throw new UsageError(
        'This compiled query runs by a plan of its own, so its SQL and parameters cannot be replaced.',
      )
    if (text === original.text) checkCasts(original, values)
  }
  return plan ?? single({ text, values })
}

/** A cast was chosen for the value that was compiled, and could round or cut another. */
function checkCasts({ text, values: compiled }: Sql, values: readonly unknown[]): void {
  const marks = tokenize(text).filter((token) => token.text === '?')
  for (const [i, { start }] of marks.entries()) {
    if (Object.is(values[i], compiled[i]) || values[i] === null || !text.endsWith('cast(', start)) continue
    const isCastFor = (value: unknown): boolean =>
      USES.some((use) => text.startsWith(`? as ${typeOfValue(value, use)})`, start))
    if (isCastFor(compiled[i]) && !isCastFor(values[i]))
      throw new UsageError(
        `Parameter ${i + 1} of this compiled query has a cast for a value of another type or size. Compile it again, or use eb.cast.`,
      )
  }
}

/** Makes the compiler. A `Date` that must be a literal is written in `timeZone`. */
export function queryCompiler(timeZone: string): kysely.QueryCompiler {
  return {
    compileQuery(query, queryId): PlannedQuery {
      checkTree(query)
      const plan = planOf(query, { timeZone, query: queryOf })
      const original = joined(plan.statements, '; ')
      const { text, values } = original
      Object.freeze(values)
      return Object.freeze({ query, queryId, sql: text, parameters: values, original, ...(!plan.isSingle && { plan }) })
    },
  }
}

function planOf(node: kysely.RootOperationNode, context: Context): Plan {
  const inline = { ...context, isInline: true }
  switch (node.kind) {
    case 'SelectQueryNode':
      return single(queryOf(node, context, 'statement'))
    case 'InsertQueryNode':
      return insert(node, context)
    case 'UpdateQueryNode':
      return update(node, context)
    case 'DeleteQueryNode':
      return remove(node, context)
    case 'MergeQueryNode':
      return merge(node, context)
    case 'RawNode': {
      const inner = unwrapped(node)
      return inner.kind.endsWith('QueryNode') ? planOf(inner as kysely.QueryNode, context) : single(raw(node, context))
    }
    case 'CreateTableNode':
      return tablePlan(node, inline)
    case 'AlterTableNode':
      return alterTable(node, inline)
    case 'CreateIndexNode':
      return createIndex(objectName(node.table ?? refuse('an index without a table')), node, inline)
    case 'CreateViewNode':
      return view(node, inline)
    case 'DropTableNode':
      // The word would make sure that no lasting table is dropped, and Informix lacks it.
      if (node.temporary) refuse('DROP TEMPORARY TABLE', 'Drop the table without temporary().')
      return single(dropText('table', objectName(node.table), node))
    case 'DropViewNode':
      return single(dropText('view', objectName(node.name), node))
    case 'DropIndexNode':
      return dropIndex(objectName(node.name), node)
    case 'CreateSchemaNode':
      // A schema is an owner, which needs no creating. Kysely's migrator asks for it all the same.
      return sequence([])
    default:
      return refuse(`Kysely's ${node.kind}`)
  }
}
