import { isUtf8 } from 'node:buffer'

/** The text of a file in UTF-8 or UTF-16, with or without a byte-order mark; undefined if it is in neither. */
export function decodeTextFile(bytes: Buffer): string | undefined {
  // Without a mark, UTF-16 shows by the zero half of the ASCII character that such files start with.
  const marked = bytes.length >= 2 ? bytes.readUInt16BE(0) : 0x2020
  const encoding =
    marked === 0xfffe || (marked & 0xff) === 0
      ? 'utf-16le'
      : marked === 0xfeff || marked >> 8 === 0
        ? 'utf-16be'
        : 'utf-8'
  if (encoding === 'utf-8' ? !isUtf8(bytes) : bytes.length % 2 === 1) return undefined
  const text =
    encoding === 'utf-8'
      ? bytes.toString()
      : (encoding === 'utf-16le' ? bytes : Buffer.from(bytes).swap16()).toString('utf16le')
  // Some DOS editors end a file with Ctrl-Z.
  return text.replace(/^\ufeff+/, '').replace(/\cZ$/, '')
}
