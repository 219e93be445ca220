import { isUtf8 } from 'node:buffer'
import { UsageError } from '../../errors/errors.ts'
import { iconv } from '../libraries.ts'

/** Converts text to and from a code set that the driver does not have. Both methods throw on what they cannot convert. */
export interface Codec {
  /** The name that errors use. */
  name: string
  encode(text: string): Uint8Array
  decode(bytes: Uint8Array): string
}

/** A code set. Neither direction ever substitutes a character, unless asked to. */
export interface CodeSet {
  name: string
  /** How bulk decoders can read it: UTF-8, one table entry a byte, ASCII with longer characters, or only by `decode`. */
  family: 'utf8' | 'single-byte' | 'multi-byte' | 'custom'
  /** For a single-byte set: the UTF-16 unit of each byte, U+FFFD where it has none. */
  table?: Uint16Array
  /** Throws a UsageError that names the first character without a place in the set. */
  encode(text: string): Buffer
  /** Undefined where the bytes are not text in this set. */
  decode(bytes: Buffer): string | undefined
  /** Decodes like `decode`, but puts U+FFFD in place of bytes that are not text. */
  decodeLossy(bytes: Buffer): string
}

const REPLACEMENT = '\ufffd'
const NOT_ASCII = /[\u0080-\uffff]/

/** The code pages of DOS and of Windows, which Informix knows by their numbers. */
const DOS_PAGES = [437, 737, 775, 850, 852, 855, 856, 857, 858, 860, 861, 862, 863, 864, 865, 866, 869]
const WINDOWS_PAGES = [1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 1258]

/**
 * iconv-lite's name for each set, then the names and numbers in Informix's registry, and those of Java and IANA.
 *
 * - iconv-lite's `shift_jis` is Microsoft's code page 932, and its `big5` is code page 950 with HKSCS. Its own `cp950`
 *   is not used, because it writes the numeral U+5341 as a duplicate that no other client's text would match.
 * - Informix gives GB 2312 and GBK one number, and so too EUC-KR and code page 949. The larger set serves both.
 * - Informix's `KOI-8` is the standard of 1974 and not KOI8-R, and its `greek` is not IANA's. Both are left unknown.
 */
const NAMES = `
  iso-8859-1 819 latin1 cp819; iso-8859-2 912 latin2; iso-8859-3 57346 latin3; iso-8859-4 57347 latin4;
  iso-8859-5 915 latin-cyrillic cyrillic-8bit; iso-8859-6 1089 latin-arabic iso-ir-127 asmo-708;
  iso-8859-7 813 latin-greek; iso-8859-8 916 latin-hebrew; iso-8859-9 920 latin5; iso-8859-10 latin6;
  iso-8859-13 57390 latin-baltic latin7; iso-8859-14 latin8; iso-8859-15 57391 latin9; iso-8859-16 latin10;
  us-ascii ascii 364; utf-8 57372;
  ${DOS_PAGES.map((page) => `cp${page} ${page} ibm${page};`).join(' ')}
  ${WINDOWS_PAGES.map((page) => `cp${page} ${page};`).join(' ')}
  cp437 unitedstates; cp775 baltic; cp850 pc-latin-1; cp852 pc-latin-2; cp856 pc-data-hebrew pc-hebrew-saa;
  cp857 pc857 ccsid857; cp866 pc866 pc-cyrillic cis-1; cp1250 east-europe; cp1251 pc-slavic; cp1252 west-europe;
  cp1253 pc-greek; cp1254 pc-latin5 pc-turkish; cp1255 pc-hebrew; cp1256 pc-arabic; cp1257 pc-baltic;
  cp874 57373 874 thai thai620 tis-620 ms874; koi8-r; koi8-u; hp-roman8 roman8 57385;
  shift_jis sjis-s sjis 932 57350 cp932 ccsid932 pc-sjis ms932 windows-31j; euc-jp ujis 57351 5050;
  big5 57352 cp950 ms950 big5-hkscs; cp949 ksc ks5601 57356 euc-kr ksc5601 ks_c_5601-1987 ms949;
  gbk gb gb2312-80 cp936 57357 guobiao2312 gb2312 euc-cn ms936; gb18030 gb18030-2000 5488`
const MULTI_BYTE = new Set(['shift_jis', 'euc-jp', 'big5', 'cp949', 'gbk', 'gb18030'])
/** iconv-lite writes these characters at second places that HKSCS has withdrawn. These are their standard bytes. */
const BIG5_BYTES: Record<string, string> = {
  仝: 'c969',
  嘅: '9def',
  廐: '9dfb',
  廴: 'fbfd',
  悤: 'a0dc',
  无: 'fcd3',
  猪: '9975',
  癶: 'fec1',
  隶: '90c4',
}
const BIG5_DUPLICATE = new RegExp(`([${Object.keys(BIG5_BYTES).join('')}])`)

function key(name: string): string {
  return name
    .toLowerCase()
    .replace(/^iso/, '')
    .replace(/^windows/, 'cp')
    .replace(/[-_]/g, '')
}

const STANDARD_NAMES = new Map(
  NAMES.split(';').flatMap((line) => {
    const names = line.trim().split(' ')
    return names.map((name) => [key(name), names[0]] as const)
  }),
)
const loaded = new Map<string, CodeSet>()

/** The code set with an Informix name or number, or a standard name; undefined if the driver has none such. */
export function findCodeSet(name: string): CodeSet | undefined {
  const standard = STANDARD_NAMES.get(key(name))
  if (standard === undefined) return undefined
  let set = loaded.get(standard)
  if (!set) {
    set = standard === 'utf-8' ? utf8() : MULTI_BYTE.has(standard) ? multiByte(standard) : singleByte(standard)
    loaded.set(standard, set)
  }
  return set
}

/** Whether two names or numbers mean one code set, which the driver need not have. */
export function isSameCodeSet(first: string, second: string): boolean {
  const identify = (name: string): string => STANDARD_NAMES.get(key(name)) ?? key(name)
  return identify(first) === identify(second)
}

/** The code set part of `language_territory.codeset@modifier`. */
export function codeSetName(locale: string): string {
  return /\.([^@]*)/.exec(locale)?.[1].trim() ?? ''
}

/** ISO 8859-1, Informix's default. It gives every byte a character. */
export const LATIN1 = findCodeSet('819') as CodeSet

function unencodable(name: string, text: string, fits: (char: string) => boolean): UsageError {
  const point = [...text].find((char) => !fits(char))?.codePointAt(0) ?? 0
  const label = `U+${point.toString(16).toUpperCase().padStart(4, '0')}`
  return new UsageError(`The character ${label} has no place in ${name}, the code set of this connection.`)
}

function utf8(): CodeSet {
  const loneSurrogate = /\p{Surrogate}/u
  return {
    name: 'utf-8',
    family: 'utf8',
    encode(text) {
      if (loneSurrogate.test(text)) throw unencodable('utf-8', text, (char) => !loneSurrogate.test(char))
      return Buffer.from(text)
    },
    decode(bytes) {
      const text = bytes.toString()
      return text.includes(REPLACEMENT) && !isUtf8(bytes) ? undefined : text
    },
    decodeLossy: (bytes) => bytes.toString(),
  }
}

function singleByte(name: string): CodeSet {
  const all = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte))
  const chars = name === 'iso-8859-1' ? all.toString('latin1') : iconv().decode(all, name)
  const table = Uint16Array.from(all, (byte) => chars.charCodeAt(byte))
  const bytesOf = new Map(Array.from(table, (unit, byte) => [unit, byte]))
  bytesOf.delete(REPLACEMENT.charCodeAt(0))
  // Not every code set agrees with ASCII: CP864 has another character in place of the percent sign.
  const keepsAscii = table.subarray(0, 128).every((unit, byte) => unit === byte)
  const decodeLossy = (bytes: Buffer): string => {
    if (name === 'iso-8859-1') return bytes.toString('latin1')
    const units = Buffer.allocUnsafe(2 * bytes.length)
    for (let i = 0; i < bytes.length; i++) units.writeUInt16LE(table[bytes[i]], 2 * i)
    return units.toString('utf16le')
  }
  return {
    name,
    family: keepsAscii ? 'single-byte' : 'custom',
    table,
    encode(text) {
      if (keepsAscii && !NOT_ASCII.test(text)) return Buffer.from(text, 'latin1')
      const bytes = Buffer.allocUnsafe(text.length)
      for (let i = 0; i < text.length; i++) {
        const byte = bytesOf.get(text.charCodeAt(i))
        if (byte === undefined) throw unencodable(name, text, (char) => bytesOf.has(char.charCodeAt(0)))
        bytes[i] = byte
      }
      return bytes
    },
    decode(bytes) {
      const text = decodeLossy(bytes)
      return text.includes(REPLACEMENT) ? undefined : text
    },
    decodeLossy,
  }
}

// iconv-lite silently substitutes what it cannot convert, so a conversion is checked by converting the result back.
function multiByte(name: string): CodeSet {
  const library = iconv()
  const decodeLossy = (bytes: Buffer): string => library.decode(bytes, name, { stripBOM: false })
  const encodeLossy = (text: string): Buffer => {
    if (name !== 'big5' || !BIG5_DUPLICATE.test(text)) return library.encode(text, name)
    // The split leaves those characters at the odd indexes.
    const pieces = text.split(BIG5_DUPLICATE)
    return Buffer.concat(
      pieces.map((piece, i) => (i % 2 ? Buffer.from(BIG5_BYTES[piece], 'hex') : library.encode(piece, name))),
    )
  }
  return {
    name,
    family: 'multi-byte',
    encode(text) {
      const bytes = encodeLossy(text)
      if (decodeLossy(bytes) !== text) throw unencodable(name, text, (char) => decodeLossy(encodeLossy(char)) === char)
      return bytes
    },
    decode(bytes) {
      const text = decodeLossy(bytes)
      return text.includes(REPLACEMENT) && !encodeLossy(text).equals(bytes) ? undefined : text
    },
    decodeLossy,
  }
}

/** A user's codec as a code set. */
export function customCodeSet(codec: Codec): CodeSet {
  const decode = (bytes: Buffer): string | undefined => {
    try {
      return codec.decode(bytes)
    } catch {
      return undefined
    }
  }
  return {
    name: codec.name,
    family: 'custom',
    encode(text) {
      try {
        return Buffer.from(codec.encode(text))
      } catch (cause) {
        throw new UsageError(`The text has no place in ${codec.name}, the code set of this connection.`, { cause })
      }
    },
    decode,
    decodeLossy: (bytes) => decode(bytes) ?? REPLACEMENT,
  }
}

/** Decodes a name from the server. The protocol layer knows no code set, so it holds the name's bytes as Latin-1. */
export function decodeName(bytes: string, codeSet: CodeSet): string {
  if (codeSet.family !== 'custom' && !NOT_ASCII.test(bytes)) return bytes
  return codeSet.decodeLossy(Buffer.from(bytes, 'latin1'))
}
