// @first-engine
import { spawn } from 'node:child_process'
import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { createReadStream } from 'node:fs'
import { createServer, request as httpRequest } from 'node:http'
import { createInterface } from 'node:readline'
import { PassThrough, Readable } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { expect, onTestFinished, test, vi } from 'vitest'
import { createPool, sql, typed } from '../../src/index.ts'
import { withFile } from '../support/process.ts'
import { setUp, turns } from '../support/server.ts'
import { all, failure } from '../support/target.ts'

const CONTENT = Buffer.alloc(3_000_000, 'abcdefghijklmnopqrstuvwxyz0123456789.')
const digest = (bytes) => createHash('sha1').update(bytes).digest('hex')
const INSERT = 'insert into t (body) values (?)'

async function withTable(serverOptions) {
  const both = await setUp(serverOptions)
  await both.db.query('create table t (n int, body blob, small byte)')
  const stored = async (column = 'body') =>
    (await both.db.query(`select ${column} from t`)).rows.map((row) => digest(row[column]))
  return { ...both, stored, file: () => createReadStream(withFile('content', CONTENT)) }
}

test.for([
  ['a BLOB', 'body', (db, file) => db.query(INSERT, [file])],
  ['a BYTE', 'small', (db, file) => db.query('insert into t (small) values (?)', [typed(file, 'byte')])],
  ['a row’s value', 'body', (db, file) => db.executeMany(INSERT, [[file]])],
  [
    'an upload',
    'body',
    (db, file) => db.query("insert into t (body) values (filetoblob('f', 'client'))", [], { uploads: { f: file } }),
  ],
])('a stream that another listener has set flowing arrives whole as %s', async ([, column, store]) => {
  const { server, stored, file } = await withTable({ latency: 2 })
  const pool = createPool(server.url)
  const [source, hash] = [file(), createHash('sha1')]
  source.on('data', (chunk) => hash.update(chunk))
  await store(pool, source)
  await pool.close()
  expect([await stored(column), hash.digest('hex')]).toEqual([[digest(CONTENT)], digest(CONTENT)])
})

test('a stream that is also piped elsewhere, or read by someone else, arrives whole', async () => {
  const { db, stored, file } = await withTable()
  const [piped, looped] = [file(), file()]
  const copies = [buffer(piped.pipe(new PassThrough())), buffer(looped)]
  await Promise.all([db.query(INSERT, [piped]), db.query(INSERT, [looped])])
  expect([...(await stored()), ...(await Promise.all(copies)).map(digest)]).toEqual(Array(4).fill(digest(CONTENT)))
})

test('the output of a child process that ends while the call waits for its turn arrives whole', async () => {
  const { db, stored } = await withTable()
  const child = spawn(process.execPath, ['-e', 'process.stdout.write("short")'])
  await Promise.all([db.transaction(() => once(child, 'exit').then(() => turns())), db.query(INSERT, [child.stdout])])
  expect(await stored()).toEqual([digest('short')])
})

test('rows from a flowing stream, and lines that come before the load’s turn, are all loaded', async () => {
  const { db } = await withTable()
  const rows = Readable.from(Array.from({ length: 500 }, (_, n) => [n])).on('data', () => {})
  const lines = createInterface(Readable.from(['a\nb\n', 'c\n']))
  const [{ rowCount }] = await Promise.all([
    db.executeMany('insert into t (n) values (?)', rows),
    db.query("insert into t (body) values (filetoblob('f', 'client'))", [], { uploads: { f: lines } }),
  ])
  expect([rowCount, String((await db.query('select body from t where n is null')).rows[0].body)]).toEqual([500, 'abc'])
})

test('a stream whose start has already flowed away is refused, and the rest of a paused one is taken', async () => {
  const { db, stored, file } = await withTable()
  const flowing = file().on('data', () => {})
  await once(flowing, 'data')
  await expect(db.query(INSERT, [flowing])).rejects.toThrow('already flowing')
  const paused = file()
  await once(paused, 'readable')
  paused.read(4)
  await db.query(INSERT, [paused])
  expect(await stored()).toEqual([digest(CONTENT.subarray(4))])
})

test.for([
  ['an array', (make) => make.map((one) => [one()])],
  ['a Set', (make) => new Set(make.map((one) => [one()]))],
  ['a stream', (make) => Readable.from(make, { highWaterMark: 0 }).map((one) => [one()])],
])('a missing file in the second of %s of rows is a rejection, and the other files are closed', async ([, rowsOf]) => {
  const { db, stored, file } = await withTable()
  const opened = []
  const make = [file, () => createReadStream('no such file'), file].map((open) => () => opened[opened.push(open()) - 1])
  await expect(db.executeMany(INSERT, rowsOf(make))).rejects.toMatchObject({ code: 'ENOENT' })
  await expect.poll(() => opened.map(({ closed }) => closed)).toEqual([true, true, true])
  expect(await stored()).toEqual([])
})

test.for([
  ['the server refuses the SQL', (db, file) => db.query('insert into nowhere values (?)', [file])],
  ['a value before it is bad', (db, file) => db.query('insert into t (n, body) values (?, ?)', [undefined, file])],
  ['it has too many values', (db, file) => db.query(INSERT, [1, typed(file, 'blob')])],
  ['an option is unknown', (db, file) => db.query(INSERT, [file], { what: 1 })],
  ['a name is unsafe', (db, file) => db.query(sql`insert into ${sql.identifier('a b')} values (${file})`)],
  ['it was aborted', (db, file) => db.query(INSERT, [file], { signal: AbortSignal.abort() })],
  ['the connection is closed', (db, file) => db.close().then(() => db.query(INSERT, [file]))],
  ['a routine is missing', (db, file) => db.call('nothing', [file])],
  ['a load has no table', (db, file) => db.executeMany('insert into nowhere values (?)', file)],
  ['a load is refused', (db, file) => db.executeMany('commit work', [[file]])],
  ['an earlier row is bad', (db, file) => db.executeMany(INSERT, [[], [file]])],
  ['a stream has no table', (db, file) => all(db.stream('select * from nowhere where a = ?', [file]))],
  ['an upload’s SQL is bad', (db, file) => db.query("filetoblob('f', 'client')", [1], { uploads: { f: file } })],
  [
    'its statement is closed',
    async (db, file) => {
      const statement = await db.prepare(INSERT)
      await statement.close()
      await statement.query([file])
    },
  ],
])('a file is closed when its call fails because %s', async ([, call]) => {
  const { db, file } = await withTable()
  const source = file()
  await failure(call(db, source))
  await expect.poll(() => source.closed).toBe(true)
})

test('a web stream is cancelled, and the reader of a download hears of the failure', async () => {
  const { db } = await withTable()
  const cancel = vi.fn()
  await failure(db.query('insert into nowhere values (?)', [new ReadableStream({ cancel })]))
  await expect.poll(() => cancel).toHaveBeenCalled()
  const download = new PassThrough()
  const reading = failure(buffer(download))
  const error = await failure(
    db.query("select lotofile(a, 'f', 'client') from nowhere", [], { downloads: { f: download } }),
  )
  expect(await reading).toBe(error)
})

test('a web server can still answer a request whose body it could not store, or whose file it could not read', async () => {
  const { db } = await withTable()
  const download = "select lotofile(a, 'f', 'client') from nowhere"
  const web = createServer((request, response) =>
    (request.method === 'POST'
      ? db.query('insert into nowhere values (?)', [request])
      : db.query(download, [], { downloads: { f: response } })
    ).catch(({ sqlcode }) => response.end(String(sqlcode))),
  )
  await once(web.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => web.close().closeAllConnections())
  for (const [method, body] of [['POST', CONTENT], ['GET']]) {
    const sent = httpRequest({
      host: '127.0.0.1',
      port: web.address().port,
      method,
      agent: false,
      headers: { connection: 'keep-alive' },
    })
    const [response] = await once(sent.end(body), 'response')
    expect(Buffer.concat(await response.toArray()).toString()).toBe('-206')
  }
})

test('a stream without buffering may fill one buffer again and again', async () => {
  const { db, stored } = await withTable()
  const chunk = Buffer.alloc(1)
  const source = new Readable({ highWaterMark: 0, read: () => source.push(++chunk[0] <= 3 ? chunk : null) })
  await db.query(INSERT, [source])
  expect(await stored()).toEqual([digest(Buffer.of(1, 2, 3))])
})

test('a stream over a query with WITH can be piped into a load', async () => {
  const { server, db } = await withTable()
  server.script('with numbers', { columns: { n: 'int' }, rows: [[1]], total: 3 })
  const rows = Readable.from(db.stream('with numbers as (select 1 as n from t) select n from numbers'))
  expect(
    (await db.executeMany('insert into t (n) values (:n)', rows.pipe(new PassThrough({ objectMode: true })))).rowCount,
  ).toBe(3)
})
