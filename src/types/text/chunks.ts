import { UsageError, usageError } from '../../errors/errors.ts'
import { contentOf, isStream, kindOf } from '../js-values.ts'
import type { Settings } from '../settings.ts'

/** A character above U+FFFF may be cut in two between chunks. Gives the whole characters, and any half that ends the text. */
export function splitHalfCharacter(text: string): [whole: string, half: string] {
  const half = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : ''
  return [text.slice(0, text.length - half.length), half]
}

/** The bytes of a value or a stream, chunk by chunk. */
export async function* chunksOf(source: unknown, isText: boolean, settings: Settings): AsyncGenerator<Buffer> {
  let half = ''
  for await (let chunk of isStream(source) ? source : [source]) {
    if (typeof chunk === 'string') [chunk, half] = splitHalfCharacter(half + chunk)
    const bytes = contentOf(chunk, isText, settings)
    if (!bytes) throw new UsageError(`Its content must be bytes${isText ? ' or text' : ''}, and has ${kindOf(chunk)}.`)
    yield bytes
  }
  if (half) yield settings.codeSet.encode(half)
}

/** The error for a value that is too large to hold whole. */
export function tooLarge(holder: string, size: number, limit: number, advice: string): UsageError {
  return usageError('LOB_TOO_LARGE', `${holder} has ${size} bytes or more, above maxLobSize (${limit}).`, {
    hint: advice,
  })
}

/** All the chunks as one buffer, for a transfer whose length must be sent first. */
export async function gather(chunks: AsyncIterable<Buffer>, { maxLobSize }: Settings): Promise<Buffer> {
  const all: Buffer[] = []
  let size = 0
  for await (const chunk of chunks) {
    size += chunk.length
    if (size > maxLobSize)
      throw tooLarge('The stream', size, maxLobSize, '; only a BLOB or CLOB parameter is sent piece by piece')
    // A source may use its buffer again.
    all.push(Buffer.from(chunk))
  }
  return Buffer.concat(all)
}
