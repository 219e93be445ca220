// One call of a builder may take several statements, and what the later ones are may depend on the earlier ones.
import type { Client } from '../client/client.ts'
import type { Connection } from '../client/connection.ts'
import type { Row } from '../config/call-options.ts'
import type { Config } from '../config/config.ts'
import { UsageError } from '../errors/errors.ts'
import { assertWhole, factsOf } from '../internal.ts'
import type { Result } from '../types/result.ts'
import { lastColumnWins } from './repeated-names.ts'
import { ONE_ROW, refuse, type Sql } from './sql.ts'

/** What a plan has done. */
export interface Outcome {
  rows: Row[]
  /** The rows returned, or else the rows changed. */
  rowCount: number
  /** For each row that was inserted by a statement of its own, what the server has generated. */
  insertIds: Result<Row>['insertId'][]
}

/** Where a plan runs. Each call on `db` must be given the signal. */
export interface Runner {
  db: Client
  signal: AbortSignal | undefined
}

/** How one call of a builder is carried out. */
export interface Plan {
  /** The statements that it may run, for logs and for a builder's `toSQL` or `compile`. */
  statements: Sql[]
  /** Whether it may write with more than one statement, and so needs a transaction around it. */
  isCompound: boolean
  /** Whether running its one statement as it is would do the same. */
  isSingle?: boolean
  run(runner: Runner): Promise<Outcome>
}

/** The outcome of a plan that had nothing to do. */
export const nothingDone = (): Outcome => ({ rows: [], rowCount: 0, insertIds: [] })

/** Runs one statement of a plan. */
export async function runSql({ db, signal }: Runner, { text, values }: Sql): Promise<Outcome> {
  const { rows, rowCount, insertId, warnings } = await db.query(text, values, { rowMode: 'object', signal })
  assertWhole(db, warnings)
  return { rows: await lastColumnWins({ db, signal }, text, rows), rowCount, insertIds: [insertId] }
}

/** The plan of one statement. */
export function single(statement: Sql | string): Plan {
  const one = typeof statement === 'string' ? { text: statement, values: [] } : statement
  return { statements: [one], isCompound: false, isSingle: true, run: (runner) => runSql(runner, one) }
}

/** Plans that run one after another. */
export function sequence(plans: Plan[]): Plan {
  if (plans.length === 1) return plans[0]
  return {
    statements: plans.flatMap(({ statements }) => statements),
    isCompound: plans.length > 0,
    async run(runner) {
      const total = nothingDone()
      for (const plan of plans) {
        const { rowCount, insertIds } = await plan.run(runner)
        total.rowCount += rowCount
        for (const id of insertIds) total.insertIds.push(id)
      }
      return total
    },
  }
}

/** A plan that shows the statements of another, and runs in its own way. */
export function runningAs({ statements, isCompound }: Plan, run: Plan['run']): Plan {
  return { statements, isCompound, run }
}

/** A plan that runs only if the server's answer to a question is yes. */
export function onlyIf(question: (runner: Runner) => Promise<boolean>, plan: Plan): Plan {
  return runningAs(plan, async (runner) => ((await question(runner)) ? plan.run(runner) : nothingDone()))
}

/** Runs a plan: all of it or, where the database has a log, none. */
export async function runPlan(db: Connection, plan: Plan, signal?: AbortSignal): Promise<Outcome> {
  await checkRelease(db, plan.statements, signal)
  if (!plan.isCompound || db.database?.mode === 'unlogged') return await plan.run({ db, signal })
  return await db.transaction((tx) => plan.run({ db: tx, signal }), { signal })
}

const FIRST_MAJOR_WITH_CTE = 14
/** A new session is a new key, since failover or an upgrade may lead to another release. */
const majorReleases = new WeakMap<object, number>()

/** Refuses a statement that this server's release lacks. The server is asked once, and only if that can matter. */
export async function checkRelease(db: Connection, statements: Sql[], signal?: AbortSignal): Promise<void> {
  if (!statements.some(({ text }) => /^\s*with\s/i.test(text))) return
  const session = factsOf(db).key
  if (!majorReleases.has(session)) {
    const options = { rowMode: 'array', parsers: {}, signal } as const
    const { rows } = await db.query<unknown[]>(`select dbinfo('version', 'major') from ${ONE_ROW}`, [], options)
    majorReleases.set(session, Number(rows[0][0]))
  }
  if ((majorReleases.get(session) as number) < FIRST_MAJOR_WITH_CTE)
    refuse('WITH before release 14.10', 'Use a derived table.')
}

/** Refuses connections on which a name in double quotes would be a string, and a column would read as a constant. */
export function checkDelimident({ delimident }: Config): void {
  if (!delimident) throw new UsageError('A query builder quotes its names, so connect with delimident: true.')
}
