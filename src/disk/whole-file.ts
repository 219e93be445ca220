// Writes a file beside its place and then renames it, so that a failure leaves neither a part of it nor a damaged older one.
import { randomBytes } from 'node:crypto'
import {
  accessSync,
  constants,
  existsSync,
  lstatSync,
  readlinkSync,
  realpathSync,
  rmSync,
  type Stats,
  statSync,
} from 'node:fs'
import { type FileHandle, open, rename } from 'node:fs/promises'
import { basename, dirname, join, resolve, sep } from 'node:path'
import { Writable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { messageOf } from '../errors/errors.ts'
import { windowsDevice } from './devices.ts'

/** For how many milliseconds a rename is tried again on Windows, where a virus scanner or an indexer holds files briefly. */
const RENAME_PATIENCE = 2000
const RENAME_PAUSE = 50
const PERMISSIONS = 0o777

/** A file could not be opened for writing, so nothing has been written. */
export class UnwritableError extends Error {
  constructor(path: string, cause: unknown) {
    super(`${path} cannot be written: ${messageOf(cause)}`, { cause })
  }
}

/** Where the bytes for a path go: straight into a device or a pipe, or else in place of a file, which may not exist yet. */
function destinationOf(given: string): { path: string; isDevice: boolean; existing?: Stats } {
  const device = windowsDevice(given)
  if (device) return { path: device, isDevice: true }
  const existing = statSync(given, { throwIfNoEntry: false })
  if (existing?.isFile()) return { path: realpathSync(given), isDevice: false, existing }
  if (existing) return { path: given, isDevice: true }
  // A link whose target is still to be made.
  const isLink = lstatSync(given, { throwIfNoEntry: false })?.isSymbolicLink()
  const folder = realpathSync(dirname(given))
  if (isLink) return destinationOf(resolve(folder, readlinkSync(given)))
  if (given === '' || given.endsWith('/') || given.endsWith(sep)) throw new Error('it is no name of a file')
  return { path: join(folder, basename(given)), isDevice: false }
}

/** A text that is the same for two spellings of one file's path, also before the file exists. */
export function identityOf(given: string): string {
  const path = existsSync(dirname(given)) ? destinationOf(given).path : resolve(given)
  return process.platform === 'win32' ? path.toLowerCase() : path
}

/** Throws now if the folder of a file that will be written later is missing or closed. */
export function checkWritable(given: string): void {
  try {
    const { path, isDevice } = destinationOf(given)
    if (!isDevice) accessSync(dirname(path), constants.W_OK)
  } catch (cause) {
    throw new UnwritableError(given, cause)
  }
}

/** Gives `fill` a stream, which it must end. The file appears only once that has succeeded and the bytes are on the disk. */
export async function writeWhole(given: string, fill: (target: Writable) => Promise<void>): Promise<void> {
  const { path, partial, existing, file } = await openFor(given).catch((cause) => {
    throw new UnwritableError(given, cause)
  })
  if (!partial) return await fill(streamInto(file)).finally(() => file.close())
  const remove = (): void => rmSync(partial, { force: true })
  process.on('exit', remove)
  try {
    try {
      if (existing) await takeOverRights(file, existing)
      await fill(streamInto(file))
      await file.sync()
    } finally {
      await file.close()
    }
    await replace(partial, path, given)
  } finally {
    process.off('exit', remove)
    remove()
  }
}

/** The handle's own kind of stream would close the file before it could be flushed to the disk. */
function streamInto(file: FileHandle): Writable {
  return new Writable({ write: (bytes, _encoding, done) => void file.writeFile(bytes).then(() => done(), done) })
}

async function openFor(given: string): Promise<{ path: string; partial?: string; existing?: Stats; file: FileHandle }> {
  const { path, isDevice, existing } = destinationOf(given)
  // Windows cannot create a device, which `w` would ask for.
  if (isDevice) return { path, file: await open(path, windowsDevice(given) ? constants.O_WRONLY : 'w') }
  // The name owes nothing to the file's, which may be as long as a name can be, or to the process id, which containers repeat.
  const partial = join(dirname(path), `.informix-sqli-${randomBytes(6).toString('hex')}.partial`)
  return { path, partial, existing, file: await open(partial, 'wx', existing && 0o600) }
}

/** Only root may give a file away, and some file systems have no modes, so each of these may be refused. */
async function takeOverRights(file: FileHandle, { mode, uid, gid }: Stats): Promise<void> {
  const ignore = (): void => {}
  await file.chown(uid, gid).catch(() => file.chown(-1, gid).catch(ignore))
  await file.chmod(mode & PERMISSIONS).catch(ignore)
}

async function replace(partial: string, path: string, given: string): Promise<void> {
  for (let waited = 0; ; waited += RENAME_PAUSE) {
    try {
      return await rename(partial, path)
    } catch (cause) {
      const isHeld = process.platform === 'win32' && /^(EPERM|EACCES|EBUSY)$/.test((cause as { code: string }).code)
      const reason = isHeld
        ? 'another program has it open, or it is read-only. It is left as it was.'
        : messageOf(cause)
      if (!isHeld || waited >= RENAME_PATIENCE) throw new Error(`${given} cannot be replaced: ${reason}`, { cause })
    }
    await sleep(RENAME_PAUSE)
  }
}
