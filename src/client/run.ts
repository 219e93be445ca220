import { setTimeout as sleep } from 'node:timers/promises'
import { SqlError, UsageError } from '../errors/errors.ts'
import { changeDatabase } from '../session/database.ts'
import { type Query, runQuery } from '../session/execute.ts'
import { ClientFiles } from '../session/files.ts'
import { emptyResult, type Result } from '../session/result.ts'
import type { Session } from '../session/session.ts'
import type { ValueOptions } from '../types/settings.ts'
import type { QueryOptions, Statement, TransactionOptions } from './arguments.ts'
import { Lob } from './lob.ts'
import type { Scope } from './scope.ts'

const ENDED = 'This transaction has ended. Use the connection, or start another.'
const FIRST_RETRY_DELAY = 10
const MAX_RETRY_DELAY = 1000

type Work<T> = (session: Session, scope: Scope) => Promise<T>

/** How the values of one call are read. */
export function callSettings(
  session: Session,
  scope: Scope,
  options: ValueOptions | undefined,
  isFixed: boolean,
): Pick<Query, 'settings' | 'lobHandle'> {
  const settings = session.settingsFor(options)
  if (settings.lobs !== 'handle') return { settings }
  return {
    settings,
    lobHandle(kind, locator) {
      if (isFixed) return new Lob(kind, locator, scope, settings)
      throw new UsageError(
        "A handle needs its connection after the call. Use lobs: 'handle' in pool.transaction or with pool.acquire.",
      )
    },
  }
}

/** For work that reads or writes the user's streams: lets those use the same connection meanwhile. */
export function reentrant<T>(work: Work<T>): Work<T> {
  return (session, scope) =>
    scope.nest((inner) => {
      inner.managed = true
      return work(session, scope)
    }, ENDED)
}

/** Refuses to end, by hand, a transaction that a callback's end is to decide. */
export function assertUnmanaged(scope: Scope, what: string): void {
  if (scope.managed)
    throw new UsageError(`${what} cannot be used inside transaction(). Return to commit, or throw to roll back.`)
}

/** Runs what `query` was given. */
export function runStatement(
  session: Session,
  scope: Scope,
  { scanned, values, options }: Statement<QueryOptions>,
  isFixed: boolean,
): Promise<Result<unknown>> {
  const { settings, lobHandle } = callSettings(session, scope, options, isFixed)
  const query = { scanned, values, settings, lobHandle }
  if (scanned.control) return control(session, scope, query, isFixed).then(emptyResult)
  if (!options?.uploads && !options?.downloads) return runQuery(session, query)
  return ClientFiles.of(options, settings).then((files) =>
    runQuery(session, { ...query, files }).catch((error) => Promise.reject(files.explain(error))),
  )
}

async function control(session: Session, scope: Scope, query: Query, isFixed: boolean): Promise<void> {
  const { control: kind, text } = query.scanned
  const what = kind === 'database' ? 'A statement that changes the database' : `${kind?.toUpperCase()} WORK`
  if (!isFixed)
    throw new UsageError(`${what} would not reach the pool's next call. Use pool.transaction or pool.acquire.`)
  assertUnmanaged(scope, what)
  await (kind === 'database' ? changeDatabase(session, query) : kind && session.transaction.control(kind, text))
}

/** Runs a callback in a transaction or behind a savepoint, and again after a lock failure if the options allow. */
export async function runTransaction<T>(
  session: Session,
  scope: Scope,
  callback: (inner: Scope) => Promise<T> | T,
  options: TransactionOptions = {},
): Promise<T> {
  const { transaction } = session
  const { retries = 0 } = options
  if (retries > 0 && transaction.isOpen)
    throw new UsageError('Only the outermost transaction can have retries: a savepoint keeps its locks.')
  const body = (): Promise<T> =>
    scope.nest((inner) => {
      const { ended } = transaction
      inner.managed = true
      // Otherwise the statements after a rollback by the server would each commit by themselves.
      inner.guard = () => transaction.assertSame(ended)
      return callback(inner)
    }, ENDED)
  // Without a log nothing is undone, so nothing is run twice.
  if (!transaction.isAvailable('A transaction')) return body()
  for (let retry = 0; ; retry++) {
    try {
      return await transaction.atomically(body, options)
    } catch (error) {
      if (retry >= retries || !(error instanceof SqlError && error.retryable) || session.link.failure) throw error
    }
    await sleep(Math.random() * Math.min(MAX_RETRY_DELAY, FIRST_RETRY_DELAY * 2 ** retry))
  }
}
