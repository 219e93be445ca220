// UNLOAD text holds a BLOB or CLOB as a reference into another file. The data chooses that path, so it is not trusted.
import { createReadStream, realpathSync, statSync } from 'node:fs'
import { isAbsolute, relative, resolve, sep } from 'node:path'
import { UsageError } from '../../errors/errors.ts'
import { findCodeSet } from '../../types/text/codeset.ts'
import { DEFAULT_LINE_SIZE } from './options.ts'
import type { ImportContext } from './records.ts'

/** The content that `offset,length,path` names, with both numbers in hex, or that of a whole file. */
export function sideFile(reference: string, isText: boolean, context: ImportContext): AsyncIterable<Buffer | string> {
  const { options, nameOf } = context
  if (options.folder === undefined)
    throw new UsageError(`It names a file. Say where such files lie with ${nameOf('folder')}.`)
  const [, offset = '0', length, name = reference] = /^\s*([\da-f]+),([\da-f]+),(.+)$/is.exec(reference) ?? []
  const folder = realpathSync(options.folder)
  const outside = new UsageError('It names a file outside the folder of the data, which is never read.')
  const named = resolve(options.folder, name)
  // The name is judged before the file system is asked, so that an error tells nothing about files elsewhere.
  if (!isInside(resolve(options.folder), named) && !isInside(folder, named)) throw outside
  if (!statSync(named, { throwIfNoEntry: false })) throw new UsageError('It names a file that is not there.')
  const path = realpathSync(named)
  if (!isInside(folder, path)) throw outside
  const file = statSync(path)
  if (!file.isFile()) throw new UsageError('It names something that is not a file.')
  const start = Number.parseInt(offset, 16)
  const size = length === undefined ? file.size : Number.parseInt(length, 16)
  if (start + size > file.size) throw new UsageError(`It reaches past the end of its file of ${file.size} bytes.`)
  const bytes = range(path, start, size)
  return isText ? decoded(bytes, context) : bytes
}

function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path)
  return way.split(sep)[0] !== '..' && !isAbsolute(way)
}

async function* range(path: string, start: number, size: number): AsyncGenerator<Buffer> {
  if (size === 0) return
  const stream = createReadStream(path, { start, end: start + size - 1 })
  yield* stream
  if (stream.bytesRead < size) throw new UsageError('Its file was shortened while it was being read.')
}

/** A CLOB is in the code set of the data. It is decoded up to each line break, which no character contains. */
async function* decoded(bytes: AsyncIterable<Buffer>, { options, nameOf }: ImportContext): AsyncGenerator<string> {
  const { encoding = 'utf-8', maxLineSize = DEFAULT_LINE_SIZE } = options
  const decode = (pieces: Buffer[]): string => {
    const text = findCodeSet(encoding)?.decode(Buffer.concat(pieces))
    if (text === undefined) throw new UsageError(`Its file is not ${encoding} text. Check ${nameOf('encoding')}.`)
    return text
  }
  const held: Buffer[] = []
  let size = 0
  for await (const chunk of bytes) {
    const end = chunk.lastIndexOf('\n') + 1
    if (end > 0) yield decode([...held.splice(0), chunk.subarray(0, end)])
    held.push(chunk.subarray(end))
    size = (end > 0 ? 0 : size) + chunk.length - end
    if (size > maxLineSize) throw new UsageError(`Its file has a line longer than ${nameOf('maxLineSize')} allows.`)
  }
  yield decode(held)
}
