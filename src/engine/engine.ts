import { ConnectionError } from '../errors/errors.ts'
import type { RowFormat } from './row-format.ts'

/** Which engine a connection runs on. */
export type EngineName = 'native' | 'js'

/** TLS settings with everything resolved to PEM text. */
export interface TlsSettings {
  servername: string
  /** `roots` holds the self-signed certificates to trust. `intermediates` may complete a chain that leads to one. */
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
  /** How many milliseconds the socket may be idle before TCP sends keep-alive probes. 0 turns them off. */
  keepAlive: number
  tls?: TlsSettings
}

/** Rows that have arrived from the server, in whatever form the engine holds them. */
export interface Batch {
  readonly length: number
  /** Builds the rows from `start` up to `end`, and appends them. */
  appendRows(rows: unknown[], start: number, end: number): void
}

/**
 * What `readBatch` gives. `rest` holds the bytes that follow the batch. If the engine decoded nothing, there is no
 * batch, and `rest` holds all the bytes for the TypeScript decoder to read.
 */
export interface BatchRead {
  batch?: Batch & { warnings: number; size: number }
  rest: Buffer
}

/**
 * An engine is one socket to the server. The caller must let a read end before it starts the next. An engine never
 * keeps the process alive.
 */
export interface Engine {
  readonly name: EngineName
  /** Settles when the socket is connected, with the server's certificate if it speaks TLS. */
  readonly connected: Promise<Buffer | undefined>
  write(bytes: Buffer): void
  /** Gives the next bytes that arrive from the server. It fails once the server has closed the connection. */
  read(): Promise<Buffer>
  /**
   * Decodes the tuples that come next. `unread` holds bytes that the caller has taken but not parsed, and they are read
   * before those of the socket.
   */
  readBatch?(format: RowFormat, unread: Buffer): Promise<BatchRead>
  /** How many bytes an outstanding `readBatch` has gathered, since it ends only with the last tuple of a run. */
  gathered?(): number
  /** Whether the connection is still open and has no unread bytes, as an idle connection should be. */
  isQuiet(): boolean
  /** Asks the server to stop the running request, if the engine can. */
  interrupt(): void
  /** Closes at once, and fails an outstanding connect or read with `reason`. */
  close(reason: unknown): void
}

/** Makes the error for a socket that failed, with the same words on both engines. */
export function socketError(code: string, detail: string): ConnectionError {
  const lost = code === 'ECONNRESET' || code === 'EPIPE'
  const message = lost
    ? 'The server, or something on the way to it, closed the connection.'
    : `The connection failed: ${detail}.`
  return new ConnectionError(message, { code: lost ? 'ECONNRESET' : code })
}

/** The two functions that settle a pending promise. */
export interface Waiter<T> {
  resolve(value: T): void
  reject(reason: unknown): void
}
