import type { CallOptions } from '../config/options.ts'
import { Deadline } from '../session/deadline.ts'
import type { ServerCursor } from '../session/statements/server-cursor.ts'
import { assertNoTransactionLeft } from './guard.ts'
import { runCall, type Target, withCallersStack } from './run-call.ts'
import { Scope } from './scope.ts'

const ignore = (): void => {}

/**
 * Closes the cursors of streams and `Cursor` objects that were dropped without being closed. Whatever closes must unregister
 * itself: its callbacks or its error may lead back to the stream, which could then never be collected.
 */
export const dropped = new FinalizationRegistry<{ close(): Promise<void> }>((held) => void held.close())

/** Reads an open cursor for its user. Each read that needs the server is a call of its own, so others can run between. */
export class CursorReader {
  readonly cursor: ServerCursor
  readonly #target: Target
  readonly #scope: Scope
  readonly #options: CallOptions
  readonly #aborted: Deadline | undefined
  /** How many of its calls are waiting or running. A later read must not pass them, even if its rows have come. */
  #pending = 0
  #keepsInLine = false
  #closing: Promise<void> | undefined
  #failure: { reason: unknown } | undefined
  #onClosing = ignore

  /** If `target` is a pool, it gets the connection of `scope` back when the cursor closes. */
  constructor(cursor: ServerCursor, target: Target, scope: Scope, options: CallOptions) {
    this.cursor = cursor
    this.#target = target
    this.#scope = scope
    this.#options = options
    // After an abort nobody may come back to the reader, which would then keep its cursor, and its place in a pool.
    if (options.signal && !options.signal.aborted) {
      this.#aborted = new Deadline({ signal: options.signal })
      this.#aborted.onExpiry((reason) => queueMicrotask(() => this.#fail(reason)))
    }
  }

  /** Calls `take` once so many rows are ready, or the last row has come. */
  async read<T>(rows: number, take: (cursor: ServerCursor) => T): Promise<T> {
    const { cursor } = this
    if (this.#pending > 0 || !cursor.isFilled(rows))
      return await this.run((deadline) => cursor.fill(rows, deadline).then(() => take(cursor)))
    try {
      this.#options.signal?.throwIfAborted()
      return take(cursor)
    } catch (error) {
      this.#fail(error)
      throw withCallersStack(error)
    }
  }

  /** Does something with the cursor in its turn. An error closes the cursor. */
  async run<T>(work: (deadline: Deadline | undefined) => Promise<T>): Promise<T> {
    try {
      this.cursor.assertWhole()
      return await this.#call(this.#options, work)
    } catch (error) {
      this.#fail(error)
      throw error
    }
  }

  /** Closes the cursor after the reads already asked for. It never fails, since closing has nothing to lose. */
  close(): Promise<void> {
    this.#closing ??= this.#close()
    return this.#closing
  }

  /** Settles when the cursor starts to close, and rejects if a read has failed. Only the tracing asks for this. */
  async ending(): Promise<void> {
    if (!this.#closing)
      await new Promise<void>((resolve) => {
        this.#onClosing = resolve
      })
    if (this.#failure) throw this.#failure.reason
  }

  async #close(): Promise<void> {
    this.#onClosing()
    dropped.unregister(this)
    const { cursor } = this
    this.#aborted?.dispose()
    if (this.#pending > 0 || cursor.isOpen || cursor.session.transaction.needsAutoCommit)
      await this.#call({ timeout: this.#options.timeout }, async () => cursor.close()).catch(ignore)
    cursor.close()
    if (!(this.#target instanceof Scope)) void this.#target.release(this.#scope)
  }

  /** The caller of a failed read does not wait for the closing, since after a timeout the queue may be long. */
  #fail(reason: unknown): void {
    this.#failure ??= { reason }
    this.cursor.abort(reason)
    void this.close()
  }

  async #call<T>(options: CallOptions, work: (deadline: Deadline | undefined) => Promise<T>): Promise<T> {
    const { cursor } = this
    const { transaction } = cursor.session
    const scope = this.#scope.current
    // A statement with WHERE CURRENT OF would hit the wrong row if a fetch passed it, and no read may pass an earlier read.
    this.#keepsInLine = (cursor.kind.updatable && scope.hasPositionedCalls) || (this.#keepsInLine && this.#pending > 0)
    const access = this.#keepsInLine ? 'read' : 'fetch'
    this.#pending++
    try {
      return await runCall(scope, { options, access }, async (_, deadline) => {
        const result = await work(deadline).catch(async (error) => {
          await transaction.autoRollback()
          throw error
        })
        if (!cursor.isOpen) await transaction.autoCommit()
        if (this.#target.guardedAs === 'pool') assertNoTransactionLeft(cursor.session)
        return result
      })
    } finally {
      this.#pending--
    }
  }
}
