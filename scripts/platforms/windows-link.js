// Builds the Windows binary on another system, for tests only. Microsoft's C runtime and SDK may not be redistributed, so
// Rust compiles for the released target, and Zig links the result with MinGW's start-up code and import libraries.
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { root, run } from '../run.js'
import { CACHE } from './tools.js'

export const ZIG_FOR_WINDOWS = ['cc', '-target', 'x86_64-windows-gnu']
const SYSTEM_LIBRARIES = ['ws2_32', 'ntdll', 'userenv', 'bcrypt', 'advapi32']

/** `env` with the C compiler and the archiver that build ring's C code for Windows. */
export function withWindowsCompiler(env, { triple }) {
  const folder = join(CACHE, 'windows-link')
  mkdirSync(folder, { recursive: true })
  // The crate `cc` names Microsoft's target to the compiler, and Zig has no headers for that one.
  const compiler = `for word; do shift; case $word in --target=*) ;; *) set -- "$@" "$word" ;; esac; done
exec zig ${ZIG_FOR_WINDOWS.join(' ')} -fno-sanitize=all "$@"`
  const scripts = { CC: ['cc', compiler], AR: ['llvm-lib', 'exec zig lib "$@"'] }
  const variables = Object.entries(scripts).map(([variable, [name, script]]) => {
    writeFileSync(join(folder, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 })
    return [`${variable}_${triple.replaceAll('-', '_')}`, join(folder, name)]
  })
  return { ...env, ...Object.fromEntries(variables) }
}

/** Writes the platform's binary. */
export function buildForWindowsTests(platform, env) {
  const target = ['--release', '--locked', '--package', 'informix-sqli-addon', '--target', platform.triple]
  run('cargo', ['rustc', ...target, '--crate-type', 'staticlib'], { env: withWindowsCompiler(env, platform) })
  const output = join(env.CARGO_TARGET_DIR ?? join(root, 'target'), platform.triple, 'release')
  const exports = join(output, 'addon.def')
  writeFileSync(exports, 'EXPORTS\nnapi_register_module_v1\n')
  const inputs = [join(root, 'scripts/platforms/windows-start.c'), join(output, 'informix_sqli_addon.lib'), exports]
  const libraries = SYSTEM_LIBRARIES.map((name) => `-l${name}`)
  const dll = join(output, 'informix_sqli_addon.dll')
  run('zig', [...ZIG_FOR_WINDOWS, '-shared', '-O2', '-s', '-o', dll, ...inputs, ...libraries], { env })
  copyFileSync(dll, platform.binary)
}
