// Knex's names are strings such as 'owner.table as t', whose parts pass through the user's `wrapIdentifier`.
import { UsageError } from '../../errors/errors.ts'
import { tokenize, unquote } from '../../sql/tokens.ts'
import { kindOf } from '../../types/parameter.ts'
import { nameInView, type ObjectName } from '../names.ts'
import type { Query, QueryPlace, Surroundings } from '../select.ts'
import { refuse, type Sql } from '../sql.ts'
import type { KnexClient, QueryBuilder } from './recorded.ts'

/** What a part of a statement is compiled in. */
export interface Context extends Surroundings {
  client: KnexClient
  /** The user's own value for `wrapIdentifier`. */
  queryContext: unknown
  query(builder: QueryBuilder, context: Context, place: QueryPlace): Query
  /** Whether a NOT stands around it, so that false and unknown differ. */
  isNegated?: boolean
  /** In an upsert: the value that the new row has for a column. */
  excluded?(column: string): Sql
}

/** The zone in which a `Date` is written as a literal. */
export const timeZoneOf = (client: KnexClient): string => client.connectionSettings?.timeZone ?? 'UTC'

function asString(name: unknown): string {
  if (typeof name !== 'string') throw new UsageError(`A name must be a string, and this is ${kindOf(name)}.`)
  return name
}

const wrapped = (name: unknown, { client, queryContext }: Context): string =>
  client.wrapIdentifier(asString(name).trim(), queryContext)

/** One part of a name, as the catalog has it. */
export function storedName(name: unknown, context: Context): string {
  const [token, ...rest] = tokenize(wrapped(name, context))
  if (rest.length === 0 && (token?.kind === 'quoted' || token?.kind === 'word')) return unquote(token)
  throw new UsageError(`"${name}" must be a single name here, also after wrapIdentifier.`)
}

/** One part of a name, as SQL. */
export function nameText(name: unknown, context: Context): string {
  const text = wrapped(name, context)
  return context.isInView && text.startsWith('"') ? nameInView(storedName(name, context)) : text
}

/** Takes `a.b as c` apart. */
export function splitName(written: unknown): { parts: string[]; alias?: string } {
  const text = asString(written)
  const at = text.search(/ as /i)
  return at < 0 ? { parts: text.split('.') } : { parts: text.slice(0, at).split('.'), alias: text.slice(at + 4) }
}

/** A table, view or index, which may have an owner before a dot. */
export function objectName(written: unknown, schema: string | undefined, context: Context): ObjectName {
  const { parts, alias } = splitName(written)
  const names = (schema ? [schema, ...parts] : parts).map((part) => storedName(part, context))
  if (alias !== undefined || names.length > 2) refuse(`the name "${written}" here`, 'Give table or owner.table.')
  return names.length === 2 ? { owner: names[0], name: names[1] } : { name: names[0] }
}
