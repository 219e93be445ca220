import type { CallOptions } from '../config/options.ts'
import { TimeoutError } from '../errors/errors.ts'

type Listener = (reason: unknown) => void

/** One listener on each signal serves all its calls: Node warns of a leak at eleven. */
const watchers = new WeakMap<AbortSignal, Set<() => void>>()

function watchersOf(signal: AbortSignal): Set<() => void> {
  const known = watchers.get(signal)
  if (known) return known
  const created = new Set<() => void>()
  watchers.set(signal, created)
  signal.addEventListener(
    'abort',
    () => {
      for (const watcher of created) watcher()
    },
    { once: true },
  )
  return created
}

/** The signal and the time limit of one call, as one event. */
export class Deadline {
  /** Set once the call has been aborted or has run out of time. */
  expired: { reason: unknown } | undefined
  readonly #listeners = new Set<Listener>()
  readonly #timer: NodeJS.Timeout | undefined
  readonly #signal: AbortSignal | undefined
  readonly #onAbort = (): void => this.expire(this.#signal?.reason)

  /** `overdue` words the error. Throws the reason of a signal that is already aborted. */
  constructor({ signal, timeout }: CallOptions, overdue: () => string) {
    signal?.throwIfAborted()
    this.#signal = signal
    if (signal) watchersOf(signal).add(this.#onAbort)
    if (timeout) this.#timer = setTimeout(() => this.expire(new TimeoutError(overdue())), timeout)
  }

  /** The deadline of a call, if it has one. */
  static of(options: CallOptions | undefined, defaultTimeout: number): Deadline | undefined {
    const timeout = options?.timeout ?? defaultTimeout
    if (!timeout && !options?.signal) return undefined
    return new Deadline(
      { signal: options?.signal, timeout },
      () => `The call took longer than its timeout of ${timeout} ms.`,
    )
  }

  expire(reason: unknown): void {
    if (this.expired) return
    this.expired = { reason }
    for (const listener of this.#listeners) listener(reason)
  }

  throwIfExpired(): void {
    if (this.expired) throw this.expired.reason
  }

  /** Calls `listener` on expiry, at once if that is past, until the function that it gives is called. */
  onExpiry(listener: Listener): () => void {
    if (this.expired) listener(this.expired.reason)
    this.#listeners.add(listener)
    return () => this.#listeners.delete(listener)
  }

  /** Settles as `work` does, unless the deadline comes first; then it calls `stop` and fails at once. */
  race<T>(work: Promise<T>, stop?: Listener): Promise<T> {
    return new Promise((resolve, reject) => {
      const forget = this.onExpiry((reason) => {
        stop?.(reason)
        reject(reason)
      })
      work.then(resolve, reject).then(forget)
    })
  }

  dispose(): void {
    clearTimeout(this.#timer)
    if (this.#signal) watchersOf(this.#signal).delete(this.#onAbort)
  }
}
