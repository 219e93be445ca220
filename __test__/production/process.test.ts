// @slow
import { existsSync, writeFileSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { createPool } from '../../src/index.ts'
import { amount } from '../support/full-run.ts'
import { DIST, runProgram, scratchFolder } from '../support/process.ts'
import { serve, settles } from '../support/server.ts'
import { ENGINE } from '../support/wire.ts'

const MB = 1024 * 1024
const COLUMNS = {
  id: 'int',
  name: 'varchar(40)',
  price: 'decimal(12,2)',
  seen: 'datetime year to second',
  score: 'float',
  note: 'varchar(80)',
}
const ROWS = Array.from({ length: 5000 }, (_, i) => [
  i,
  `customer number ${i}`,
  `${i}.25`,
  '2026-06-20 12:34:56',
  i / 7,
  `a note that is long enough to be a slice ${i}`,
])
const IS_EMULATED = process.env.INFORMIX_SQLI_EMULATED === '1'
const OBJECT_MB = amount({ quick: 256, full: 1024 })
const STREAMED = amount({ quick: 1e6, full: 1e7 })
const PEAK = 'process.resourceUsage().maxRSS * 1024'

async function setUp(total = 1e9) {
  const server = await serve({ log: false })
  server.script('many', { columns: COLUMNS, rows: ROWS, total })
  return { server, run: (source, options) => runProgram(source, { url: server.url, ...options }) }
}

const clean = (stdout) => ({ code: 0, stdout, stderr: '' })

test('a process stays alive while a query runs, and exits by itself afterwards', async () => {
  const { server, run } = await setUp()
  server.script('slow', { columns: { n: 'int' }, rows: [[7]], delay: 300 })
  const query = `.then((db) => db.query('select slow').then(({ rows }) => console.log(rows[0].n))`
  for (const end of ['.then(() => db.close()))', ')'])
    expect(await run(`driver.connect(url, { connectTimeout: 0 })${query}${end}`)).toEqual(clean('7'))
  expect(await run(`Promise.resolve(driver.createPool(url, { min: 2 }))${query})`)).toEqual(clean('7'))
})

test('process.exit in the middle of a fetch is clean', async () => {
  const { run } = await setUp()
  expect(
    await run(
      `let n = 0; for await (const rows of (await driver.connect(url)).batches('select many')) if (++n === 50) process.exit(0)`,
    ),
  ).toEqual(clean(''))
})

test('an exception that nobody catches right after a reply is reported as any other', async () => {
  const { run } = await setUp(1)
  const program = `const db = await driver.connect(url)
    await db.query('select many')
    process.nextTick(() => { throw new Error('of the user') })
    console.log((await db.query('select many')).rowCount, (await db.query('select many')).rowCount)`
  expect(await run(program)).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining('Error: of the user') })
  const handler = `process.on('uncaughtException', ({ message }) => console.log(message));`
  expect(await run(handler + program)).toEqual(clean('of the user\n1 1'))
})

test('workers that are terminated in the middle of a fetch take their connections with them', async () => {
  const { run } = await setUp()
  const worker = `import('${new URL('index.js', DIST)}').then(async ({ connect }) => {
    const { parentPort, workerData } = require('node:worker_threads')
    for await (const rows of (await connect(workerData)).batches('select many')) parentPort.postMessage(1)
  })`
  const program = `import { Worker } from 'node:worker_threads'; import { on } from 'node:events'; import { readdirSync } from 'node:fs'
    const open = () => process.platform === 'linux' ? readdirSync('/proc/self/fd').length : 0
    const counts = []
    for (let i = 0; i < 8; i++) {
      const worker = new Worker(${JSON.stringify(worker)}, { eval: true, workerData: url })
      let n = 0
      for await (const _ of on(worker, 'message')) if (++n > 3 * i) break
      await worker.terminate()
      counts.push(open())
    }
    console.log(counts.at(-1) <= counts[0] + 1)`
  expect(await run(program)).toEqual(clean('true'))
})

test('workers that end with a connection idle, or waiting for a small reply, end cleanly', async () => {
  const { server, run } = await setUp(1)
  server.script('slow', { columns: { n: 'int' }, rows: [[7]], delay: 60_000 })
  const worker = `import('${new URL('index.js', DIST)}').then(async ({ connect }) => {
    const { parentPort, workerData: [url, sql] } = require('node:worker_threads')
    const db = await connect(url)
    parentPort.postMessage((await db.query('select many')).rowCount)
    await db.query(sql)
  })`
  const program = `import { Worker } from 'node:worker_threads'; import { once } from 'node:events'
    const start = (sql) => new Worker(${JSON.stringify(worker)}, { eval: true, workerData: [url, sql] })
    console.log(...(await once(start('select many'), 'exit')))
    const waiting = start('select slow')
    console.log(...(await once(waiting, 'message')), await waiting.terminate())`
  expect(await run(program)).toEqual(clean('0\n1 1'))
})

test('the native engine lends no connection that the server closed while the event loop stood still', async (context) => {
  context.skip(ENGINE !== 'native', 'a Node socket hears of a close only through the event loop')
  const { server, run } = await setUp(1)
  const flag = join(scratchFolder(), 'dropped')
  server.script('later', { columns: { n: 'int' }, rows: [[1]] })
  const program = `import { existsSync, writeFileSync } from 'node:fs'
    const pool = driver.createPool(url, { max: 1, validateAfter: 60_000 })
    await pool.query('select later')
    await new Promise((resolve) => setTimeout(resolve, 50))
    writeFileSync(${JSON.stringify(`${flag}-wanted`)}, '')
    while (!existsSync(${JSON.stringify(flag)}));
    console.log((await pool.query('select later')).rowCount)`
  const outcome = run(program)
  await expect.poll(() => existsSync(`${flag}-wanted`), { interval: 10 }).toBe(true)
  server.dropConnections()
  await settles(server, { connections: 0 })
  writeFileSync(flag, '')
  expect(await outcome).toEqual(clean('1'))
})

test('a connection that breaks while nobody is looking raises nothing', async () => {
  const { server, run } = await setUp()
  server.script('drop', { rows: () => server.dropConnections() })
  const program = `const [idle, reading, other] = await Promise.all([1, 2, 3].map(() => driver.connect(url)))
    const stream = reading.batches('select many')
    for (let i = 0; i < 9; i++) await stream.next()
    await other.query('update drop').catch(() => {})
    await new Promise((resolve) => setTimeout(resolve, 100))
    console.log(await idle.query('select many').catch((error) => error.name), await (async () => { for await (const _ of stream); })().catch((error) => error.name))`
  expect(await run(program)).toEqual(clean('ConnectionError ConnectionError'))
})

test('50 slow queries are all with the server at once, while timers and file reads go on', async () => {
  const server = await serve()
  const gates = []
  server.script('slow', { columns: { n: 'int' }, rows: () => new Promise((resolve) => gates.push(resolve)) })
  const pool = createPool(server.url, { max: 50 })
  const queries = Array.from({ length: 50 }, () => pool.query('select slow'))
  await expect.poll(() => gates.length, { timeout: 30_000 }).toBe(50)
  await Promise.all([sleep(1), readFile(new URL(import.meta.url))])
  for (const open of gates) open([[1]])
  expect((await Promise.all(queries)).map(({ rowCount }) => rowCount)).toEqual(Array(50).fill(1))
  await pool.close()
  await settles(server, { connections: 0 })
})

test(`${STREAMED / 1e6} million streamed rows stay under 200 MB, even if one in ten thousand is kept`, {
  timeout: 170_000,
}, async (context) => {
  context.skip(IS_EMULATED, 'the memory of the process includes that of the emulator')
  const { run } = await setUp(STREAMED)
  const program = `const kept = []; let n = 0
    for await (const row of (await driver.connect(url)).stream('select many')) if (n++ % 10000 === 0) kept.push(row)
    console.log(JSON.stringify([n, kept.length, ${PEAK}]))`
  const [count, kept, peak] = JSON.parse((await run(program)).stdout)
  expect([count, kept]).toEqual([STREAMED, STREAMED / 10_000])
  expect(peak).toBeLessThan(200 * MB)
})

test(`an object of ${OBJECT_MB} MB streams each way in under 200 MB`, { timeout: 170_000 }, async (context) => {
  context.skip(IS_EMULATED, 'the memory of the process includes that of the emulator')
  const { run } = await setUp()
  const program = `import { crc32 } from 'node:zlib'
    const db = await driver.connect(url)
    await db.query('create table t (body blob)')
    let [sent, received, size] = [0, 0, 0]
    async function* source() {
      const piece = Buffer.alloc(1 << 16)
      for (let i = 0; i < ${OBJECT_MB * 16}; i++) { piece.writeUInt32BE(i, i); sent = crc32(piece, sent); yield piece }
    }
    await db.query('insert into t values (?)', [source()])
    const { rows: [{ body }] } = await db.query('select body from t', [], { lobs: 'handle' })
    for await (const piece of body.createReadStream()) { received = crc32(piece, received); size += piece.length }
    console.log(JSON.stringify([size, sent === received, ${PEAK}]))`
  const [size, same, peak] = JSON.parse((await run(program)).stdout)
  expect([size, same]).toEqual([OBJECT_MB * MB, true])
  expect(peak).toBeLessThan(200 * MB)
})

test('rows are the same where code generation is disabled', async () => {
  const { server, run } = await setUp()
  const columns = Object.fromEntries([
    ...Object.entries(COLUMNS),
    ['__proto__', 'boolean'],
    ['big', 'int8'],
    ['span', 'interval day to day'],
  ])
  server.script('few', {
    columns,
    rows: [[...ROWS[3], true, 5n, '2'], Array(9).fill(null), [...ROWS[4].with(1, 'é'), false, 6n, '-3']],
  })
  const program = `const db = await driver.connect(url, { bigint: 'string' })
    for (const rowMode of ['object', 'array']) console.log(JSON.stringify((await db.query('select few', [], { rowMode })).rows))`
  const usual = await run(program)
  expect(usual.stdout).toContain('"__proto__":false,"big":"6","span":"-3"')
  expect(await run(program, { flags: ['--disallow-code-generation-from-strings'] })).toEqual(usual)
})

test.for([
  ['Asia/Kolkata', '2026-06-20T07:04:56.000Z'],
  ['America/Sao_Paulo', '2026-06-20T15:34:56.000Z'],
])('under TZ=%s only the zone "local" follows it', async ([TZ, local]) => {
  const { run } = await setUp(1)
  const program = `const db = await driver.connect(url, { dates: 'date' })
    for (const timeZone of [undefined, 'local']) console.log((await db.query('select many', [], { timeZone })).rows[0].seen.toISOString())`
  expect(await run(program, { env: { TZ } })).toEqual(clean(`2026-06-20T12:34:56.000Z\n${local}`))
})
