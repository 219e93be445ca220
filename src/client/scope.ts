import { AsyncLocalStorage } from 'node:async_hooks'
import { UsageError, withUnknownOutcome } from '../errors/errors.ts'
import type { Deadline } from '../session/deadline.ts'
import type { Session } from '../session/session.ts'

/** Holds a connection's session, which `use` replaces. */
export interface Seat {
  session: Session
}

/** The scopes whose callbacks the running code is inside, innermost first. */
interface Context {
  scope: Scope
  outer: Context | undefined
}

const contexts = new AsyncLocalStorage<Context>()
let callbacks = 0

/**
 * A queue of calls on one session. A connection has one; a call that runs the user's code, such as a transaction,
 * holds its turn throughout and gives that code a queue of its own. So calls from inside never wait for the
 * call around them, and calls from outside never get in.
 */
export class Scope {
  readonly seat: Seat
  readonly #parent: Scope | undefined
  readonly #waiting = new Set<() => void>()
  #busy = false
  /** Why new calls are refused. */
  #ended: string | undefined
  /** Throws if a call must not run now. */
  guard: (() => void) | undefined
  /** Whether a callback's transaction is running, which only its end may commit or roll back. */
  managed: boolean

  constructor(seat: Seat, parent?: Scope) {
    this.seat = seat
    this.#parent = parent
    this.managed = parent?.managed ?? false
    this.guard = parent?.guard
  }

  /** This scope or, once it has ended, the one around it: for what outlives its transaction. */
  get live(): Scope {
    return this.#ended !== undefined && this.#parent ? this.#parent.live : this
  }

  /** Whether the running code is inside a callback that holds this scope's turn. */
  get isAround(): boolean {
    return this.#innermost() !== this
  }

  get hasEnded(): boolean {
    return this.#ended !== undefined
  }

  /** Runs `work` in its turn. Once it has started, the deadline closes the connection; before that it does no harm. */
  async run<T>(deadline: Deadline | undefined, work: (session: Session, scope: Scope) => Promise<T>): Promise<T> {
    if (this.#ended !== undefined) throw new UsageError(this.#ended)
    const scope = this.#innermost()
    if (scope.#busy) await scope.#turn(deadline)
    else scope.#busy = true
    const { session } = this.seat
    try {
      deadline?.throwIfExpired()
      session.assertUsable()
      scope.guard?.()
      if (scope.#parent) session.link.assertNotServingFile()
      return await (deadline
        ? deadline.race(work(session, scope), (reason) => session.link.cancel(reason))
        : work(session, scope))
    } catch (error) {
      if (!session.uncertain || !session.link.failure) throw error
      session.uncertain = false
      throw withUnknownOutcome(error)
    } finally {
      scope.#pass()
    }
  }

  /** For work that holds this scope's turn: runs `callback` with a scope of its own, and waits for that scope's calls. */
  async nest<T>(callback: (inner: Scope) => Promise<T> | T, ended: string): Promise<T> {
    const inner = new Scope(this.seat, this)
    callbacks++
    try {
      return await contexts.run({ scope: inner, outer: contexts.getStore() }, callback, inner)
    } finally {
      await inner.end(ended)
      // While it is enabled, Node 20 makes every promise in the process slower.
      if (--callbacks === 0) contexts.disable()
    }
  }

  /** Refuses new calls, and waits for those already made. */
  async end(reason: string): Promise<void> {
    this.#ended = reason
    if (!this.#busy) return
    await this.#turn(undefined)
    this.#pass()
  }

  #innermost(): Scope {
    for (let context = callbacks > 0 ? contexts.getStore() : undefined; context; context = context.outer) {
      if (context.scope.#ended === undefined && context.scope.#isWithin(this)) return context.scope
    }
    return this
  }

  #isWithin(other: Scope): boolean {
    return this === other || (this.#parent ? this.#parent.#isWithin(other) : false)
  }

  #turn(deadline: Deadline | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      const start = (): void => {
        forget?.()
        resolve()
      }
      this.#waiting.add(start)
      const forget = deadline?.onExpiry((reason) => {
        this.#waiting.delete(start)
        reject(reason)
      })
    })
  }

  #pass(): void {
    const [next] = this.#waiting
    this.#busy = next !== undefined
    this.#waiting.delete(next)
    next?.()
  }
}
