import { AsyncLocalStorage } from 'node:async_hooks'
import type { Config } from '../config/config.ts'
import type { CallOptions } from '../config/options.ts'
import { UsageError, withUnknownOutcome } from '../errors/errors.ts'
import type { Deadline } from '../session/deadline.ts'
import { waitForUser } from '../session/event-loop.ts'
import type { Session } from '../session/session.ts'
import { CallQueue, type Line } from './call-queue.ts'
import type { EarlyOpening } from './early-opening.ts'
import type { HandleKind } from './guard.ts'
import type { UserStreams } from './user-streams.ts'

/** What the queue needs to know about a call. */
export interface Call {
  options: CallOptions
  /** A `fetch` reads on from a cursor that is already open. Any other call that changes nothing is a `read`. */
  access: 'write' | 'read' | 'fetch'
  /** The user's streams that it reads or writes, if it has any. */
  streams?: UserStreams | undefined
  /** It has WHERE CURRENT OF. */
  isPositioned?: boolean
  /** It runs a transaction's callback. */
  isTransaction?: boolean
  /** It is a rollback, which may run even if the handle's transaction has ended early. */
  endsTransaction?: boolean
  /** Its work is done on a separate session, so its deadline must not close the connection's own session. */
  usesSeparateSession?: boolean
  /** On a pool: if it succeeds, its result will release the connection. */
  keepsConnection?: boolean
}

/** What a call does in its turn. `scope` is that of the handle on which the call was made. */
export type Work<T> = (scope: Scope, deadline: Deadline | undefined) => Promise<T>

const TRANSACTION_ENDED = 'This transaction has ended. Use the connection, or start another.'
const OUTER_HANDLE =
  "A transaction is running on this connection, and the call comes from inside it, so it would wait for itself. Use the handle that the transaction's callback got."
const WRITE_IN_SOURCE =
  'A stream that feeds a call may read from the same connection, but not write: that would be undone if the call failed.'
const STUCK = {
  transaction:
    "a transaction waits for its callback, and nothing is left that could finish it. A call on the connection that was made outside the callback waits for the transaction's end, so the callback must not wait for such a call.",
  source:
    'a call waits for the stream that feeds it, and nothing is left that could feed that stream. If the stream runs queries on the same connection, as a Transform may, make it an async generator or give it another connection.',
}

const contexts = new AsyncLocalStorage<Scope[]>()
let innerScopes = 0

/** Whether the running code descends from the callback of a transaction that is still running, on any connection. */
export function isInTransactionCallback(): boolean {
  return openContexts().some(({ kind }) => kind === 'transaction')
}

/** The open scopes whose user code the running code descends from, the innermost first. */
function openContexts(): Scope[] {
  return (innerScopes > 0 && contexts.getStore()?.filter((scope) => !scope.hasEnded)) || []
}

/**
 * Where the calls of one handle run. A connection has an outermost scope. A call that holds the connection while it runs
 * the user's code opens an inner scope for that code: a `transaction` for its callback, and a `source` for its streams.
 * docs/architecture.md states the rules.
 */
export class Scope {
  readonly queue: CallQueue
  readonly kind: HandleKind | 'source'
  readonly unreadStreams = new Set<EarlyOpening>()
  readonly #parent: Scope | undefined
  readonly #line: Line
  #guardedAs: HandleKind
  /** If the scope's calls belong to a transaction: how many transactions had ended when that transaction began. */
  #transaction: number | undefined
  /** Why new calls are refused. */
  #refusal: string | undefined
  /** The calls that were made before `end` have run, so that nothing more may. */
  #isOver = false
  #positionedCalls = 0

  /** `outer` is the scope around the new scope, or the session of an outermost scope. */
  constructor(kind: Scope['kind'], outer: Scope | Session) {
    this.kind = kind
    this.#parent = outer instanceof Scope ? outer : undefined
    this.queue = outer instanceof Scope ? outer.queue : new CallQueue(outer)
    this.#line = this.queue.push()
    this.#guardedAs = kind === 'source' ? 'connection' : kind
    if (kind === 'transaction') this.#transaction = this.session.transaction.ended
    else if (outer instanceof Scope) this.#transaction = outer.#transaction
  }

  get session(): Session {
    return this.queue.session
  }

  get config(): Config {
    return this.session.config
  }

  /** The kind of handle whose rules the guard applies to the scope's SQL. */
  get guardedAs(): HandleKind {
    return this.#guardedAs
  }

  /** Gives a borrowed connection the rules of a pool's call or of the open transaction, or its own rules again. */
  guardAs(kind: HandleKind): void {
    this.#guardedAs = kind
    this.#transaction = kind === 'transaction' ? this.session.transaction.ended : undefined
  }

  /** Whether the scope's calls belong to a transaction, and that transaction has not ended. */
  get isInOwnTransaction(): boolean {
    return this.#transaction === this.session.transaction.ended
  }

  get hasEnded(): boolean {
    return this.#refusal !== undefined
  }

  /** Whether a call with WHERE CURRENT OF is waiting for its turn. */
  get hasPositionedCalls(): boolean {
    return this.#positionedCalls > 0
  }

  /** Where the running code comes from: from a transaction's callback within this scope, else from a source, or neither. */
  get caller(): 'transaction' | 'source' | 'outside' {
    const innermost = this.#innermost()
    for (let inner = innermost; inner !== this; inner = inner.#parent as Scope)
      if (inner.kind === 'transaction') return 'transaction'
    return innermost === this ? 'outside' : 'source'
  }

  /** The scope for reading a cursor or a `Lob`, which works from inside any callback and after its own transaction. */
  get current(): Scope {
    return this.#parent && this.hasEnded ? this.#parent.current : this.#innermost()
  }

  /** Runs `work` in its turn. Once the work has started, the deadline closes the connection. In the queue it does no harm. */
  async run<T>(call: Call, deadline: Deadline | undefined, work: Work<T>): Promise<T> {
    const scope = this.#scopeFor(call)
    // A stream that was made before the call may be piped into the call.
    const mayBePiped = scope === this && (call.isTransaction || call.streams?.mayHavePipes)
    const earlier = mayBePiped ? [...this.unreadStreams] : []
    const waiting = this.queue.acquire(call.access === 'fetch' ? this.queue.fetches : scope.#line, deadline)
    for (const stream of earlier) stream.holderMade(call)
    if (waiting) await this.#waitForTurn(waiting, call, earlier)
    const { link } = this.session
    const { lastingRequests } = link
    try {
      deadline?.throwIfExpired()
      scope.#assertUsable(call)
      const working =
        call.streams || earlier.length > 0
          ? this.#runWithStreams(scope, call, deadline, work, earlier)
          : work(this, deadline)
      return await link.cancelAt(call.usesSeparateSession ? undefined : deadline, working)
    } catch (error) {
      throw link.failure && link.lastingRequests > lastingRequests ? withUnknownOutcome(error) : error
    } finally {
      for (const stream of earlier) stream.holderEnded(call, true)
      this.queue.release()
    }
  }

  /** For the call whose turn it is: runs a transaction's callback in an inner scope, and then the calls that it has made. */
  runCallback<T>(callback: (inner: Scope) => Promise<T> | T, deadline: Deadline | undefined): Promise<T> {
    return this.#nest('transaction', (inner) => inner.#waitForUser(() => callback(inner), deadline))
  }

  /** Closes the cursors that were opened early for this scope's holders, and that nobody has read. */
  closeUnreadStreams(): void {
    for (const stream of this.unreadStreams) void stream.discard()
    this.#parent?.closeUnreadStreams()
  }

  /** Refuses new calls. If earlier calls have yet to run, it returns a promise for their end. Then nothing more runs. */
  end(refusal: string): Promise<void> | undefined {
    const finish = (): undefined => {
      this.#isOver = true
      this.queue.release()
    }
    this.#refusal = refusal
    return this.queue.acquire(this.#line)?.then(finish) ?? finish()
  }

  #assertUsable({ access, endsTransaction }: Call): void {
    let outermost: Scope = this
    while (outermost.#parent) outermost = outermost.#parent
    if (outermost.#isOver) throw new UsageError(outermost.#refusal)
    this.session.assertUsable()
    // After a rollback by the server, each further statement of the callback would otherwise commit by itself.
    if (this.#transaction !== undefined && access !== 'fetch' && !endsTransaction)
      this.session.transaction.assertSame(this.#transaction)
  }

  async #waitForTurn(turn: Promise<void>, call: Call, earlier: EarlyOpening[]): Promise<void> {
    const { isPositioned } = call
    if (isPositioned) this.#positionedCalls++
    try {
      await turn
    } catch (error) {
      for (const stream of earlier) stream.holderEnded(call, false)
      throw error
    } finally {
      if (isPositioned) this.#positionedCalls--
    }
  }

  /** Opens the streams that were made before a call, and then runs it with an inner scope for the streams that feed it. */
  async #runWithStreams<T>(
    scope: Scope,
    { streams }: Call,
    deadline: Deadline | undefined,
    work: Work<T>,
    earlier: EarlyOpening[],
  ): Promise<T> {
    const { transaction } = this.session
    const wasOpen = transaction.isOpen
    for (const stream of earlier) await stream.holderStarts()
    // Under `autocommit: false` the opening has begun a transaction, which nobody asked for and which holds no changes.
    if (!wasOpen && transaction.isOpen) await transaction.commit()
    if (!streams) return await work(this, deadline)
    return await scope.#nest('source', (inner) => {
      streams.waitWith((next) => inner.#waitForUser(next, deadline))
      return work(this, deadline)
    })
  }

  async #nest<T>(kind: keyof typeof STUCK, work: (inner: Scope) => Promise<T>): Promise<T> {
    const inner = new Scope(kind, this)
    innerScopes++
    try {
      return await contexts.run([inner, ...openContexts()], work, inner)
    } finally {
      inner.#refusal = TRANSACTION_ENDED
      // The calls that the user's code made without waiting for them still belong inside.
      this.queue.release()
      await this.queue.acquire(inner.#line)
      this.queue.pop()
      // While it is enabled, Node 20 makes every promise in the process slower.
      if (--innerScopes === 0) contexts.disable()
    }
  }

  /** Gives up the turn while the user's code runs, and then takes it again behind the calls that were made meanwhile. */
  async #waitForUser<T>(start: () => Promise<T> | T, deadline: Deadline | undefined): Promise<T> {
    this.session.assertUsable()
    this.queue.release()
    try {
      return await waitForUser(start, STUCK[this.kind as keyof typeof STUCK], deadline)
    } finally {
      if (this.kind === 'transaction') this.#refusal = TRANSACTION_ENDED
      const waiting = this.queue.acquire(this.#line)
      if (waiting) await waiting
    }
  }

  /**
   * Where a call on this scope runs: in the scope of the source that makes the call, or else in this scope. Descending
   * from a transaction's callback never lets a call join the transaction, because a shared timer or job queue descends
   * from whoever happened to start it.
   */
  #scopeFor({ access }: Call): Scope {
    const scope = this.#innermost()
    if (scope.kind === 'source' && this.session.link.isWaitingForUser)
      throw new UsageError('A client file cannot use the connection that is transferring it.')
    if (access === 'fetch') return scope
    if (scope !== this && this.caller === 'transaction') throw new UsageError(OUTER_HANDLE)
    if (scope !== this && access === 'write') throw new UsageError(WRITE_IN_SOURCE)
    if (scope.hasEnded) throw new UsageError(scope.#refusal)
    return scope
  }

  /** The innermost open scope within this scope whose user code the running code descends from; otherwise this scope. */
  #innermost(): Scope {
    for (const context of openContexts())
      for (let scope: Scope | undefined = context; scope; scope = scope.#parent) if (scope === this) return context
    return this
  }
}
