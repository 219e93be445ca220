// The headers of shared libraries, laid out as the ELF, Mach-O and PE specifications have them, with no code behind them.
function struct(size, ...fields) {
  const bytes = Buffer.alloc(size)
  for (const [at, value, width = 4] of fields) bytes.writeUIntLE(value, at, width)
  return bytes
}

/** `versions` are those that it asks of its first library. */
export function elfLibrary({ cpu = 'x64', libraries = ['libc.so.6'], versions = ['GLIBC_2.2.5', 'GLIBC_2.17'] } = {}) {
  const strings = Buffer.from(`\0${[...libraries, ...versions].join('\0')}\0`)
  const offsetOf = (name) => strings.indexOf(`\0${name}\0`) + 1
  const dynamic = Buffer.concat([...libraries.map((name) => struct(16, [0, 1], [8, offsetOf(name)])), struct(16)])
  const needs = Buffer.concat([
    struct(16, [0, 1, 2], [2, versions.length, 2], [4, offsetOf(libraries[0])], [8, 16]),
    ...versions.map((name) => struct(16, [8, offsetOf(name)], [12, 16])),
  ])
  let end = 64
  const sections = [
    [3, strings],
    [6, dynamic],
    [0x6ffffffe, needs],
  ].map(([type, { length }]) => {
    end += length
    return struct(64, [4, type], [24, end - length], [32, length], [44, 1])
  })
  const header = struct(64, [16, 3, 2], [18, cpu === 'x64' ? 62 : 183, 2], [40, end], [58, 64, 2], [60, 3, 2])
  header.write('\x7fELF\x02\x01\x01', 'latin1')
  return Buffer.concat([header, strings, dynamic, needs, ...sections])
}

export function machOLibrary({
  cpu = 'arm64',
  major = 11,
  library = '/usr/lib/libSystem.B.dylib',
  isSigned = true,
} = {}) {
  const load = struct(128, [0, 0xc], [4, 128], [8, 24])
  load.write(library, 24)
  const commands = [load, struct(24, [0, 0x32], [4, 24], [8, 1], [12, major << 16])]
  if (isSigned) commands.push(struct(16, [0, 0x1d], [4, 16]))
  const header = struct(32, [0, 0xfeedfacf], [4, cpu === 'x64' ? 0x01000007 : 0x0100000c], [16, commands.length])
  return Buffer.concat([header, ...commands])
}

export function peLibrary({ libraries = ['KERNEL32.dll'], text = '' } = {}) {
  const [PE, OPTIONAL, SECTION, START, ADDRESS] = [64, 88, 328, 512, 0x1000]
  const file = struct(
    2048,
    [0, 0x5a4d],
    [0x3c, PE],
    [PE, 0x4550],
    [PE + 4, 0x8664, 2],
    [PE + 6, 1, 2],
    [PE + 20, SECTION - OPTIONAL, 2],
    [OPTIONAL + 120, ADDRESS],
    [SECTION + 12, ADDRESS],
    [SECTION + 20, START],
    ...libraries.map((_, i) => [START + 20 * i + 12, ADDRESS + 512 + 64 * i]),
  )
  for (const [i, name] of libraries.entries()) file.write(name, START + 512 + 64 * i)
  return Buffer.concat([file, Buffer.from(text)])
}
