// The schema builder. Each of its calls becomes one plan, which runs whole or not at all.
import { tokenize } from '../../sql/tokens.ts'
import { renameTable } from '../alterations.ts'
import { createView, dropText } from '../definitions.ts'
import { type Plan, sequence, single } from '../plan.ts'
import type { Query } from '../select.ts'
import { refuse } from '../sql.ts'
import { type Compiled, compiled } from './compiled.ts'
import { objectName, storedName } from './context.ts'
import { raw } from './expressions.ts'
import { contextOf, readColumns } from './queries.ts'
import { asList, type Builder, builderOf, checkOptions, type Definition, isQuery, type Raw } from './recorded.ts'
import { queryOf } from './select.ts'

/** Knex's schema builder. */
export interface SchemaBuilder extends Builder {
  _schema?: string
  _sequence: { method: string; args: unknown[] }[]
}

/** Knex's view builder, after the user's callback has run. */
export interface ViewBuilder extends Builder {
  _method: string
  _schemaName?: string
  _viewName: string
  _columns?: unknown
  _selectQuery?: unknown
  _single: { checkOption?: boolean }
}

const TABLE_METHODS: Record<string, string> = {
  createTable: 'create',
  createTableIfNotExists: 'createIfNot',
  alterTable: 'alter',
}

/** Compiles a schema builder. */
export function compileSchema(builder: SchemaBuilder): Compiled[] {
  const { client, _schema: owner } = builder
  const context = contextOf(builder)
  return builder._sequence.map(({ method, args: [first, second] }) => {
    // A user's `postProcessResponse` gets each result, and in no other client is that undefined.
    const as = (plan: Plan, output: Compiled['output'] = () => []): Compiled => compiled(builder, method, plan, output)
    const name = (given = first) => objectName(given, owner, context)
    const defined = (definition: Definition): Compiled => {
      definition._queryContext = builder._queryContext
      definition.setSchema(owner)
      return as(definition.toSQL() as Plan)
    }
    switch (method) {
      case 'createTable':
      case 'createTableIfNotExists':
      case 'alterTable':
        return defined(client.tableBuilder(TABLE_METHODS[method], first, null, second))
      case 'createView':
      case 'createViewOrReplace':
        return defined(client.viewBuilder(method, first, second))
      case 'dropTable':
      case 'dropTableIfExists':
        return as(single(dropText('table', name(), { ifExists: method !== 'dropTable' })))
      case 'dropView':
      case 'dropViewIfExists':
        return as(single(dropText('view', name(), { ifExists: method !== 'dropView' })))
      case 'renameTable':
        return as(renameTable(name(), name(second)))
      case 'hasTable':
        if (first === '') return as(sequence([]), () => false)
        return as(readColumns(name()), ({ rows }) => rows.length > 0)
      case 'hasColumn': {
        if (first === '' || second === '') return as(sequence([]), () => false)
        const column = storedName(second, context)
        return as(readColumns(name()), ({ rows }) => rows.some((row) => row.name === column))
      }
      case 'createSchema':
      case 'createSchemaIfNotExists':
        // A schema is an owner, which needs no creating.
        return as(sequence([]))
      case 'raw': {
        // DDL takes no parameters.
        const isInline = /^(create|alter)$/.test(tokenize(String(first))[0]?.text)
        return compiled(builder, method, single(raw({ sql: first, bindings: second } as Raw, { ...context, isInline })))
      }
      default:
        return refuse(`${method}()`)
    }
  })
}

/** Compiles a view builder. */
export function viewPlan(builder: ViewBuilder): Plan {
  const { _selectQuery: given = refuse('a view without a query'), _columns: listed } = builder
  checkOptions(builder._single, 'a view', ['checkOption'])
  const context = { ...contextOf(builder), isInline: true, isInView: true }
  const query: Query = isQuery(given)
    ? queryOf(builderOf(given, builder.client), context, 'statement')
    : raw({ sql: given } as Raw, context)
  // A view with an expression must list its columns.
  const needed = query.hasExpressions ? query.names : undefined
  const columns = listed ? asList(listed).map((column) => storedName(column, context)) : needed
  const text = builder._single.checkOption ? `${query.text} with check option` : query.text
  const orReplace = builder._method === 'createViewOrReplace'
  return createView(objectName(builder._viewName, builder._schemaName, context), text, { columns, orReplace })
}
