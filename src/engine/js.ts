import { connect, isIP, type Socket } from 'node:net'
import { connect as connectTls, type TLSSocket } from 'node:tls'
import { type Endpoint, type Engine, socketError, type Waiter } from './engine.ts'

const MAX_UNREAD = 1024 * 1024
/** All plain sockets read into this, and what came is copied out at once. That costs less than a stream's `data` event. */
const READ_BUFFER = Buffer.allocUnsafeSlow(256 * 1024)

/** The TypeScript engine: a Node socket. Node cannot send urgent data, so it cannot interrupt. */
export class JsEngine implements Engine {
  readonly name = 'js'
  readonly connected: Promise<Buffer | undefined>
  readonly #socket: Socket
  readonly #chunks: Buffer[] = []
  #unread = 0
  #waiter: Waiter<Buffer> | undefined
  #failure: { reason: unknown } | undefined

  constructor({ address, port, keepAlive, tls }: Endpoint) {
    const target = { host: address, port }
    const socket = tls
      ? connectTls({
          ...tls,
          ...target,
          ca: [tls.roots + tls.intermediates],
          servername: isIP(tls.servername) ? undefined : tls.servername,
          // `checkCertificate` checks the server's name after the handshake, so that both engines use the same code.
          checkServerIdentity: () => undefined,
        })
      : connect({
          ...target,
          onread: { buffer: READ_BUFFER, callback: (count, bytes) => this.#copyRead(count, bytes as Buffer) },
        })
    let handshaking = false
    this.#socket = socket.unref()
    this.connected = new Promise((resolve, reject) => {
      this.#waiter = { resolve, reject }
      socket.once('connect', () => {
        handshaking = tls !== undefined
        // Node rounds the idle time down to whole seconds, and leaves the system's two hours in place of 0.
        socket.setNoDelay(true).setKeepAlive(keepAlive > 0, Math.max(keepAlive, 1000))
      })
      socket.once(tls ? 'secureConnect' : 'connect', () => {
        handshaking = false
        this.#waiter = undefined
        resolve(tls && (socket as TLSSocket).getPeerCertificate().raw)
      })
    })
    socket.on('data', (chunk: Buffer) => this.#receive(chunk))
    socket.on('error', ({ code = 'EIO', message, reason }: NodeJS.ErrnoException & { reason?: string }) =>
      this.close(socketError(handshaking || code.startsWith('ERR_SSL') ? 'ETLS' : code, reason ?? message)),
    )
    for (const event of ['end', 'close'])
      socket.on(event, () => this.close(socketError(handshaking ? 'ETLS' : 'ECONNRESET', 'the peer hung up')))
  }

  /** `bytes` is READ_BUFFER, except in Bun 1.3, which leaves that one empty and passes a buffer of its own. */
  #copyRead(count: number, bytes: Buffer): true {
    const chunk = Buffer.allocUnsafe(count)
    bytes.copy(chunk, 0, 0, count)
    this.#receive(chunk)
    return true
  }

  #receive(chunk: Buffer): void {
    const waiter = this.#waiter
    this.#waiter = undefined
    if (waiter) waiter.resolve(chunk)
    else {
      this.#chunks.push(chunk)
      this.#unread += chunk.length
      if (this.#unread > MAX_UNREAD) this.#socket.pause()
    }
  }

  write(bytes: Buffer): void {
    if (!this.#failure) this.#socket.write(bytes)
  }

  read(): Promise<Buffer> {
    const chunk = this.#chunks.shift()
    if (chunk) {
      this.#unread -= chunk.length
      return Promise.resolve(chunk)
    }
    if (this.#failure) return Promise.reject(this.#failure.reason)
    if (this.#socket.isPaused()) this.#socket.resume()
    return new Promise((resolve, reject) => {
      this.#waiter = { resolve, reject }
    })
  }

  isQuiet(): boolean {
    return !this.#failure && this.#chunks.length === 0
  }

  interrupt(): void {}

  close(reason: unknown): void {
    this.#failure ??= { reason }
    this.#socket.destroy()
    this.#waiter?.reject(this.#failure.reason)
    this.#waiter = undefined
  }
}
