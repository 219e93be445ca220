import type * as kysely from 'kysely'
import type { Isolation } from '../../config/options.ts'
import { Loan } from '../../internal.ts'
import type { Pool } from '../../pool/pool.ts'
import type { PooledConnection } from '../../pool/pooled-connection.ts'
import type { DatabaseMode } from '../../session/session.ts'
import { scan } from '../../sql/scan.ts'
import { quotedName } from '../names.ts'
import { checkRelease, runPlan } from '../plan.ts'
import { lastColumnWins } from '../repeated-names.ts'
import { refuse } from '../sql.ts'
import { type PlannedQuery, planToRun } from './compiler.ts'
import { allowEarlyUnlock, Unlockable } from './stream-lock.ts'

type Options = kysely.AbortableOperationOptions | undefined

/** A connection of the pool, as Kysely uses it. */
class KyselyConnection extends Unlockable implements kysely.DatabaseConnection {
  readonly db: PooledConnection
  readonly loan: Loan
  readonly #library: typeof kysely
  readonly #acquiredWith: Options
  hasBegun = false
  /** Whether the last query has failed, so that the user is about to get that error. */
  hasFailed = false
  /** Stops the queries that were given a signal. Kysely itself decides whether an abort is to do that. */
  #cancelling = new AbortController()

  constructor(db: PooledConnection, library: typeof kysely, acquiredWith: Options) {
    super()
    this.db = db
    this.loan = Loan.of(db)
    this.#library = library
    this.#acquiredWith = acquiredWith
  }

  async executeQuery<R>(query: PlannedQuery, options?: Options): Promise<kysely.QueryResult<R>> {
    const signal = options?.signal && this.#cancelling.signal
    const { rows, rowCount, insertIds } = await this.#run(options, () => runPlan(this.db, planToRun(query), signal))
    const isRead = rows.length > 0 || query.query.kind === 'SelectQueryNode'
    if (isRead) return { rows: rows as R[] }
    const id = insertIds.length === 1 && rowCount === 1 ? insertIds[0] : undefined
    return { rows: [], numAffectedRows: BigInt(rowCount), insertId: id === undefined ? undefined : BigInt(id) }
  }

  async *streamQuery<R>(
    query: PlannedQuery,
    batchSize: number,
    options?: Options,
  ): AsyncIterableIterator<kysely.QueryResult<R>> {
    const { sql: text, parameters: values } = query
    const { unlock } = this
    const signal = options?.signal
    if (query.plan || !scan(text).isQuery) return yield await this.executeQuery<R>(query, options).finally(unlock)
    await checkRelease(this.db, planToRun(query).statements)
    try {
      for await (const rows of this.db.batches(text, values, { rowMode: 'object', batchSize, signal })) {
        const named = await lastColumnWins({ db: this.db, signal }, text, rows)
        unlock()
        yield { rows: named as R[] }
      }
    } catch (error) {
      // After an abort Kysely has thrown the reason itself, and would print this error to the console.
      if (!signal?.aborted) await this.#fail(error)
    }
  }

  /**
   * Kysely does not say what it acquires a connection for. But for one query it acquires with no options or with that query's
   * own, whereas `connection()` has options of its own, and a transaction has begun before its first query.
   */
  #run<T>(options: Options, work: () => Promise<T>): Promise<T> {
    const isOneCall = !this.hasBegun && (!this.#acquiredWith || this.#acquiredWith === options)
    this.hasFailed = false
    return (isOneCall ? this.loan.forOneCall(work) : work()).catch((error) => this.#fail(error))
  }

  /** Kysely takes a transaction for over once an error is marked so, and then asks for no rollback. */
  async #fail(error: unknown): Promise<never> {
    this.hasFailed = true
    if (!this.hasBegun || !this.loan.isTransactionLost) throw error
    await this.loan.rollback()
    this.#library.markAsAbortedTransactionErrorOrThrow(error)
    throw error
  }

  /** Stopping a statement closes its connection, so this is the same as `killSession`. */
  async cancelQuery(): Promise<void> {
    this.#cancelling.abort(new Error('The query was cancelled.'))
    // If the query had just ended, the connection is still open, and its next query must run.
    this.#cancelling = new AbortController()
  }

  killSession(): Promise<void> {
    return this.cancelQuery()
  }
}

const own = (connection: kysely.DatabaseConnection): KyselyConnection => connection as KyselyConnection

/** Gives Kysely the connections of a pool. `onMode` is told the database's logging mode, which only a connection knows. */
export function driverOver(pool: Pool, onMode: (mode: DatabaseMode | undefined) => void): kysely.Driver {
  const library: typeof kysely = require('kysely')
  allowEarlyUnlock(library)
  const savepoint = (verb: string) => async (connection: kysely.DatabaseConnection, name: string) => {
    await own(connection).db.query(`${verb} savepoint ${quotedName(name)}`.trim())
  }
  return {
    init: async () => {},
    async acquireConnection(options) {
      const db = await pool.acquire({ signal: options?.signal })
      onMode(db.database?.mode)
      return new KyselyConnection(db, library, options)
    },
    async releaseConnection(connection) {
      const { db, loan, hasFailed } = own(connection)
      try {
        // The callback of `connection()` may have begun a transaction with SQL of its own.
        if (!hasFailed) loan.assertNoTransactionLeft()
      } finally {
        await db.release()
      }
    },
    async beginTransaction(connection, { isolationLevel, accessMode }) {
      if (isolationLevel === 'snapshot') refuse('snapshot isolation')
      own(connection).hasBegun = true
      await own(connection).loan.begin({ isolation: isolationLevel as Isolation, readOnly: accessMode === 'read only' })
    },
    commitTransaction: (connection) => own(connection).loan.commit(),
    rollbackTransaction: (connection) => own(connection).loan.rollback(),
    savepoint: savepoint(''),
    rollbackToSavepoint: savepoint('rollback work to'),
    releaseSavepoint: savepoint('release'),
    destroy: () => pool.close(),
  }
}

/** Runs `work` on the connection that a Kysely instance, or a transaction of one, would use next. */
export function withConnection<T>(db: kysely.Kysely<unknown>, work: (db: PooledConnection) => Promise<T>): Promise<T> {
  const executor = (db as unknown as { getExecutor(): kysely.QueryExecutor }).getExecutor()
  return executor.provideConnection((connection) => work(own(connection).db))
}
