import { Incomplete, Reader } from '../../protocol/reader.ts'
import { Writer } from '../../protocol/writer.ts'
import { Violation } from '../fault.ts'

const PACKET = { REQUEST: 1, ACCEPT: 2, REJECT: 3, REDIRECT: 13 } as const
const MARK = {
  START: 100,
  BINARY: 101,
  RESULT: 102,
  REDIRECT: 103,
  OPTIONS: 104,
  ENVIRONMENT: 106,
  PROCESS: 107,
  PROGRAM: 108,
  MISC: 110,
  APPLICATION: 116,
  END: 127,
} as const
const HEADER_SIZE = 6
const ATTRIBUTE = 60
const LEVEL = 316

/** What a client says when it logs in. */
export interface Login {
  user: Buffer
  password: Buffer
  serverName: string
  database: string
  environment: Map<string, string>
}

/** Reads the login request. */
export function readLogin(stream: Reader): Login {
  const length = stream.u16()
  if (stream.u8() !== PACKET.REQUEST || stream.u8() !== ATTRIBUTE || length < HEADER_SIZE) {
    throw new Violation('The first bytes are not an SQLI login.')
  }
  const reader = new Reader(stream.bytes(length - 4), 2)
  try {
    return readBody(reader)
  } catch (thrown) {
    throw thrown instanceof Incomplete ? new Violation('The login is longer than its header says.') : thrown
  }
}

function readBody(reader: Reader): Login {
  const text = (): string => reader.zstr().toString('latin1')
  const expect = (mark: number): void => {
    if (reader.i16() !== mark) throw new Violation(`The login lacks its marker ${mark}.`)
  }
  expect(MARK.START)
  expect(MARK.BINARY)
  reader.skip(4)
  text()
  expect(MARK.PROGRAM)
  reader.skip(12)
  for (let i = 0; i < 3; i++) text()
  reader.skip(14)
  const user = reader.zstr()
  const password = reader.zstr()
  reader.skip(24)
  expect(MARK.OPTIONS)
  reader.skip(6)
  const serverName = text()
  const database = text()
  reader.skip(8)
  expect(MARK.ENVIRONMENT)
  const environment = new Map(Array.from({ length: reader.u16() }, () => [text(), text()] as const))
  let mark = reader.i16()
  if (mark === MARK.PROCESS) {
    reader.skip(12)
    for (let i = 0; i < 3; i++) text()
    mark = reader.i16()
  }
  if (mark === MARK.APPLICATION) {
    reader.skip(reader.u16())
    mark = reader.i16()
  }
  if (mark !== MARK.END || reader.remaining > 0) throw new Violation('The login does not end with its marker 127.')
  return { user, password, serverName, database, environment }
}

const latin1 = (text: string): Buffer => Buffer.from(text, 'latin1')
const fixed = (text: string, size: number): Buffer => latin1(text.padEnd(size, '\0'))

function packet(kind: number, identity: string[], result: (body: Writer) => void): Buffer {
  const accepted = kind !== PACKET.REJECT
  const program = latin1('/opt/ibm/informix/bin/oninit')
  const out = new Writer().i16(0).u8(kind).u8(ATTRIBUTE).i16(0x1000)
  out.i16(MARK.START).i16(MARK.BINARY).i32(61).zstr(latin1('IEEEI')).i16(MARK.PROGRAM).bytes(fixed('srvinfx', 12))
  for (const text of identity) out.zstr(latin1(text))
  out.i32(accepted ? LEVEL : 0).fill(14)
  out.bytes(fixed('on', 8)).i32(61).bytes(fixed('soctcp', 8))
  out.i32(accepted ? 0 : 1)
  result(out)
  out.i16(MARK.PROCESS).i32(0).i32(process.pid).i32(0)
  out.zstr(latin1('testserver01')).zstr(undefined).zstr(latin1('/home/informix'))
  out.i16(MARK.MISC).i16(4).i32(0)
  out.i16(MARK.APPLICATION).i16(11 + program.length)
  const bytes = out.i32(200).i32(200).zstr(program).i16(MARK.END).finish()
  bytes.writeUInt16BE(bytes.length)
  return bytes
}

/** The reply to a good login. */
export function accept(version: string, serverName: string, warnings: number): Buffer {
  return packet(PACKET.ACCEPT, [version, 'serial', serverName], (out) =>
    out.i16(MARK.RESULT).fill(10).i16(warnings).i16(0),
  )
}

/** The reply to a bad login. Only a wrong server name is told the right one. */
export function reject(sqlcode: number, isamcode: number, token: string, serverName = 'asfecho'): Buffer {
  return packet(PACKET.REJECT, ['V1.0', 'SER', serverName], (out) =>
    out.i16(MARK.RESULT).fill(6).i16(sqlcode).i16(isamcode).i16(0).i16(1).i16(0).zstr(latin1(token)),
  )
}

/** The reply of a Connection Manager. */
export function redirect(version: string, serverName: string, target: string[]): Buffer {
  return packet(PACKET.REDIRECT, [version, 'serial', serverName], (out) =>
    out
      .i16(MARK.REDIRECT)
      .i16(0)
      .zstr(latin1(target.join(':'))),
  )
}
