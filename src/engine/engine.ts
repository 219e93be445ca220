import { ConnectionError } from '../errors/errors.ts'
import type { RowFormat } from './row-format.ts'

/** Which engine a connection runs on. */
export type EngineName = 'native' | 'js'

/** TLS settings with everything resolved to PEM text. */
export interface TlsSettings {
  servername: string
  /** The self-signed certificates to trust, and others that may complete a chain to one. */
  roots: string
  intermediates: string
  cert?: string
  key?: string
  rejectUnauthorized: boolean
}

/** Where and how an engine connects. */
export interface Endpoint {
  /** An IP address. */
  address: string
  port: number
  /** Idle milliseconds before keep-alive probes; 0 for none. */
  keepAlive: number
  tls?: TlsSettings
}

/** Rows that have come, in whatever form the engine holds them. */
export interface Batch {
  readonly length: number
  /** Builds the rows from `start` up to `end`, and appends them. */
  appendRows(rows: unknown[], start: number, end: number): void
}

/** What a read of tuples gives. Without a batch, the bytes are for the TypeScript decoder. */
export interface BatchRead {
  batch?: Batch & { warnings: number; size: number }
  rest: Buffer
}

/** One socket. At most one read is outstanding, and an engine never keeps the process alive. */
export interface Engine {
  readonly name: EngineName
  /** Settles when the socket is connected, with the server's certificate if it speaks TLS. */
  readonly connected: Promise<Buffer | undefined>
  write(bytes: Buffer): void
  /** The next bytes. Fails once the peer has closed. */
  read(): Promise<Buffer>
  /** Reads `unread` and what follows it, and decodes the tuples at their start. */
  readBatch?(format: RowFormat, unread: Buffer): Promise<BatchRead>
  /** Whether nothing has come and the peer has not closed. */
  isQuiet(): boolean
  /** Asks the server to stop the running request, if the engine can. */
  interrupt(): void
  /** Closes at once, and fails an outstanding connect or read with `reason`. */
  close(reason: unknown): void
}

/** A socket's failure, worded the same for both engines. */
export function socketError(code: string, detail: string): ConnectionError {
  const lost = code === 'ECONNRESET' || code === 'EPIPE'
  const message = lost
    ? 'The server, or something on the way to it, closed the connection.'
    : `The connection failed: ${detail}.`
  return new ConnectionError(message, { code: lost ? 'ECONNRESET' : code })
}

/** A promise's two ends. */
export interface Waiter<T> {
  resolve(value: T): void
  reject(reason: unknown): void
}
