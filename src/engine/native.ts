import type { Addon, AddonSocket } from './addon.ts'
import { ColumnBatch } from './column-batch.ts'
import { type BatchRead, type Endpoint, type Engine, socketError, type Waiter } from './engine.ts'
import type { RowFormat } from './row-format.ts'

/** The last byte of a parcel. */
const PARCEL = { BYTES: 0, BATCH: 1, FAILURE: 2 } as const
const FAMILIES = ['utf8', 'single-byte', 'multi-byte', 'custom']
const layouts = new WeakMap<RowFormat, object>()

/** The native engine: a socket in Rust, which decodes tuples to columns on its own threads. */
export class NativeEngine implements Engine {
  readonly name = 'native'
  readonly connected: Promise<Buffer | undefined>
  readonly #addon: Addon
  readonly #socket: AddonSocket
  /** Shared with the callback, which must not hold the engine: the addon keeps it alive as long as the socket. */
  readonly #slot: { waiter?: Waiter<Buffer> } = {}
  #failure: { reason: unknown } | undefined

  constructor(addon: Addon, { address, port, keepAlive, tls }: Endpoint) {
    this.#addon = addon
    this.#socket = new addon.Socket(address, port, keepAlive, tls, deliverTo(this.#slot))
    this.connected = this.#parcel(() => null).then((parcel) => (tls ? contents(parcel) : undefined))
  }

  write(bytes: Buffer): void {
    if (!this.#failure) this.#socket.write(bytes)
  }

  async read(): Promise<Buffer> {
    return contents(await this.#parcel(() => this.#socket.read()))
  }

  async readBatch(format: RowFormat, unread: Buffer): Promise<BatchRead> {
    const parcel = await this.#parcel(() => this.#socket.readBatch(this.#layoutOf(format), unread))
    if (parcel[parcel.length - 1] !== PARCEL.BATCH) return { rest: contents(parcel) }
    const batch = new ColumnBatch(format, parcel)
    // A copy, so that the link does not hold the batch while it is idle.
    return { batch, rest: Buffer.from(parcel.subarray(batch.byteLength, -1)) }
  }

  #parcel(start: () => Buffer | null): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      if (this.#failure) throw this.#failure.reason
      const parcel = start()
      if (parcel) settle({ resolve, reject }, parcel)
      else this.#slot.waiter = { resolve, reject }
    })
  }

  #layoutOf(format: RowFormat): object {
    let layout = layouts.get(format)
    if (!layout) {
      const { family, table = new Uint16Array() } = format.settings.codeSet
      const columns = format.fields.flatMap(({ shape, width, form, length }) => [shape, width, form, length])
      layout = new this.#addon.Layout(
        Uint16Array.from([FAMILIES.indexOf(family), Number(format.columnar), ...columns]),
        table,
      )
      layouts.set(format, layout)
    }
    return layout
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

function deliverTo(slot: { waiter?: Waiter<Buffer> }): (parcel: Buffer) => void {
  return (parcel) => {
    const { waiter } = slot
    slot.waiter = undefined
    if (waiter) settle(waiter, parcel)
  }
}

function settle(waiter: Waiter<Buffer>, parcel: Buffer): void {
  if (parcel[parcel.length - 1] !== PARCEL.FAILURE) waiter.resolve(parcel)
  else {
    const [code, ...words] = contents(parcel).toString().split(' ')
    waiter.reject(socketError(code, words.join(' ')))
  }
}

function contents(parcel: Buffer): Buffer {
  return parcel.subarray(0, -1)
}
