// What the running system is, as far as that decides which binary it can load.
import { readFileSync } from 'node:fs'

/** The platforms that have a prebuilt binary, as napi-rs names them. */
export const PLATFORMS = [
  'linux-x64-gnu',
  'linux-x64-musl',
  'linux-arm64-gnu',
  'linux-arm64-musl',
  'win32-x64-msvc',
  'darwin-x64',
  'darwin-arm64',
]

/** The names that this platform may have. Linux has one for each C library: glibc's first, then musl's. */
export function platformNames(): string[] {
  const { platform, arch } = process
  if (platform === 'linux') return [`linux-${arch}-gnu`, `linux-${arch}-musl`]
  return [`${platform}-${arch}${platform === 'win32' ? '-msvc' : ''}`]
}

/** The C library of this process on Linux. It takes milliseconds to find out, so only doubt and failure call for it. */
export function cLibrary(): { name: 'glibc' | 'musl'; version?: string } {
  // The report tells what this process has loaded. /usr/bin/ldd tells only what the machine has, and may be missing.
  const header = attempt(reportHeader)
  if (header?.glibcVersionRuntime) return { name: 'glibc', version: header.glibcVersionRuntime }
  const isMusl = header ?? attempt(() => readFileSync('/usr/bin/ldd', 'latin1').includes('musl'))
  return { name: isMusl ? 'musl' : 'glibc' }
}

function reportHeader(): { glibcVersionRuntime?: string } {
  const report = process.report as NodeJS.ProcessReport & { excludeNetwork?: boolean }
  const { excludeNetwork = false } = report
  // Otherwise the report looks up the name of every open socket's peer.
  report.excludeNetwork = true
  try {
    return (report.getReport() as { header: object }).header
  } finally {
    report.excludeNetwork = excludeNetwork
  }
}

/** Looking in a place throws if a package is missing there, and also if Node's or Deno's permissions forbid it. */
export function attempt<T>(look: () => T): T | undefined {
  try {
    return look()
  } catch {
    return undefined
  }
}
