// The names of devices. A script from Unix may name /dev/null on Windows, where Node would also make a plain file of NUL.
import { constants, createReadStream, fstatSync, type ReadStream, statSync } from 'node:fs'
import { type FileHandle, open } from 'node:fs/promises'
import { devNull } from 'node:os'
import { basename, resolve } from 'node:path'

export const IS_WINDOWS = process.platform === 'win32'
/** Such as `\\.\pipe\orders`. */
const WINDOWS_DEVICE_PATH = /^[\\/]{2}(\.|\?(?=[\\/]pipe[\\/]))[\\/](?![a-z]:[\\/])/i
/** These are devices in every folder. With an ending, as in `aux.csv`, Windows 11 takes them for plain files. */
const WINDOWS_DEVICE_NAME = /^(nul|con|prn|aux|(com|lpt)[1-9]|conin\$|conout\$):?$/i

/** The path by which Node opens a device of Windows, or undefined if this path is no such device. */
export function windowsDevice(path: string): string | undefined {
  if (!IS_WINDOWS) return undefined
  if (path === '/dev/null') return devNull
  if (WINDOWS_DEVICE_PATH.test(path)) return path
  const name = WINDOWS_DEVICE_NAME.exec(basename(path))?.[1]
  return name && `\\\\.\\${name}`
}

/** Whether a path is written as a device's or a descriptor's, such as `/dev/stdin`, whatever file it may lead to. */
export function namesDevice(path: string): boolean {
  return windowsDevice(path) !== undefined || /^\/(dev\/(?!shm\/)|proc\/)/.test(IS_WINDOWS ? path : resolve(path))
}

let isDeviceInUse = false

/** Whether a thread of Node's may be waiting for the other end of a pipe or a device. `process.exit` would wait with it. */
export function mayWaitForDevice(): boolean {
  return isDeviceInUse
}

/** Opens a device or a pipe for writing. It appends, since `/dev/stderr` may lead to a file that the shell appends to. */
export function openDevice(path: string): Promise<FileHandle> {
  isDeviceInUse = true
  // Windows cannot create a device, which `a` would ask for.
  return open(path, IS_WINDOWS ? constants.O_WRONLY : 'a')
}

/** The bytes of a file, a pipe or a device. */
export function readPath(path: string): ReadStream {
  const device = windowsDevice(path)
  isDeviceInUse ||= device !== undefined || statSync(path, { throwIfNoEntry: false })?.isFile() === false
  return createReadStream(device ?? path)
}

/** Whether a path is a name of standard input. */
export function isStandardInput(path: string): boolean {
  return /^\/(dev\/stdin|(dev|proc\/self)\/fd\/0)$/.test(path)
}

/** Whether a path leads to standard output. That may be a file that the shell appends to, which must not be replaced. */
export function isStandardOutput(path: string): boolean {
  if (/^\/(dev\/stdout|(dev|proc\/self)\/fd\/1)$/.test(path)) return true
  const device = windowsDevice(path)
  // Node shows text rightly in any code page of the console, but only through its own stream.
  if (device) return /\\con(out\$)?$/i.test(device) && process.stdout.isTTY
  try {
    // The numbers of NTFS's files have 64 bits, so two of them may be the same as a `number`.
    const [file, output] = [statSync(path, { bigint: true }), fstatSync(1, { bigint: true })]
    return file.dev === output.dev && file.ino === output.ino && file.ino !== 0n
  } catch {
    // Writing to the path will say what is wrong with it.
    return false
  }
}
