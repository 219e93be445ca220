// Runs Node for Windows under Wine, with no POSIX tool on its PATH.
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { root, run } from '../run.js'
import { zigEnvironment } from './toolchain.js'
import { CACHE, cached, fromConda, need } from './tools.js'
import { ZIG_FOR_WINDOWS } from './windows-link.js'

/** The tests make certificates with OpenSSL, and use Python for urgent data and for the console. */
const PACKAGES = ['nodejs=20.20.0', 'openssl=3', 'python=3.12', 'libzlib=1.3', 'libffi=3']

/** The runner of the Windows platform on Linux x64. */
export function wineRunner() {
  const wine = need('wine')
  const programs = fromConda('win32-programs', PACKAGES, 'win-64')
  const settings = { WINEPREFIX: join(CACHE, 'wine'), WINEDEBUG: '-all', WINEDLLOVERRIDES: 'mscoree,mshtml=' }
  const version = run(wine, ['--version'], { stdio: 'pipe' }).trim()
  cached('wine', version, (prefix) => {
    const env = { ...process.env, ...settings }
    run(wine, ['winecfg', '-v', 'win10'], { env, stdio: 'ignore' })
    // Rust's and Go's standard libraries take their random numbers from this library, which Wine 8 lacks.
    const library = join(prefix, 'drive_c/windows/system32/bcryptprimitives.dll')
    const source = join(root, 'scripts/platforms/process-prng.c')
    if (!existsSync(library))
      run('zig', [...ZIG_FOR_WINDOWS, '-shared', '-O2', '-o', library, source], { env: zigEnvironment() })
  })
  const onWindows = (path) => `Z:${path.replaceAll('/', '\\')}`
  const node = [wine, join(programs, 'node.exe')]
  return {
    how: version.replace(/^wine-(\S+).*/, 'Wine $1'),
    description: 'win32 x64',
    node,
    npm: [...node, onWindows(join(programs, 'node_modules/npm/bin/npm-cli.js'))],
    vitestNode: node,
    env: { ...settings, WINEPATH: [programs, join(programs, 'Library/bin')].map(onWindows).join(';') },
    pathOf: onWindows,
    // The compiler and the bundler have binaries of their own for each system.
    toolFlags: ['--os=win32', '--cpu=x64'],
  }
}
