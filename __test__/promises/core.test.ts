// @first-engine
// Cases around the table of promises that concern the core alone.
import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { expect, onTestFinished, test } from 'vitest'
import { exportRows } from '../../src/files/index.ts'
import { createPool } from '../../src/index.ts'
import { amount, slowTest } from '../support/full-run.ts'
import { runProgram } from '../support/process.ts'
import { open, serve, setUp } from '../support/server.ts'
import { all } from '../support/target.ts'

const CONNECTIONS = amount({ quick: 1000, full: 10_000 })

slowTest(
  `${CONNECTIONS} connections that are opened and closed leave the heap where it was`,
  { timeout: 170_000 },
  async () => {
    const { url } = await serve({ log: false })
    const program = `async function heapAfter(count) {
      for (let i = 0; i < count; i += 10)
        await Promise.all(Array.from({ length: 10 }, async () => (await driver.connect(url)).close()))
      for (let i = 0; i < 5; i++) await new Promise((resolve) => setTimeout(resolve, 20, gc()))
      return process.memoryUsage().heapUsed
    }
    const before = await heapAfter(500)
    console.log((await heapAfter(${CONNECTIONS})) - before)`
    const { stdout, stderr } = await runProgram(program, { url, flags: ['--expose-gc'] })
    // A connection that stayed would take 9 KB. Code that V8 compiles late takes up to a megabyte, however many there are.
    expect([stderr, Number(stdout) < 1_500_000 ? 'flat' : stdout]).toEqual(['', 'flat'])
    expect(stdout).toMatch(/^-?\d+$/)
  },
)

test.for([
  [['create temp table x (n int)', 'drop table x'], 1],
  [['select 1 as n from systables into temp x', 'DROP TABLE IF EXISTS X;'], 1],
  [['create temp table x (n int)', 'create temp table y (n int)', 'drop table x'], 2],
  [['create temp table x (n int)', 'begin work', 'drop table x', 'rollback work'], 2],
  [['create temp table x (n int); set lock mode to wait', 'drop table x'], 2],
  [['drop table shared'], 2],
])('after %j a pool has needed %i connections', async ([statements, created]) => {
  const onConnect = (db) => db.query('create temp table shared (n int)')
  await using pool = createPool((await serve()).url, { max: 1, onConnect })
  const db = await pool.acquire()
  for (const statement of statements) await db.query(statement)
  await db.release()
  await pool.query('select n from shared')
  expect(pool.stats.created).toBe(created)
})

test('on a secondary server, a session is back at dirty read after a transaction at another level', async () => {
  const server = await serve({ secondary: true, quirks: { initialIsolation: 'dirty read' } })
  const db = await open(server.url)
  await db.transaction(() => {}, { isolation: 'committed read' })
  expect(server.log.findLast(({ sql }) => sql?.startsWith('set isolation')).sql).toBe('set isolation to dirty read')
})

test('each step of a transaction is a span, and the span of a stream lasts to its end', async () => {
  const { db } = await setUp({}, { xa: true })
  const ended = []
  const note = ({ operation }) => ended.push(operation)
  for (const name of ['query', 'transaction'].map((channel) => `tracing:informix-sqli:${channel}:asyncEnd`)) {
    subscribe(name, note)
    onTestFinished(() => unsubscribe(name, note))
  }
  await db.begin()
  for await (const _ of db.stream('select first 1 tabid from systables')) await db.query('select 1 from systables')
  await db.commit()
  await db.transaction(() => {})
  await db.xa.recover()
  expect(ended).toEqual(['begin', 'query', 'stream', 'commit', 'transaction', 'xa.recover'])
})

test('a partitioned export is collected once its pool is closed', async () => {
  const { url } = await serve()
  await using pool = createPool(url)
  await pool.query('create table t (n int); insert into t values (1); insert into t values (9)')
  const file = await (async () => {
    const stream = exportRows(pool, 'select n from t', [], { partition: { column: 'n', count: 2 } })
    await all(stream)
    return new WeakRef(stream)
  })()
  await pool.close()
  await expect.poll(() => gc() ?? Boolean(file.deref())).toBe(false)
})
