import { UsageError } from '../errors/errors.ts'
import { contentOf } from '../types/bind.ts'
import { isStream, kindOf } from '../types/parameter.ts'
import type { Settings } from '../types/settings.ts'

/** The bytes of a value or a stream, piece by piece. */
export async function* piecesOf(source: unknown, isText: boolean, settings: Settings): AsyncGenerator<Buffer> {
  let half = ''
  for await (let piece of isStream(source) ? source : [source]) {
    if (typeof piece === 'string') {
      // A character above U+FFFF may be cut in two between pieces.
      const text: string = half + piece
      half = /[\ud800-\udbff]$/.test(text.slice(-1)) ? text.slice(-1) : ''
      piece = text.slice(0, text.length - half.length)
    }
    const bytes = contentOf(piece, isText, settings)
    if (!bytes) throw new UsageError(`Its content must be bytes${isText ? ' or text' : ''}, and has ${kindOf(piece)}.`)
    yield bytes
  }
  if (half) yield settings.codeSet.encode(half)
}

/** The error for a value that is too large to hold whole. */
export function tooLarge(holder: string, size: number, limit: number, advice: string): UsageError {
  return new UsageError(`${holder} has ${size} bytes or more, above maxLobSize (${limit}). Raise that${advice}.`)
}

/** All the pieces as one buffer, for a transfer whose length must be sent first. */
export async function gather(pieces: AsyncIterable<Buffer>, { maxLobSize }: Settings): Promise<Buffer> {
  const all: Buffer[] = []
  let size = 0
  for await (const piece of pieces) {
    size += piece.length
    if (size > maxLobSize)
      throw tooLarge('The stream', size, maxLobSize, '; only a BLOB or CLOB parameter is sent piece by piece')
    // A source may use its buffer again.
    all.push(Buffer.from(piece))
  }
  return Buffer.concat(all)
}
