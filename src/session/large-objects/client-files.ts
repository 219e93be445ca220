import { once } from 'node:events'
import type { Writable } from 'node:stream'
import { finished } from 'node:stream/promises'
import type { FileOptions } from '../../config/call-options.ts'
import { ProtocolError, SqlError, UsageError } from '../../errors/errors.ts'
import { FILE, SQ } from '../../protocol/codes.ts'
import type { Source } from '../../protocol/messages.ts'
import type { Reader } from '../../protocol/reader.ts'
import type { Request } from '../../protocol/request.ts'
import { own, type Settings } from '../../types/settings.ts'
import { chunksOf, gather, tooLarge } from '../../types/text/chunks.ts'
import type { Link } from '../link.ts'

type Download = NonNullable<FileOptions['downloads']>[string]

interface OpenFile {
  name: string
  /** What is left to upload. */
  unsent?: Buffer
  download?: Download
  received: Buffer[]
  size: number
}

const MAX_CHUNK = 32000

/** Answers the server's requests for files from what the caller registered for one statement, and from nothing else. */
export class ClientFiles {
  readonly #link: Link
  readonly #uploads: Record<string, Buffer>
  readonly #downloads: Record<string, Download>
  readonly #settings: Settings
  #open: OpenFile | undefined
  #refusal: string | undefined

  private constructor(
    link: Link,
    uploads: Record<string, Buffer>,
    downloads: Record<string, Download>,
    settings: Settings,
  ) {
    this.#link = link
    this.#uploads = uploads
    this.#downloads = downloads
    this.#settings = settings
  }

  /** Reads the uploads whole, as an answer starts with its length. */
  static async of(link: Link, { uploads = {}, downloads = {} }: FileOptions, settings: Settings): Promise<ClientFiles> {
    const contents: [string, Buffer][] = []
    for (const [name, source] of Object.entries(uploads))
      contents.push([name, await gather(chunksOf(source, true, settings), settings)])
    return new ClientFiles(link, Object.fromEntries(contents), downloads, settings)
  }

  /** Reads one FILE request to its end, and fills in the answer. */
  async serve(source: Source, answer: Request): Promise<Request> {
    const operation = await source.parse((reader) => reader.i16())
    if (operation === FILE.OPEN) {
      // Mode, flags and offset follow the name.
      const [name] = await source.parse((reader) => closed(reader, [reader.str(), reader.skip(12)] as const))
      this.#open = this.#find(this.#settings.codeSet.decodeLossy(name))
      return this.#open ? answer : answer.fileMissing()
    }
    const file = this.#open
    if (file?.unsent && operation === FILE.READ) {
      const [chunkSize, amount] = await source.parse((reader) => closed(reader, [reader.u16(), reader.i32()]))
      const content = amount < 0 ? file.unsent : file.unsent.subarray(0, amount)
      file.unsent = file.unsent.subarray(content.length)
      return answer.fileContent(content, Math.min(chunkSize || MAX_CHUNK, MAX_CHUNK))
    }
    if (file?.download && operation === FILE.WRITE)
      return answer.fileWritten(await this.#receive(source, file, file.download))
    if (!file || operation !== FILE.CLOSE)
      throw new ProtocolError('The server asked to use a client file in a way that it was not registered for.')
    await source.parse((reader) => closed(reader, undefined))
    this.#open = undefined
    const { download } = file
    if (typeof download === 'function')
      await this.#link.waitForUser(() => download(Buffer.concat(file.received), file.name))
    else if (download) await this.#link.waitForUser(() => finished(download.end(), { readable: false }))
    return answer
  }

  /** The server fails a statement whose file was refused, but only the driver knows why it was. */
  explain(error: unknown): unknown {
    return this.#refusal && error instanceof SqlError ? new UsageError(this.#refusal, { cause: error }) : error
  }

  #find(name: string): OpenFile | undefined {
    const unsent = own(this.#uploads, name)
    const download = unsent
      ? undefined
      : Object.entries(this.#downloads).find(([pattern]) => matches(pattern, name))?.[1]
    if (!unsent && !download)
      this.#refusal = `The server asked for the client file ${JSON.stringify(name)}, which is in neither uploads nor downloads.`
    else if (typeof download === 'object' && download.writableEnded)
      this.#refusal = 'A stream in downloads takes one file. For several, pass a function.'
    else return { name, unsent, download, received: [], size: 0 }
    return undefined
  }

  async #receive(source: Source, file: OpenFile, download: Download): Promise<number> {
    const { maxLobSize } = this.#settings
    const before = file.size
    for (let block = await source.parse(readBlock); block; block = await source.parse(readBlock)) {
      file.size += block.length
      if (typeof download === 'function') {
        if (file.size > maxLobSize) throw tooLarge('The file', file.size, maxLobSize, ', or put a stream in downloads')
        file.received.push(block)
      } else if (download.destroyed)
        throw download.errored ?? new UsageError('The stream in downloads has been destroyed.')
      else if (!download.write(block)) await this.#link.waitForUser(() => drained(download))
    }
    return file.size - before
  }
}

async function drained(stream: Writable): Promise<void> {
  const done = new AbortController()
  await Promise.race([once(stream, 'drain', done), once(stream, 'close', done)]).finally(() => done.abort())
}

function closed<T>(reader: Reader, fields: T): T {
  if (reader.i16() !== SQ.EOT)
    throw new ProtocolError('The server sent a request for a client file that does not end where it should.')
  return fields
}

function readBlock(reader: Reader): Buffer | undefined {
  const tag = reader.i16()
  if (tag === SQ.EOT) return undefined
  const block = tag === SQ.FILE_WRITE ? reader.str() : undefined
  if (!block) throw new ProtocolError(`The server sent message ${tag} in the middle of a file.`)
  return block
}

/** LOTOFILE puts hex digits in place of each `?`, or else appends some, unless the name ends in `!`. */
function matches(pattern: string, name: string): boolean {
  if (name === pattern || `${name}!` === pattern) return true
  const escaped = pattern.replace(/[\\^$.*+()[\]{}|]/g, '\\$&')
  return new RegExp(
    `^${pattern.includes('?') ? escaped.replace(/\?+/g, '[0-9a-fA-F]+') : `${escaped}\\.[0-9a-fA-F]+`}$`,
  ).test(name)
}
