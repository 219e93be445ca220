// Finds the addon's binary, whether this code runs from its own package or from inside an application's bundle.
import { existsSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { runningFile } from '../types/libraries.ts'
import { REINSTALL } from './binary-faults.ts'
import { attempt, cLibrary, PLATFORMS, platformNames } from './system.ts'

const PACKAGE = 'informix-sqli'

/** The path of the binary for this platform. Throws an error that says why, if there is none. */
export function findBinary(): string {
  const platforms = platformNames()
  const found = platforms.map(binaryFor)
  // Some package managers install the binaries for both C libraries. Only then must we learn which one is in use.
  const path = found[0] && found[1] ? found[cLibrary().name === 'musl' ? 1 : 0] : (found[0] ?? found[1])
  if (path) return path
  const platform = platforms[platforms.length > 1 && cLibrary().name === 'musl' ? 1 : 0]
  throw new Error(`There is no binary for this platform: ${whyMissing(platform)}`)
}

function whyMissing(platform: string): string {
  if (!PLATFORMS.includes(platform))
    return `none is prebuilt for ${process.platform} on ${process.arch}. An install from git builds one where Rust is installed.`
  const missing = `the package ${PACKAGE}-${platform} is not installed`
  const other = PLATFORMS.find(binaryFor)
  return other
    ? `${missing}, and the one for ${other} is. ${REINSTALL}`
    : `${missing}, or may not be read. It is an optional dependency, so install without --omit=optional.`
}

function binaryFor(platform: string): string | undefined {
  const here = runningFile()
  const fileIn = (folder: string) => [join(folder, `${PACKAGE}.${platform}.node`)].find((path) => existsSync(path))
  const packageFrom = (file: string) => createRequire(file).resolve(`${PACKAGE}-${platform}`)
  const top = join(dirname(here), '../..')
  return (
    // An install from git builds the binary at the top of the package. From a bundle, that folder is someone else's.
    attempt(() => (fileIn(top) && isOurPackage(top) ? fileIn(top) : undefined)) ??
    attempt(() => fileIn(dirname(here))) ??
    attempt(() => packageFrom(here)) ??
    // Under pnpm a bundle sees our package, and only our package sees the platform's.
    attempt(() => packageFrom(ourManifest(here))) ??
    attempt(() => fileIn(dirname(ourManifest(here))))
  )
}

function ourManifest(from: string): string {
  return createRequire(from).resolve(`${PACKAGE}/package.json`)
}

function isOurPackage(folder: string): boolean {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).name === PACKAGE
}
