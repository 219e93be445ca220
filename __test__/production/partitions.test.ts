// @slow
import { connect as tcp } from 'node:net'
import { Readable } from 'node:stream'
import { expect, onTestFinished, test } from 'vitest'
import { createPool, UsageError } from '../../src/index.ts'
import { listen, settles, setUp, turns } from '../support/server.ts'
import { all, failure } from '../support/target.ts'

const TEXT = 'select n from t'
const partition = { column: 'n', count: 3 }
const upTo = (count) => Array.from({ length: count }, (_, i) => i + 1)

/** A table of the numbers from 1 to 240, which three connections read as 24 ranges of ten rows. */
async function setUpPool(options) {
  const { server, db } = await setUp()
  await db.query('create table t (n int)')
  await db.executeMany(
    'insert into t values (?)',
    upTo(240).map((n) => [n]),
  )
  const pool = createPool(server.url, options)
  onTestFinished(() => pool.close({ timeout: 2000 }))
  return { server, db, pool }
}

const isIdle = (server, pool) =>
  expect
    .poll(() => pool.stats)
    .toMatchObject({ inUse: 0, waiting: 0 })
    .then(() => settles(server, { cursors: 0 }))

test('it takes as many connections as it may, and stands still while nobody reads', async () => {
  const { server, db, pool } = await setUpPool({ fetchSize: 4096 })
  server.script(/n >= \? and/, { columns: { n: 'int' }, rows: [[0]], total: 1_000_000 })
  const batches = pool.batches(TEXT, [], { partition, batchSize: 10 })
  await expect.poll(() => batches.next().then(() => server.stats().cursors), { interval: 5 }).toBe(3)
  const { fetches } = server.stats()
  for (const _ of upTo(100)) await db.query('delete from t where n = 0')
  expect(server.stats().fetches - fetches).toBeLessThan(10)
  expect(pool.stats.inUse).toBe(3)
  await batches.return()
  await isIdle(server, pool)
})

test('a slow range keeps one connection, and the others read all the rest meanwhile', async () => {
  const { server, pool } = await setUpPool()
  server.script('n is null', { delay: 60_000 })
  const seen = []
  for await (const rows of pool.batches(TEXT, [], { partition })) {
    seen.push(rows.map(({ n }) => n))
    if (seen.length === 24) break
  }
  expect(seen.sort((a, b) => a[0] - b[0])).toEqual(upTo(24).map((i) => upTo(10).map((n) => n + 10 * i - 10)))
  await isIdle(server, pool)
})

test.for([2, 3])(
  'on a pool of %i, the loop can still make calls of its own, and two reads can alternate',
  async (max) => {
    const { pool } = await setUpPool({ max, acquireTimeout: 0 })
    let count = 0
    for await (const rows of pool.batches(TEXT, [], { partition }))
      count += (await pool.query('select n from t where n between ? and ?', [rows[0].n, rows.at(-1).n])).rowCount
    const other = pool.stream(TEXT, [], { partition })
    for await (const _ of pool.stream(TEXT, [], { partition })) count += Number(!(await other.next()).done)
    expect([count, (await other.next()).done]).toEqual([480, true])
  },
)

test('four reads at once leave a default pool enough connections for calls inside their loops', async () => {
  const { pool } = await setUpPool({ acquireTimeout: 5000 })
  const reads = upTo(4).map(() => pool.batches(TEXT, [], { partition: { column: 'n' } }))
  for (const read of reads) await read.next()
  expect((await pool.query(TEXT)).rowCount).toBe(240)
  for (const read of reads) await read.return()
})

test('a further connection goes back between two ranges when a call waits', async () => {
  const { pool } = await setUpPool({ max: 3, acquireTimeout: 5000 })
  const rows = pool.stream(TEXT, [], { partition })
  await rows.next()
  await expect.poll(() => pool.stats.inUse).toBe(2)
  const last = await pool.acquire()
  let [count, countWhenServed] = [1, undefined]
  const waiting = pool.acquire().then((connection) => {
    countWhenServed = count
    return connection.release()
  })
  for await (const _ of rows) count++
  await waiting
  await last.release()
  expect([count, countWhenServed < 100]).toEqual([240, true])
})

test('the retry of a transaction cannot loop over a stream that is used up', async () => {
  const { server, pool } = await setUpPool()
  server.script('insert into t', { error: { sqlcode: -244, isamcode: -143 }, times: 1 })
  const rows = pool.stream(TEXT, [], { partition })
  const copy = async (tx) => {
    for await (const { n } of rows) await tx.query('insert into t values (?)', [n])
  }
  await expect(pool.transaction(copy, { retries: 1 })).rejects.toThrow('already been read')
})

test.for(['logged', 'ansi'])('leaving the loop gives up a fetch that is not answered (%s)', async (mode) => {
  const { server } = await setUp({ databases: { test: { mode } } })
  server.script(TEXT, { columns: { n: 'int' }, rows: [[0]], total: 1_000_000 })
  server.script('1 = 0', { columns: { n: 'int', key: 'int' }, rows: [] })
  let isStalled = false
  const { port } = await listen((client) => {
    const upstream = tcp(server.port, server.host).on('error', () => {})
    client.pipe(upstream).on('data', (chunk) => isStalled || client.write(chunk))
  })
  const pool = createPool(server.url, { port })
  onTestFinished(() => pool.close({ timeout: 2000 }))
  for await (const _ of pool.batches(TEXT, [], { partition: { column: 'n', count: 1, min: 1, max: 9 } })) {
    isStalled = true
    break
  }
  await turns()
  expect(pool.stats.inUse).toBe(0)
})

test('29 February can be the lowest key of a DATETIME without a year', async () => {
  const { db, pool } = await setUpPool()
  await db.query('create table days (d datetime month to hour)')
  await db.executeMany('insert into days values (?)', [['02-29 23'], ['03-01 01']])
  expect((await pool.query('select d from days', [], { partition: { column: 'd' } })).rowCount).toBe(2)
})

test('reads that share a pool of one take turns', async () => {
  const { pool } = await setUpPool({ max: 1 })
  const results = await Promise.all(upTo(3).map(() => pool.query(TEXT, [], { partition })))
  expect(results.map(({ rowCount }) => rowCount)).toEqual([240, 240, 240])
})

test('a server that takes only one connection is read through that one', async () => {
  const { server } = await setUpPool()
  let accepted = 0
  const { port } = await listen((client) => {
    if (accepted++ > 0) client.destroy()
    else client.pipe(tcp(server.port, server.host).on('error', () => {})).pipe(client)
  })
  const pool = createPool(server.url, { port })
  onTestFinished(() => pool.close())
  expect([(await all(pool.stream(TEXT, [], { partition }))).length, accepted > 1]).toEqual([240, true])
})

test('closing the pool lets a read that has begun finish', async () => {
  const { pool } = await setUpPool()
  const reading = pool.query(TEXT, [], { partition })
  await pool.close()
  expect((await reading).rowCount).toBe(240)
})

test.for(['query', 'stream'])('an error in one range fails %s, and stops a range that is running', async (method) => {
  const { server, pool } = await setUpPool()
  server.script('n is null', { delay: 60_000 })
  server.script(/n >= \?$/, { error: { sqlcode: -243 } })
  const call = pool[method](TEXT, [], { partition })
  expect(await failure(method === 'query' ? call : all(call))).toMatchObject({ sqlcode: -243 })
  await isIdle(server, pool)
})

test.for(['query', 'stream'])('the timeout of %s ends it', async (method) => {
  const { server, pool } = await setUpPool()
  server.script(/n >= \?$/, { delay: 60_000 })
  const call = pool[method](TEXT, [], { partition, timeout: 200 })
  expect(await failure(method === 'query' ? call : all(call))).toMatchObject({ name: 'TimeoutError' })
  await isIdle(server, pool)
})

test('lost connections are an error, and never a short result', async () => {
  const { server, pool } = await setUpPool()
  const rows = pool.stream(TEXT, [], { partition })
  await rows.next()
  server.dropConnections()
  expect(await failure(all(rows))).toMatchObject({ name: 'ConnectionError' })
})

test('an abort gives the connections back even if nobody reads on', async () => {
  const { server, pool } = await setUpPool()
  const controller = new AbortController()
  const rows = pool.stream(TEXT, [], { partition, signal: controller.signal })
  await rows.next()
  controller.abort(new Error('enough'))
  await isIdle(server, pool)
  await expect(rows.next()).rejects.toThrow('enough')
})

test('a stream that is dropped gives its connections back', async () => {
  const { pool } = await setUpPool()
  await pool.batches(TEXT, [], { partition }).next()
  expect(pool.stats.inUse).toBeGreaterThan(0)
  await expect.poll(() => gc() ?? pool.stats.inUse).toBe(0)
})

test('columns that change between two ranges are an error', async () => {
  const { server, pool } = await setUpPool()
  server.script(/n >= \?$/, { columns: { n: 'varchar(9)' }, rows: [['x']] })
  await expect(pool.query(TEXT, [], { partition })).rejects.toThrow('columns of the query changed')
  await expect(all(pool.stream(TEXT, [], { partition }))).rejects.toThrow('columns of the query changed')
})

test('the user’s value options apply to the rows, and not to the search for the bounds', async () => {
  const { pool } = await setUpPool({ parsers: { integer: (n) => `#${n}` } })
  expect((await pool.query(TEXT, [], { partition, rowMode: 'array' })).rows).toContainEqual(['#240'])
})

test('what cannot be split is refused before anything is sent', async () => {
  const { db, pool } = await setUpPool()
  for (const [text, reason] of [
    ['select first 5 n from t', 'FIRST'],
    ['select n from (select skip 5 n from t)', 'SKIP'],
    ['select n from t limit 5', 'LIMIT'],
    ['select distinct n from t', 'DISTINCT'],
    ['select n from t group by n', 'GROUP BY'],
    ['select n from t order by n', 'ORDER BY'],
    ['select n from t union all select n from t', 'UNION'],
    ['select n, sum(n) over () from t', 'window'],
    ['select t.n from t, outer u where t.n = u.n', 'OUTER'],
    ['select n from 5 samples of t', 'SAMPLES'],
    ['select n from table(function f()) x (n)', 'routine'],
    ['select n from (select current - ts as n from t)', 'CURRENT'],
    ['select n from t for update', 'FOR UPDATE'],
    ['select n from t where n = 1) or (n = 2', 'parentheses'],
    ['execute function f()', 'SELECT'],
    ['delete from t', 'SELECT'],
  ])
    await expect(pool.query(text, [], { partition }), text).rejects.toThrow(new RegExp(`partitioned: .*${reason}`))
  const source = Readable.from(['x'])
  await expect(all(pool.stream(`${TEXT} where n = ?`, [source], { partition }))).rejects.toThrow('is a stream')
  for (const wrong of [
    'n',
    {},
    { column: 'n or 1' },
    { column: 'n --' },
    { column: 'today' },
    { column: 'n', min: 1 },
    { column: 'n', count: 0 },
  ])
    await expect(pool.query(TEXT, [], { partition: wrong })).rejects.toThrow(UsageError)
  await expect(db.query(TEXT, [], { partition })).rejects.toThrow('on a pool')
  expect([source.destroyed, pool.stats.created]).toEqual([true, 0])
})

test('bounds that do not suit the column are refused', async () => {
  const { pool } = await setUpPool()
  const read = (min, max) => pool.query(TEXT, [], { partition: { column: 'n', min, max } })
  await expect(read(0.5, 1)).rejects.toThrow('an integer')
  await expect(read(1, new Date())).rejects.toThrow('an integer')
})
