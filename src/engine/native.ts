import type { Addon, AddonResult, AddonSocket } from './addon.ts'
import { type BatchRead, type Endpoint, type Engine, socketError, type Waiter } from './engine.ts'
import { batchOf, layoutOf } from './native-format.ts'
import type { RowFormat } from './row-format.ts'

/** The last byte of a result that is a Buffer. */
const RESULT_KIND = { BYTES: 0, BATCH: 1, FAILURE: 2 } as const
/** Bun and Deno have event loops of their own, and export some of libuv's functions only in name. */
const HAS_LIBUV = !('bun' in process.versions || 'deno' in process.versions)

/** The native engine: a socket in Rust, which decodes tuples to columns on its own threads. */
export class NativeEngine implements Engine {
  readonly name = 'native'
  readonly connected: Promise<Buffer | undefined>
  readonly #addon: Addon
  readonly #socket: AddonSocket
  /**
   * Holds whoever waits for the next result. The addon keeps its callback alive as long as the socket, so the callback
   * shares only this object: if it held the engine, the engine could never be garbage-collected.
   */
  readonly #slot: { waiter?: Waiter<AddonResult> } = {}
  #failure: { reason: unknown } | undefined

  constructor(addon: Addon, { address, port, keepAlive, tls }: Endpoint) {
    this.#addon = addon
    this.#socket = new addon.Socket(address, port, keepAlive, tls, HAS_LIBUV, deliverTo(this.#slot))
    this.connected = this.#nextResult(null, (result) => (tls ? contents(result) : undefined))
  }

  write(bytes: Buffer): void {
    if (!this.#failure) this.#socket.write(bytes)
  }

  read(): Promise<Buffer> {
    return this.#nextResult(this.#failure ? null : this.#socket.read(), contents)
  }

  async readBatch(format: RowFormat, unread: Buffer): Promise<BatchRead> {
    const result = await this.#nextResult(
      this.#failure ? null : this.#socket.readBatch(layoutOf(this.#addon, format), unread),
      (whole) => whole,
    )
    if (typeof result === 'string' || result[result.length - 1] !== RESULT_KIND.BATCH) return { rest: contents(result) }
    const batch = batchOf(format, result)
    // The rest is copied, because a slice would keep the whole batch in memory while the connection is idle.
    return { batch, rest: Buffer.from(result.subarray(batch.byteLength, -1)) }
  }

  /**
   * Gives the result that a read has returned or, if it has returned none, the next one that the callback gets. It passes
   * through `convert`, which must not throw.
   */
  #nextResult<T>(returned: AddonResult | null, convert: (result: AddonResult) => T): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.#failure) throw this.#failure.reason
      const waiter = { resolve: (result: AddonResult) => resolve(convert(result)), reject }
      if (returned !== null) settle(waiter, returned)
      else this.#slot.waiter = waiter
    })
  }

  gathered(): number {
    return this.#socket.gathered()
  }

  isQuiet(): boolean {
    return !this.#failure && this.#socket.isQuiet()
  }

  interrupt(): void {
    this.#socket.interrupt()
  }

  close(reason: unknown): void {
    this.#failure ??= { reason }
    this.#socket.close()
    this.#slot.waiter?.reject(this.#failure.reason)
    this.#slot.waiter = undefined
  }
}

/** Makes the callback for the addon, which passes each result to whoever is waiting in the slot. */
function deliverTo(slot: { waiter?: Waiter<AddonResult> }): (result: AddonResult) => void {
  return (result) => {
    const { waiter } = slot
    slot.waiter = undefined
    if (waiter) settle(waiter, result)
  }
}

/** A failure arrives as text: its code, a space, and its message. */
function settle(waiter: Waiter<AddonResult>, result: AddonResult): void {
  if (typeof result === 'string' || result[result.length - 1] !== RESULT_KIND.FAILURE) waiter.resolve(result)
  else {
    const [code, ...words] = contents(result).toString().split(' ')
    waiter.reject(socketError(code, words.join(' ')))
  }
}

function contents(result: AddonResult): Buffer {
  return typeof result === 'string' ? Buffer.from(result, 'latin1') : result.subarray(0, -1)
}
