import { onTestFinished, vi } from 'vitest'

/** Loads a module anew, since each warning is given once, and gathers the process warnings of this test. */
export async function watchWarnings(load) {
  vi.resetModules()
  const warnings = []
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation((message) => void warnings.push(message))
  onTestFinished(() => {
    spy.mockRestore()
    vi.resetModules()
  })
  return { ...(await load()), warnings }
}
