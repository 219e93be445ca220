// The native engine leaves small results to the TypeScript decoder, and most results in tests are small. This set-up sends
// them through the addon in the tests of values, so that both decoders meet every case.
import { beforeEach } from 'vitest'
import { Input, LEAST_FOR_ADDON } from '../../src/engine/input.ts'
import { FULL_RUN } from './full-run.ts'

/** The quick run has the behavioural suite as users have it, and the full run has it through the addon. */
const THROUGH_ADDON = FULL_RUN ? /^__test__\/(wire|interop|behaviour)\// : /^__test__\/wire\//

beforeEach(({ task }) => {
  Input.leastForAddon = THROUGH_ADDON.test(task.file.name) ? 0 : LEAST_FOR_ADDON
})
