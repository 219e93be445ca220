// The lock of a position file, on a file system that fails as that of Windows may.
import fs, { readdirSync, writeFileSync } from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import { join } from 'node:path'
import timers from 'node:timers/promises'
import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { PositionLock } from '../../src/cli/position-lock.ts'
import { scratchFolder } from '../support/process.ts'

/** Spies on a function of Node, also for the modules that import the function by name. */
function spyOn(module, name) {
  const spy = vi.spyOn(module, name)
  syncBuiltinESMExports()
  return spy
}
beforeEach(() => {
  spyOn(timers, 'setTimeout').mockResolvedValue(undefined)
})
afterEach(() => {
  vi.restoreAllMocks()
  syncBuiltinESMExports()
})

const failing = (code) => () => {
  throw Object.assign(new Error(code), { code })
}

function abandonedLock() {
  const file = join(scratchFolder(), 'Zähler')
  writeFileSync(`${file}.watch-lock`, 'another holder')
  return new PositionLock(file)
}

test.for([
  ['does nothing', () => {}],
  ['is denied', failing('EPERM')],
])('a take-over fails if the removal of the old lock file %s', async ([, unlink]) => {
  const lock = abandonedLock()
  spyOn(fs, 'unlinkSync').mockImplementation(unlink)
  await expect(lock.take()).rejects.toThrow('cannot be removed')
})

test.for(['EBUSY', 'EPERM'])('a passing %s is waited out, and a lasting one is reported', async (code) => {
  const lock = abandonedLock()
  for (const name of ['readFileSync', 'unlinkSync', 'writeFileSync'])
    spyOn(fs, name).mockImplementationOnce(failing(code))
  await lock.take()
  const open = spyOn(fs, 'openSync').mockImplementationOnce(failing(code))
  await lock.assertHeld()
  open.mockImplementation(failing(code))
  await expect(lock.assertHeld()).rejects.toThrow(code)
})

test('position files with names of 250 bytes each have a lock file', async () => {
  const folder = scratchFolder()
  for (const last of 'ab') await new PositionLock(join(folder, 'x'.repeat(249) + last)).take()
  expect(readdirSync(folder)).toEqual([expect.stringMatching(/\.watch-lock$/), expect.stringMatching(/\.watch-lock$/)])
})
