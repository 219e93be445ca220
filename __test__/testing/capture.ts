import { runPlainCall } from '../../src/client/run-call.ts'
import { open, serve } from '../support/server.ts'

const KINDS = {
  1: 'begin',
  2: 'commit',
  3: 'rollback',
  40: 'insert',
  41: 'delete',
  42: 'before',
  43: 'after',
  62: 'discard',
  119: 'truncate',
  200: 'schema',
  201: 'timeout',
  202: 'error',
}

/** Cuts whole records out of bytes. */
export function recordsOf(stream: Buffer) {
  const records = []
  for (let at = 0; at < stream.length; ) {
    const header = stream.readInt32BE(at)
    const bytes = stream.subarray(at, at + header + stream.readInt32BE(at + 4))
    const kind = KINDS[bytes.readInt32BE(12)]
    const tx = header > 24 ? bytes.readInt32BE(24) : undefined
    records.push({ kind, seq: bytes.readBigInt64BE(16), tx, payload: bytes.subarray(header), bytes })
    at += bytes.length
  }
  return records
}

/** A record's kind, and the first integer of its row if it has one. */
export const outline = ({ kind, payload }): string =>
  payload.length > 0 && kind !== 'schema' ? `${kind} ${payload.readInt32BE()}` : kind

/** The capture functions and reads, on one connection. */
export function captureCalls(db) {
  const call = async (name: string, ...args: unknown[]): Promise<number> => {
    const sql = `execute function syscdcv1:informix.cdc_${name}(${args.map(() => '?')})`
    return (await db.query(sql, args, { rowMode: 'array' })).rows[0][0]
  }
  const read = (id: number, length = 1 << 20) =>
    runPlainCall(db.target, 'read', {}, async ({ session }) => {
      const request = session.request().readObject(id & 0xffff, length)
      const { amount, content } = await session.exchange(request, { contentLimit: length })
      return { amount, bytes: Buffer.concat(content) }
    })
  return { call, read }
}

/** A server with the table `t`, a connection that writes, and another with an active capture whose schema record is read. */
export async function capturing({
  table = 'id integer, name varchar(20)',
  columns = 'id,name',
  tag = 1,
  timeout = 0,
  maxRecords = 1000,
} = {}) {
  const server = await serve()
  const db = await open(server.url)
  const reader = await open(server.url, { delimident: true, locale: 'en_US.utf8' })
  const { call, read } = captureCalls(reader)
  await db.query(`create table t (${table})`)
  await call('set_fullrowlogging', 'test:informix.t', 1)
  const start = async (position = 0n): Promise<number> => {
    const id = await call('opensess', 'informix', 0, timeout, maxRecords, 1, 1)
    await call('startcapture', id, 0, 'test:informix.t', columns, tag)
    await call('activatesess', id, position)
    return id
  }
  const id = await start()
  const records = async (session = id) => recordsOf((await read(session)).bytes)
  const [schema] = timeout === 0 ? await records() : []
  /** The outlines of the records up to the timeout. */
  const news = async (session = id) => (await records(session)).slice(0, -1).map(outline)
  return { server, db, reader, id, schema, call, read, start, records, news }
}

/** Plays other writers, who log enough to fill each read of change records. It gives the function that stops them. */
export function fillEachRead({ changeLog }) {
  changeLog.maxReadSize = () => {
    for (let i = 0; i < 130; i++) changeLog.append({ kind: 'begin', tx: 9 }, { kind: 'rollback', tx: 9 })
    return 8192
  }
  return () => {
    changeLog.maxReadSize = Number.POSITIVE_INFINITY
  }
}
