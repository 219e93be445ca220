import type { ServerCursor } from './server-cursor.ts'

const FIRST_FETCH = 32 * 1024
const NARROW_FETCH_LIMIT = 32767
const GROWTH = 4
/**
 * The default limits of a fetch. The server is idle for a round trip between fetches, which the larger one makes rarer. It
 * is used while the reader's wait for a reply lies within `WAIT_FOR_LARGE`, in ms. A reader that waits less is itself the
 * limit, and large fetches slow it. And a slower server would hold rows back, since they are handed on once all have come.
 */
const FETCH_LIMIT = { small: 512 * 1024, large: 2 * 1024 * 1024 }
const WAIT_FOR_LARGE = { min: 0.5, max: 25 }
/** Large objects are read a batch at a time, so their batches are small. */
const LARGE_OBJECT_ROWS = 4

/**
 * The size of the buffer for a cursor's next fetch, given how many it has made and how many ms its reader waited for the
 * last. It holds at least one tuple, since IBM's clients never ask for less.
 */
export function fetchSize({ session, statement, format, kind }: ServerCursor, fetches = 0, lastWait = 0): number {
  const { tupleSize } = statement.description
  const grown = (kind.onlyFetch ?? FIRST_FETCH) * GROWTH ** Math.min(fetches, 8)
  const wanted = kind.updatable ? 1 : format.hasLargeObjects ? LARGE_OBJECT_ROWS * tupleSize : grown
  const wantsLarge = !kind.sharesReader && lastWait >= WAIT_FOR_LARGE.min && lastWait < WAIT_FOR_LARGE.max
  const limit = session.config.fetchSize ?? FETCH_LIMIT[wantsLarge ? 'large' : 'small']
  return Math.max(1, tupleSize, Math.min(wanted, limit, session.capabilities.wideFetch ? Infinity : NARROW_FETCH_LIMIT))
}
