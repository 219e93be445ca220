// @first-engine
import { expect, test } from 'vitest'
import { connect } from '../../src/index.ts'
import { runProgram } from '../support/process.ts'
import { serve, settles, setUp } from '../support/server.ts'

/** Calls that can never go on, each with words of its error. All wait at once in one process, which has nothing else to do. */
const STUCK = {
  'a Transform that queries the connection which it feeds': [
    'waits for the stream that feeds it',
    `const lookUp = new Transform({ objectMode: true, transform: (row, _, done) => void db.query(ONE).then(() => done(null, row), done) })
     await db.executeMany('insert into t (n) values (?)', Readable.from([[1]]).pipe(lookUp))`,
  ],
  'a load in a transaction from a stream that never ends': [
    'waits for the stream that feeds it',
    `await db.transaction((tx) => tx.query('insert into t (body) values (?)', [new PassThrough()]))`,
  ],
  'a callback that waits for a call from outside': [
    'waits for its callback',
    `let outside
     const transaction = db.transaction(() => outside)
     outside = db.query(ONE)
     await transaction.finally(() => outside)`,
  ],
  'a download that nobody reads': [
    'a download waits',
    `await db.query("select lotofile(body, 'f', 'client') from stored", [], { downloads: { f: new PassThrough() } })`,
  ],
  'the close of a pool whose connection is not released': [
    'never released',
    `const pool = driver.createPool(url)
     await pool.acquire()
     await pool.close()`,
  ],
  'a call on a pool of one from inside its transaction': [
    'waits for a connection of the pool',
    `const pool = driver.createPool(url, { max: 1, acquireTimeout: 0 })
     await pool.transaction(() => pool.query(ONE))`,
  ],
}

test('a call that can never go on fails with an error that names the deadlock, before the process ends', async () => {
  const { server, db } = await setUp()
  await db.query('create table t (n int, body blob)')
  await db.query('create table stored (body blob)')
  await db.query('insert into stored values (?)', [Buffer.alloc(200_000)])
  const cases = Object.values(STUCK).map(([, source]) => `async (db) => { ${source} }`)
  const program = `import { PassThrough, Readable, Transform } from 'node:stream'
    const ONE = 'select tabid from systables where tabid = 1'
    const outcomes = [${cases}].map((run) => driver.connect(url).then(run).then(() => 'no error', String))
    console.log(JSON.stringify(await Promise.all(outcomes)))`
  const { code, stdout, stderr } = await runProgram(program, { url: server.url })
  expect([code, stderr]).toEqual([0, ''])
  expect(JSON.parse(stdout)).toEqual(
    Object.values(STUCK).map(([words]) => expect.stringMatching(new RegExp(`^UsageError: .*Deadlock: .*${words}`))),
  )
  expect((await db.query('select n from t')).rows).toEqual([])
})

test('a deadlock that nobody catches ends the process with an error', async () => {
  const { url } = await serve()
  const program = 'driver.connect(url).then((db) => db.transaction(() => new Promise(() => {})))'
  expect(await runProgram(program, { url })).toMatchObject({ code: 1, stderr: expect.stringContaining('Deadlock') })
})

test('a stream that a listener for beforeExit ends is no deadlock', async () => {
  const { server, db } = await setUp()
  await db.query('create table t (n int)')
  const program = `const rows = new (await import('node:stream')).PassThrough({ objectMode: true })
    process.once('beforeExit', () => setTimeout(() => rows.end([1]), 10))
    console.log((await (await driver.connect(url)).executeMany('insert into t values (?)', rows)).rowCount)`
  expect(await runProgram(program, { url: server.url })).toEqual({ code: 0, stdout: '1', stderr: '' })
})

test('a connection that is dropped without close is closed by garbage collection', async () => {
  const server = await serve()
  await connect(server.url).then((db) => db.begin())
  await settles(server, { connections: 1, transactions: 1 })
  await expect.poll(() => globalThis.gc() ?? server.stats()).toMatchObject({ connections: 0, transactions: 0 })
})
