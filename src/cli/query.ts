import { COMMON_HELP, CommandLineError, connectOptions, EXIT, readCommandLine, withConnection } from './command.ts'
import { PARAMETER_HELP, PARAMETER_OPTIONS, parametersOf } from './parameters.ts'
import { runStatement } from './run-statement.ts'
import { locate } from './script-error.ts'
import { transactionsOf } from './script-transactions.ts'
import { readScript, SQL_HELP, SQL_OPTIONS } from './sql-source.ts'

const HELP = `Usage: informix-sqli query <sql | file.sql> [options]

Runs statements, separated by semicolons, and stops at the first that fails.
Rows are shown as a table, or one column a line if that is too wide to fit.

      --single-transaction Commit all the statements together, or none
  -x, --vertical           Always show one column a line
${PARAMETER_HELP}
${SQL_HELP}
${COMMON_HELP}`

const OPTIONS = {
  ...SQL_OPTIONS,
  ...PARAMETER_OPTIONS,
  vertical: { type: 'boolean', short: 'x' },
  'single-transaction': { type: 'boolean' },
} as const

/** The `query` command. */
export async function run(args: string[]): Promise<number> {
  const parsed = readCommandLine(args, OPTIONS, HELP)
  if (!parsed) return EXIT.DONE
  const { statements, survey, isFile } = await readScript(parsed.positionals, parsed.values)
  const transactions = transactionsOf(survey, parsed.values['single-transaction'] ?? false)
  const nextParameters = parametersOf(statements(), parsed.values)
  return withConnection(await connectOptions(parsed.values), async (db) => {
    for (const statement of statements()) {
      try {
        await transactions.before(db, statement.text)
        await runStatement(db, statement.text, {
          params: nextParameters(statement.text),
          vertical: parsed.values.vertical,
        })
      } catch (error) {
        throw error instanceof CommandLineError ? error : locate(error, statement, isFile || survey.count > 1)
      }
    }
    await transactions.finish(db)
    return EXIT.DONE
  })
}
