// Why a binary cannot be used, in words that tell its user what to do. A system's own messages seldom name the cause.
import { readFileSync } from 'node:fs'
import { messageOf } from '../errors/errors.ts'
import { attempt, cLibrary } from './system.ts'

/** The advice for a node_modules that was damaged, or was copied from another platform. */
export const REINSTALL = 'Install the dependencies again, on the platform that runs them.'
const SYSTEMS = [
  { start: '\x7fELF', platform: 'linux', name: 'Linux' },
  { start: '\xcf\xfa\xed\xfe', platform: 'darwin', name: 'macOS' },
  { start: 'MZ', platform: 'win32', name: 'Windows' },
]
const ELF_HEADER_SIZE = 64
const ELF_PROCESSORS: Record<number, string> = { 62: 'x64', 183: 'arm64' }

/** Linux maps a library without checking its length, so one that was cut short would end the process with SIGBUS. */
export function checkWhole(path: string): void {
  if (process.platform !== 'linux') return
  const file = readFileSync(path)
  const sectionsEnd = isElf(file) ? Number(file.readBigUInt64LE(40)) + file.readUInt16LE(58) * file.readUInt16LE(60) : 0
  if (sectionsEnd > file.length) throw new Error(`The binary ${path} is cut short. ${REINSTALL}`)
}

/** Why the system has refused to load a binary. */
export function loadFailure(path: string, error: unknown): string {
  const mismatch = attempt(() => mismatchOf(readFileSync(path)))
  return `The binary does not load: ${mismatch ? `${path} ${mismatch}` : messageOf(error)}`
}

function mismatchOf(file: Buffer): string | undefined {
  const system = SYSTEMS.find(({ start }) => file.toString('latin1', 0, start.length) === start)
  if (system && system.platform !== process.platform) return `is for ${system.name}. ${REINSTALL}`
  if (!isElf(file)) return undefined
  const processor = ELF_PROCESSORS[file.readUInt16LE(18)]
  if (processor && processor !== process.arch)
    return `is for ${processor}, and this Node is for ${process.arch}. ${REINSTALL}`
  const [needed, present] = [neededGlibc(file), cLibrary()]
  const library = needed ? 'glibc' : 'musl'
  if (library !== present.name) return `is for ${library}, and this system has ${present.name}. ${REINSTALL}`
  if (needed && present.version && compareVersions(needed, present.version) > 0)
    return `needs glibc ${needed}, and this system has ${present.version}. Use the prebuilt package, or build it on this system.`
  return undefined
}

function isElf(file: Buffer): boolean {
  return file.length >= ELF_HEADER_SIZE && file.toString('latin1', 1, 4) === 'ELF'
}

/** The newest release of glibc that a binary's symbols name. One for musl names none. */
function neededGlibc(file: Buffer): string | undefined {
  const versions = [...file.toString('latin1').matchAll(/\0GLIBC_(\d[\d.]+)(?=\0)/g)].map(([, version]) => version)
  return versions.sort(compareVersions).at(-1)
}

function compareVersions(a: string, b: string): number {
  return a.localeCompare(b, 'en', { numeric: true })
}
