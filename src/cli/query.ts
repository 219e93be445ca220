import { messageOf } from '../errors/errors.ts'
import { isNumeric, textOf } from '../files/value-text.ts'
import type { Result } from '../index.ts'
import { COMMON_HELP, connectOptions, EXIT, printable, readCommandLine, withConnection } from './command.ts'
import { readStatements, SQL_HELP, SQL_OPTIONS } from './sql-source.ts'

const HELP = `Usage: informix-sqli query <sql | file.sql> [options]

Runs statements, separated by semicolons, and stops at the first that fails.
Rows are held in memory to line them up; for a large result use export.

${SQL_HELP}
${COMMON_HELP}`

/** The widest that a column is padded to. A longer value is shown whole, and pushes only its own row out of line. */
const MAX_WIDTH = 60
const WIDE =
  /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff00-\uff60\u{20000}-\u{3fffd}]/gu

/** The `query` command. */
export async function run(args: string[]): Promise<number> {
  const parsed = readCommandLine(args, SQL_OPTIONS, HELP)
  if (!parsed) return EXIT.DONE
  const { statements, hasSeveral } = await readStatements(parsed.positionals, parsed.values)
  return withConnection(await connectOptions(parsed.values), async (db) => {
    for (const { text, line } of statements) {
      const result = await db.query<unknown[]>(text, [], { rowMode: 'array' }).catch((error) => {
        if (hasSeveral) error.message = `In the statement that starts on line ${line}: ${messageOf(error)}`
        throw error
      })
      await print(result.columns.length > 0 ? table(result) : `${summary(result)}\n`)
      for (const { message } of result.warnings) process.stderr.write(`Warning: ${printable(message)}\n`)
    }
    if (db.inTransaction)
      throw new Error('The SQL left a transaction open, so it is rolled back. End it with COMMIT WORK.')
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

/** How many character cells the text takes in a terminal: none for a combining mark, and two for a wide character. */
function widthOf(text: string): number {
  return [...text.replace(/\p{Mark}/gu, '').replace(WIDE, '  ')].length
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
