// @slow
import { expect, test } from 'vitest'
import { attempt } from '../../src/cli/check/attempt.ts'
import { serve } from '../support/server.ts'
import { fillEachRead } from '../testing/capture.ts'
import { probeNamed, runOn } from './check-server.ts'

test.each([false, true])(
  'a read of a quiet log is not tried while others write (it waits: %s)',
  async (zeroTimeoutWaits) => {
    const server = await serve({ quirks: { zeroTimeoutWaits } })
    fillEachRead(server)
    const outcome = await attempt(
      probeNamed('change capture: a read of a quiet log'),
      runOn(server, { createObjects: true }),
    )
    expect(outcome).toEqual({ status: 'not run', detail: 'others wrote to the log all the time' })
  },
)
