import { readFile } from 'node:fs/promises'
import { finished } from 'node:stream/promises'
import { decodeTextFile } from '../config/text-file.ts'
import { checkWritable, writeWhole } from '../disk/whole-file.ts'
import { messageOf } from '../errors/errors.ts'
import { CommandLineError } from './command.ts'
import { PositionLock } from './position-lock.ts'

/** Keeps a change feed's position in a file. After a kill or a crash, the file holds the old position or the new one. */
export class PositionFile {
  readonly #path: string
  readonly #flushOutput: () => Promise<void>
  #lock: PositionLock | undefined
  #stored: string | undefined
  #wanted: string | undefined
  #writing: Promise<void> | undefined

  /** `flushOutput` runs before each write, so that a position never reaches the disk before the changes that it covers. */
  constructor(path: string, flushOutput: () => Promise<void>) {
    this.#path = path
    this.#flushOutput = flushOutput
  }

  /** Takes the file for this process, and gives the stored position; undefined if there is no file yet. */
  async open(): Promise<string | undefined> {
    // The first write may come only after a long snapshot.
    checkWritable(this.#path)
    this.#lock = new PositionLock(this.#path)
    await this.#lock.take()
    this.#stored = await readFile(this.#path).then(
      // A position that was put there by hand in PowerShell is in UTF-16.
      (bytes) => (decodeTextFile(bytes) ?? '').trim(),
      (error) => {
        if (error.code !== 'ENOENT') throw new CommandLineError(`${this.#path} cannot be read: ${messageOf(error)}`)
        return undefined
      },
    )
    return this.#stored
  }

  /** Stores a position. Of the positions that come during a write, only the last is written next. */
  async save(position: string | undefined): Promise<void> {
    this.#wanted = position ?? this.#wanted
    // A write checks the lock itself. This check stops a watch that has nothing new to store.
    if (position === this.#stored) await this.#lock?.assertHeld()
    if (this.#wanted === undefined || this.#wanted === this.#stored) return this.#writing
    this.#writing ??= this.#writeLatest()
    return this.#writing
  }

  async #writeLatest(): Promise<void> {
    try {
      for (let position = this.#wanted; position !== this.#stored; position = this.#wanted) {
        await this.#flushOutput()
        await this.#lock?.assertHeld()
        await writeWhole(this.#path, (file) => finished(file.end(`${position}\n`)))
        this.#stored = position
      }
    } catch (cause) {
      throw new Error(`The position was not stored. ${messageOf(cause)}`, { cause })
    } finally {
      this.#writing = undefined
    }
  }
}
