// Makes the tarballs to publish, from the binaries that `npm run build:platforms` has put into npm/. It refuses a binary
// that breaks its platform's limits, is stale or is for tests only. With `--all`, a missing one is an error too.
import { existsSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { ADDON_SOURCES } from './addon.js'
import { PLATFORMS } from './platforms/list.js'
import { isCurrent, root } from './run.js'
import { makeTarballs } from './tarballs.js'

const { values, positionals } = parseArgs({ options: { all: { type: 'boolean' } }, allowPositionals: true })
const missing = PLATFORMS.filter(({ binary }) => !existsSync(binary))
try {
  const names = missing.map(({ name }) => name).join(' ')
  const advice = `Not every platform has a binary. "npm run build:platforms -- ${names}" builds the rest.`
  if (missing.length > 0 && values.all) throw new Error(advice)
  if (missing.length > 0) console.error(advice)
  const built = PLATFORMS.filter((platform) => !missing.includes(platform))
  const stale = built.find(({ binary }) => !isCurrent(binary, ...ADDON_SOURCES))
  if (stale) throw new Error(`The binary for ${stale.name} is older than its sources. Build it again.`)
  console.log(Object.values(makeTarballs(resolve(positionals[0] ?? join(root, 'target/packages')), built)).join('\n'))
} catch (error) {
  console.error(error.message)
  process.exitCode = 1
}
