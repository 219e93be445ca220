import type { Connection, TableSummary } from '../../index.ts'
import { tokenize } from '../../sql/tokens.ts'

/** A name that needs no quotes. Any other is not offered, so no text of the catalog can steer the terminal. */
const PLAIN_NAME = /^[\p{L}_][\p{L}\p{N}_$]*$/u
const BEFORE_A_TABLE = /(\b(from|join|into|update|table|view|truncate)|^\\dt?)\s+$/i
/** The word before the cursor, and any table or alias before its dot. */
const LAST_WORD = /(?:([\p{L}\p{N}_$]+)\.)?([\p{L}\p{N}_$]*)$/u
/** Only so much before the cursor is searched for that word. */
const LOOK_BACK = 300

/** Completes the names of tables, and of the columns of the tables that a statement names. It reads each list once. */
export class Completion {
  readonly #db: Connection
  #tables: TableSummary[] | undefined
  readonly #columns = new Map<TableSummary, string[]>()

  constructor(db: Connection) {
    this.#db = db
  }

  /** The names that fit at the end of `before`, and the part of them that has been typed. `after` follows the cursor. */
  async complete(before: string, after: string): Promise<[names: string[], typed: string]> {
    const [whole, qualifier, typed] = LAST_WORD.exec(before.slice(-LOOK_BACK)) as string[]
    const start = before.slice(0, before.length - whole.length)
    this.#tables ??= await this.#db.schema.tables()
    const tables = this.#tables
    const names: string[] = []
    const wantsTable = BEFORE_A_TABLE.test(start)
    if (!wantsTable) {
      const words = tokenize(`${start} ${after}`).map(({ text }) => text)
      for (const table of tablesMeant(tables, words, qualifier?.toLowerCase()))
        names.push(...(await this.#columnsOf(table)))
    }
    if (wantsTable || (!qualifier && typed !== '')) names.push(...tables.map(({ name }) => name))
    const fitting = names.filter((name) => PLAIN_NAME.test(name) && name.toLowerCase().startsWith(typed.toLowerCase()))
    // What has been typed keeps its letter case, or readline would not see the names as its continuations.
    return [[...new Set(fitting.map((name) => typed + name.slice(typed.length)))].sort(), typed]
  }

  async #columnsOf(table: TableSummary): Promise<string[]> {
    const known = this.#columns.get(table)
    if (known) return known
    const names = (await this.#db.schema.table(`'${table.owner}'.${table.name}`))?.columns.map(({ name }) => name) ?? []
    this.#columns.set(table, names)
    return names
  }
}

/** The tables among the words of a statement, or only the one that a name or an alias stands for. */
function tablesMeant(tables: TableSummary[], words: string[], qualifier: string | undefined): TableSummary[] {
  if (qualifier === undefined) return tables.filter(({ name }) => words.includes(name))
  const aliased = words.filter((_, i) => words[words[i + 1] === 'as' ? i + 2 : i + 1] === qualifier)
  return tables.filter(({ name }) => name === qualifier || aliased.includes(name))
}
