import { SQ } from './codes.ts'
import { LIMIT, within } from './limits.ts'
import type { Reader } from './reader.ts'

const HEADER = 8

/** Whole TUPLE messages that lie one after another in a buffer. */
export interface TupleRun {
  bytes: Buffer
  /** For each tuple, where its data starts and where it ends. */
  bounds: number[]
  warnings: number
}

/** Whether the reader stands at a TUPLE that has come whole. */
export function isAtWholeTuple({ input, offset, remaining }: Reader): boolean {
  if (remaining < HEADER || input[offset] !== 0 || input[offset + 1] !== SQ.TUPLE) return false
  return HEADER + input.readUInt32BE(offset + 4) < remaining
}

/** Reads the TUPLE that the reader stands at, and every whole one that follows it. */
export function readTuples(reader: Reader): TupleRun {
  const bytes = reader.input
  const bounds: number[] = []
  const first = reader.skip(HEADER)
  reader.padded(within(bytes.readInt32BE(first + 4), LIMIT.tupleBytes, 'the size of a row'))
  let warnings = 0
  let at = first
  while (at + HEADER <= bytes.length && bytes[at] === 0 && bytes[at + 1] === SQ.TUPLE) {
    const size = (bytes[at + 4] << 24) | (bytes[at + 5] << 16) | (bytes[at + 6] << 8) | bytes[at + 7]
    const next = at + HEADER + size + (size & 1)
    if (size < 0 || size > LIMIT.tupleBytes || next > bytes.length) break
    warnings |= (bytes[at + 2] << 8) | bytes[at + 3]
    bounds.push(at + HEADER, at + HEADER + size)
    at = next
  }
  reader.offset = at
  return { bytes, bounds, warnings }
}
