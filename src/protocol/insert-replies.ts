import { SQ } from './codes.ts'
import type { Reader } from './reader.ts'
import type { Reply } from './reply.ts'

/** Bytes of a DONE and of a COST, each with its number. */
const DONE_SIZE = 16
const COST_SIZE = 10

/**
 * Reads the body of an INSERTDONE. A load gets INSERTDONE, DONE and COST for each row, and reading those one by one took
 * a quarter of its time. So each such group that another follows is only counted here, and the reader moves on to the
 * last INSERTDONE. The trace then names the three messages once for the whole run.
 */
export function readInsertDone(reader: Reader, reply: Reply, hasBigint: boolean): void {
  const { input } = reader
  const body = hasBigint ? 18 : 10
  const group = body + DONE_SIZE + COST_SIZE + 2
  const wordAt = (at: number): number => (input[at] << 8) | input[at + 1]
  let at = reader.offset
  // The next body must have come whole, so that nothing can run out of bytes once `reply` has been changed.
  for (; at + group + body <= input.length; at += group) {
    const done = at + body
    if (wordAt(done) !== SQ.DONE || wordAt(done + DONE_SIZE) !== SQ.COST || wordAt(at + group - 2) !== SQ.INSERTDONE)
      break
    reply.warnings |= wordAt(done + 2)
    reply.counts.push((wordAt(done + 4) << 16) | wordAt(done + 6))
    reply.serial = (wordAt(done + 12) << 16) | wordAt(done + 14)
  }
  reader.offset = at
  const serial8 = reader.int8()
  reply.bigSerial = (hasBigint && reader.i64()) || serial8 || 0n
}
