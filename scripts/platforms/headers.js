// Reads what a binary asks of its system from its own headers, and holds that to its platform's limits.
import { readFileSync } from 'node:fs'

/** The text that windows-start.c puts into a Windows binary that is linked without Microsoft's tools. */
const TEST_ONLY_MARK = 'informix-sqli: linked for tests only'

const textAt = (bytes, start) => bytes.toString('latin1', start, bytes.indexOf(0, start))
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i))
const compareVersions = (a, b) => a.localeCompare(b, 'en', { numeric: true })

const ELF = { machines: { 62: 'x64', 183: 'arm64' }, SHT_DYNAMIC: 6, SHT_GNU_VERNEED: 0x6ffffffe, DT_NEEDED: 1 }

function readElf(bytes) {
  const u64 = (at) => Number(bytes.readBigUInt64LE(at))
  const sections = times(bytes.readUInt16LE(60), (i) => {
    const at = u64(40) + i * bytes.readUInt16LE(58)
    const [type, link, count] = [4, 40, 44].map((field) => bytes.readUInt32LE(at + field))
    return { type, link, count, start: u64(at + 24), size: u64(at + 32) }
  })
  const dynamic = sections.find(({ type }) => type === ELF.SHT_DYNAMIC)
  const nameAt = (offset) => textAt(bytes, sections[dynamic.link].start + offset)
  const entries = times(dynamic.size / 16, (i) => dynamic.start + 16 * i)
  const libraries = entries.filter((at) => u64(at) === ELF.DT_NEEDED).map((at) => nameAt(u64(at + 8)))

  // This section has a chain of libraries, each with a chain of the symbol versions that it must provide.
  const needs = sections.find(({ type }) => type === ELF.SHT_GNU_VERNEED)
  const versions = []
  for (let i = 0, library = needs?.start; i < (needs?.count ?? 0); i++, library += bytes.readUInt32LE(library + 12)) {
    let version = library + bytes.readUInt32LE(library + 8)
    for (let left = bytes.readUInt16LE(library + 2); left > 0; left--, version += bytes.readUInt32LE(version + 12))
      versions.push(nameAt(bytes.readUInt32LE(version + 8)))
  }
  // Packed relocations ask for a version without a number, which glibc 2.36 introduced.
  const numberOf = (name) => (name === 'GLIBC_ABI_DT_RELR' ? '2.36' : (/^GLIBC_(.+)/.exec(name)?.[1] ?? []))
  const floor = versions.flatMap(numberOf).sort(compareVersions).at(-1)
  return { os: 'linux', cpu: ELF.machines[bytes.readUInt16LE(18)], floor, libraries }
}

const MACH_O = {
  machines: { 16777223: 'x64', 16777228: 'arm64' },
  LC_LOAD_DYLIB: 0xc,
  LC_CODE_SIGNATURE: 0x1d,
  /** LC_VERSION_MIN_MACOSX and LC_BUILD_VERSION, with the offset of the oldest release in each. */
  floorOffsets: { 36: 8, 50: 12 },
}

function readMachO(bytes) {
  const found = { os: 'darwin', cpu: MACH_O.machines[bytes.readUInt32LE(4)], libraries: [], isSigned: false }
  for (let left = bytes.readUInt32LE(16), at = 32; left > 0; left--, at += bytes.readUInt32LE(at + 4)) {
    const command = bytes.readUInt32LE(at)
    if (command === MACH_O.LC_LOAD_DYLIB) found.libraries.push(textAt(bytes, at + bytes.readUInt32LE(at + 8)))
    if (command === MACH_O.LC_CODE_SIGNATURE) found.isSigned = true
    if (command in MACH_O.floorOffsets) {
      const version = bytes.readUInt32LE(at + MACH_O.floorOffsets[command])
      found.floor = [version >>> 16, (version >> 8) & 0xff, ...(version & 0xff ? [version & 0xff] : [])].join('.')
    }
  }
  return found
}

const PE_MACHINES = { 34404: 'x64', 43620: 'arm64' }

function readPe(bytes) {
  const header = bytes.readUInt32LE(0x3c)
  const optional = header + 24
  const sections = times(bytes.readUInt16LE(header + 6), (i) => {
    const at = optional + bytes.readUInt16LE(header + 20) + 40 * i
    return { address: bytes.readUInt32LE(at + 12), start: bytes.readUInt32LE(at + 20) }
  })
  const inFile = (address) => {
    const section = sections.findLast((candidate) => candidate.address <= address)
    return section.start + address - section.address
  }
  const libraries = []
  // The table of imports is the second data directory. It has 20 bytes for each library, and ends with zeros.
  for (let at = inFile(bytes.readUInt32LE(optional + 120)); bytes.readUInt32LE(at + 12) !== 0; at += 20)
    libraries.push(textAt(bytes, inFile(bytes.readUInt32LE(at + 12))))
  return { os: 'win32', cpu: PE_MACHINES[bytes.readUInt16LE(header + 4)], libraries }
}

/** The system and processor that a 64-bit shared library is for, its oldest glibc or macOS, and the libraries that it loads. */
export function readHeaders(path) {
  const bytes = readFileSync(path)
  const start = bytes.toString('latin1', 0, 5)
  const [, read] =
    [
      ['\x7fELF\x02', readElf],
      ['\xcf\xfa\xed\xfe', readMachO],
      ['MZ', readPe],
    ].find(([magic]) => start.startsWith(magic)) ?? []
  if (!read) throw new Error(`${path} is not a 64-bit library of Linux, macOS or Windows.`)
  return { ...read(bytes), isForTestsOnly: bytes.includes(TEST_ONLY_MARK) }
}

/** The reasons why a binary with these headers would not load on a bare system of the platform at its floor. */
export function faultsOf({ os, cpu, floor, libraries, isSigned }, platform) {
  if (os !== platform.os || cpu !== platform.cpu) return [`It is for ${os} on ${cpu ?? 'an unknown processor'}.`]
  const faults = libraries
    .filter((library) => !platform.libraries.test(library))
    .map((library) => `It needs ${library}, which a bare system lacks.`)
  const system = os === 'darwin' ? 'macOS' : 'glibc'
  if (platform.floor && !floor) faults.push(`It names no oldest ${system}.`)
  else if (floor && !platform.floor) faults.push(`It needs ${system}.`)
  else if (floor && compareVersions(floor, platform.floor) > 0)
    faults.push(`It needs ${system} ${floor}, and must load on ${platform.floor}.`)
  if (os === 'darwin' && cpu === 'arm64' && !isSigned) faults.push('It has no signature, which macOS demands on Arm.')
  return faults
}

/** Gives the headers of a platform's binary, and throws if they break its limits. */
export function checkBinary(platform, path = platform.binary) {
  const headers = readHeaders(path)
  const faults = faultsOf(headers, platform)
  if (faults.length > 0) throw new Error(`The binary for ${platform.name} is unfit. ${faults.join(' ')}`)
  return headers
}
