import type { TransactionMode } from '../../config/call-options.ts'
import { ISOLATIONS } from '../../config/check.ts'
import { adviceOn } from '../../errors/advice.ts'
import { UsageError, usageError } from '../../errors/errors.ts'
import { SQ, SQLCODE } from '../../protocol/codes.ts'
import type { Reply } from '../../protocol/reply.ts'
import type { Request } from '../../protocol/request.ts'
import type { Scanned } from '../../sql/scan.ts'
import type { Session } from '../session.ts'
import { IsolationState } from './isolation.ts'
import { endedEarly, lost, notInBranch } from './refusals.ts'

/**
 * - `implicit`: an ANSI database has opened a transaction by itself, and autocommit has yet to end it.
 * - `lost`: the server rolled back an open transaction, and the user has yet to acknowledge that.
 * - `branch`: statements run in an XA branch, which only XA's own requests end.
 * - `failed branch`: that branch has lost its work or holds half of a load, and must not be committed.
 */
export type State = 'idle' | 'implicit' | 'open' | 'lost' | 'branch' | 'failed branch'

/** Follows and steers the session's transaction. The server has no autocommit switch, so that is done here too. */
export class TransactionState {
  readonly isolation: IsolationState
  readonly #session: Session
  #state: State = 'idle'
  #autocommit = true
  #savepoints = 0
  /** How many statements are running. There are several while a stream that feeds one reads from the connection. */
  #running = 0
  #openedItself = false
  #ended = 0

  constructor(session: Session) {
    this.#session = session
    this.isolation = new IsolationState(session)
  }

  /** Returns to what holds in a database that has just been opened. */
  reset(): void {
    this.isolation.reset()
    this.#autocommit = true
  }

  /** Applies the options `isolation` and `autocommit` to a database that has just been opened. */
  async applyOptions(): Promise<void> {
    const { isolation, autocommit } = this.#session.config
    // A database without a log has no other level than dirty read.
    const isImplied = this.#session.database?.mode === 'unlogged' && isolation && ISOLATIONS[isolation] === 'dirty read'
    if (isolation && !isImplied && this.isAvailable(adviceOn('option', { option: 'isolation' })))
      await this.isolation.choose(ISOLATIONS[isolation])
    if (!autocommit) this.isAvailable(adviceOn('option', { option: 'autocommit', hint: ': false' }))
    this.#autocommit = autocommit
  }

  get autocommit(): boolean {
    return this.#autocommit
  }

  /** Whether a statement opened the transaction under `autocommit: false`, so that nobody asked for it. */
  get openedItself(): boolean {
    return this.#openedItself
  }

  /** How many transactions have ended. While this stays the same, so does the open transaction. */
  get ended(): number {
    return this.#ended
  }

  /** Whether the user has a transaction to end. */
  get isOpen(): boolean {
    return this.#state !== 'idle' && this.#state !== 'implicit'
  }

  /** Whether the server has rolled the open transaction back, and the user has yet to acknowledge that. */
  get isLost(): boolean {
    return this.#state === 'lost'
  }

  get #isInBranch(): boolean {
    return this.#state === 'branch' || this.#state === 'failed branch'
  }

  get hasFailedBranch(): boolean {
    return this.#state === 'failed branch'
  }

  enterBranch(): void {
    this.#state = 'branch'
  }

  leaveBranch(): void {
    this.#finish()
  }

  /** Refuses what would begin or end a local transaction, or set a savepoint. */
  assertNoBranch(asker: string): void {
    if (this.#isInBranch) throw notInBranch(asker)
  }

  /** Whether a statement that ran now would be committed by the server itself. */
  get commitsAtOnce(): boolean {
    return this.#state === 'idle'
  }

  /** Whether the database has transactions. If not, `asker` is an error unless the options say to ignore it. */
  isAvailable(asker: string): boolean {
    const { database, config } = this.#session
    if (!database) throw usageError('NO_DATABASE', `${asker} needs an open database.`)
    if (database.mode !== 'unlogged') return true
    if (config.unloggedTransactions === 'ignore') return false
    throw usageError(
      'UNLOGGED_DATABASE',
      `${asker} needs transactions, and the database "${database.name}" has no log.`,
    )
  }

  /** Takes note of what a reply says about the transaction, whoever caused it: SQL text, a routine or the server. */
  follow({ levels, error }: Reply): void {
    if (this.#isInBranch) {
      if (levels.includes(0) || error?.sqlcode === SQLCODE.LONG_TRANSACTION) this.#finish('failed branch')
      return
    }
    const wasOpen = this.isOpen
    for (const level of levels) {
      if (level === 0) this.#finish()
      else if (this.#state === 'idle' && this.#session.database?.mode === 'logged') this.#state = 'open'
    }
    if (error?.sqlcode === SQLCODE.LONG_TRANSACTION) {
      this.#finish(wasOpen ? 'lost' : 'idle')
    } else if (levels.length > 0 && this.#running > 0) {
      // In an ANSI database, whatever the statement did after a commit of its own is in a new transaction.
      this.noteAccess()
    }
  }

  /** Takes note of a text that has run. An ANSI database may not report that a part of it began or ended a transaction. */
  followText(scanned: Scanned): void {
    this.isolation.followText(scanned)
    if (this.#session.database?.mode !== 'ansi') return
    for (const control of scanned.controls) {
      if (control === undefined) this.noteAccess()
      else if (control === 'begin') this.#state = 'open'
      else this.#finish()
    }
  }

  #finish(next: State = 'idle'): void {
    this.#state = next
    this.#openedItself = false
    this.#ended++
    for (const cursor of this.#session.cursors) cursor.afterTransactionEnd()
  }

  /** Call before any request that reads or writes: in an ANSI database that opens a transaction. */
  noteAccess(): void {
    if (this.#state !== 'idle' || this.#session.database?.mode !== 'ansi') return
    this.#state = this.#autocommit ? 'implicit' : 'open'
    this.#openedItself = !this.#autocommit
  }

  /** Makes sure that a statement sent now runs in the transaction that the user expects. */
  async beforeStatement(): Promise<void> {
    const { link, database } = this.#session
    // A fetch that was sent ahead may yet lose the transaction, and a statement behind it would then commit by itself.
    if (this.isOpen && link.isWorking) await link.drain()
    if (this.#state === 'lost' || this.#state === 'failed branch') throw endedEarly(this.#state)
    // A transaction may have ended without the driver's doing, as by a routine's COMMIT.
    if (this.#state === 'idle' && this.isolation.isDisplaced) await this.isolation.restore()
    this.noteAccess()
    if (this.#state !== 'idle' || this.#autocommit || database?.mode !== 'logged') return
    await this.#begin()
    this.#openedItself = true
  }

  /** Whether an ANSI database has opened a transaction that no running statement needs any more. */
  get needsAutoCommit(): boolean {
    return this.#state === 'implicit' && this.#running === 0
  }

  /** Whether a commit follows as soon as the running statement has ended. */
  get commitsNext(): boolean {
    return this.#state === 'implicit' && this.#running === 1
  }

  /** Commits the transaction that an ANSI database opened by itself. `wrote` says whether it has changes to lose. */
  async autoCommit(wrote = false): Promise<void> {
    if (this.needsAutoCommit) await this.#commit(wrote)
  }

  /** Rolls that transaction back, after a failure in it. */
  async autoRollback(): Promise<void> {
    if (this.needsAutoCommit) await this.abandon()
  }

  /** Runs one statement. Under autocommit in an ANSI database it is then committed, or rolled back if it has failed. */
  async statement<T>(writes: boolean, work: () => Promise<T>): Promise<T> {
    await this.beforeStatement()
    let result: T
    this.#running++
    try {
      result = await work()
      this.#running--
    } catch (error) {
      this.#running--
      await this.autoRollback()
      throw error
    }
    if (this.needsAutoCommit) await this.#commit(writes)
    return result
  }

  async begin({ isolation, readOnly }: TransactionMode = {}): Promise<void> {
    const session = this.#session
    this.assertNoBranch('begin()')
    if (!this.isAvailable('A transaction')) return
    if (this.isOpen) throw usageError('TRANSACTION_OPEN', 'A transaction is already open.')
    await this.#beforeBoundary()
    await this.autoCommit()
    try {
      await (isolation ? this.isolation.displace(ISOLATIONS[isolation]) : this.isolation.restore())
      await this.#begin()
      if (!readOnly) return
      await session.command('set transaction read only')
      this.isolation.noteSetTransaction()
    } catch (error) {
      await this.abandon()
      throw error
    }
  }

  async #begin(): Promise<void> {
    const session = this.#session
    if (session.database?.mode === 'logged') await session.exchange(session.request().add(SQ.BEGIN))
    this.#state = 'open'
  }

  /** Commits, if there is anything to commit. */
  async commit(): Promise<void> {
    this.assertNoBranch('commit()')
    if (!this.isAvailable('A commit')) return
    if (this.#state === 'lost') {
      await this.rollback()
      throw lost()
    }
    if (this.#state !== 'idle') await this.#commit(true)
    await this.isolation.restore()
  }

  async #commit(wrote: boolean): Promise<void> {
    const session = this.#session
    try {
      await this.#end(session.request(wrote).add(SQ.CMMTWORK))
    } catch (error) {
      await this.abandon()
      throw error
    }
  }

  /** Rolls back, if there is anything to roll back. */
  async rollback(): Promise<void> {
    const session = this.#session
    this.assertNoBranch('rollback()')
    if (!this.isAvailable('A rollback')) return
    if (this.#state === 'open' || this.#state === 'implicit') await this.#end(session.request().rollback())
    this.#state = 'idle'
    await this.isolation.restore()
  }

  /** Rolls back after a failure, and never throws, since the caller must hear of that failure. At worst it closes the link. */
  async abandon(): Promise<void> {
    const { link } = this.#session
    if (!link.failure && (this.#state !== 'idle' || this.isolation.isDisplaced))
      await this.rollback().catch((error) => link.destroy(error))
  }

  /** Runs BEGIN WORK, COMMIT WORK or ROLLBACK WORK, given as text. */
  async control(kind: 'begin' | 'commit' | 'rollback', text: string): Promise<void> {
    const session = this.#session
    if (!this.isAvailable(`${kind.toUpperCase()} WORK`)) return
    if (kind === 'begin') {
      if (session.database?.mode === 'ansi' || this.#state === 'lost') return this.begin()
      await this.#beforeBoundary()
      if (this.#state === 'idle') await this.isolation.restore()
      await session.command(text)
      this.#state = 'open'
    } else if (this.#state !== 'idle' || !this.#autocommit) await (kind === 'commit' ? this.commit() : this.rollback())
    else await session.command(text)
  }

  async #beforeBoundary(): Promise<void> {
    for (const cursor of this.#session.cursors) await cursor.beforeTransactionBoundary()
  }

  async #end(request: Request): Promise<void> {
    const session = this.#session
    await this.#beforeBoundary()
    // A request behind one that failed still runs, so a commit goes only when all replies are in.
    await session.link.drain()
    session.assertUsable()
    if (this.#state === 'lost') {
      if (request.lasting) throw lost()
      return
    }
    const before = this.#ended
    await session.exchange(request)
    if (this.#ended === before) this.#finish()
  }

  /** Runs `work` whole or not at all: in a transaction of its own, or behind a savepoint in the open one. */
  async atomically<T>(work: () => Promise<T>, mode: TransactionMode = {}): Promise<T> {
    const session = this.#session
    const nested = this.isOpen
    if (nested) await this.#beforeBoundary()
    if (nested) await this.beforeStatement()
    if (this.#isInBranch) return await this.#orFailBranch(work)
    if (nested && (mode.isolation || mode.readOnly))
      throw new UsageError('A nested transaction cannot set isolation or readOnly.')
    const savepoint = `sqli_${this.#savepoints}`
    await (nested ? session.command(`savepoint ${savepoint}`) : this.begin(mode))
    const ended = this.ended
    this.#savepoints++
    try {
      const result = await work()
      this.assertSame(ended)
      await (nested ? session.command(`release savepoint ${savepoint}`) : this.commit())
      return result
    } catch (error) {
      if (!nested) await this.abandon()
      else if (this.ended === ended && !session.link.failure) {
        // If half of the work would stay, the rest of the transaction must not be committed.
        await session.command(`rollback work to savepoint ${savepoint}`).catch((cause) => session.link.destroy(cause))
      }
      throw error
    } finally {
      this.#savepoints--
    }
  }

  /** A branch has no savepoints, so half of the work can be undone only with all the rest. */
  async #orFailBranch<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work()
    } catch (error) {
      this.#finish('failed branch')
      throw error
    }
  }

  /** Throws if the transaction that was open when `ended` was read is over. */
  assertSame(ended: number): void {
    if (this.ended !== ended) throw endedEarly(this.#state)
  }
}
