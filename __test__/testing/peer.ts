import { once } from 'node:events'
import { connect } from 'node:net'
import { onTestFinished } from 'vitest'
import { Incomplete, Reader } from '../../src/protocol/reader.ts'
import { Writer } from '../../src/protocol/writer.ts'
import { startTestServer } from '../../src/testing/index.ts'

/** Bytes from hex, in which blanks do not count. */
export const hex = (text: string): Buffer => Buffer.from(text.replaceAll(' ', ''), 'hex')
/** A counted, padded string in hex. */
export const str = (text: string): string => new Writer().str(Buffer.from(text)).finish().toString('hex')

/** Requests, in hex as the protocol pages give them. They are for statement 0 unless they say otherwise. */
export const ID = (id = 0): string => `0004 000${id}`
export const EOT = '000c'
export const OPEN = `0003 ${str('c')} 0006`
export const FETCH = '0009 00001000 0000'
export const prepare = (sql: string): string => `0002 000${sql.split('?').length - 1} 0000 ${str(sql)} 0016 0031`
export const command = (sql: string): string => `0001 0000 0000 ${str(sql)} 0016 0007 000b`
export const bindInt = (value: number): string => `0005 0001 0002 0000 0a00 ${value.toString(16).padStart(8, '0')}`

/** A server that is closed when the test ends. */
export async function start(options = {}) {
  const server = await startTestServer(options)
  onTestFinished(() => server.close())
  return server
}

/** A client that sends exactly the bytes that it is given, however wrong. */
export class Peer {
  readonly #socket
  #input = Buffer.alloc(0)
  readonly closed: Promise<unknown>

  constructor({ host, port }) {
    this.#socket = connect(port, host).setNoDelay()
    this.#socket.on('data', (chunk) => {
      this.#input = Buffer.concat([this.#input, chunk])
    })
    this.closed = new Promise((resolve) => this.#socket.on('error', () => {}).on('close', resolve))
  }

  /** A peer that has logged in, exchanged capabilities and opened the database `test`. */
  static async ready(server, environment = {}): Promise<Peer> {
    const peer = new Peer(server)
    await peer.logIn(server, environment)
    await peer.ask('007e 0008 fffc7ffc3c8caa97')
    await peer.ask(`0024 ${str('test')} 0000`)
    return peer
  }

  /** Gives the reply without its length, its type and its SQL code. */
  async logIn({ user, password, serverName }, environment = {}, database = '') {
    const out = new Writer()
    const text = (value: string) => out.zstr(value ? Buffer.from(value) : undefined)
    out.bytes(hex('0000 013c 0000 0064 0065 0000003d'))
    text('IEEEM').i16(108).bytes(Buffer.from('sqlexec\0\0\0\0\0'))
    for (const value of ['9.280', 'RDS#R000000', 'sqli']) text(value)
    out.i32(316).fill(8).i16(1)
    text(user)
    text(password).fill(24).bytes(hex('0068 000b 00000003'))
    text(serverName)
    text(database).fill(8).i16(106).i16(Object.keys(environment).length)
    for (const value of Object.entries(environment).flat()) text(value as string)
    const packet = out.i16(127).finish()
    packet.writeUInt16BE(packet.length)
    this.send(packet)
    const reply = await this.#parse((reader) => reader.bytes(reader.u16() - 2))
    return { packet: reply, type: reply[0], sqlcode: reply.readInt16BE(reply.indexOf('soctcp') + 20) }
  }

  send(bytes: Buffer | string): void {
    this.#socket.write(typeof bytes === 'string' ? hex(bytes) : bytes)
  }

  /** The next `count` bytes. */
  take(count: number): Promise<Buffer> {
    return this.#parse((reader) => reader.bytes(count))
  }

  /** Sends one request and gives its reply. */
  ask(...messages: string[]): Promise<string[]> {
    this.send(messages.join('') + EOT)
    return this.reply()
  }

  /** The next reply, with a line for each message but COST. */
  reply(): Promise<string[]> {
    return this.#parse((reader) => {
      const lines: string[] = []
      for (let code = reader.i16(); code !== 12; code = reader.i16()) lines.push(MESSAGES[code](reader))
      return lines.filter(Boolean)
    })
  }

  async #parse<T>(parse: (reader: Reader) => T): Promise<T> {
    for (;;) {
      const reader = new Reader(this.#input)
      try {
        const result = parse(reader)
        this.#input = this.#input.subarray(reader.offset)
        return result
      } catch (thrown) {
        if (!(thrown instanceof Incomplete)) throw thrown
        if (!(await Promise.race([once(this.#socket, 'data'), this.closed]))) throw new Error('The server hung up.')
      }
    }
  }
}

const skipping = (count: number, line: string) => (reader: Reader) => reader.bytes(count) && line

function error(reader: Reader): string {
  const sqlcode = reader.i16()
  reader.skip(6)
  reader.str()
  return `ERR ${sqlcode}`
}

const MESSAGES: Record<number, (reader: Reader) => string> = {
  8(reader) {
    const line = `DESCRIBE type ${reader.i16()} id ${reader.i16()}`
    reader.skip(6)
    const fields = reader.i16()
    const names = reader.i32()
    for (let i = 0; i < fields; i++) {
      reader.skip(14)
      reader.str()
      reader.str()
      reader.skip(12)
    }
    return `${line} ${reader.padded(names).toString().replaceAll('\0', ' ')}`.trim()
  },
  10: () => 'CLOSE',
  13: error,
  14: (reader) => reader.bytes(2) && `TUPLE ${reader.padded(reader.i32()).toString('hex')}`,
  15: (reader) => `DONE ${reader.bytes(14).readInt32BE(2)}`,
  18: (reader) => `PUTERR ${reader.i32()} ${error(reader)}`,
  25: (reader) => `TUPID ${reader.i32()}`,
  39: (reader) => `BLOB ${reader.str()}`.trim(),
  55: skipping(8, ''),
  94: skipping(18, 'INSERTDONE'),
  99: (reader) => `XACTSTAT ${reader.bytes(6).readInt16BE(2)}`,
  126: (reader) => `PROTOCOLS ${reader.str().toString('hex')}`,
}
