import { AsyncLocalStorage } from 'node:async_hooks'
import { UsageError, withUnknownOutcome } from '../errors/errors.ts'
import type { Deadline } from '../session/deadline.ts'
import type { Session } from '../session/session.ts'

/** Holds a connection's session, which `use` replaces. */
export interface Seat {
  session: Session
}

/**
 * What a call does: anything, only read, or read on in what is already open. A stream that only reads opens at its
 * first `next`, so its access is the `ticket` that it drew when it was made.
 */
export type Access = 'write' | 'read' | 'step' | number

let tickets = 0

/** A place in the order of all calls. */
export function ticket(): number {
  return ++tickets
}

/** What runs in a scope's turn. */
export type Work<T> = (session: Session, scope: Scope) => Promise<T>

/** The scopes whose callbacks the running code descends from, innermost first. */
interface Context {
  scope: Scope
  outer: Context | undefined
}

const ENDED = 'This transaction has ended. Use the connection, or start another.'
const OUTER_HANDLE =
  "A transaction is running on this connection, and the call comes from inside it, so it would wait for itself. Use the handle that the transaction's callback got."

const WRITE_IN_SOURCE =
  'A stream that feeds a call may read from the same connection, but not write: that would be undone if the call failed.'

const contexts = new AsyncLocalStorage<Context>()
let callbacks = 0

/**
 * A queue of calls on one session. A connection has one. A call that runs the user's code holds its turn throughout,
 * and has an inner scope for that code: a transaction for its callback, and a call that reads the user's streams for
 * those streams.
 */
export class Scope {
  readonly seat: Seat
  readonly #parent: Scope | undefined
  /** Each waiter is called with true for its turn, or with false to look for its scope again. */
  readonly #waiting = new Map<(granted: boolean) => void, Access>()
  readonly #streaming: boolean
  #inner: Scope | undefined
  #busy = false
  /** The ticket of the call whose turn it is. */
  #holder = 0
  /** Why new calls are refused. */
  #ended: string | undefined
  /** Throws if a call must not run now. */
  guard: (() => void) | undefined

  constructor(seat: Seat, parent?: Scope, streaming = false) {
    this.seat = seat
    this.#parent = parent
    this.#streaming = streaming
    this.guard = parent?.guard
  }

  /** This scope or, once it has ended, the one around it: for reading on after a transaction. */
  get live(): Scope {
    return this.#ended !== undefined && this.#parent ? this.#parent.live : this
  }

  /** The scope of the handle whose call this is: a stream's call may have been let into another call's scope. */
  get home(): Scope {
    return this.#streaming && this.#parent ? this.#parent.home : this
  }

  /** Whether this is inside another call, whose end alone may commit or roll back. */
  get isInner(): boolean {
    return this.#parent !== undefined
  }

  /** Whether the running code is inside a callback that holds this scope's turn. */
  get isAround(): boolean {
    return this.#contextual() !== this
  }

  get hasEnded(): boolean {
    return this.#ended !== undefined
  }

  /** Runs `work` in its turn. Once it has started, the deadline closes the connection; before that it does no harm. */
  async run<T>(deadline: Deadline | undefined, work: Work<T>, access: Access = 'write'): Promise<T> {
    if (this.#ended !== undefined) throw new UsageError(this.#ended)
    const own = ticket()
    let scope = this.#route(access)
    while (scope.#busy && !(await scope.#turn(deadline, access))) scope = this.#route(access)
    scope.#busy = true
    scope.#holder = own
    const { session } = this.seat
    const { uncertain: wasUncertain, applied } = session
    try {
      deadline?.throwIfExpired()
      session.assertUsable()
      scope.guard?.()
      const working = work(session, scope)
      return await (deadline ? deadline.race(working, (reason) => session.link.cancel(reason)) : working)
    } catch (error) {
      // A write around this call is that call's to report.
      const inDoubt = session.uncertain ? !wasUncertain : session.applied !== applied
      if (!inDoubt || !session.link.failure) throw error
      session.uncertain = false
      throw withUnknownOutcome(error)
    } finally {
      scope.#pass()
    }
  }

  /** For work that holds this scope's turn: runs a transaction's callback, and waits for the calls that it has made. */
  nest<T>(callback: (inner: Scope) => Promise<T> | T): Promise<T> {
    return this.#enter(new Scope(this.seat, this), callback)
  }

  /** For work that holds this scope's turn and reads the user's streams: lends those the connection while it waits for them. */
  lending<T>(work: () => Promise<T>): Promise<T> {
    const { session } = this.seat
    const outer = session.lend
    return this.#enter(new Scope(this.seat, this, true), async (inner) => {
      inner.#busy = true
      session.lend = async (wait) => {
        inner.#pass()
        try {
          return await wait()
        } finally {
          if (inner.#busy) await inner.#turn(undefined, 'write')
          inner.#busy = true
        }
      }
      // A pipe that feeds this work may have queued its read already, from outside.
      for (let scope: Scope | undefined = this; scope; scope = scope.#parent) scope.#wakeReaders()
      try {
        return await work()
      } finally {
        session.lend = outer
        inner.#pass()
      }
    })
  }

  /** Refuses new calls, and waits for those already made. */
  async end(reason: string): Promise<void> {
    this.#ended = reason
    if (!this.#busy) return
    await this.#turn(undefined, 'write')
    this.#pass()
  }

  async #enter<T>(inner: Scope, callback: (inner: Scope) => Promise<T> | T): Promise<T> {
    this.#inner = inner
    callbacks++
    try {
      return await contexts.run({ scope: inner, outer: contexts.getStore() }, callback, inner)
    } finally {
      await inner.end(ENDED)
      this.#inner = undefined
      // While it is enabled, Node 20 makes every promise in the process slower.
      if (--callbacks === 0) contexts.disable()
    }
  }

  /**
   * The scope in which a call on this one runs. That code descends from a callback does not prove that it belongs to
   * it (a shared timer or queue descends from whoever started it), so that alone never lets a call join a transaction.
   */
  #route(access: Access): Scope {
    if (!this.#inner) return this
    const contextual = this.#contextual()
    if (contextual !== this) this.seat.session.link.assertNotServingFile()
    // A pipe reads from outside. It gets in if it reads on, or if its stream was made before the call that it feeds.
    if (access === 'step' || (typeof access === 'number' && access < this.#holder)) {
      let deepest: Scope = this
      while (deepest.#inner && !deepest.#inner.hasEnded) deepest = deepest.#inner
      if (deepest.#streaming) return deepest
    }
    for (let scope = contextual; scope !== this && access !== 'step'; scope = scope.#parent as Scope) {
      if (!scope.#streaming || access === 'write')
        throw new UsageError(scope.#streaming ? WRITE_IN_SOURCE : OUTER_HANDLE)
    }
    return contextual
  }

  #contextual(): Scope {
    for (let context = this.#inner && contexts.getStore(); context; context = context.outer) {
      if (context.scope.#ended === undefined && context.scope.#isWithin(this)) return context.scope
    }
    return this
  }

  #isWithin(other: Scope): boolean {
    return this === other || (this.#parent ? this.#parent.#isWithin(other) : false)
  }

  #turn(deadline: Deadline | undefined, access: Access): Promise<boolean> {
    return new Promise((resolve, reject) => {
      const wake = (granted: boolean): void => {
        this.#waiting.delete(wake)
        forget?.()
        resolve(granted)
      }
      this.#waiting.set(wake, access)
      const forget = deadline?.onExpiry((reason) => {
        this.#waiting.delete(wake)
        reject(reason)
      })
    })
  }

  #wakeReaders(): void {
    for (const [wake, access] of this.#waiting) if (access === 'step' || typeof access === 'number') wake(false)
  }

  #pass(): void {
    if (this.#waiting.size === 0) this.#busy = false
    else this.#waiting.keys().next().value?.(true)
  }
}
