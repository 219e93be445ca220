// Columns, constraints and tables as Informix declares them.
import { SqlError } from '../errors/errors.ts'
import { tokenize } from '../sql/tokens.ts'
import { isSerial, MAX_VARCHAR } from './column-types.ts'
import { type ObjectName, qualifiedName, quotedName } from './names.ts'
import { type Plan, runningAs, sequence, single } from './plan.ts'
import { joined, type Part, refuse } from './sql.ts'

/** The target of a foreign key. Without columns it is the table's primary key. */
export interface Reference {
  table: ObjectName
  columns: readonly string[]
  onDelete?: string
  onUpdate?: string
}

/** A column. Its type, default and check are Informix's SQL. */
export interface ColumnDefinition {
  name: string
  type: string
  default?: string
  notNull?: boolean
  primaryKey?: boolean
  unique?: boolean
  references?: Reference
  check?: string
  /** SQL of the user's own, for the end. */
  after?: string
}

/** A constraint of a table. */
export type Constraint = { name?: string } & (
  | { kind: 'primary key' | 'unique'; columns: readonly string[] }
  | { kind: 'foreign key'; columns: readonly string[]; references: Reference }
  | { kind: 'check'; condition: string }
)

/** A table. `body` has its columns and constraints as SQL, and `after` is SQL of the user's own. */
export interface TableDefinition {
  table: ObjectName
  body: readonly string[]
  temporary?: boolean
  ifNotExists?: boolean
  after?: string
}

const VARCHAR_IS_TOO_LONG = -650
/** The type of the key in the two tables of Kysely's migrator, which their user cannot choose. */
const MIGRATOR_KEY =
  /(?<=\("(name|id)" )lvarchar\(255\)(?= not null primary key, "(timestamp" lvarchar|is_locked" int)[^,]*$)/
/** Four times this length still fits an index on 2 KB pages. */
const MIGRATOR_KEY_TYPE = 'lvarchar(96)'

/** The words that are not empty, with spaces between them. */
export const words = (...parts: Part[]): string => joined(parts).text

/** Names in quotes, as a list in parentheses. */
const nameList = (names: readonly string[]): string => `(${names.map(quotedName).join(', ')})`

/** A column's clauses, in the only order that Informix takes. */
export function columnText(column: ColumnDefinition): string {
  const { name, type, primaryKey, unique, references, check, after } = column
  const notNull = column.notNull || primaryKey || isSerial(type)
  // NULL is the default of every column that declares none, and DEFAULT NULL NOT NULL is an error.
  const byDefault = column.default === 'null' ? undefined : column.default
  if (byDefault !== undefined && isSerial(type)) refuse('a default for a serial column')
  return words(
    quotedName(name),
    type,
    byDefault && `default ${byDefault}`,
    notNull && 'not null',
    primaryKey ? 'primary key' : unique && 'unique',
    references && referenceText(references),
    check && `check (${check})`,
    after,
  )
}

function referenceText({ table, columns, onDelete, onUpdate }: Reference): string {
  // What RESTRICT and NO ACTION ask for is all that Informix does without a clause.
  const isPlain = (action = 'restrict'): boolean => /^(restrict|no action)$/i.test(action)
  const cascades = onDelete?.toLowerCase() === 'cascade'
  if (!isPlain(onUpdate)) refuse(`ON UPDATE ${onUpdate?.toUpperCase()}`)
  if (!isPlain(onDelete) && !cascades) refuse(`ON DELETE ${onDelete?.toUpperCase()}`, 'It has only CASCADE.')
  return words(
    'references',
    qualifiedName(table),
    columns.length > 0 && nameList(columns),
    cascades && 'on delete cascade',
  )
}

/** A constraint, whose name comes last. */
export function constraintText(constraint: Constraint): string {
  return words(
    constraint.kind,
    constraint.kind === 'check' ? `(${constraint.condition})` : nameList(constraint.columns),
    constraint.kind === 'foreign key' && referenceText(constraint.references),
    constraint.name !== undefined && `constraint ${quotedName(constraint.name)}`,
  )
}

/**
 * The plan of a statement that declares columns. SQL_LOGICAL_CHAR multiplies each declared length by up to four, and a
 * VARCHAR that would then pass 255 bytes is an error. After that error, each such column is declared as an LVARCHAR.
 */
export function declaring(text: string): Plan {
  const plan = single(text)
  const tooLong = tokenize(text).filter(
    (token, i, all) =>
      token.text === 'varchar' && Number(all[i + 2]?.text) > MAX_VARCHAR / 4 && all[i + 3]?.text === ')',
  )
  if (tooLong.length === 0) return plan
  const wide = tooLong.reduceRight((rest, { start }) => `${rest.slice(0, start)}l${rest.slice(start)}`, text)
  return runningAs(plan, (runner) =>
    plan.run(runner).catch((error) => {
      if (!(error instanceof SqlError && error.sqlcode === VARCHAR_IS_TOO_LONG)) throw error
      return single(wide.replace(MIGRATOR_KEY, MIGRATOR_KEY_TYPE)).run(runner)
    }),
  )
}

/** CREATE TABLE. It asks for row locks, since the server's default of page locks blocks other rows too. */
export function createTable({ table, body, temporary, ifNotExists, after = '' }: TableDefinition): Plan {
  const text = words(
    temporary ? 'create temp table' : 'create table',
    ifNotExists && 'if not exists',
    qualifiedName(table),
    `(${body.join(', ')})`,
    temporary && !/\bwith\s+no\s+log\b/i.test(after) && 'with no log',
    after,
    !temporary && !/\block\s+mode\b/i.test(after) && 'lock mode row',
  )
  return declaring(text)
}

/** DROP TABLE or DROP VIEW. Without RESTRICT, Informix would also drop the views and foreign keys that depend on it. */
export function dropText(
  kind: 'table' | 'view',
  name: ObjectName,
  { ifExists = false, cascade = false }: { ifExists?: boolean; cascade?: boolean } = {},
): string {
  return words('drop', kind, ifExists && 'if exists', qualifiedName(name), cascade ? 'cascade' : 'restrict')
}

/** CREATE VIEW. `query` is SQL without parameters. */
export function createView(
  view: ObjectName,
  query: string,
  { columns, orReplace, ifNotExists }: { columns?: readonly string[]; orReplace?: boolean; ifNotExists?: boolean },
): Plan {
  const create = words('create view', ifNotExists && 'if not exists', qualifiedName(view), columns && nameList(columns))
  const drop = orReplace ? [single(dropText('view', view, { ifExists: true }))] : []
  return sequence([...drop, single(`${create} as ${query}`)])
}
