import { finished, type Readable } from 'node:stream'
import type { FileOptions } from '../config/call-options.ts'
import { UsageError } from '../errors/errors.ts'
import { isStream, Typed } from '../types/parameter.ts'

/** Marks the driver's own streams, which read straight from a cursor and so have no pipe behind them. */
export const READS_DATABASE: unique symbol = Symbol('reads the database')

/** How many chunks or rows of a Node stream are held before it is paused. */
const READ_AHEAD = 16
const DONE = { done: true, value: undefined } as const
const ignore = (): void => {}
const same = <T>(item: T): T => item

/** Streams and iterators that a call has been given. Another call, as in a retry, would find them empty. */
const claimed = new WeakSet<object>()

/** Takes a source for one call. Throws if it can be read only once, and some of it has already gone elsewhere. */
function claim(source: object): void {
  if (!('next' in source || 'pipe' in source || 'getReader' in source)) return
  const stream = source as Readable
  if (claimed.has(source) || stream.readableEnded) {
    throw new UsageError(
      'The stream or generator has already been read. In a transaction with retries, make it inside the callback.',
    )
  }
  // A paused stream whose first bytes the user has read on purpose is fine.
  if (stream.readableDidRead && (stream.readableFlowing || stream.listenerCount('data') > 0)) {
    throw new UsageError(
      'The stream was already flowing, so its start has gone to another listener. Add that listener right before the call, with no await between them.',
    )
  }
  claimed.add(source)
}

/**
 * The one owner of the streams that the user gives to a call, from the moment of the call until it ends. It misses none
 * of their data and none of their errors, and destroys those that are left unfinished.
 */
export class UserStreams {
  /** The functions that destroy the unfinished streams. A failed call passes its error. */
  readonly #unfinished = new Set<(error: unknown) => void>()
  #wait: <T>(next: () => Promise<T>) => Promise<T> = (next) => next()
  #closed = false
  #found = false
  #mayHavePipes = false

  /** This owner, or undefined if the call has no streams and cannot get any. */
  get ifAny(): this | undefined {
    return this.#found ? this : undefined
  }

  /** Whether one of the streams may be fed from outside the call, and so by a query's stream that was made before it. */
  get mayHavePipes(): boolean {
    return this.#mayHavePipes
  }

  /** Sets how a stream is waited for, so that it can use the connection meanwhile. */
  waitWith(wait: <T>(next: () => Promise<T>) => Promise<T>): void {
    this.#wait = wait
  }

  /** Returns a parameter as it is or, for a stream, the one through which the driver reads it. */
  readonly adopt = (value: unknown): unknown => {
    if (value instanceof Typed && isStream(value.value)) return new Typed(this.adopt(value.value), value.type)
    return isStream(value) ? this.#adoptStream(value, same) : value
  }

  /** Adopts each of a row's values. It returns the same list if none of them is an object, as is usual. */
  adoptAll(values: readonly unknown[]): readonly unknown[] {
    for (let i = 0; i < values.length; i++)
      if (typeof values[i] === 'object' && values[i] !== null) return values.map(this.adopt)
    return values
  }

  /** Takes rows that come one by one. Each passes through `map` as soon as it is seen, since it may hold streams itself. */
  adoptRows<T>(
    rows: Iterable<unknown> | AsyncIterable<unknown>,
    map: (row: unknown) => T,
  ): Iterable<T> | AsyncIterable<T> {
    if (isStream(rows)) return this.#adoptStream(rows, map)
    this.#found = this.#mayHavePipes = true
    claim(rows)
    return (function* () {
      for (const row of rows as Iterable<unknown>) yield map(row)
    })()
  }

  /** Takes client files. After a failure a download's stream is destroyed, so that its reader does not wait for ever. */
  adoptFiles({ uploads, downloads }: FileOptions): void {
    for (const name in uploads) uploads[name] = this.adopt(uploads[name]) as string
    for (const name in downloads) {
      const download = downloads[name]
      this.#found = true
      if (typeof download === 'function') continue
      download.on('error', ignore)
      this.#unfinished.add((error) => {
        // An HTTP response that has not begun can still become an error page.
        const isUnbegun = 'headersSent' in download && !download.headersSent
        if (error !== undefined && !download.writableEnded && !isUnbegun) download.destroy(error as Error)
      })
    }
  }

  /** Destroys the streams that have not been read to their end. */
  close(error?: unknown): void {
    this.#closed = true
    for (const destroy of this.#unfinished) destroy(error)
    this.#unfinished.clear()
  }

  #adoptStream<T>(source: AsyncIterable<unknown>, map: (item: unknown) => T): AsyncIterable<T> {
    this.#found = true
    this.#mayHavePipes ||= !(READS_DATABASE in source)
    const isNodeStream = 'readableFlowing' in source
    let iterator: AsyncIterator<unknown>
    try {
      claim(source)
      // The iterator is taken at once, because some sources, such as readline's, drop what comes before that.
      iterator = isNodeStream ? listenTo(source as Readable, map) : source[Symbol.asyncIterator]()
    } catch (error) {
      // The error is raised when the stream's turn comes, where it is known which parameter or row that is.
      iterator = { next: () => Promise.reject(error) }
    }
    const stop = async (): Promise<typeof DONE> => {
      if (this.#unfinished.delete(destroy)) await iterator.return?.()
      return DONE
    }
    const destroy = (): void => void stop().catch(ignore)
    this.#unfinished.add(destroy)
    if (this.#closed) destroy()
    const next = async (): Promise<IteratorResult<T>> => {
      const result = await this.#wait(() => iterator.next())
      if (result.done) this.#unfinished.delete(destroy)
      return (result.done || isNodeStream ? result : { value: map(result.value) }) as IteratorResult<T>
    }
    return { [Symbol.asyncIterator]: () => ({ next, return: () => this.#wait(stop) }) }
  }
}

/**
 * Iterates over a Node stream through its `data` events. Node's own iterator would miss every chunk that another
 * listener, a pipe or a child process's exit lets flow before the first `next`.
 */
function listenTo<T>(stream: Readable, map: (item: unknown) => T): AsyncIterator<T> {
  const items: T[] = []
  let outcome: { error: unknown } | undefined
  let wake = ignore
  // A stream that asks for no buffering may fill the same buffer again for its next chunk.
  const limit = stream.readableHighWaterMark === 0 ? 1 : READ_AHEAD
  const onReadable = (): void => wake()
  const onData = (item: unknown): void => {
    if (items.push(map(item)) >= limit) stream.pause()
    wake()
  }
  stream.pause().on('data', onData)
  // This also stays as a listener for errors, so that none ends the process.
  finished(stream, { writable: false }, (error) => {
    outcome = { error }
    wake()
  })
  return {
    async next() {
      while (items.length === 0 && !outcome) {
        await new Promise<void>((resolve) => {
          wake = resolve
          // A stream with a `readable` listener does not flow, and gives its data to whoever calls `read`.
          if (!stream.resume().readableFlowing) stream.off('readable', onReadable).on('readable', onReadable).read()
        })
      }
      if (items.length > 0) return { value: items.shift() as T }
      if (outcome?.error) throw outcome.error
      return DONE
    },
    async return() {
      stream.off('data', onData).off('readable', onReadable)
      // Destroying an HTTP server's request would cut the socket on which the user is about to send an error page.
      if ((stream as { method?: string }).method && 'httpVersion' in stream) stream.resume()
      else stream.destroy()
      return DONE
    },
  }
}
