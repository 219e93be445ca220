import type { TransactionMode } from '../config/call-options.ts'
import { UsageError } from '../errors/errors.ts'
import type { Connection } from './connection.ts'
import { assertNoTransactionLeft } from './guard.ts'
import type { Scope } from './scope.ts'

const ignore = (): void => {}
const loans = new WeakMap<Connection, Loan>()

/**
 * A connection that a query builder has borrowed. A builder begins and ends its transactions with calls of their own, and
 * not around a callback. The loan has the guard treat the connection like a pool's during one call, and as a transaction's
 * handle during a transaction. At other times the builder's user holds it, as after `pool.acquire()`.
 */
export class Loan {
  readonly db: Connection
  readonly #scope: Scope
  #lastCall: Promise<unknown> = Promise.resolve()

  /** The connection's loan. */
  static of(db: Connection): Loan {
    return loans.get(db) ?? new Loan(db)
  }

  private constructor(db: Connection) {
    this.db = db
    this.#scope = db.scope
    loans.set(db, this)
  }

  /** For a builder's own pool: accepts whatever has been set on a new connection as what every borrower gets. */
  acceptState(): void {
    this.#scope.session.acceptState()
  }

  /** A builder's call may take several statements. Without turns a rollback could pass one, whose rest would then be committed. */
  inTurn<T>(call: () => Promise<T>): Promise<T> {
    const result = this.#lastCall.then(call)
    this.#lastCall = result.then(ignore, ignore)
    return result
  }

  /** Runs a builder's call after which the connection goes back to its pool, so that the call must leave nothing behind. */
  async forOneCall<T>(call: () => Promise<T>): Promise<T> {
    this.#scope.guardAs('builder')
    try {
      const result = await call()
      this.assertNoTransactionLeft()
      return result
    } finally {
      this.#scope.guardAs('connection')
    }
  }

  /** Throws if giving the connection back now would roll work back. */
  assertNoTransactionLeft(): void {
    if (!this.db.closed) assertNoTransactionLeft(this.#scope.session, 'builder')
  }

  begin(mode: TransactionMode): Promise<void> {
    return this.db.begin(mode).then(() => this.#scope.guardAs('transaction'))
  }

  /** Fails, and rolls back what is left, unless the transaction that `begin` opened is committed whole. */
  async commit(): Promise<void> {
    try {
      await this.db.commit()
      this.#scope.guardAs('connection')
    } catch (error) {
      await this.rollback().catch(ignore)
      throw error
    }
  }

  /** It also works once the transaction has ended early, when the guard refuses every other call. */
  async rollback(): Promise<void> {
    await this.db.rollback().finally(() => this.#scope.guardAs('connection'))
  }

  /** Whether the transaction that `begin` opened is still the open one. */
  get isTransactionAlive(): boolean {
    return !this.db.closed && this.#scope.isInOwnTransaction
  }

  /** Whether the server has rolled the open transaction back by itself. */
  get isTransactionLost(): boolean {
    return this.#scope.session.transaction.isLost
  }

  /** Whether its borrower has left a transaction, a cursor, a setting, a temporary table or another user behind. */
  get hasLeftovers(): boolean {
    const { isChanged, cursors, branches } = this.#scope.session
    return this.db.inTransaction || isChanged || cursors.size > 0 || branches.isTied
  }

  /** Whether it is open, and the next borrower would find it as the first did. */
  get isReusable(): boolean {
    return !this.db.closed && !this.hasLeftovers && this.#scope.session.link.isSound()
  }

  /** Stops the running statement, which closes the connection. */
  cancel(): void {
    this.#scope.session.link.cancel(new UsageError('The connection was closed to cancel a query.'))
  }
}
