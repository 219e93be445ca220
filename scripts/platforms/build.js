// Builds one platform's binary into its folder of npm/.
import { rmSync } from 'node:fs'
import { buildAddon } from '../addon.js'
import { run } from '../run.js'
import { checkBinary } from './headers.js'
import { isLinkedBySystem, toolchainFor } from './toolchain.js'
import { buildForWindowsTests, withWindowsCompiler } from './windows-link.js'

/** Gives the headers of the new binary. One that breaks its platform's limits is removed, and is an error. */
export function buildPlatform(platform) {
  const env = toolchainFor(platform)
  const { triple, folder, binary } = platform
  rmSync(binary, { force: true })
  if (isLinkedBySystem(platform)) buildAddon(folder, ['--target', triple], env)
  else if (platform.os === 'win32') buildForWindowsTests(platform, env)
  else {
    // cargo-zigbuild takes the oldest glibc from the end of the target's name.
    const target = platform.libc === 'glibc' ? `${triple}.${platform.floor}` : triple
    buildAddon(folder, ['--cross-compile', '--target', target], env)
  }
  try {
    return checkBinary(platform)
  } catch (error) {
    rmSync(binary, { force: true })
    throw error
  }
}

/** Runs clippy on the crates as they are compiled for a platform, since each system has code that the others leave out. */
export function lintPlatform(platform) {
  const env = toolchainFor(platform)
  const args = [
    'clippy',
    '--locked',
    '--workspace',
    '--all-targets',
    '--target',
    platform.triple,
    '--',
    '-D',
    'warnings',
  ]
  if (isLinkedBySystem(platform)) run('cargo', args, { env })
  else if (platform.os === 'win32') run('cargo', args, { env: withWindowsCompiler(env, platform) })
  else run('cargo-zigbuild', args, { env })
}
