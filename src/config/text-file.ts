import { isUtf8 } from 'node:buffer'
import type { CodeSet } from '../types/text/codeset.ts'

/** The decoder for a file that starts with these bytes: UTF-16 in either byte order, or else UTF-8. */
export function unicodeDecoder(start: Buffer): Pick<CodeSet, 'name' | 'decode'> {
  // Without a byte-order mark, UTF-16 shows by the zero half of the ASCII character that such files start with.
  const first = start.length >= 2 ? start.readUInt16BE(0) : 0x2020
  const isLittleEndian = first === 0xfffe || (first & 0xff) === 0
  if (!isLittleEndian && first !== 0xfeff && first >> 8 !== 0)
    return { name: 'utf-8', decode: (bytes) => (isUtf8(bytes) ? bytes.toString() : undefined) }
  return {
    name: 'utf-16',
    decode: (bytes) =>
      bytes.length % 2 === 1 ? undefined : (isLittleEndian ? bytes : Buffer.from(bytes).swap16()).toString('utf16le'),
  }
}

/** Text without its byte-order mark, which a file that was converted twice has twice. */
export function withoutByteOrderMark(text: string): string {
  return text.replace(/^\ufeff+/, '')
}

/** Text without the Ctrl-Z with which some DOS editors end a file. */
export function withoutEndMark(text: string): string {
  return text.replace(/\cZ$/, '')
}

/** The text of a file in UTF-8 or UTF-16, with or without a byte-order mark; undefined if it is in neither. */
export function decodeTextFile(bytes: Buffer): string | undefined {
  const text = unicodeDecoder(bytes).decode(bytes)
  return text && withoutEndMark(withoutByteOrderMark(text))
}
