// @first-engine
import { Readable } from 'node:stream'
import { describe, expect, onTestFinished, test } from 'vitest'
import { importRows } from '../../src/files/index.ts'
import { ConnectionError, connect, createPool, XaError } from '../../src/index.ts'
import { slowTest } from '../support/full-run.ts'
import { open, relay, serve, settles } from '../support/server.ts'

const XID = { formatId: 0x01020304, globalId: 'gtr', branchId: 'bq' }
const OTHER = { ...XID, branchId: 'other' }
const INSERT = 'insert into t values (?)'
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex')

async function setUp({ mode = 'logged', ...options } = {}) {
  const server = await serve({ databases: { test: { mode } } })
  const plain = await open(server.url)
  await plain.query('create table t (n int primary key)')
  const db = await open(server.url, { xa: true, ...options })
  const stored = async () => (await plain.query('select n from t order by n')).rows.map(({ n }) => n)
  const states = () => server.xa.branches().map(({ state }) => state)
  return { server, db, plain, stored, states }
}

/** Leaves a branch that has inserted a row ended. */
async function work(db, xid = XID, n = 1) {
  await db.xa.start(xid)
  await db.query(INSERT, [n])
  await db.xa.end(xid)
}

const messagesSince = (server, from) => server.log.slice(from).flatMap(({ messages }) => messages)

describe.for([
  ['logged', true],
  ['logged', false],
  ['ansi', true],
  ['ansi', false],
])('in a %s database with autocommit: %s', ([mode, autocommit]) => {
  test('a branch is committed in two phases, and no local transaction is begun or ended in it', async () => {
    const { server, db, stored } = await setUp({ mode, autocommit })
    expect(db.database).toMatchObject({ name: 'test', mode, locale: 'en_US.57372' })
    await db.xa.start(XID)
    const from = server.log.length
    await db.query(INSERT, [1])
    await expect(db.query(INSERT, [1])).rejects.toMatchObject({ sqlcode: -268 })
    await db.executeMany(INSERT, [[2], [3]])
    await db.executeMany(INSERT, [[4]], { insertCursor: true })
    await importRows(db, 't', Readable.from([Buffer.from('n\n5\n')]), { format: 'csv' })
    expect(await Readable.from(db.stream('select n from t')).toArray()).toHaveLength(5)
    expect(db.inTransaction).toBe(true)
    await db.xa.end(XID)
    expect([db.inTransaction, await db.xa.prepare(XID)]).toEqual([false, 'prepared'])
    await db.xa.commit(XID)
    expect(messagesSince(server, from).filter((name) => /^(BEGIN|CMMTWORK|RBWORK|COMMAND)$/.test(name))).toEqual([])
    expect(await stored()).toEqual([1, 2, 3, 4, 5])
  })

  test('a rollback undoes a branch, and the connection then works as usual', async () => {
    const { db, stored } = await setUp({ mode, autocommit })
    await work(db)
    await db.xa.rollback(XID)
    await db.query(INSERT, [2])
    await db.commit()
    expect(await stored()).toEqual([2])
  })
})

test("the requests are those of IBM's JDBC driver, and open takes the place of DBOPEN", async () => {
  const server = await serve({ databases: { shop: {} } })
  const sent = []
  const { url } = await relay(server, (_, upstream) => ({ up: (chunk) => sent.push(chunk) && upstream.write(chunk) }))
  const db = await open(url, { xa: true })
  await db.xa.recover()
  await db.xa.start(XID)
  for (const request of [
    '0052 0004 73686f70 00000001 00000000 000c',
    '0047 0000000a 00000001 01000000 000c',
    `0048 01020304 00000003 00000002 677472 6271 ${'00'.repeat(123)} 00000001 00000000 000c`,
  ])
    expect(Buffer.concat(sent).includes(hex(request)), request).toBe(true)
  expect(messagesSince(server, 0)).not.toContain('DBOPEN')
})

test('a branch can be suspended, resumed, joined from another connection, and committed in one phase', async () => {
  const { server, db, stored } = await setUp()
  await db.xa.start(XID)
  await db.query(INSERT, [1])
  await db.xa.end(XID, { suspend: true })
  await db.xa.start(OTHER)
  await db.xa.end(OTHER)
  expect(await db.xa.prepare(OTHER)).toBe('read-only')
  await db.xa.start(XID, { resume: true })
  await db.xa.end(XID)
  const second = await open(server.url, { xa: true })
  await second.xa.start(XID, { join: true })
  await second.query(INSERT, [2])
  await second.xa.end(XID)
  await db.xa.commit(XID, { onePhase: true })
  expect([await stored(), server.xa.branches()]).toEqual([[1, 2], []])
})

test.for([
  ['commit', [1]],
  ['rollback', []],
])('a prepared branch outlives its connection with its locks, until a %s from another', async ([step, rows]) => {
  const { server, db, stored } = await setUp()
  const xid = { formatId: -2, globalId: Buffer.alloc(64, 0xff), branchId: Buffer.alloc(64) }
  await work(db, xid)
  await db.xa.prepare(xid)
  await db.close()
  await settles(server, { connections: 1 })
  await expect(stored()).rejects.toMatchObject({ kind: 'lock' })
  const { xa } = await open(server.url, { xa: true })
  const found = await xa.recover()
  expect(found).toEqual([xid])
  await xa[step](found[0])
  expect([await stored(), await xa.recover()]).toEqual([rows, []])
})

test('a branch whose connection ends while it is active is rolled back', async () => {
  const { server, db, stored } = await setUp()
  await db.xa.start(XID)
  await db.query(INSERT, [1])
  await db.close()
  await settles(server, { connections: 1 })
  const { xa } = await open(server.url, { xa: true })
  await expect(xa.prepare(XID)).rejects.toMatchObject({ code: 'XA_RBROLLBACK', outcomeUnknown: false })
  await xa.rollback(XID)
  expect([await stored(), server.xa.branches()]).toEqual([[], []])
})

test('a branch that was ended by hand reports that until it is forgotten', async () => {
  const { server, db, stored } = await setUp()
  await work(db)
  await db.xa.prepare(XID)
  server.xa.endByHand('rollback')
  await expect(db.xa.commit(XID)).rejects.toMatchObject({ code: 'XA_HEURRB', xaCode: 6, outcomeUnknown: false })
  expect(await db.xa.recover()).toHaveLength(1)
  await db.xa.forget(XID)
  expect([await stored(), await db.xa.recover()]).toEqual([[], []])
})

test("a step in the wrong state fails with X/Open's code, and changes nothing", async () => {
  const { db, states } = await setUp()
  await work(db)
  for (const [step, xid, options, code, xaCode] of [
    ['start', XID, {}, 'XAER_DUPID', -8],
    ['start', XID, { resume: true }, 'XAER_PROTO', -6],
    ['start', OTHER, { join: true }, 'XAER_NOTA', -4],
    ['end', XID, {}, 'XAER_PROTO', -6],
    ['commit', XID, {}, 'XAER_PROTO', -6],
    ['forget', XID, {}, 'XAER_PROTO', -6],
    ['prepare', OTHER, {}, 'XAER_NOTA', -4],
    ['rollback', OTHER, {}, 'XAER_NOTA', -4],
  ]) {
    const error = await db.xa[step](xid, options).catch((thrown) => thrown)
    expect(error).toBeInstanceOf(XaError)
    expect(error).toMatchObject({ code, xaCode, outcomeUnknown: false, message: expect.stringContaining(`xa.${step}`) })
  }
  await db.xa.prepare(XID)
  await expect(db.xa.commit(XID, { onePhase: true })).rejects.toMatchObject({ code: 'XAER_PROTO' })
  expect(states()).toEqual(['prepared'])
})

describe('inside a branch', () => {
  test('whatever would begin or end a local transaction is refused by name, before it is sent', async () => {
    const { server, db } = await setUp()
    await db.xa.start(XID)
    const from = server.log.length
    for (const [name, call] of [
      ['begin()', () => db.begin()],
      ['commit()', () => db.commit()],
      ['rollback()', () => db.rollback()],
      ['transaction()', () => db.transaction(() => {})],
      ['COMMIT WORK', () => db.query('commit')],
      ['ROLLBACK WORK', () => db.query('insert into t values (1); rollback work')],
      ['commitEvery', () => importRows(db, 't', Readable.from([]), { format: 'csv', commitEvery: 1 })],
      ['cannot change', () => db.use('sysmaster')],
      ['xa.start', () => db.xa.start(OTHER)],
      ['xa.end with another xid', () => db.xa.end(OTHER)],
      ['xa.commit', () => db.xa.commit(XID, { onePhase: true })],
    ])
      await expect(call()).rejects.toMatchObject({ name: 'UsageError', message: expect.stringContaining(name) })
    expect([messagesSince(server, from), db.inTransaction]).toEqual([[], true])
  })

  test.for([
    ['half of a load', (db) => db.executeMany(INSERT, [[2], [2]])],
    ['a long transaction', (db) => db.query('delete from t')],
  ])('%s makes sure that nothing more runs, and nothing is committed', async ([, fail]) => {
    const { server, db, stored } = await setUp()
    server.script('delete', { error: { sqlcode: -458 } })
    await db.xa.start(XID)
    await db.query(INSERT, [1])
    await expect(fail(db)).rejects.toMatchObject({ name: 'SqlError' })
    await expect(db.query(INSERT, [3])).rejects.toThrow('This XA branch cannot be committed')
    await expect(db.xa.end(XID)).rejects.toMatchObject({ code: 'XA_RBROLLBACK' })
    await expect(db.xa.commit(XID, { onePhase: true })).rejects.toMatchObject({ xaCode: 100, outcomeUnknown: false })
    await db.xa.rollback(XID)
    expect([await stored(), server.xa.branches()]).toEqual([[], []])
  })

  test.for([false, true])('a cursor with hold: %s fails after the end, and does not look finished', async (hold) => {
    const { server, db } = await setUp({ fetchSize: 4096 })
    server.script('from many', { columns: { n: 'int' }, rows: [[1]], total: 100_000 })
    await db.xa.start(XID)
    const cursor = await db.cursor('select n from many', [], { hold })
    await db.xa.end(XID)
    await expect(Readable.from(cursor).toArray()).rejects.toThrow('xa.end closed the cursor')
    expect(await db.xa.prepare(XID)).toBe('read-only')
  })

  test.for([
    [
      'half of a load',
      async (db) => {
        await expect(db.executeMany(INSERT, [[2], [2]])).rejects.toMatchObject({ kind: 'integrity' })
        await expect(db.xa.end(XID)).rejects.toMatchObject({ code: 'XA_RBROLLBACK' })
      },
    ],
    ['an end with fail', (db) => db.xa.end(XID, { fail: true })],
  ])('after %s, a server that would commit the branch is not asked to', async ([, fail]) => {
    const { server, db, stored } = await setUp()
    for (const step of ['prepare', 'commit']) server.xa.script(step, { result: 0, times: 1 })
    await db.xa.start(XID)
    await fail(db)
    for (const call of [() => db.xa.prepare(XID), () => db.xa.commit(XID, { onePhase: true })])
      await expect(call()).rejects.toMatchObject({ code: 'XA_RBROLLBACK', outcomeUnknown: false })
    // Another connection frees the xid, which can then be used again.
    await (await open(server.url, { xa: true })).xa.rollback(XID)
    await work(db)
    expect(await db.xa.prepare(XID)).toBe('prepared')
    await db.xa.rollback(XID)
    expect(await stored()).toEqual([])
  })

  test('a stream that is first read after the end does not run outside its branch', async () => {
    const { server, db } = await setUp()
    server.script('take_number', { columns: { n: 'int' }, rows: [[1]] })
    await db.xa.start(XID)
    const [late, resumed] = [db.stream('execute function take_number()'), db.stream('select count(*) as n from t')]
    await db.xa.end(XID, { suspend: true })
    const from = server.log.length
    await expect(late.next()).rejects.toThrow('an XA branch that the connection has left')
    expect(messagesSince(server, from)).toEqual([])
    await db.xa.start(XID, { resume: true })
    expect(await Readable.from(resumed).toArray()).toHaveLength(1)
  })

  test.for(['before', 'after'])('the write stream of a Lob, made %s the start, stops at the end', async (when) => {
    const { db, plain } = await setUp()
    await plain.query('create table files (content blob)')
    await plain.query('insert into files values (?)', [Buffer.from('....')])
    const [{ content }] = (await db.query('select content from files', [], { lobs: 'handle' })).rows
    const early = content.createWriteStream()
    await db.xa.start(XID)
    const stream = (when === 'before' ? early : content.createWriteStream()).on('error', () => {})
    const write = (text) => new Promise((resolve) => stream.write(Buffer.from(text), resolve))
    await write('ab')
    await db.xa.end(XID)
    await db.xa.commit(XID, { onePhase: true })
    expect((await write('cd'))?.message).toContain('an XA branch that the connection has left')
    expect(String(await content.bytes())).toBe('ab..')
  })

  test('the test server refuses local control too', async () => {
    const { server, db } = await setUp()
    await expect(db.query('database sysmaster')).rejects.toMatchObject({ sqlcode: -701 })
    await db.xa.start(XID)
    await expect(db.query('savepoint s')).rejects.toMatchObject({ sqlcode: -701 })
    await expect(db.target.session.command('commit work')).rejects.toMatchObject({ sqlcode: -700 })
    expect(server.xa.branches()).toMatchObject([{ state: 'active' }])
  })
})

describe('replies', () => {
  test.for([
    ['a bare EOT', {}],
    ['XACTSTAT and DONE beside the result', { result: 0, level: 1 }],
    ['XACTSTAT with level 0', { level: 0 }],
  ])('%s is success for open, start and end', async ([, reply]) => {
    const { server, stored } = await setUp()
    for (const step of ['open', 'start', 'end']) server.xa.script(step, { ...reply, takesEffect: true })
    for (const step of ['prepare', 'commit']) server.xa.script(step, { ...reply, result: 0, takesEffect: true })
    const db = await open(server.url, { xa: true })
    await work(db)
    await db.xa.prepare(XID)
    await db.xa.commit(XID)
    expect([await stored(), db.inTransaction]).toEqual([[1], false])
  })

  test.for([
    [{}, 'XAER_RMFAIL'],
    [{ level: 0 }, 'XAER_RMFAIL'],
    [{ error: { sqlcode: -271 } }, 'XAER_RMERR'],
    [{ result: 0, error: { sqlcode: -271 } }, 'XAER_RMERR'],
    [{ result: -3 }, 'XAER_RMERR'],
    [{ result: -7 }, 'XAER_RMFAIL'],
    [{ result: 8 }, 'XA_HEURHAZ'],
    [{ result: 42 }, 'UNKNOWN'],
  ])('%j leaves the outcome of a prepare, commit or rollback unknown', async ([reply, code]) => {
    const { server, db } = await setUp()
    for (const step of ['prepare', 'commit', 'rollback']) {
      server.xa.script(step, reply)
      const message = expect.stringContaining('The outcome is unknown')
      await expect(db.xa[step](XID)).rejects.toMatchObject({ code, outcomeUnknown: true, message })
    }
  })

  test.for([
    ['prepare', 7, true],
    ['prepare', 102, false],
    ['commit', 3, true],
    ['commit', 4, false],
    ['commit', 100, true],
  ])('a %s that is answered with %i fails, with outcomeUnknown: %s', async ([step, result, outcomeUnknown]) => {
    const { server, db } = await setUp()
    server.xa.script(step, { result })
    await expect(db.xa[step](XID)).rejects.toMatchObject({ xaCode: result, outcomeUnknown })
  })

  test('"rolled back" is success for a rollback, and for an end with fail', async () => {
    const { server, db, states } = await setUp()
    for (const step of ['end', 'rollback']) server.xa.script(step, { result: 100, takesEffect: true })
    await db.xa.start(XID)
    await db.xa.end(XID, { fail: true })
    expect(states()).toEqual(['rolled back'])
    await db.xa.rollback(XID)
    expect(states()).toEqual([])
  })

  test.for(['prepare', 'commit'])('a connection that is cut during a %s leaves the outcome unknown', async (step) => {
    const { server, db } = await setUp()
    server.xa.script(step, { drop: true })
    const error = await db.xa[step](XID).catch((thrown) => thrown)
    expect([error instanceof ConnectionError, error.outcomeUnknown]).toEqual([true, true])
  })

  test.for(['start', 'end'])('a doubtful %s closes the connection, so that nothing commits by itself', async (step) => {
    const { server, db } = await setUp()
    server.xa.script(step, { result: -3, takesEffect: true })
    await expect(work(db)).rejects.toMatchObject({ code: 'XAER_RMERR' })
    expect(db.closed).toBe(true)
  })

  /** A connection on which each XRECOVER gets the next of some replies, and then the last one for ever. */
  async function recovering(...replies) {
    const { url } = await relay(await serve(), (client, upstream) => ({
      up: (chunk) =>
        chunk.readInt16BE() === 71
          ? client.write(hex(`${replies.length > 1 ? replies.shift() : replies[0]} 000c`))
          : upstream.write(chunk),
    }))
    return (await open(url, { xa: true })).xa.recover()
  }
  const word = (n, bytes) => n.toString(16).padStart(2 * bytes, '0')
  const listed = (from, count) =>
    `0049 ${word(count, 2)} ${Array.from({ length: count }, (_, i) => `${word(from + i, 4)} 00000001 00000000 ${'61'.padEnd(256, '0')}`).join('')}`

  test('recover takes more xids than it asked for, and a refusal of the end of a whole scan', async () => {
    const found = await recovering(listed(0, 11), listed(11, 2), '0049 fffb')
    expect(found.map(({ formatId }) => formatId)).toEqual([...Array(13).keys()])
  })

  test('recover scans again if a branch turns up at the end of the scan', async () => {
    const found = await recovering(listed(0, 2), listed(2, 1), listed(0, 3), listed(0, 0))
    expect(found.map(({ formatId }) => formatId)).toEqual([0, 1, 2])
  })

  slowTest('recover fails above 100,000 branches', async () => {
    const batches = [0, 1, 2, 3].map((i) => listed(i * 30_000, 30_000))
    await expect(recovering(...batches)).rejects.toThrow('more than 100000 XA branches')
  })

  test.for([
    ['repeats a full batch', [listed(0, 10)], 'repeats the same branches'],
    [
      'goes on after a short batch',
      [0, 5, 0, 5, 0, 5].map((from) => listed(from, 5)),
      'more branches after its last batch',
    ],
    ['fails half way', [listed(0, 10), '0049 fffd'], 'XAER_RMERR'],
    [
      'sends an impossible length',
      [`0049 0001 00000001 00000080 00000001 ${'00'.repeat(128)}`],
      'length of a branch id',
    ],
    ['sends two results', ['0049 0000 0049 fffd'], 'two results'],
  ])('recover fails, and gives no short list, if the server %s', async ([, replies, message]) => {
    await expect(recovering(...replies)).rejects.toThrow(message)
  })
})

test.for([10, 23])('recover lists all of %i prepared branches', async (count) => {
  // The test server has one writing transaction at a time in a database.
  const names = Array.from({ length: count }, (_, i) => `d${i}`)
  const server = await serve({ databases: Object.fromEntries(names.map((name) => [name, {}])) })
  for (const database of names) {
    await using db = await connect(server.url, { xa: true, database })
    const xid = { ...XID, globalId: database }
    await db.xa.start(xid)
    await db.query('create table t (n int)')
    await db.xa.end(xid)
    await db.xa.prepare(xid)
  }
  const found = await (await open(server.url, { xa: true })).xa.recover()
  expect(found.map(({ globalId }) => String(globalId))).toEqual(names)
})

test('bad arguments and a wrong moment are refused before anything is sent', async () => {
  const { server, db, plain, states } = await setUp()
  for (const [call, message] of [
    [() => db.xa.start('gtr'), 'An xid is'],
    [() => db.xa.start({ ...XID, formatId: -1 }), 'formatId'],
    [() => db.xa.start({ ...XID, formatId: 2 ** 31 }), 'formatId'],
    [() => db.xa.start({ ...XID, globalId: '' }), 'globalId of an xid has 0 bytes'],
    [() => db.xa.start({ ...XID, branchId: 'é'.repeat(33) }), 'branchId of an xid has 66 bytes'],
    [() => db.xa.start({ ...XID, branchId: 7 }), 'Buffer or a string'],
    [() => db.xa.start({ ...XID, globalId: '\ud800' }), 'well-formed'],
    [() => db.xa.start(XID, { join: true, resume: true }), 'not both'],
    [() => db.xa.end(XID, { suspend: true, fail: true }), 'not both'],
    [() => db.xa.commit(XID, { onephase: true }), 'onephase'],
    [() => plain.xa.start(XID), 'the option xa: true'],
    [() => connect({ host: server.host, port: server.port, xa: true }), 'needs a database'],
    [() => db.begin().then(() => db.xa.start(XID)), 'inside a local transaction'],
  ])
    await expect(call()).rejects.toMatchObject({ name: 'UsageError', message: expect.stringContaining(message) })
  expect(states()).toEqual([])
})

test('connecting says why XA cannot have a database', async () => {
  const server = await serve({ databases: { test: { mode: 'unlogged' } } })
  await expect(connect(server.url, { xa: true })).rejects.toThrow('has no log')
  await expect(connect(server.url, { xa: true, database: 'missing' })).rejects.toMatchObject({ sqlcode: -329 })
  server.xa.script('open', { result: -3 })
  await expect(connect(server.url, { xa: true })).rejects.toThrow(/did not open.*XAER_RMERR/)
})

test('an XA connection finds its locale, tells a secondary, and can create a database', async () => {
  const server = await serve({ secondary: true, quirks: { requireLocale: true } })
  await expect(connect(server.url, { xa: true, target: 'primary' })).rejects.toMatchObject({ code: 'ETARGET' })
  const db = await open(server.url, { xa: true, target: 'secondary' })
  expect(db.database).toMatchObject({ secondary: true, locale: 'en_US.57372' })
  server.secondary = false
  await (await open(server.url, { xa: true })).createDatabase('more')
  expect(await db.databases()).toContain('more')
})

test.for([
  ['active', (db) => db.xa.start(XID), 2],
  ['suspended', (db) => db.xa.start(XID).then(() => db.xa.end(XID, { suspend: true })), 2],
  ['ended', (db) => db.xa.start(XID).then(() => db.xa.end(XID)), 1],
])('after a borrower has left a branch %s, a pool lends a connection that is in none', async ([, leave, created]) => {
  const { server, stored } = await setUp()
  const pool = createPool(server.url, { xa: true, max: 1 })
  onTestFinished(() => pool.close())
  const borrowed = await pool.acquire()
  const { xa } = borrowed
  await leave(borrowed)
  const next = pool.query(INSERT, [1])
  await borrowed.release()
  await next
  expect([await stored(), pool.stats.created]).toEqual([[1], created])
  await expect(xa.start(OTHER)).rejects.toThrow(/released/)
})

test('onConnect may not leave a branch open', async () => {
  await using pool = createPool((await serve()).url, { xa: true, onConnect: (db) => db.xa.start(XID) })
  await expect(pool.acquire()).rejects.toThrow('onConnect left a transaction open')
})
