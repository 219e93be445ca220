// Chooses the Rust and the Zig that build a platform's binary: those on the PATH if they can, and otherwise cached ones.
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { has, run } from '../run.js'
import { PLATFORMS } from './list.js'
import { CACHE, fromConda, fromPypi, MissingToolError, need } from './tools.js'

/** The release workflow installs this release too. */
export const RUST_VERSION = '1.94.0'
const ZIG = ['ziglang==0.15.2', 'cargo-zigbuild==0.24.1']

/** Whether the system's own linker makes the binary. On Linux it would ask for the system's glibc, so Zig links there too. */
export function isLinkedBySystem(platform) {
  return platform.os === process.platform && platform.os !== 'linux'
}

/** The environment in which `cargo` builds for a platform, with `zig` and `cargo-zigbuild` where they are needed. */
export function toolchainFor(platform) {
  const env = isLinkedBySystem(platform) ? { ...process.env } : zigEnvironment()
  if (!hasStandardLibrary(platform)) addRust(env, platform)
  if (platform.os === 'darwin') env.MACOSX_DEPLOYMENT_TARGET = platform.floor
  return env
}

function hasStandardLibrary({ triple }) {
  if (!has('cargo') || !has('rustc')) return false
  return existsSync(run('rustc', ['--print', 'target-libdir', '--target', triple], { stdio: 'pipe' }).trim())
}

function addRust(env, platform) {
  if (process.platform !== 'linux' || !has('micromamba'))
    throw new MissingToolError(
      `Rust's standard library for ${platform.triple} was not found. Install Rust with rustup, and run ` +
        `"rustup target add ${platform.triple}". On Linux it is enough to install micromamba, which then fetches Rust.`,
    )
  need('cc')
  const libraries = PLATFORMS.filter(({ libc }) => libc !== 'musl').map(({ triple }) => `rust-std-${triple}`)
  const rust = fromConda(
    'rust',
    ['rust', 'rust-src', ...libraries].map((name) => `${name}=${RUST_VERSION}`),
  )
  env.PATH = join(rust, 'bin') + delimiter + env.PATH
  // Two releases of Rust that share a folder would each compile the build scripts again after the other.
  env.CARGO_TARGET_DIR = join(CACHE, 'target')
  // conda-forge has no standard library for musl, so cargo compiles it from rust-src, which counts as an unstable feature.
  if (platform.libc === 'musl') Object.assign(env, { RUSTC_BOOTSTRAP: '1', CARGO_UNSTABLE_BUILD_STD: 'std' })
}

/** The environment in which `zig` and `cargo-zigbuild` are on the PATH. */
export function zigEnvironment() {
  if (has('zig', 'version') && has('cargo-zigbuild')) return { ...process.env }
  if (process.platform === 'win32')
    throw new MissingToolError(
      'Zig and cargo-zigbuild were not found. Put both on the PATH, or build this one on Linux.',
    )
  const folder = fromPypi('zig', ZIG)
  return {
    ...process.env,
    PATH: [join(folder, 'bin'), join(folder, 'ziglang'), process.env.PATH].join(delimiter),
    ZIG_GLOBAL_CACHE_DIR: join(CACHE, 'zig-cache'),
    CARGO_ZIGBUILD_CACHE_DIR: join(CACHE, 'zig-cache/wrappers'),
  }
}
