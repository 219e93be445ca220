// Rule 3 of the call queue in docs/architecture.md, which also draws these states.
//
//   const rows = db.stream('select …')
//   await db.executeMany('insert …', rows.pipe(transform))
//
// The load holds the connection while it waits for its rows, so the stream could never get a turn to open its cursor.
// The load therefore opens that cursor first. A transaction does the same, since its callback may read such a pipe.
import type { Deadline } from '../session/deadline.ts'
import { WaitList } from '../session/wait-list.ts'
import type { CursorReader } from './cursor-reader.ts'

/** What came of opening a stream's cursor. An error is kept for whoever reads the stream. */
export type Opening = { reader: CursorReader } | { error: unknown }

type State =
  /** Nobody has read the stream, and it has no cursor. */
  | { name: 'unread' }
  /** A holder has opened the cursor, and nobody has read the stream yet. */
  | { name: 'opened'; opening: Opening }
  /** The first read has come, and waits for a holder to open the cursor. */
  | { name: 'waiting'; read: WaitList<Opening | undefined, undefined> }
  /** The stream looks after its cursor by itself, or is closed. */
  | { name: 'done' }

/** Lets a holder, which is a transaction or a call that is fed by a stream, open the cursor of a stream that is still unread. */
export class EarlyOpening {
  readonly #unreadStreams: Set<EarlyOpening>
  readonly #open: () => Promise<CursorReader>
  #state: State = { name: 'unread' }
  /** The holders that were made while the stream was unread, and have not ended. */
  readonly #holders = new Set<object>()

  /** It stays in `unreadStreams`, where its handle's holders find it, until the first read. */
  constructor(unreadStreams: Set<EarlyOpening>, open: () => Promise<CursorReader>) {
    this.#unreadStreams = unreadStreams.add(this)
    this.#open = open
  }

  holderMade(holder: object): void {
    this.#holders.add(holder)
  }

  /** Opens the cursor, in the holder's turn and before the holder's own work. It never fails. */
  async holderStarts(): Promise<void> {
    if (this.#state.name === 'opened' || this.#state.name === 'done') return
    const opening: Opening = await this.#open().then(
      (reader) => ({ reader }),
      (error) => ({ error }),
    )
    // The stream may have been read or closed meanwhile.
    const state = this.#state as State
    if (state.name === 'unread') this.#state = { name: 'opened', opening }
    else if (state.name === 'waiting' && state.read.first) this.#wake(opening)
    else if ('reader' in opening) void opening.reader.close()
  }

  /** `hadTurn` is false for a holder that gave up in the queue, and so must leave the cursor to the holder that is running. */
  holderEnded(holder: object, hadTurn: boolean): void {
    this.#holders.delete(holder)
    if (hadTurn) void this.discard()
    if (this.#holders.size === 0) this.#wake(undefined)
  }

  /** Closes a cursor that nobody has read, so that the stream opens anew and sees the rows of that later moment. */
  async discard(): Promise<void> {
    if (this.#state.name !== 'opened') return
    const { opening } = this.#state
    this.#state = { name: 'unread' }
    if (!('reader' in opening)) return
    // The cursor is closed at once, since the next call may want to alter its table.
    opening.reader.cursor.close()
    await opening.reader.close()
  }

  /**
   * For the stream's first read: gives what a holder has opened, or undefined if the stream must open its own cursor. A read
   * from outside waits for a holder that is still queued. A holder's own code never waits, since it would wait for itself.
   */
  take(
    isFromOutside: boolean,
    deadline: () => Deadline | undefined,
  ): Opening | Promise<Opening | undefined> | undefined {
    const state = this.#state
    this.#finish()
    if (state.name === 'opened') return state.opening
    if (!isFromOutside || this.#holders.size === 0) return undefined
    const [read, limit] = [new WaitList<Opening | undefined, undefined>(), deadline()]
    this.#state = { name: 'waiting', read }
    return read.add(undefined, limit).promise.finally(() => limit?.dispose())
  }

  /** For a stream that is closed. */
  close(): Promise<void> {
    const closing = this.discard()
    this.#finish()
    return closing
  }

  #wake(opening: Opening | undefined): void {
    if (this.#state.name !== 'waiting') return
    this.#state.read.first?.resolve(opening)
    this.#finish()
  }

  #finish(): void {
    this.#state = { name: 'done' }
    this.#unreadStreams.delete(this)
  }
}
