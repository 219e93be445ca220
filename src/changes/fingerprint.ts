// What a position remembers of its tables, in a size that does not grow with their number. Stored positions hold these
// hashes and sums, so no release may change how they are made. docs/protocol/change-capture.md has the layout.
import { createHash } from 'node:crypto'

/** The 32-bit numbers that stand for one table. */
export interface TablePrint {
  /** A hash of its owner and name. */
  name: number
  /** Its `tabid`, which a table that is created again never has again. */
  id: number
  /** Hashes of its first column, of its first two columns, and so on up to all of them. */
  columns: number[]
}

/** Sums over a group of tables, modulo 2^32. `weighted` tells which table of the group has other columns. */
type Sums = [names: number, ids: number, columns: number, weighted: number]

/** How the present tables differ from those of a position. */
export interface Differences<T> {
  /** At least one of these tables is not the table that had its name. */
  replaced: T[]
  /** At least one of these tables has a column that was changed, dropped, renamed, or added before another. */
  altered: T[]
  /** These tables have new columns at their end. */
  extended: T[]
  /** The position does not know these tables. */
  added: T[]
  /** These tables cannot be compared: their group has lost a table or gained several, or they may stand for a lost table. */
  unknown: T[]
}

/** Fewer tables than this are each a group alone. More tables are spread over this many groups, by their names. */
const GROUPS = 8
const GROUP_BYTES = 16

const hash = (...parts: unknown[]): number => createHash('sha256').update(JSON.stringify(parts)).digest().readUInt32BE()
const allColumns = ({ columns }: TablePrint): number => columns.at(-1) as number
/** It is odd, so that multiplying by it loses no bit. */
const weight = ({ name }: TablePrint): number => name | 1

/** The print of a table. Each of `columns` has a column's name and the numbers of its type. */
export function tablePrint(owner: string, name: string, id: number, columns: unknown[][]): TablePrint {
  const hashes: number[] = []
  for (const column of columns) hashes.push(hash(hashes.at(-1) ?? 0, ...column))
  return { name: hash(owner, name), id, columns: hashes }
}

function sumsOf(group: readonly TablePrint[]): Sums {
  const sum = (term: (table: TablePrint) => number): number => group.reduce((total, one) => (total + term(one)) | 0, 0)
  return [
    sum(({ name }) => name),
    // The name is in the hash, so that two tables that swap their names change the sum.
    sum(({ name, id }) => hash(name, id)),
    sum(allColumns),
    sum((table) => Math.imul(allColumns(table), weight(table))),
  ]
}

/** The fingerprint of some tables: at most 171 characters of Base64URL. */
export function fingerprintOf(tables: readonly TablePrint[]): string {
  const groups =
    tables.length < GROUPS
      ? tables.map((table) => [table])
      : Array.from({ length: GROUPS }, (_, i) => tables.filter(({ name }) => name % GROUPS === i))
  const bytes = Buffer.alloc(groups.length * GROUP_BYTES)
  for (const [i, word] of groups.flatMap(sumsOf).entries()) bytes.writeInt32BE(word, 4 * i)
  return bytes.toString('base64url')
}

/** Compares the present tables with a fingerprint. */
export function differencesFrom<T extends TablePrint>(fingerprint: string, tables: readonly T[]): Differences<T> {
  const differences: Differences<T> = { replaced: [], altered: [], extended: [], added: [], unknown: [] }
  const bytes = Buffer.from(fingerprint, 'base64url')
  const count = Math.floor(bytes.length / GROUP_BYTES)
  const known = new Set<T>()
  let mayHaveLost = false
  for (let i = 0; i < count; i++) {
    const then = [0, 4, 8, 12].map((at) => bytes.readInt32BE(i * GROUP_BYTES + at)) as Sums
    const group = tables.filter(({ name }) => (count < GROUPS ? name === then[0] >>> 0 : name % GROUPS === i))
    // A group that was empty has only tables that were added.
    if (then[0] === 0) continue
    const addedName = (sumsOf(group)[0] - then[0]) >>> 0
    const kept = group.filter(({ name }) => name !== addedName)
    for (const table of kept) known.add(table)
    mayHaveLost ||= sumsOf(kept)[0] !== then[0]
    compareGroup(then, kept, differences)
  }
  // A table that comes while another goes may be that table renamed, or may have its name with another owner.
  if (count > 0) differences[mayHaveLost ? 'unknown' : 'added'].push(...tables.filter((table) => !known.has(table)))
  return differences
}

function compareGroup<T extends TablePrint>(then: Sums, group: T[], differences: Differences<T>): void {
  const [names, ids, columns, weighted] = sumsOf(group).map((sum, i) => (sum - then[i]) | 0)
  if (names !== 0) differences.unknown.push(...group)
  else if (ids !== 0) differences.replaced.push(...group)
  else if (columns !== 0) {
    // If one table alone was altered, the weighted sum has moved by that table's weight times as much as the plain sum.
    const table = group.find((one) => Math.imul(columns, weight(one)) === weighted)
    if (table?.columns.includes((allColumns(table) - columns) >>> 0)) differences.extended.push(table)
    else differences.altered.push(...(table ? [table] : group))
  }
}
