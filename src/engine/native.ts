import type { Addon, AddonSocket } from './addon.ts'
import { type BatchRead, type Endpoint, type Engine, socketError, type Waiter } from './engine.ts'
import { batchOf, layoutOf } from './native-format.ts'
import type { RowFormat } from './row-format.ts'

/** The addon gives the result of a connect or a read as one Buffer. Its last byte says what the bytes before it are. */
const RESULT_KIND = { BYTES: 0, BATCH: 1, FAILURE: 2 } as const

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
  readonly #slot: { waiter?: Waiter<Buffer> } = {}
  #failure: { reason: unknown } | undefined

  constructor(addon: Addon, { address, port, keepAlive, tls }: Endpoint) {
    this.#addon = addon
    this.#socket = new addon.Socket(address, port, keepAlive, tls, deliverTo(this.#slot))
    this.connected = this.#readResult(() => null).then((result) => (tls ? contents(result) : undefined))
  }

  write(bytes: Buffer): void {
    if (!this.#failure) this.#socket.write(bytes)
  }

  async read(): Promise<Buffer> {
    return contents(await this.#readResult(() => this.#socket.read()))
  }

  async readBatch(format: RowFormat, unread: Buffer): Promise<BatchRead> {
    const result = await this.#readResult(() => this.#socket.readBatch(layoutOf(this.#addon, format), unread))
    if (result[result.length - 1] !== RESULT_KIND.BATCH) return { rest: contents(result) }
    const batch = batchOf(format, result)
    // The rest is copied, because a slice would keep the whole batch in memory while the connection is idle.
    return { batch, rest: Buffer.from(result.subarray(batch.byteLength, -1)) }
  }

  /** Runs `start`, and gives the result that it returns or, if it returns null, the next one that the callback gets. */
  #readResult(start: () => Buffer | null): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      if (this.#failure) throw this.#failure.reason
      const result = start()
      if (result) settle({ resolve, reject }, result)
      else this.#slot.waiter = { resolve, reject }
    })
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
function deliverTo(slot: { waiter?: Waiter<Buffer> }): (result: Buffer) => void {
  return (result) => {
    const { waiter } = slot
    slot.waiter = undefined
    if (waiter) settle(waiter, result)
  }
}

/** A failure arrives as text: its code, a space, and its message. */
function settle(waiter: Waiter<Buffer>, result: Buffer): void {
  if (result[result.length - 1] !== RESULT_KIND.FAILURE) waiter.resolve(result)
  else {
    const [code, ...words] = contents(result).toString().split(' ')
    waiter.reject(socketError(code, words.join(' ')))
  }
}

function contents(result: Buffer): Buffer {
  return result.subarray(0, -1)
}
