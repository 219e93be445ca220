import { readdirSync, readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { checkBinary } from '../../scripts/platforms/headers.js'
import { PLATFORMS, platformsNamed } from '../../scripts/platforms/list.js'
import { RUST_VERSION } from '../../scripts/platforms/toolchain.js'
import { makeTarballs } from '../../scripts/tarballs.js'
import { PLATFORMS as LOADED } from '../../src/engine/system.ts'
import { elfLibrary, machOLibrary, peLibrary } from '../support/libraries.ts'
import { scratchFolder, withFile } from '../support/process.ts'

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8')
const platformWith = (name, bytes) => ({ ...platformsNamed([name])[0], binary: withFile('addon.node', bytes) })
const MUSL = { libraries: ['libc.so'], versions: [] }

test('the loader, the packages, napi-rs and the workflow name the same platforms and the same Rust', () => {
  const names = PLATFORMS.map(({ name }) => name).sort()
  const workflow = read('.github/workflows/ci.yml')
  expect(LOADED.toSorted()).toEqual(names)
  expect(readdirSync(new URL('../../npm', import.meta.url)).sort()).toEqual(names)
  expect([...workflow.matchAll(/\{ platform: ([\w-]+),/g)].map(([, name]) => name).sort()).toEqual(names)
  expect(JSON.parse(read('package.json')).napi.targets.sort()).toEqual(PLATFORMS.map(({ triple }) => triple).sort())
  expect(workflow).toContain(`RUSTUP_TOOLCHAIN: ${RUST_VERSION}`)
})

test.for([
  ['linux-x64-gnu', elfLibrary(), '2.17'],
  ['linux-arm64-musl', elfLibrary({ cpu: 'arm64', ...MUSL }), undefined],
  ['darwin-arm64', machOLibrary(), '11.0'],
  ['win32-x64-msvc', peLibrary({ libraries: ['KERNEL32.dll', 'api-ms-win-core-synch-l1-2-0.dll'] }), undefined],
])('a binary that is fit for %s passes', ([name, bytes, floor]) => {
  expect(checkBinary(platformWith(name, bytes)).floor).toBe(floor)
})

test.for([
  ['linux-x64-gnu', 'needs glibc 2.34, and must load on 2.17', elfLibrary({ versions: ['GLIBC_2.34', 'GLIBC_2.4'] })],
  ['linux-x64-gnu', 'needs glibc 2.36', elfLibrary({ versions: ['GLIBC_2.17', 'GLIBC_ABI_DT_RELR'] })],
  ['linux-x64-gnu', 'needs libssl.so.3', elfLibrary({ libraries: ['libc.so.6', 'libssl.so.3'] })],
  ['linux-x64-gnu', 'names no oldest glibc', elfLibrary(MUSL)],
  ['linux-x64-musl', 'needs libgcc_s.so.1', elfLibrary({ ...MUSL, libraries: ['libc.so', 'libgcc_s.so.1'] })],
  ['linux-x64-musl', 'needs glibc.', elfLibrary()],
  ['linux-arm64-gnu', 'is for linux on x64', elfLibrary()],
  ['darwin-arm64', 'needs macOS 13.0, and must load on 11.0', machOLibrary({ major: 13 })],
  ['darwin-x64', 'needs macOS 11.0, and must load on 10.15', machOLibrary({ cpu: 'x64' })],
  ['darwin-arm64', 'needs /opt/homebrew/lib/libz.dylib', machOLibrary({ library: '/opt/homebrew/lib/libz.dylib' })],
  ['darwin-arm64', 'has no signature', machOLibrary({ isSigned: false })],
  ['win32-x64-msvc', 'needs VCRUNTIME140.dll', peLibrary({ libraries: ['KERNEL32.dll', 'VCRUNTIME140.dll'] })],
  ['win32-x64-msvc', 'is for darwin', machOLibrary()],
  ['win32-x64-msvc', 'for tests only', peLibrary({ text: read('scripts/platforms/windows-start.c') })],
  ['win32-x64-msvc', 'not a 64-bit library', 'text'],
])('nothing is packed if the binary for %s: %s', ([name, reason, bytes]) => {
  const destination = scratchFolder()
  const fit = platformWith('linux-arm64-musl', elfLibrary({ cpu: 'arm64', ...MUSL }))
  expect(() => makeTarballs(destination, [fit, platformWith(name, bytes)])).toThrow(reason)
  expect(readdirSync(destination)).toEqual([])
})
