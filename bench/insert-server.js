// A server for inserts that is so cheap that the client's cost shows. It stands in front of a test server and passes
// everything on, except the rows of an INSERT into a table named `*_sink`. Those it counts and drops, and it answers
// each PUT and each EXECUTE with the messages that the test server would send. It treats every client alike.
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { negotiate } from '../dist/protocol/capabilities.js'
import { SQ } from '../dist/protocol/codes.js'
import { Incomplete, Reader } from '../dist/protocol/reader.js'
import { Writer } from '../dist/protocol/writer.js'
import { writeDone, writeInsertDone } from '../dist/testing/wire/replies.js'
import { readMessage } from '../dist/testing/wire/requests.js'

const SINK = /^\s*insert\s+into\s+\w+_sink\b/i
const EOT = Buffer.of(0, SQ.EOT)
/** Replies have no framing. So a request for the version is sent behind another, and its reply marks the other's end. */
const MARK_REQUEST = Buffer.of(0, SQ.VERSION, 0, SQ.EOT)
const MARK_REPLY = new RegExp(`\\x00${String.fromCharCode(SQ.VERSION)}\\0[^\\0][ -~]+\\0?\\0\\f$`)
const PUT_HEADER = 8

/**
 * Starts the server on 127.0.0.1, in front of the test server on `upstreamPort` there. That one must know the sink
 * tables, since it describes them. `rows()` tells how many rows have been dropped so far.
 */
export async function startInsertServer(upstreamPort) {
  const total = { rows: 0 }
  const listener = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ port: upstreamPort, host: '127.0.0.1', noDelay: true })
    new Relay(client, upstream, total).serve().catch((error) => {
      if (!error.code) console.error(error)
      client.destroy()
    })
    client.on('error', () => {}).on('close', () => upstream.destroy())
    upstream.on('error', () => {}).on('close', () => client.end())
  })
  await once(listener.listen(0, '127.0.0.1'), 'listening')
  return { port: listener.address().port, rows: () => total.rows, close: () => listener.close() }
}

class Relay {
  #client
  #upstream
  #total
  #capabilities = negotiate(Buffer.alloc(0), Buffer.alloc(0))
  /** The ids of the statements that insert into a sink. */
  #sinks = new Set()
  #statement = -1
  /** Whether the test server may still owe a reply, which must reach the client before one of the relay's own. */
  #isOwed = false
  /** While set, it gets the test server's bytes in place of the client. */
  #collect
  /** The reply to a PUT or EXECUTE, by its number of rows. */
  #answers = new Map()
  // Of the request being read: the messages to pass on, and the row count of each that is answered here.
  #passed = []
  #counts = []

  constructor(client, upstream, total) {
    this.#client = client
    this.#upstream = upstream
    this.#total = total
    upstream.on('data', (chunk) => (this.#collect ? this.#collect(chunk) : client.write(chunk)))
  }

  async serve() {
    let rest = Buffer.alloc(0)
    let isLoggedIn = false
    for await (const chunk of this.#client) {
      const reader = new Reader(rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk)
      if (!isLoggedIn && reader.remaining >= 2 && reader.remaining >= reader.input.readUInt16BE()) {
        this.#upstream.write(reader.bytes(reader.input.readUInt16BE()))
        isLoggedIn = true
      }
      while (isLoggedIn && this.#read(reader)) await this.#answer(this.#passed.splice(0), this.#counts.splice(0))
      rest = reader.input.subarray(reader.offset)
    }
  }

  /** Reads whole messages, and tells whether the request has ended. */
  #read(reader) {
    const { input } = reader
    for (;;) {
      const start = reader.offset
      const isSink = this.#sinks.has(this.#statement)
      if (isSink && reader.remaining >= PUT_HEADER && input.readInt16BE(start) === SQ.PUT) {
        const size = input.readInt32BE(start + 2)
        const count = input.readInt16BE(start + 6)
        const end = start + PUT_HEADER + count * (size + (size & 1))
        if (end > input.length) return false
        reader.offset = end
        this.#counts.push(count)
        continue
      }
      let message
      try {
        if (isSink && reader.remaining < PUT_HEADER && input[start + 1] === SQ.PUT) return false
        message = readMessage(reader, this.#capabilities)
      } catch (thrown) {
        if (!(thrown instanceof Incomplete)) throw thrown
        reader.offset = start
        return false
      }
      const { name } = message
      if (name === 'ID') this.#statement = message.id
      else if (name === 'PREPARE' || name === 'COMMAND') this.#statement = -1
      else if (name === 'RELEASE') this.#sinks.delete(this.#statement)
      if (isSink && name === 'EXECUTE') this.#counts.push(1)
      else if (!isSink || name !== 'BIND') this.#passed.push({ message, bytes: input.subarray(start, reader.offset) })
      if (name === 'EOT' || name === 'EXIT') return true
    }
  }

  async #answer(passed, counts) {
    const request = Buffer.concat(passed.map(({ bytes }) => bytes))
    const [{ message: first }] = passed
    if (counts.length > 0) {
      // Whatever comes before the rows, such as the OPEN of an insert cursor, is still the test server's to answer.
      const isBare = !this.#isOwed && passed.every(({ message: { name } }) => name === 'ID' || name === 'EOT')
      if (!isBare) this.#client.write((await this.#exchange(request)).subarray(0, -EOT.length))
      this.#client.write(this.#replyTo(counts))
    } else if (first.name === 'PROTOCOLS') {
      const reply = await this.#exchange(request)
      this.#capabilities = negotiate(first.bytes, new Reader(reply, 2).str())
      this.#client.write(reply)
    } else if (passed.some(({ message }) => message.name === 'PREPARE' && SINK.test(message.text))) {
      this.#client.write(await this.#exchange(Buffer.alloc(0)))
      const reply = await this.#exchange(request)
      if (reply.readInt16BE() === SQ.DESCRIBE) this.#sinks.add(reply.readInt16BE(4))
      this.#client.write(reply)
    } else {
      this.#isOwed = true
      this.#upstream.write(request)
    }
  }

  /** Sends a request to the test server, and gives all that it still owed, up to the end of that request's reply. */
  #exchange(request) {
    this.#upstream.write(Buffer.concat([request, MARK_REQUEST]))
    return new Promise((resolve) => {
      let heard = Buffer.alloc(0)
      this.#collect = (chunk) => {
        heard = Buffer.concat([heard, chunk])
        const end = heard.toString('latin1').search(MARK_REPLY)
        if (end < 0) return
        this.#collect = undefined
        this.#isOwed = false
        resolve(heard.subarray(0, end))
      }
    })
  }

  #replyTo(counts) {
    const answerTo = (rows) => {
      if (!this.#answers.has(rows)) {
        const out = new Writer()
        writeInsertDone(out, this.#capabilities, 0n, 0n)
        writeDone(out, this.#capabilities, { rows })
        this.#answers.set(rows, out.finish())
      }
      return this.#answers.get(rows)
    }
    const { length } = answerTo(1)
    const reply = Buffer.allocUnsafe(counts.length * length + EOT.length).fill(answerTo(1))
    for (let i = 0; i < counts.length; i++) {
      this.#total.rows += counts[i]
      if (counts[i] !== 1) reply.set(answerTo(counts[i]), i * length)
    }
    reply.set(EOT, counts.length * length)
    return reply
  }
}
