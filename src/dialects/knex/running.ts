// Runs compiled statements on a connection.
import type { Writable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import type { Connection } from '../../client/connection.ts'
import { configOf, Loan } from '../../internal.ts'
import { checkDelimident, checkRelease, runPlan, single } from '../plan.ts'
import { lastColumnWins } from '../repeated-names.ts'
import { refuse } from '../sql.ts'
import type { Compiled } from './compiled.ts'
import { statementOf } from './secrets.ts'

/** Runs a statement, and gives what the user is to get. */
export function run(db: Connection, query: Compiled): Promise<unknown> {
  const { plan, output, control } = query
  const statement = statementOf(query)
  return Loan.of(db).inTurn(async () => {
    checkDelimident(configOf(db))
    if (control) return await control(Loan.of(db))
    if (output) return output(await runPlan(db, plan ?? single(statement)))
    await checkRelease(db, [statement])
    return await db.query(statement.text, statement.values, { rowMode: 'object' })
  })
}

/** Writes the rows of a query to a stream. When this ends, the cursor is closed. */
export async function runStream(db: Connection, query: Compiled, destination: Writable): Promise<void> {
  if (!/^(select|first|pluck|raw)$/.test(query.method ?? 'raw')) refuse(`a stream of ${query.method}()`)
  const { text, values } = statementOf(query)
  checkDelimident(configOf(db))
  await Loan.of(db).inTurn(() => checkRelease(db, [{ text, values }]))
  const batches = db.batches(text, values, { rowMode: 'object', timeout: query.timeout || undefined })
  async function* rows(): AsyncGenerator<unknown> {
    // The rows of raw SQL are the driver's own, as they are in its result.
    for await (const batch of batches)
      yield* query.output ? await lastColumnWins({ db, signal: undefined }, text, batch) : batch
  }
  try {
    await pipeline(rows(), destination)
  } finally {
    await batches.return?.()
  }
}
