// @slow
// Which binary the built package picks, and what it says when none loads.
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'
import { describePlatform } from '../../scripts/platforms/programs/platform.js'
import { nativeStatus } from '../../src/index.ts'
import { elfLibrary, machOLibrary, peLibrary } from '../support/libraries.ts'
import { DIST, runNode, scratchFolder, withFile } from '../support/process.ts'

const [os, cpu, libc, glibc] = describePlatform().split(' ')
const SUFFIXES = { glibc: '-gnu', musl: '-musl' }
const HERE = `${os}-${cpu}${os === 'win32' ? '-msvc' : (SUFFIXES[libc] ?? '')}`
const BINARY = fileURLToPath(new URL(`../informix-sqli.${HERE}.node`, DIST))
const OTHER_LIBC = libc === 'musl' ? `linux-${cpu}-gnu` : `linux-${cpu}-musl`
const otherLibcBinary = () => elfLibrary(libc === 'musl' ? { cpu } : { cpu, libraries: ['libc.so'], versions: [] })

/** The status in a project that has the package, and these platforms' packages, each with a binary's bytes. */
async function statusWith(binaries, before = '') {
  const modules = join(scratchFolder(), 'node_modules')
  const core = join(modules, 'informix-sqli/dist/cjs')
  cpSync(new URL('cjs', DIST), core, { recursive: true, filter: (path) => !path.endsWith('.d.ts') })
  for (const [platform, binary] of Object.entries(binaries)) {
    const folder = join(modules, `informix-sqli-${platform}`)
    mkdirSync(folder)
    writeFileSync(join(folder, 'package.json'), '{ "main": "addon.node" }')
    writeFileSync(join(folder, 'addon.node'), binary)
  }
  const program = `${before}; console.log(JSON.stringify(require(${JSON.stringify(core)}).nativeStatus()))`
  const { stdout, stderr } = await runNode([withFile('status.cjs', program)])
  expect(stderr).toBe('')
  return JSON.parse(stdout)
}

test('with the packages of both C libraries installed, the right one loads', async (context) => {
  context.skip(os !== 'linux' || !existsSync(BINARY), 'it needs Linux and the native engine')
  expect(await statusWith({ [HERE]: readFileSync(BINARY), [OTHER_LIBC]: otherLibcBinary() })).toEqual({
    available: true,
  })
})

test("with only the other C library's package, the reason names both libraries", async (context) => {
  context.skip(os !== 'linux', 'only Linux has two C libraries')
  const { reason } = await statusWith({ [OTHER_LIBC]: otherLibcBinary() })
  expect(reason).toContain(`is for ${libc === 'musl' ? 'glibc' : 'musl'}, and this system has ${libc}. Install`)
})

test('with no package, the reason names the one to install', async () => {
  expect((await statusWith({})).reason).toMatch(
    `informix-sqli-${HERE} is not installed, or may not be read. It is an optional`,
  )
})

test('with node_modules from another platform, the reason says so', async () => {
  const other = os === 'darwin' ? 'win32-x64-msvc' : 'darwin-arm64'
  expect((await statusWith({ [other]: machOLibrary() })).reason).toContain(
    `is not installed, and the one for ${other} is.`,
  )
})

test('on a platform without a prebuilt binary, the reason names no package', async () => {
  const { reason } = await statusWith({}, "Object.defineProperty(process, 'arch', { value: 'ppc64' })")
  expect(reason).toContain(`none is prebuilt for ${os} on ppc64`)
})

test.for(
  [
    [os !== 'win32', 'is for Windows', peLibrary()],
    [os !== 'darwin', 'is for macOS', machOLibrary()],
    [os !== 'linux', 'is for Linux', elfLibrary()],
    [os === 'linux', `and this Node is for ${cpu}`, elfLibrary({ cpu: cpu === 'x64' ? 'arm64' : 'x64' })],
    [os === 'linux', 'is cut short', elfLibrary({ cpu }).subarray(0, 100)],
    [
      glibc,
      `needs glibc 2.100, and this system has ${glibc}.`,
      elfLibrary({ cpu, versions: ['GLIBC_2.100', 'GLIBC_2.9'] }),
    ],
  ].flatMap(([applies, ...row]) => (applies ? [row] : [])),
)('the reason says that a binary %s', ([words, bytes]) => {
  expect(nativeStatus({ addonPath: withFile('addon.node', bytes) }).reason).toContain(words)
})
