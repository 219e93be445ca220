// Knex puts a statement's SQL and values into its errors, its events and its debug log, where no password may show.
import { mayHoldPassword, withoutLiterals } from '../../sql/scan.ts'
import type { Sql } from '../sql.ts'
import { type Compiled, unescaped } from './compiled.ts'

const hiddenStatements = new WeakMap<Compiled, Sql>()

/** The statement in the form that Knex may show. A builder's own SQL has its values in parameters, and its text stays. */
export function withoutSecrets(query: Compiled): Compiled {
  if (!mayHoldPassword(query.sql)) return query
  const { sql, bindings = [] } = query
  const isBuilt = /^(select|first|pluck|insert|update|del)$/.test(query.method ?? '') && !sql.includes("'")
  const shown = Object.defineProperties({}, Object.getOwnPropertyDescriptors(query)) as Compiled
  hiddenStatements.set(shown, { text: unescaped(sql), values: bindings })
  return Object.assign(shown, { sql: isBuilt ? sql : withoutLiterals(sql), bindings: bindings.map(() => '…') })
}

/** The SQL and the values to send. */
export function statementOf(query: Compiled): Sql {
  return hiddenStatements.get(query) ?? { text: query.sql, values: query.bindings ?? [] }
}
