// A read of change records can wait until it is full, so a large read may hold back a few changes for minutes.

/**
 * What came of trying reads with a timeout of 0: the server `answers` at once, or it `waits` all the same, or the log was
 * so `busy` that every read was full, which it would be in both cases.
 */
export type Trial = 'answers' | 'waits' | 'busy'

/** How the reads of a capture are timed and sized. */
export interface ReadPace {
  /** The seconds for which the server waits for one more record. */
  readonly serverWait: number
  /** How many records a read may give. Where the server refuses one number, the next is tried. */
  readonly recordCounts: readonly number[]
  /** The bytes to ask for next. */
  readonly size: number
  /** The bytes of a read that a trickle of records does not hold for long. */
  readonly promptSize: number
  /** How many milliseconds the server may rightly wait during that read. */
  readonly longestWait: number
  /** Takes note of what a read gave, and of how many milliseconds it took. */
  note(bytes: number, elapsed: number): void
}

const SIZE = { LEAST: 128, MOST: 256 * 1024 } as const
/** The manual names no limit, and this number is known to work on Informix. */
const KNOWN_RECORDS = 256
const SHORTEST_RECORD = 24
const SECOND = 1000
/** A read of fewer bytes is full by no measure, so a server that waits would not have ended it. */
export const SHORT_READ = KNOWN_RECORDS * SHORTEST_RECORD

/** By the manual, a read with a timeout of 0 gives what there is. So it can always be large. */
export const POLLING: ReadPace = {
  serverWait: 0,
  recordCounts: [8192, KNOWN_RECORDS],
  size: SIZE.MOST,
  promptSize: SIZE.MOST,
  longestWait: 0,
  note() {},
}

/** For a server that waits for ever at a timeout of 0, which has been reported of Informix. Reads grow only while they fill at once. */
export class WaitingPace implements ReadPace {
  readonly serverWait = 1
  readonly recordCounts = [KNOWN_RECORDS]
  readonly promptSize = SIZE.LEAST
  size: number = SIZE.LEAST

  get longestWait(): number {
    return SECOND * this.serverWait * Math.min(KNOWN_RECORDS, Math.ceil(this.size / SHORTEST_RECORD))
  }

  note(bytes: number, elapsed: number): void {
    if (elapsed >= SECOND / 2) this.size = SIZE.LEAST
    else if (bytes === this.size) this.size = Math.min(2 * this.size, SIZE.MOST)
  }
}
