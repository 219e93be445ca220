// @first-engine
import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { inspect } from 'node:util'
import { describe, expect, onTestFinished, test } from 'vitest'
import { connect, createPool } from '../../src/index.ts'
import { open, serve } from '../support/server.ts'

const PASSWORD = 'hunter2'
const TO_ANN = "set session authorization to 'ann'"
const TO_BOB = `set session authorization to 'bob' using '${PASSWORD}'`
const trustingServer = (options) => serve({ trustedUsers: { ann: null, bob: PASSWORD }, ...options })
const userOf = async (db) =>
  (await db.query('select user as u from informix.systables where tabid = 1')).rows[0].u.trim()

test('a server without a trusted context refuses the login, which the option and the keywords ask for', async () => {
  const { url, host, port, user, password } = await serve()
  for (const args of [
    [url, { trustedContext: true }],
    [`jdbc:informix-sqli://${host}:${port}/test:TRUSTED_CONTEXT=TRUE`, { user, password }],
    [`Host=${host};Service=${port};TCTX=1`, { user, password }],
  ])
    await expect(connect(...args)).rejects.toMatchObject({ sqlcode: -28021 })
})

test.for([
  ['logged', true],
  ['logged', false],
  ['ansi', true],
  ['ansi', false],
])(
  'in a %s database with autocommit: %s, a switch keeps statements and options working',
  async ([mode, autocommit]) => {
    const server = await trustingServer({ databases: { test: { mode } } })
    const db = await open(server.url, { trustedContext: true, autocommit, lockWait: 7, isolation: 'dirty read' })
    const statement = await db.prepare('select user as u from informix.systables where tabid = 1')
    await db.query('create temp table scratch (n int)')
    for (const [sql, user] of [
      [TO_ANN, 'ann'],
      [TO_BOB, 'bob'],
    ]) {
      await statement.query()
      await db.commit()
      const from = server.log.length
      await db.query(sql)
      expect(server.log.slice(from).map(({ sql }) => sql)).toEqual(
        expect.arrayContaining(['set lock mode to wait 7', 'set isolation to dirty read']),
      )
      expect([(await statement.query()).rows[0].u.trim(), db.inTransaction]).toEqual([user, !autocommit])
    }
    await expect(db.query('select n from scratch')).rejects.toMatchObject({ sqlcode: -206 })
  },
)

test('a switch that the server would punish is refused, and the connection goes on', async () => {
  const server = await trustingServer()
  const db = await open(server.url, { trustedContext: true })
  await expect(db.transaction((tx) => tx.query(TO_ANN))).rejects.toThrow('inside a transaction')
  await expect(db.query(`${TO_ANN}; set lock mode to wait`)).rejects.toThrow('the only statement')
  await expect(db.executeMany(TO_ANN, [[]])).rejects.toThrow('cannot go through executeMany')
  server.script('from many', { columns: { n: 'int' }, rows: [[1]], total: 1_000_000 })
  const cursor = await db.cursor('select n from many')
  await expect(db.query(TO_ANN)).rejects.toThrow('cursor or stream is open')
  await cursor.close()
  expect(await userOf(db)).toBe('informix')
})

test("after a switch, nothing opens a session as the login's user", async () => {
  const db = await open((await trustingServer()).url, { trustedContext: true })
  await db.query(TO_ANN)
  await expect(db.use('sysmaster')).rejects.toThrow('use needs a new session')
  await expect(db.createDatabase('more')).rejects.toThrow('createDatabase needs a new session')
  await expect(db.explain('select 1 from systables', [], { serverFolder: '/tmp' })).rejects.toThrow('new session')
})

test.for([
  ["set session authorization to 'eve'", -32509],
  ["set session authorization to 'bob'", -26456],
  ["set session authorization to 'bob' using 'wrong'", -26456],
])('%s fails, and closes the connection', async ([sql, sqlcode]) => {
  const db = await open((await trustingServer()).url, { trustedContext: true })
  await expect(db.query(sql)).rejects.toMatchObject({ sqlcode, kind: 'auth' })
  expect(db.closed).toBe(true)
})

const WAYS = [
  ['by query', (db) => db.query(TO_ANN)],
  ['with comments', (db) => db.query("{ c } SET -- c\n SESSION /* c */ AUTHORIZATION TO 'ann';")],
  ['by a prepared statement', async (db) => (await db.prepare(TO_ANN)).query()],
  ['in vain', (db) => expect(db.query("set session authorization to 'eve'")).rejects.toThrow()],
]

test.for([
  ...WAYS.map((way) => [...way, true]),
  ['among other statements', (db) => db.query(`set lock mode to wait; ${TO_ANN}`), false],
  ['before a failure', (db) => expect(db.query(`${TO_ANN}; drop table missing`)).rejects.toThrow(), false],
])('a connection that has switched %s is not lent again', async ([, change, trustedContext]) => {
  const server = await trustingServer()
  // These stand for a DBA's switch, which needs no trusted connection.
  if (!trustedContext) server.script('authorization', {})
  if (!trustedContext) server.script('missing', { error: { sqlcode: -206 } })
  await using pool = createPool(server.url, { trustedContext, max: 1 })
  const db = await pool.acquire()
  await change(db)
  await db.release()
  expect([await userOf(pool), pool.stats.created]).toEqual(['informix', 2])
})

test('a connection that onConnect has switched serves one borrower', async () => {
  const onConnect = (db) => db.query(TO_ANN)
  await using pool = createPool((await trustingServer()).url, { trustedContext: true, max: 1, onConnect })
  expect([await userOf(pool), await userOf(pool), pool.stats.created]).toEqual(['ann', 'ann', 2])
})

test('a stream that was made for one user does not run as the next', async () => {
  const db = await open((await trustingServer()).url, { trustedContext: true })
  await db.query(TO_ANN)
  const rows = db.stream('select user as u from informix.systables where tabid = 1')
  await db.query(TO_BOB)
  await expect(rows.next()).rejects.toThrow('The user has changed since the stream was made')
  expect(await userOf(db)).toBe('bob')
})

describe("without trustedContext, a DBA's switch is a SET like any other", () => {
  async function dbaServer(script = {}) {
    const server = await serve()
    server.script('set session authorization', script)
    return server
  }

  test("what onConnect has set is the pool's baseline, and a borrower's switch discards the connection", async () => {
    await using pool = createPool((await dbaServer()).url, { max: 1, onConnect: (db) => db.query(TO_ANN) })
    for (let i = 0; i < 3; i++) await userOf(pool)
    expect(pool.stats.created).toBe(1)
    await pool.transaction((tx) => tx.query(TO_BOB))
    await userOf(pool)
    expect(pool.stats.created).toBe(2)
    await expect(pool.query(TO_ANN)).rejects.toThrow('Use onConnect or pool.acquire')
  })

  test('it goes through executeMany, and a pool then discards the connection', async () => {
    const server = await dbaServer()
    await using pool = createPool(server.url, { max: 1 })
    const db = await pool.acquire()
    await db.executeMany(TO_ANN, [[]])
    await db.release()
    await userOf(pool)
    expect([server.log.some(({ sql }) => sql === TO_ANN), pool.stats.created]).toEqual([true, 2])
  })

  test('a text without a password keeps the name in its error, and its words in the trace', async () => {
    const lines = []
    const server = await dbaServer({ error: { sqlcode: -206, token: 'missing' } })
    const db = await open(server.url, { trace: (line) => lines.push(line) })
    await expect(db.query(`${TO_ANN}; drop table missing`)).rejects.toMatchObject({ token: 'missing' })
    expect(lines.join()).toContain('set session authorization to …; drop table missing')
  })
})

test("the test server's log keeps SQL that only has the words of a switch", async () => {
  const server = await serve()
  const sql = "merge into authorization using b on 1 = 1 when matched then update set c = 'x'"
  server.script('merge', {})
  await (await open(server.url)).query(sql)
  expect(server.log.map((entry) => entry.sql)).toContain(sql)
})

test("a pool's own query refuses a switch", async () => {
  await using pool = createPool((await trustingServer()).url, { trustedContext: true })
  for (const sql of [TO_BOB, `delete from t; ${TO_BOB}`])
    await expect(pool.query(sql)).rejects.toThrow(/^SET SESSION AUTHORIZATION would not reach.*pool\.acquire\.$/)
  expect(pool.stats.created).toBe(0)
})

test.for([
  ['is right', TO_BOB, [], undefined, false],
  ['lacks its quotes', `set session authorization to 'bob' using ${PASSWORD}`, [], undefined, true],
  ['holds a quote', `set session authorization to 'bob' using 'a'${PASSWORD}'`, [], undefined, true],
  ['holds a quote and a semicolon', `set session authorization to 'bob' using 'a';${PASSWORD}'`, [], undefined, true],
  ['lacks its USING', `set session authorization to 'bob' ${PASSWORD}`, [], undefined, true],
  ['is quoted by the server', TO_BOB, [], { error: { sqlcode: -201, token: PASSWORD } }, true],
  ['does not fit the code set', `set session authorization to 'bob' using '${PASSWORD}ж'`, [], undefined, true],
  ['is a parameter', "set session authorization to 'bob' using ?", [PASSWORD], {}, false],
  ['is a parameter that does not fit', "set session authorization to 'bob' using ?", [`${PASSWORD}ж`], {}, true],
])('a password that %s reaches no error, trace or log', async ([, sql, params, script, fails]) => {
  const server = await trustingServer({ databases: { test: { locale: 'en_US.819' } } })
  if (script) server.script('authorization', script)
  const seen = []
  const listener = (context) => seen.push(context)
  subscribe('tracing:informix-sqli:query:start', listener)
  onTestFinished(() => unsubscribe('tracing:informix-sqli:query:start', listener))
  const db = await open(server.url, { trustedContext: true, trace: listener, traceValues: true })
  const outcome = await db.query(sql, params).catch((error) => error)
  const later = await db.query('select 1 from systables').catch((error) => error)
  const shown = inspect([outcome, later, seen, server.log.map(({ sql }) => sql)], { depth: 9, maxArrayLength: null })
  expect([outcome instanceof Error, shown.includes('set session authorization')]).toEqual([fails, true])
  expect(shown).not.toMatch(new RegExp(`${PASSWORD}|${Buffer.from(PASSWORD).toString('hex')}|ж|U\\+0436`, 'i'))
})
