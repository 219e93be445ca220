// Users store positions, so every later release must read formats 1 and 2. A new format gets the next version number.
import { UsageError } from '../errors/errors.ts'

/** Where a feed stands. Each number is a place in the server's log. */
export interface Position {
  /** Reading starts here again, since no transaction that is still to be given began earlier. */
  restart: bigint
  /** Every transaction that committed up to here has been given. */
  commit: bigint
  /**
   * A transaction whose start lies before `restart`, and which committed up to here, is older than the feed itself. It is
   * 0 once the feed has passed it, or has given a commit.
   */
  horizon: bigint
}

/** What a position says of the feed that wrote it. Both fields are empty in a position of format 1. */
export interface Origin {
  /** When the database was created on its server, in hex. It is empty if the server does not tell. */
  created: string
  /** The fingerprint of the tables. */
  tables: string
}

/** A position as it was read from its text. */
export interface StoredPosition extends Position {
  origin: Origin
}

const FNV = { START: 0x811c9dc5 | 0, PRIME: 0x01000193 }
const FORMAT = /^((?:1|2:([\da-f]*):([\w-]+)):([\da-f]{1,16}):([\da-f]{1,16}):([\da-f]{1,16})):([\da-f]{8})$/

/** FNV-1a, of 32 bits. It shows a position that was cut or mistyped, or that belongs to another database. */
function checksum(text: string, start = FNV.START): number {
  let hash = start
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), FNV.PRIME)
  return hash >>> 0
}

const HEX_DIGITS = Buffer.from('0123456789abcdef')
const COLON = 0x3a
const scratch = Buffer.alloc(64)
const halves = new DataView(new ArrayBuffer(8))

/** Writes a colon and a number in hex to `scratch`, and gives the end. */
function writeHex(number: bigint, start: number): number {
  halves.setBigUint64(0, number)
  let at = start
  scratch[at++] = COLON
  for (let i = 0; i < 16; i++) {
    const digit = (halves.getUint8(i >> 1) >> (i & 1 ? 0 : 4)) & 15
    if (digit > 0 || at > start + 1 || i === 15) scratch[at++] = HEX_DIGITS[digit]
  }
  return at
}

/**
 * Gives the function that writes a feed's positions: the version, the origin, the three numbers in hex, and a checksum
 * of all that and the database's name. The numbers are written as bytes, since joining and then reading strings took an
 * eighth of the time of a small transaction.
 */
export function positionWriter({ created, tables }: Origin, database: string): (position: Position) => string {
  const head = `2:${created}:${tables}`
  const headHash = checksum(head)
  const name = database.toLowerCase()
  return ({ restart, commit, horizon }) => {
    let end = writeHex(horizon, writeHex(commit, writeHex(restart, 0)))
    scratch[end++] = COLON
    let hash = headHash
    for (let i = 0; i < end; i++) hash = Math.imul(hash ^ scratch[i], FNV.PRIME)
    hash = checksum(name, hash)
    for (let shift = 28; shift >= 0; shift -= 4) scratch[end++] = HEX_DIGITS[(hash >>> shift) & 15]
    return head + scratch.toString('latin1', 0, end)
  }
}

/** Reads a position of any format that was written for the same database. */
export function parsePosition(text: string, database: string): StoredPosition {
  const [, body, created = '', tables = '', ...numbers] = FORMAT.exec(text.trim()) ?? []
  if (!body && /^\s*([3-9]|\d{2,}):/.test(text))
    throw new UsageError('The position was written by a later release of informix-sqli. Upgrade this one.')
  const [restart, commit, horizon, sum] = numbers.map((digits) => BigInt(`0x${digits}`))
  if (!body || Number(sum) !== checksum(`${body}:${database.toLowerCase()}`))
    throw new UsageError(`The position is damaged, or is not from a feed of the database "${database}".`)
  return { restart, commit, horizon, origin: { created, tables } }
}
