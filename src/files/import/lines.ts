// The one place where the bytes of a text file become lines.
import type { CodeSet } from '../../types/text/codeset.ts'
import { withCodeSet } from './encoding.ts'
import { DEFAULT_LINE_SIZE } from './options.ts'
import { type ImportContext, lineError, type Records } from './records.ts'

const [LF, CR] = [0x0a, 0x0d]
/** The most bytes to decode at once. The rows of a small piece are dropped so soon that the garbage collector never copies them. */
const PIECE_SIZE = 32 * 1024
/** How many lines of a long record are joined at once. */
const RUN_LENGTH = 1024
const CTRL_Z = '\x1a'

/** Some lines of a file, without their line breaks. */
export interface Lines {
  /** The number of the first, counted from 1. */
  first: number
  lines: string[]
  /** The break after each line. */
  breaks(): string[]
}

/** Throws if a line, or a record of several lines, has grown past the limit. */
function checkSize(size: number, line: number, { options, nameOf }: ImportContext): void {
  const { format = 'csv', maxLineSize = DEFAULT_LINE_SIZE } = options
  if (size <= maxLineSize) return
  const advice = `${format === 'csv' ? 'Look for a quote that is not closed, or raise' : 'Raise'} ${nameOf('maxLineSize')}.`
  throw lineError(line, `It is longer than the limit of ${maxLineSize} for a line or a field. ${advice}`)
}

/** Gathers a record that has several lines. */
export class LongRecord {
  /** The line on which it starts. */
  readonly line: number
  readonly #context: ImportContext
  #text = ''
  /** Lines are joined in runs, since millions of short strings would take many times the size of their text. */
  #run: string[] = []
  #size = 0

  constructor(line: number, context: ImportContext) {
    this.line = line
    this.#context = context
  }

  add(text: string): void {
    this.#size += text.length
    checkSize(this.#size, this.line, this.#context)
    if (this.#run.push(text) === RUN_LENGTH) this.#text += this.#run.splice(0).join('')
  }

  /** The whole record, given its last line. */
  end(text: string): string {
    this.add(text)
    return this.#text + this.#run.join('')
  }
}

/** Gives the records that `fill` adds, also if it then throws, so that an import reports the first fault of a file. */
export function* recordsUpToError(
  columns: Records['columns'],
  fill: (rows: unknown[][], lines: number[]) => void,
): Generator<Records> {
  const records = { columns, rows: [], lines: [] }
  try {
    fill(records.rows, records.lines)
  } finally {
    if (records.rows.length > 0) yield records
  }
}

/**
 * Reads a file's lines. They end in LF, CR LF or CR. For a format in which a CR can be data, `endsAtCr` is asked about
 * the start of a file that shows no LF, and a CR ends lines only if it says so.
 */
export async function* readLines(
  bytes: AsyncIterable<Buffer>,
  context: ImportContext,
  endsAtCr?: (start: string) => boolean,
): AsyncGenerator<Lines> {
  let isCrData = endsAtCr !== undefined
  const lineBreak = (): RegExp => (isCrData ? /\n/g : /\r\n|\n|\r/g)
  let first = 1
  let held: Buffer[] = []
  let heldSize = 0
  let codeSet: CodeSet | undefined
  const decode = (piece: Buffer): string => {
    const text = (codeSet as CodeSet).decode(piece)
    if (text !== undefined) return text
    const raw = piece.toString('latin1').split(lineBreak())
    const bad = raw.findIndex((line) => codeSet?.decode(Buffer.from(line, 'latin1')) === undefined)
    const advice = `Name the file's code page with ${context.nameOf('encoding')}, such as windows-1252.`
    throw lineError(first + bad, `It has bytes that are not ${codeSet?.name} text. ${advice}`)
  }
  const split = (piece: Buffer, isLast: boolean): Lines => {
    const text = decode(piece)
    const lines = text.split(isCrData || !text.includes('\r') ? '\n' : lineBreak())
    // Programs from the days of DOS end a file with Ctrl-Z.
    if (!isLast || lines.at(-1) === '' || lines.at(-1) === CTRL_Z) lines.pop()
    for (let i = 0; i < lines.length; i++) checkSize(lines[i].length, first + i, context)
    let breaks: string[] | undefined
    first += lines.length
    return { first: first - lines.length, lines, breaks: () => (breaks ??= text.match(lineBreak()) ?? []) }
  }
  // This is asked once, when the first line has filled a piece or the file has ended.
  const decideWhetherCrIsData = (): void => {
    if (isCrData && first === 1) isCrData = !endsAtCr?.((codeSet as CodeSet).decodeLossy(Buffer.concat(held)))
  }
  for await (const [chunk, chunkSet] of withCodeSet(bytes, context, () => first)) {
    codeSet = chunkSet
    for (let at = 0; at < chunk.length; at += PIECE_SIZE) {
      const piece = chunk.subarray(at, at + PIECE_SIZE)
      // No code set has an LF or a CR inside a character. A CR at the very end may be half of a CR LF.
      const end = 1 + Math.max(piece.lastIndexOf(LF), isCrData ? -1 : piece.subarray(0, -1).lastIndexOf(CR))
      if (end > 0) {
        yield split(Buffer.concat([...held, piece.subarray(0, end)]), false)
        held = []
        heldSize = 0
      }
      held.push(Buffer.from(piece.subarray(end)))
      if (heldSize < PIECE_SIZE && heldSize + piece.length - end >= PIECE_SIZE) decideWhetherCrIsData()
      heldSize += piece.length - end
      checkSize(heldSize - 1, first, context)
    }
  }
  if (heldSize < PIECE_SIZE) decideWhetherCrIsData()
  if (heldSize > 0) yield split(Buffer.concat(held), true)
}
