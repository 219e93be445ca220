// Runs vitest on both engines, or on the TypeScript engine alone where there is no addon.
import './build.js'
import { runTool } from './run.js'

const { nativeStatus } = await import('../dist/index.js')
const native = nativeStatus()
if (!native.available) {
  if (process.env.INFORMIX_SQLI_NEEDS_ADDON) throw new Error(native.reason)
  console.error(`Skipping every test of the native engine. ${native.reason}`)
  process.env.INFORMIX_SQLI_TEST_ENGINES = 'js'
}
try {
  runTool('vitest', 'vitest', ['run', ...process.argv.slice(2)])
} catch {
  process.exitCode = 1
}
if (!process.argv.some((argument) => argument.startsWith('--mode')))
  console.error('The exhaustive tests were sampled or skipped. "npm run test:full" runs them.')
