import { type Warning, warningsOf } from '../types/result.ts'
import type { Column } from '../types/settings.ts'
import { type CursorReader, dropped } from './cursor-reader.ts'

/** What both kinds of cursor have. Calls on one cursor run in the order in which they were made. */
export abstract class BaseCursor<R> implements AsyncDisposable, AsyncIterable<R> {
  /** The columns of its rows. */
  readonly columns: Column[]
  /** The name that the server knows it by, for `WHERE CURRENT OF`. */
  readonly name: string
  readonly #reader: CursorReader

  /** @internal */
  constructor(reader: CursorReader) {
    this.#reader = reader
    this.columns = reader.cursor.format.columns
    this.name = reader.cursor.name
    dropped.register(this, reader, reader)
  }

  /** What the server has noted so far. */
  get warnings(): Warning[] {
    const { cursor } = this.#reader
    return warningsOf(cursor, cursor.format.settings)
  }

  /** The next row; undefined after the last. */
  abstract next(): Promise<R | undefined>

  /** Closes it. Closing again does nothing. */
  close(): Promise<void> {
    return this.#reader.close()
  }

  /** The rest of its rows. The cursor is closed however the loop ends. */
  async *[Symbol.asyncIterator](): AsyncGenerator<R> {
    try {
      for (let row = await this.next(); row !== undefined; row = await this.next()) yield row
    } finally {
      await this.close()
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  /** @internal */
  protected get reader(): CursorReader {
    return this.#reader
  }
}
