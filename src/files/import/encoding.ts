// Tells from the first bytes of a text file how it is encoded.
import { type CodeSet, findCodeSet } from '../../types/text/codeset.ts'
import { type ImportContext, lineError } from './records.ts'

/** The little-endian mark of UTF-32 starts like that of UTF-16, so it comes before it. */
const BYTE_ORDER_MARKS: [hex: string, encoding: string][] = [
  ['efbbbf', 'utf-8'],
  ['fffe0000', 'utf-32'],
  ['0000feff', 'utf-32'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
]
/** How a ZIP archive (which an .xlsx file is), an .xls file and gzip start, in hex. */
const BINARY_START = /^(504b0304|d0cf11e0|1f8b)/
/** Text may start with "PAR1" too, so this includes the byte that starts Parquet's first page. */
const PARQUET_START = 'PAR1\x15'
const HEAD_SIZE = PARQUET_START.length

type Converter = (chunk: Buffer, isLast: boolean) => [Buffer, CodeSet]

/** The file's bytes after any byte-order mark, with their code set. UTF-16 comes as UTF-8. `line` numbers an error. */
export async function* withCodeSet(
  bytes: AsyncIterable<Buffer>,
  { options }: ImportContext,
  line: () => number,
): AsyncGenerator<[Buffer, CodeSet]> {
  let head = Buffer.alloc(0)
  let convert: Converter | undefined
  const start = (isLast: boolean): [Buffer, CodeSet] => {
    const { encoding, markSize } = detectEncoding(head, options.encoding)
    convert = converterFor(encoding, line)
    return convert(head.subarray(markSize), isLast)
  }
  for await (const chunk of bytes) {
    if (convert) yield convert(chunk, false)
    else {
      head = Buffer.concat([head, chunk])
      if (head.length >= HEAD_SIZE) yield start(false)
    }
  }
  yield convert ? convert(Buffer.alloc(0), true) : start(true)
}

/** A byte-order mark counts for more than the encoding that the user has given, and that for more than a guess. */
function detectEncoding(head: Buffer, given: string | undefined): { encoding: string; markSize: number } {
  const hex = head.toString('hex', 0, 4)
  if (BINARY_START.test(hex) || head.toString('latin1', 0, HEAD_SIZE) === PARQUET_START)
    throw lineError(1, 'This is a workbook, an archive or Parquet, and not text. Save or unpack it as text first.')
  const [mark = '', marked] = BYTE_ORDER_MARKS.find(([one]) => hex.startsWith(one)) ?? []
  const guessed = guessEncoding(hex)
  const encoding = marked ?? given ?? guessed
  if (encoding === 'utf-32') throw lineError(1, 'The file is in UTF-32. Save it as UTF-8 or UTF-16.')
  const markSize = mark.length / 2
  if (!/^utf-?16/i.test(encoding)) return { encoding, markSize }
  const isBigEndian = /be$/i.test(encoding) || (!/le$/i.test(encoding) && guessed === 'utf-16be')
  return { encoding: isBigEndian ? 'utf-16be' : 'utf-16le', markSize }
}

/** In UTF-16, every other byte of plain Latin text is zero. */
function guessEncoding(hex: string): string {
  if (/^((?!00)..00){2}/.test(hex)) return 'utf-16le'
  return /^(00(?!00)..){2}/.test(hex) ? 'utf-16be' : 'utf-8'
}

function converterFor(encoding: string, line: () => number): Converter {
  const isUtf16 = encoding.startsWith('utf-16')
  const codeSet = findCodeSet(isUtf16 ? 'utf-8' : encoding) as CodeSet
  if (!isUtf16) return (chunk) => [chunk, codeSet]
  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true })
  return (chunk, isLast) => {
    try {
      return [Buffer.from(decoder.decode(chunk, { stream: !isLast })), codeSet]
    } catch {
      throw lineError(line(), 'From here on, the file has bytes that are not UTF-16 text.')
    }
  }
}
