// @first-engine
import { setTimeout as sleep } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { sql } from '../../src/index.ts'
import { slowTest } from '../support/full-run.ts'
import { open, relay, serve } from '../support/server.ts'

const ONE_ROW = 'from systables where tabid = 1'

const jdbcUrl = ({ host, port, user, password }, properties) =>
  `jdbc:informix-sqli://${host}:${port}/test:user=${user};password=${password};${properties}`

test('NEWCODESET converts the text of databases with the code set that it names, and of no others', async () => {
  const server = await serve({ databases: { test: { locale: 'en_US.8859-1' }, modern: { locale: 'en_US.57372' } } })
  const db = await open(jdbcUrl(server, 'NEWCODESET=GBK,8859-1,819'))
  const sent = async () => {
    expect((await db.query(`select ?::varchar(9) as word ${ONE_ROW}`, ['中文'])).rows).toEqual([{ word: '中文' }])
    return server.log.findLast(({ binds }) => binds?.length).binds[0].bytes.toString('hex')
  }
  expect(await sent()).toContain('d6d0cec4')
  await db.use('modern')
  expect(await sent()).toContain('e4b8ade69687')
})

test.for([
  'NEWCODESET=GBK,8859_1,819;DB_LOCALE=en_US.8859-1',
  'NEWCODESET=GBK,8859-1,819;DB_LOCALE=en_us.819;CLIENT_LOCALE=en_us.57372',
  'NEWCODESET=GBK,8859-1,819;DB_LOCALE=zh_CN.gb',
  'NEWCODESET=GBK,cp1252,819;DB_LOCALE=en_US.cp1252',
])('Chinese text in a Latin-1 database is read right under %s', async (properties) => {
  const server = await serve({ databases: { test: { locale: 'en_US.819' } } })
  server.script('from words', { columns: { word: 'varchar(9)' }, rows: [[Buffer.from('d6d0cec4', 'hex')]] })
  const db = await open(jdbcUrl(server, properties))
  expect((await db.query('select word from words')).rows).toEqual([{ word: '中文' }])
})

test('IFX_SOC_TIMEOUT lets a call take longer as long as the server keeps answering', async () => {
  const server = await serve()
  server.script('into slow', { inputs: ['int'], delay: 100 })
  const db = await open(jdbcUrl(server, 'IFX_SOC_TIMEOUT=500'))
  const calls = Array.from({ length: 7 }, (_, n) => db.query('insert into slow values (?)', [n]))
  expect(await Promise.all(calls)).toHaveLength(7)
})

test('IFX_SOC_TIMEOUT closes a connection whose server stays silent, and says that a write may have happened', async () => {
  const server = await serve()
  server.script('into slow', { delay: 60_000 })
  const db = await open(jdbcUrl(server, 'IFX_SOC_TIMEOUT=500'))
  await expect(db.query('insert into slow values (1)')).rejects.toMatchObject({
    name: 'TimeoutError',
    message: expect.stringContaining('socketTimeout'),
    outcomeUnknown: true,
  })
  await expect(db.query(`select 1 ${ONE_ROW}`)).rejects.toThrow()
})

test.for([
  ['unlogged', 'from systables'],
  ['logged', 'from systables'],
  ['ansi', "from 'gbasedbt'.systables"],
])('a database opens where informix does not own the catalog, as in GBase 8s (%s)', async ([mode, from]) => {
  const server = await serve({ databases: { test: { mode } } })
  server.script('informix.systables', { error: { sqlcode: -206, isamcode: -111, at: 'prepare' } })
  server.script(`site ${from}`, { columns: { site: 'varchar(128)' }, rows: [['zh_CN.57372']] })
  const db = await open(jdbcUrl(server, `GBASEDBTSERVER=${server.serverName}`).replace('informix-', 'gbasedbt-'))
  expect([db.database.locale, db.inTransaction]).toEqual(['zh_CN.57372', false])
})

test("a string for IBM's OLE DB provider takes double quotes for a name", async () => {
  const { host, port, user, password } = await serve()
  const db = await open(`Provider=Ifxoledbc;Data Source=test;User ID=${user};Password=${password}`, { host, port })
  expect((await db.query(`select "tabid" as id ${ONE_ROW}`)).rows).toEqual([{ id: 1 }])
})

test("a level that retains update locks is the session's again after a transaction with another", async () => {
  const server = await serve()
  const db = await open(jdbcUrl(server, 'IFX_ISOLATION_LEVEL=2U'))
  await db.transaction(async () => {}, { isolation: 'dirty read' })
  expect(server.log.findLast((request) => request.sql?.startsWith('set isolation')).sql).toBe(
    'set isolation to committed read retain update locks',
  )
})

test('a table of another database is found with blanks before the colon', async () => {
  const db = await open((await serve()).url)
  expect((await db.query('select ?::int as n from sysmaster :sysdual', [7])).rows).toEqual([{ n: 7 }])
})

test('a list for one placeholder is refused with the way to write it', async () => {
  const db = await open((await serve()).url)
  for (const list of [[1, 2], new Set([1, 2])])
    await expect(db.query('select 1 from systables where tabid in (?)', [list])).rejects.toThrow('sql.join(values)')
  expect((await db.query(sql`select tabid from systables where tabid in (${sql.join([1, 2])})`)).rows).toHaveLength(2)
})

slowTest('socketTimeout lets a fetch take any time while its rows keep coming', async () => {
  const server = await serve()
  server.script('trickle', { columns: { note: 'char(100)' }, rows: [['x']], total: 60 })
  let isSlow = false
  let sent = Promise.resolve()
  const { url } = await relay(server, (client) => ({
    down(chunk) {
      if (!isSlow) return client.write(chunk)
      for (let at = 0; at < chunk.length; at += 100)
        sent = sent.then(() => sleep(25)).then(() => client.write(chunk.subarray(at, at + 100)))
    },
  }))
  const db = await open(url, { socketTimeout: 1000 })
  isSlow = true
  expect((await db.query('select trickle')).rowCount).toBe(60)
})
