// What belongs only to the full run is not declared in `npm test`, so a skipped test always means that something is missing.
// A whole file says so with a line `// @slow` at its top: see vitest.config.ts.
import { test } from 'vitest'

/** Whether this is `npm run test:full`, which runs every case. Other runs take a fixed sample of the exhaustive tests. */
export const FULL_RUN = process.env.INFORMIX_SQLI_RUN === 'full'

/** `npm run test:platforms` takes the small amounts of `npm test`, and the slow tests of the full run. */
const HAS_SLOW_TESTS = process.env.INFORMIX_SQLI_RUN !== 'quick'

/** An amount of work, such as a number of rounds: `full` in the full run, and otherwise `quick`. */
export function amount({ quick, full }) {
  return FULL_RUN ? full : quick
}

const ignore = () => {}

/** Declares a test that `npm test` leaves out, such as one that starts a process or runs for seconds. */
export const slowTest = HAS_SLOW_TESTS ? test : Object.assign(() => {}, { for: () => ignore, each: () => ignore })

/** The cases of a slow table of tests. `npm test` takes only those for which `isQuick` holds. */
export function sample(cases, isQuick) {
  return HAS_SLOW_TESTS ? cases : cases.filter(isQuick)
}
