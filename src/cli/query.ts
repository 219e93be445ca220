import { isNumeric, textOf } from '../files/value-text.ts'
import type { Result } from '../index.ts'
import { COMMON_HELP, CommandLineError, connectOptions, EXIT, readCommandLine, withConnection } from './command.ts'
import { locate } from './script-error.ts'
import { transactionsOf } from './script-transactions.ts'
import { readScript, SQL_HELP, SQL_OPTIONS } from './sql-source.ts'
import { printable, widthOf } from './terminal-text.ts'

const HELP = `Usage: informix-sqli query <sql | file.sql> [options]

Runs statements, separated by semicolons, and stops at the first that fails.
Rows are held in memory to line them up; for a large result use export.

      --single-transaction Commit all the statements together, or none
${SQL_HELP}
${COMMON_HELP}`

const OPTIONS = { ...SQL_OPTIONS, 'single-transaction': { type: 'boolean' } } as const

/** The widest that a column is padded to. A longer value is shown whole, and pushes only its own row out of line. */
const MAX_WIDTH = 60

/** The `query` command. */
export async function run(args: string[]): Promise<number> {
  const parsed = readCommandLine(args, OPTIONS, HELP)
  if (!parsed) return EXIT.DONE
  const { statements, survey, isFile } = await readScript(parsed.positionals, parsed.values)
  const transactions = transactionsOf(survey, parsed.values['single-transaction'] ?? false)
  return withConnection(await connectOptions(parsed.values), async (db) => {
    for (const statement of statements()) {
      let result: Result<unknown[]>
      try {
        await transactions.before(db, statement.text)
        result = await db.query<unknown[]>(statement.text, [], { rowMode: 'array' })
      } catch (error) {
        throw error instanceof CommandLineError ? error : locate(error, statement, isFile || survey.count > 1)
      }
      await print(result.columns.length > 0 ? table(result) : `${summary(result)}\n`)
      for (const { message } of result.warnings) process.stderr.write(`Warning: ${printable(message)}\n`)
    }
    await transactions.finish(db)
    return EXIT.DONE
  })
}

/** Waits until the text has been taken, so that a slow reader does not make the output pile up in memory. */
function print(text: string): Promise<unknown> {
  return new Promise((resolve) => process.stdout.write(text, resolve))
}

function count(rows: number): string {
  return `${rows} row${rows === 1 ? '' : 's'}`
}

function summary({ rowCount, insertId }: Result<unknown>): string {
  return `Done${rowCount > 0 ? `: ${count(rowCount)}` : ''}${insertId === undefined ? '' : `, id ${insertId}`}.`
}

function table({ columns, rows }: Result<unknown[]>): string {
  const cells = [
    columns.map(({ name }) => name),
    ...rows.map((row) => row.map((value) => (value === null ? 'NULL' : textOf(value)))),
  ].map((row) => row.map(printable))
  const widths = columns.map((_, i) =>
    cells.reduce((widest, row) => Math.max(widest, Math.min(MAX_WIDTH, widthOf(row[i]))), 0),
  )
  const numeric = columns.map((column, i) => rows.some((row) => isNumeric(row[i], column)))
  const lines = cells.map((row) => {
    const padded = row.map((cell, i) => {
      const blanks = ' '.repeat(Math.max(0, widths[i] - widthOf(cell)))
      return numeric[i] ? blanks + cell : cell + blanks
    })
    return padded.join(' | ').trimEnd()
  })
  lines.splice(1, 0, widths.map((width) => '-'.repeat(width)).join('-+-'))
  return `${lines.join('\n')}\n(${count(rows.length)})\n`
}
