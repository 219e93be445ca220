import { rmSync } from 'node:fs'
import { open, realpath, rename, stat } from 'node:fs/promises'
import type { Writable } from 'node:stream'
import { messageOf } from '../errors/errors.ts'
import { CommandLineError, EXIT } from './command.ts'

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP']

/** Writes beside the file and then renames, so that a failure leaves neither a part of it nor a damaged older one. */
export async function writeWhole(output: string, copyTo: (target: Writable) => Promise<void>): Promise<void> {
  const existing = await stat(output).catch(() => undefined)
  const isDevice = existing !== undefined && !existing.isFile()
  const path = existing && !isDevice ? await realpath(output) : output
  const partial = isDevice ? path : `${path}.${process.pid}.partial`
  const file = await open(partial, isDevice ? 'w' : 'wx', existing?.mode).catch((error) => {
    throw new CommandLineError(`${output} cannot be written: ${messageOf(error)}`)
  })
  if (isDevice) return await copyTo(file.createWriteStream())
  const remove = (): void => rmSync(partial, { force: true })
  // A signal that nobody handles would end the process without the event `exit`.
  const exit = (): never => process.exit(EXIT.INTERRUPTED)
  process.on('exit', remove)
  for (const signal of SIGNALS) if (process.listenerCount(signal) === 0) process.on(signal, exit)
  try {
    await copyTo(file.createWriteStream())
    await rename(partial, path)
  } finally {
    remove()
    process.off('exit', remove)
    for (const signal of SIGNALS) process.off(signal, exit)
  }
}
