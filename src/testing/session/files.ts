import { FILE, SQ } from '../../protocol/codes.ts'
import type { Reader } from '../../protocol/reader.ts'
import { Fault, Violation } from '../fault.ts'
import type { SmartObject } from '../store/smart-object.ts'
import { bufferOf } from '../values/value.ts'
import type { Session } from './session.ts'

const FLAG = { TRUNCATE: 0x04, READ_ONLY: 0x10, WRITE_ONLY: 0x20 } as const
const FILE_MODE = 0o644
const CHUNK = 8192
const WHOLE_FILE = -1

/** Sends one request to the client and reads its answer, which ends with EOT. */
async function ask(session: Session, what: string, take: (code: number, reader: Reader) => boolean): Promise<void> {
  const { link } = session
  if (link.pending > 0)
    throw new Violation('Bytes were sent behind a statement with a client file; Informix takes them as its answer.')
  link.out.i16(SQ.EOT)
  let failure: Fault | undefined
  const parse = (reader: Reader, keep: () => void): void => {
    for (let code = reader.i16(); code !== SQ.EOT; code = reader.i16()) {
      if (code === SQ.ERR) {
        // A client reports a failure with an ERR of its own, whose first word is an errno.
        const errno = reader.i16()
        reader.i16()
        reader.size(session.capabilities.wideText)
        reader.str()
        failure = new Fault(-9810, '', -Math.abs(errno))
      } else if (!take(code, reader)) throw new Violation(`Message ${code} is no answer to the ${what} of a file.`)
      keep()
    }
  }
  await link.read(() => `its answer to the ${what} of a file`, parse, true)
  if (failure) throw failure
}

async function withFile(session: Session, name: string, flags: number, transfer: () => Promise<void>): Promise<void> {
  const { link } = session
  link.out.i16(SQ.FILE).i16(FILE.OPEN).str(bufferOf(name)).i32(FILE_MODE).i32(flags).i32(0)
  await ask(session, 'opening', () => false)
  await transfer()
  link.out.i16(SQ.FILE).i16(FILE.CLOSE)
  await ask(session, 'closing', () => false)
}

/** Asks the client for the contents of one of its files. */
export async function receiveFile(session: Session, name: string): Promise<Buffer> {
  const chunks: Buffer[] = []
  let total: number | undefined
  await withFile(session, name, FLAG.READ_ONLY, () => {
    session.link.out.i16(SQ.FILE).i16(FILE.READ).i16(CHUNK).i32(WHOLE_FILE)
    return ask(session, 'reading', (code, reader) => {
      if (code !== SQ.FILE_READ) return false
      if (total === undefined) total = reader.i32()
      else chunks.push(reader.str())
      return true
    })
  })
  const bytes = Buffer.concat(chunks)
  if (chunks.some(({ length }) => length > CHUNK)) throw new Violation(`A file came in chunks of over ${CHUNK} bytes.`)
  if (bytes.length !== total) throw new Violation(`A file of ${bytes.length} bytes was announced as ${total}.`)
  return bytes
}

/** Has the client write a smart object to one of its files. */
export async function sendFile(session: Session, name: string, object: SmartObject): Promise<void> {
  const { link } = session
  let written: number | undefined
  await withFile(session, name, FLAG.WRITE_ONLY | FLAG.TRUNCATE, async () => {
    link.out.i16(SQ.FILE).i16(FILE.WRITE)
    for (let position = 0; position < object.size; position += CHUNK) {
      link.out.i16(SQ.FILE_WRITE).str(object.read(position, CHUNK))
      if (link.full) await link.flush()
    }
    await ask(session, 'writing', (code, reader) => {
      if (code === SQ.FILE_WRITE) written = reader.i32()
      return code === SQ.FILE_WRITE
    })
  })
  if (written !== object.size) throw new Fault(-9810, name)
}
