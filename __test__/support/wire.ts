import { openEngine } from '../../src/engine/open.ts'
import { RowFormat } from '../../src/engine/row-format.ts'
import { negotiate, OFFER } from '../../src/protocol/capabilities.ts'
import { Link } from '../../src/session/link.ts'
import { DEFAULT_SETTINGS } from '../../src/types/settings.ts'
import { findCodeSet } from '../../src/types/text/codeset.ts'
import { listen } from './server.ts'

export const ENGINE = process.env.INFORMIX_SQLI_ENGINE
export const EOT = Buffer.of(0, 12)

/** The format of rows of some types, named c0, c1, …. */
export function formatOf(types, { encoding = 'utf8', padded = false, adapt, ...settings } = {}) {
  return new RowFormat(
    types.map((type, i) => ({ name: `c${i}`, type })),
    { ...DEFAULT_SETTINGS, rowMode: 'array', codeSet: findCodeSet(encoding), ...settings },
    padded,
    adapt,
  )
}

/** A TUPLE message. */
export function tuple(data) {
  const header = Buffer.of(0, 14, 0, 0, 0, 0, 0, 0)
  header.writeUInt32BE(data.length, 4)
  return Buffer.concat([header, data, Buffer.alloc(data.length & 1)])
}

/** Gives the function that has an engine read some chunks from a real socket as the reply to a request. */
export async function player() {
  const accepted = []
  const { port } = await listen((socket) => accepted.shift()(socket.resume()))
  return async (chunks, reading, engineName = ENGINE) => {
    const peer = new Promise((resolve) => accepted.push(resolve))
    const link = new Link(openEngine(engineName, { address: '127.0.0.1', port, keepAlive: 0 }), true)
    link.capabilities = negotiate(OFFER, Buffer.from('bdbe9ffe7fb7ffeff8', 'hex'))
    const [socket] = await Promise.all([peer, link.engine.connected])
    const answer = link.send(link.request(), reading)
    for (const chunk of chunks) {
      socket.write(chunk)
      // Two turns, so that the chunk is read before the next is written.
      if (chunks.length > 1) for (const _ of [1, 2]) await new Promise(setImmediate)
    }
    socket.end()
    return answer.finally(() => link.destroy())
  }
}

/** The rows of a reply. */
export function rowsOf({ batches }) {
  const rows = []
  for (const batch of batches) batch.appendRows(rows, 0, batch.length)
  return rows
}
