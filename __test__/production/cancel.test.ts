import { spawn } from 'node:child_process'
import { getEventListeners } from 'node:events'
import { createInterface } from 'node:readline'
import { PassThrough } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { expect, onTestFinished, test, vi } from 'vitest'
import { hasOpenssl, makeCertificates } from '../support/certificates.ts'
import { sample } from '../support/full-run.ts'
import { findPython } from '../support/process.ts'
import { open, serve, settles, setUp } from '../support/server.ts'
import { all, failure } from '../support/target.ts'
import { ENGINE } from '../support/wire.ts'

const QUICK = 'select tabid from systables where tabid = 1'
const never = () => new Promise(() => {})

/** Scripts a statement that aborts a signal as soon as the server runs it, and then lasts as long as the test. */
function stuck(server, match, script) {
  const stop = new AbortController()
  const finished = new Promise((resolve) => onTestFinished(() => resolve([])))
  server.script(match, {
    ...script,
    rows() {
      stop.abort('enough')
      return finished
    },
  })
  return stop.signal
}

test('an abort rejects with its reason and ends the connection', async () => {
  const { server, db } = await setUp()
  const signal = stuck(server, 'slow', { columns: { n: 'int' } })
  const [slow, queued] = [db.query('select slow', [], { signal }), db.query(QUICK)].map(failure)
  expect(await slow).toBe('enough')
  expect([db.closed, (await queued).message]).toEqual([true, 'The connection is closed, after this: enough'])
})

test('a write that is stopped outside a transaction has an unknown outcome, and inside one has not', async () => {
  const { server, db } = await setUp()
  expect(await failure(db.query('update t set n = 1', [], { signal: stuck(server, 'update') }))).toMatchObject({
    name: 'ConnectionError',
    outcomeUnknown: true,
    cause: 'enough',
  })
  server.script('delete', { delay: 60_000 })
  const [plain, inside] = [await open(server.url), await open(server.url)]
  for (const connection of [plain, inside]) await connection.prepare('delete from t')
  await expect(plain.query('delete from t', [], { timeout: 100 })).rejects.toMatchObject({
    name: 'TimeoutError',
    outcomeUnknown: true,
  })
  await expect(inside.transaction((tx) => tx.query('delete from t', [], { timeout: 100 }))).rejects.toMatchObject({
    name: 'TimeoutError',
    outcomeUnknown: false,
  })
})

test('a call that is stopped while it is queued leaves the connection intact', async () => {
  const { db } = await setUp()
  const stop = new AbortController()
  let finish
  const running = db.transaction(
    () =>
      new Promise((resolve) => {
        finish = resolve
      }),
  )
  const queued = [
    db.query(QUICK, [], { signal: stop.signal }),
    db.query(QUICK, [], { timeout: 1 }),
    db.query(QUICK, [], { signal: AbortSignal.abort('early') }),
  ].map(failure)
  stop.abort('enough')
  expect((await Promise.all(queued)).map((error) => error.name ?? error)).toEqual(['enough', 'TimeoutError', 'early'])
  await expect.poll(() => finish).toBeDefined()
  finish()
  await running
  expect((await db.query(QUICK)).rowCount).toBe(1)
})

test.for([
  ['batches', (db, options) => all(db.batches('select slow', [], options))],
  ['a cursor', (db, options) => db.cursor('select slow', [], options)],
  ['call', (db, options) => db.call('slow', [], options)],
  [
    'executeMany with a source that hangs',
    (db, options) =>
      db.executeMany('insert into t (n) values (?)', { [Symbol.asyncIterator]: () => ({ next: never }) }, options),
  ],
  ['an upload that hangs', (db, options) => db.query('insert into t (body) values (?)', [new PassThrough()], options)],
  ['a transaction whose callback hangs', (db, options) => db.transaction(never, options)],
  ['a commit', (db, options) => db.begin().then(() => db.commit(options))],
])('a timeout ends %s', async ([, call]) => {
  const { server, db } = await setUp()
  await db.query('create table t (n int, body blob)')
  server.routine('slow', { run() {} })
  server.script('slow', { columns: { n: 'int' }, rows: [[1]], delay: 60_000 })
  server.script('commit', { delay: 60_000 })
  await expect(call(db, { timeout: 150 })).rejects.toMatchObject({ name: 'TimeoutError' })
  await settles(server, { connections: 0, transactions: 0, descriptors: 0 })
})

test('the connection’s timeout is the default of each call, and close has a deadline too', async () => {
  const { server, db } = await setUp({}, { timeout: 150 })
  server.script('slow', { columns: { n: 'int' }, rows: [[1]], delay: 60_000 })
  await expect(db.query('select slow')).rejects.toThrow('timeout of 150 ms')
  const other = await open(server.url)
  const slow = failure(other.query('select slow'))
  await other.close({ timeout: 10 })
  expect((await slow).name).toMatch(/Error$/)
  await settles(server, { connections: 0 })
})

test.for(sample(['begin', 'commit', 'rollback'], (word) => word === 'commit'))(
  'the default timeout covers the %s of a transaction, but not its callback',
  async (word) => {
    const { server, db } = await setUp({}, { timeout: 1000 })
    await db.transaction(() => sleep(1100))
    server.script(`${word} work`, { delay: 60_000 })
    const error = await failure(db.transaction(() => (word === 'rollback' ? Promise.reject(new RangeError()) : 0)))
    expect([error.name, db.closed]).toEqual([word === 'rollback' ? 'RangeError' : 'TimeoutError', true])
  },
)

test('an executeMany without a log that is stopped between two requests has an unknown outcome', async () => {
  const { server, db } = await setUp({ databases: { test: { mode: 'unlogged' } } })
  await db.query('create table t (note lvarchar(20000))')
  const load = (connection, count) => {
    const stop = new AbortController()
    async function* rows() {
      for (let i = 0; i < count; i++) yield ['x'.repeat(20_000)]
      stop.abort('enough')
    }
    return failure(connection.executeMany('insert into t values (?)', rows(), { signal: stop.signal }))
  }
  expect(await load(db, 5)).toMatchObject({ outcomeUnknown: true })
  // One row does not fill a request, so nothing has been sent.
  expect(await load(await open(server.url), 1)).toBe('enough')
})

test('a use that is stopped leaves the connection as it was', async () => {
  const { server, db } = await setUp({ databases: { test: {}, other: {} } })
  server.script('GL_COLLATE', { delay: 60_000 })
  await expect(db.use('other', { timeout: 100 })).rejects.toMatchObject({ name: 'TimeoutError' })
  await expect(db.use(undefined)).rejects.toThrow('name of a database')
  expect([db.database.name, (await db.query(QUICK)).rowCount]).toEqual(['test', 1])
})

test('an abort between two rows of a stream closes only its cursor', async () => {
  const { server, db } = await setUp()
  server.script('many', { columns: { n: 'int' }, rows: [[1]], total: 1e6 })
  const stop = new AbortController()
  const stream = db.stream('select many', [], { signal: stop.signal })
  await stream.next()
  stop.abort('enough')
  expect(await failure(stream.next())).toBe('enough')
  expect((await db.query(QUICK)).rowCount).toBe(1)
  await settles(server, { cursors: 0 })
})

test('many calls share one listener on a signal, and the last of them removes it', async () => {
  const { db } = await setUp()
  const { signal } = new AbortController()
  const calls = Array.from({ length: 30 }, () => db.query(QUICK, [], { signal }))
  expect(getEventListeners(signal, 'abort')).toHaveLength(1)
  await Promise.all([...calls, all(db.stream(QUICK, [], { signal })), db.transaction(() => {}, { signal })])
  expect(getEventListeners(signal, 'abort')).toHaveLength(0)
})

test('a signal that is made for one call is freed after it', async () => {
  const { db } = await setUp()
  const shutdown = new AbortController()
  const call = async () => {
    const signal = AbortSignal.any([shutdown.signal])
    await db.query(QUICK, [], { signal })
    return new WeakRef(signal)
  }
  const signal = await call()
  // Looking at a WeakRef keeps its target for the rest of that turn, so the collection comes first.
  await expect.poll(() => globalThis.gc() ?? signal.deref() === undefined).toBe(true)
})

test.for(['logged', 'ansi'])('after an abort between two tries the callback does not run again (%s)', async (mode) => {
  const { server, db } = await setUp({ databases: { test: { mode } } })
  server.script('update t', { error: { sqlcode: -244, isamcode: -143 } })
  const stop = new AbortController()
  // The pause before a retry is a random part of its limit, so it ends in the abort here.
  const random = vi.spyOn(Math, 'random').mockImplementation(() => stop.abort('enough') ?? 0)
  onTestFinished(() => random.mockRestore())
  const callback = vi.fn((tx) => tx.query('update t set n = 1'))
  expect(await failure(db.transaction(callback, { retries: 3, signal: stop.signal }))).toBe('enough')
  await sleep(20)
  expect(callback).toHaveBeenCalledOnce()
})

test('a COMMIT among several statements has an unknown outcome when it is stopped, even in a transaction', async () => {
  const { server, db } = await setUp()
  await db.begin()
  const signal = stuck(server, 'update')
  expect(await failure(db.query('update t set n = 1; commit work', [], { signal }))).toMatchObject({
    outcomeUnknown: true,
  })
})

test.for([false, true])(
  'the native engine sends the urgent byte, and the other cannot (TLS: %s)',
  async (secure, context) => {
    if (!findPython() || !hasOpenssl()) context.skip('it needs Python, as Node cannot read urgent data, and openssl')
    const { ca, server: tls } = makeCertificates()
    const server = await serve(secure ? { tls } : {})
    const peer = spawn(findPython(), [fileURLToPath(new URL('urgent-peer.py', import.meta.url)), String(server.port)])
    onTestFinished(() => peer.kill())
    const lines = createInterface(peer.stdout)[Symbol.asyncIterator]()
    const db = await open(server.url, { port: Number((await lines.next()).value), tls: secure && { ca } })
    await failure(db.query('select slow', [], { signal: stuck(server, 'slow', { columns: { n: 'int' } }) }))
    expect((await lines.next()).value).toBe(ENGINE === 'native' ? '42' : 'none')
  },
)
