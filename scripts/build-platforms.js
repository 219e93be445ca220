// Builds the binaries of the platforms that are named, or of all seven, and checks their headers.
// `--lint` runs clippy for those platforms instead.
import { statSync } from 'node:fs'
import { buildPlatform, lintPlatform } from './platforms/build.js'
import { readCommandLine } from './platforms/list.js'
import { printTable } from './platforms/table.js'

const USAGE = 'npm run build:platforms -- [--lint] [platform ...]'
const { values, platforms } = readCommandLine({ lint: { type: 'boolean' } }, USAGE)

function build(platform) {
  const { floor, isForTestsOnly } = buildPlatform(platform)
  const size = `${(statSync(platform.binary).size / 1e6).toFixed(1)} MB`
  const oldest = floor ? `${platform.libc ?? 'macOS'} ${floor}` : ''
  return [isForTestsOnly ? 'built, for tests only' : 'built', size, oldest]
}

function lint(platform) {
  lintPlatform(platform)
  return ['no warnings']
}

const rows = [['Platform', 'Result', ...(values.lint ? [] : ['Size', 'Floor'])]]
const failures = []
for (const platform of platforms) {
  console.error(`\n== ${platform.name}`)
  try {
    rows.push([platform.name, ...(values.lint ? lint : build)(platform)])
  } catch (error) {
    rows.push([platform.name, 'FAILED'])
    failures.push(`${platform.name}: ${error.message}`)
  }
}
printTable(rows)
if (failures.length > 0) {
  console.error(`\n${failures.join('\n')}`)
  process.exitCode = 1
}
