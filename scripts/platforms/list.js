// The platforms that have a prebuilt binary, and what each binary may ask of its system.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { root } from '../run.js'

const GLIBC = {
  // RHEL 7's.
  floor: '2.17',
  libraries: /^(lib(c|m)\.so\.6|libdl\.so\.2|libpthread\.so\.0|lib(rt|util)\.so\.1|ld-linux-[\w-]+\.so\.\d)$/,
}
const MUSL = { libraries: /^libc(\.musl-\w+)?\.so(\.1)?$/ }
const MACOS = { libraries: /^\/usr\/lib\/lib(System\.B|iconv\.2|charset\.1)\.dylib$/ }
const WINDOWS = {
  // Windows 10 comes with the Universal C Runtime, `api-ms-win-crt`. It does not come with vcruntime140.dll.
  libraries: /^(kernel32|ntdll|ws2_32|advapi32|bcrypt|bcryptprimitives|api-ms-win-[\w-]+)\.dll$/i,
}

/**
 * By napi-rs's names, which are also those of the folders in npm/. `floor` is the oldest glibc or macOS that the binary
 * must load on, and `libraries` matches those that a bare system has. The floors of macOS are Node 20's.
 */
export const PLATFORMS = Object.entries({
  'linux-x64-gnu': { triple: 'x86_64-unknown-linux-gnu', ...GLIBC },
  'linux-x64-musl': { triple: 'x86_64-unknown-linux-musl', ...MUSL },
  'linux-arm64-gnu': { triple: 'aarch64-unknown-linux-gnu', ...GLIBC },
  'linux-arm64-musl': { triple: 'aarch64-unknown-linux-musl', ...MUSL },
  'win32-x64-msvc': { triple: 'x86_64-pc-windows-msvc', ...WINDOWS },
  'darwin-x64': { triple: 'x86_64-apple-darwin', floor: '10.15', ...MACOS },
  'darwin-arm64': { triple: 'aarch64-apple-darwin', floor: '11.0', ...MACOS },
}).map(([name, facts]) => {
  const folder = join(root, 'npm', name)
  const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
  const [os, cpu] = name.split('-')
  return { name, os, cpu, libc: manifest.libc?.[0], ...facts, folder, manifest, binary: join(folder, manifest.main) }
})

/** The platforms with these names or Rust targets, or all of them if there is no name. */
export function platformsNamed(names) {
  if (names.length === 0) return PLATFORMS
  return names.map((name) => {
    const platform = PLATFORMS.find((candidate) => name === candidate.name || name === candidate.triple)
    if (platform) return platform
    throw new Error(`There is no platform "${name}". Choose from ${PLATFORMS.map((known) => known.name).join(', ')}.`)
  })
}

/** The options and the platforms on a script's command line. A mistake or `--help` ends the script with its usage. */
export function readCommandLine(options, usage) {
  try {
    const { values, positionals } = parseArgs({ options, allowPositionals: true })
    return { values, platforms: platformsNamed(positionals), areNamed: positionals.length > 0 }
  } catch (error) {
    const wantsHelp = process.argv.includes('--help')
    console.error(`${wantsHelp ? '' : `${error.message}\n`}Usage: ${usage}`)
    process.exit(wantsHelp ? 0 : 2)
  }
}
