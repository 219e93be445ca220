import { unixTime } from '../clock.ts'
import type { Database } from '../store/database.ts'
import type { Table } from '../store/schema.ts'
import type { Value } from '../values/value.ts'

/** Which table a record is about, as that table was at the time. */
export interface LoggedTable {
  database: Database
  table: Table
}

/** What the log holds. A row has a value for each column of its table. */
export type LogRecord =
  | { kind: 'begin' | 'commit' | 'rollback'; tx: number; time: number }
  | ({ kind: 'insert' | 'delete' | 'before' | 'after'; tx: number; row: Value[] } & LoggedTable)
  | ({ kind: 'truncate'; tx: number } & LoggedTable)
  | { kind: 'discard'; tx: number; from: bigint }
  | { kind: 'error'; code: number; flags: number }
  | { kind: 'bytes'; bytes: Buffer }

interface LogFile {
  id: number
  /** Where each record starts, as `page << 12 | offset`. */
  places: number[]
  records: LogRecord[]
}

const FIRST_FILE = 5
const FILES_KEPT = 32
const PAGES_IN_A_FILE = 1024
const PAGE = { SIZE: 2048, HEADER: 0x18, BITS: 12 } as const
const RECORD_HEADER = 56
/** Transactions of SQL take the lowest free number from here, which leaves the small ones to scripts. */
const FIRST_TX = 1000

/** The number of the log file that a position is in. */
export const fileOf = (position: bigint): number => Number(position >> 32n)
const positionOf = (file: number, place: number): bigint => (BigInt(file) << 32n) + BigInt(place)

function sizeOf(record: LogRecord): number {
  let size = RECORD_HEADER + (record.kind === 'bytes' ? record.bytes.length : 0)
  if ('row' in record) for (const value of record.row) size += typeof value === 'string' ? value.length : 8
  return (size + 3) & ~3
}

/** The logical log. A position in it is `file << 32 | page << 12 | offset`, and the oldest file is used again. */
export class Log {
  /** The file in which each open transaction began, by its number. */
  readonly open = new Map<number, number>()
  /** Each is called when a record is added. */
  readonly readers = new Set<() => void>()
  readonly #files: LogFile[] = [{ id: FIRST_FILE, places: [], records: [] }]
  /** The bytes that the current file's records take, without the headers of its pages. */
  #used = 0
  #lastForgotten = -1n
  #isAwake = false

  /** Until something is captured, the log keeps no records. */
  get isAwake(): boolean {
    return this.#isAwake
  }

  /** Starts to keep records. */
  wake(): void {
    if (this.#isAwake) return
    this.#isAwake = true
    for (const tx of [...this.open.keys()]) this.append({ kind: 'begin', tx, time: unixTime() })
  }

  get #current(): LogFile {
    return this.#files.at(-1) as LogFile
  }

  get #page(): number {
    return Math.floor(this.#used / (PAGE.SIZE - PAGE.HEADER))
  }

  get #place(): number {
    return (this.#page << PAGE.BITS) + PAGE.HEADER + (this.#used % (PAGE.SIZE - PAGE.HEADER))
  }

  /** The position that the next record will have. */
  get end(): bigint {
    return positionOf(this.#current.id, this.#place)
  }

  /** The rows of `syslogs`. The count of used pages includes one that is only begun. */
  get files(): { id: number; used: number; isCurrent: boolean }[] {
    return this.#files.map((file) => {
      const isCurrent = file === this.#current
      return { id: file.id, used: (isCurrent ? this.#page : (file.places.at(-1) ?? 0) >> PAGE.BITS) + 1, isCurrent }
    })
  }

  /** A number that no open transaction has. */
  freeTx(): number {
    let tx = FIRST_TX
    while (this.open.has(tx)) tx++
    return tx
  }

  /** Adds a record at `end`. */
  append(record: LogRecord): void {
    const file = this.#current
    if (record.kind === 'begin') this.open.set(record.tx, file.id)
    else if (record.kind === 'commit' || record.kind === 'rollback') this.open.delete(record.tx)
    if (!this.#isAwake) return
    file.places.push(this.#place)
    file.records.push(record)
    this.#used += sizeOf(record)
    if (this.#page >= PAGES_IN_A_FILE) this.nextFile()
    for (const wake of this.readers) wake()
  }

  nextFile(): void {
    this.#files.push({ id: this.#current.id + 1, places: [], records: [] })
    this.#used = 0
    this.keepFiles(FILES_KEPT)
  }

  /** Forgets all but the newest files. */
  keepFiles(count: number): void {
    for (const { id, places } of this.#files.splice(0, Math.max(0, this.#files.length - count))) {
      if (places.length > 0) this.#lastForgotten = positionOf(id, places.at(-1) as number)
    }
  }

  /** Whether reading may start at a position. One that is up to a page ahead passes, and then misses what lies between. */
  holds(position: bigint): boolean {
    const limit = positionOf(this.#current.id, (this.#page + 1) << PAGE.BITS)
    return fileOf(position) >= this.#files[0].id && position <= limit
  }

  /** Whether a reader that stands at a position has lost records. */
  hasOverwritten(position: bigint): boolean {
    return position <= this.#lastForgotten
  }

  /** The first record at or after a position. */
  find(from: bigint): { position: bigint; record: LogRecord } | undefined {
    const first = fileOf(from)
    for (let i = Math.max(0, first - this.#files[0].id); i < this.#files.length; i++) {
      const { id, places, records } = this.#files[i]
      const place = id === first ? Number(from & 0xffffffffn) : 0
      let low = 0
      for (let high = places.length; low < high; ) {
        const middle = (low + high) >> 1
        if (places[middle] < place) low = middle + 1
        else high = middle
      }
      if (low < places.length) return { position: positionOf(id, places[low]), record: records[low] }
    }
    return undefined
  }
}
