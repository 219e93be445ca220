// @first-engine
// What a change feed makes of the things that happened while it was stopped.
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { changes } from '../../src/changes/index.ts'
import { InformixError } from '../../src/index.ts'
import { timeoutRecord } from '../../src/testing/changes/records.ts'
import { slowTest } from '../support/full-run.ts'
import { open, serve, settles, setUp } from '../support/server.ts'
import { all, failure } from '../support/target.ts'

const WAY_ON = 'start again with snapshot: true and no position'

async function prepare({ mode = 'logged', columns = 'id int, v int' } = {}) {
  const { server, db } = await setUp({ databases: { test: { mode } } })
  const setLogging = await loggingSwitch(server)
  await db.query(`create table t (${columns})`)
  const warnings = []
  async function follow(options, url = server.url) {
    const onWarning = (message) => warnings.push(message)
    const feed = await changes(url, { tables: ['t'], enableRowLogging: true, pollInterval: 5, onWarning, ...options })
    onTestFinished(() => feed.close())
    return feed
  }
  /** Starts a feed, stops it, and gives its position. */
  async function stopped(options) {
    const feed = await follow(options)
    await feed.close()
    return feed.position
  }
  /** Runs statements, among which `off t` and `on t` switch the full row logging of t. */
  async function run(...statements) {
    for (const sql of statements) {
      const [, state, table] = /^(on|off) (\w+)$/.exec(sql) ?? []
      if (state) await setLogging(table, state === 'on')
      else await db.query(sql)
    }
  }
  return { server, follow, stopped, run, warnings }
}

async function loggingSwitch(server) {
  const db = await open(server.url, { database: 'syscdcv1', locale: 'en_US.utf8' })
  return async (table, isOn) => {
    const sql = `execute function informix.cdc_set_fullrowlogging('test:informix.${table}', ${Number(isOn)})`
    expect((await db.query(sql, [], { rowMode: 'array' })).rows).toEqual([[0]])
  }
}

const nextRows = async (feed) => (await all((await feed.next()).value.changes)).map(({ after }) => after)

describe.each(['logged', 'ansi'])('a resume in a %s database', (mode) => {
  test('says nothing if only rows and indexes have changed, and gives the columns that are asked for now', async () => {
    const { follow, stopped, run, warnings } = await prepare({ mode })
    const from = await stopped()
    await run('insert into t values (1, 7)', 'create index i on t (v)')
    const feed = await follow({ from, tables: [{ name: 'informix.T', columns: ['v'] }] })
    expect([await nextRows(feed), warnings]).toEqual([[{ v: 7 }], []])
  })

  test('follows the documented way to alter a table, and warns once', async () => {
    const { follow, run, warnings } = await prepare({ mode })
    await run('create table other (id int)')
    const tables = ['t', 'other']
    const first = await follow({ tables })
    await run('insert into t values (1, 7)')
    const { position } = (await first.next()).value
    await first.close()
    await run('insert into other values (1)', 'off t', 'alter table t modify v smallfloat')
    const feed = await follow({ tables, from: position })
    await run('insert into t values (2, 1.5)')
    expect([await nextRows(feed), await nextRows(feed)]).toEqual([[{ id: 1 }], [{ id: 2, v: 1.5 }]])
    expect(warnings.splice(0)).toEqual([
      expect.stringContaining('Full row logging was off for the table "t"'),
      expect.stringContaining('the table "t" was altered'),
    ])
    expect([await nextRows(await follow({ tables, from: feed.position })), warnings]).toEqual([[{ id: 2, v: 1.5 }], []])
  })
})

describe('a resume', () => {
  const INSERT = 'insert into t values (1, 7)'

  test.each([
    ['has taken its name', ['off t', 'drop table t', 'create table t (id int, v int)', 'on t']],
    ['has taken its name', ['off t', 'rename table t to old', 'create table t (id int, v int)']],
    ['wrong values', [INSERT, 'off t', 'alter table t modify v smallfloat', 'on t']],
    ['wrong values', [INSERT, 'off t', 'alter table t modify v date']],
    ['wrong values', [INSERT, 'off t', 'alter table t drop id', 'alter table t add id int', 'on t']],
  ])('is refused every time, with "%s", after %j', async (words, statements) => {
    const { server, follow, stopped, run } = await prepare()
    const from = await stopped()
    await run(...statements)
    for (const enableRowLogging of [true, false]) {
      const error = await failure(follow({ from, enableRowLogging }))
      expect([error instanceof InformixError, error.message]).toEqual([
        true,
        expect.stringMatching(`table "t".*${words}.*${WAY_ON}`),
      ])
    }
    await settles(server, { connections: 2 })
  })

  test.each([
    ['logging was off', ['off t', 'update t set v = 5'], { id: 2, v: 8 }],
    ['logging was off', ['off t', 'alter table t add constraint check (v > 0)'], { id: 2, v: 8 }],
    ['was altered', ['off t', 'alter table t add w int', 'on t'], { id: 2, v: 8, w: null }],
  ])('warns that %s after %j, and gives the waiting row', async (words, statements, row) => {
    const { follow, stopped, run, warnings } = await prepare()
    const from = await stopped()
    await run('insert into t values (2, 8)', ...statements)
    expect(await nextRows(await follow({ from }))).toEqual([row])
    expect(warnings).toEqual([expect.stringMatching(`${words}.*${WAY_ON}`)])
  })

  test('goes on after an ALTER if the waiting changes hold no committed row', async () => {
    const { follow, stopped, run } = await prepare()
    const from = await stopped()
    await run('begin work', INSERT, 'rollback work', 'truncate table t', 'off t', 'alter table t modify v smallfloat')
    const { value } = await (await follow({ from })).next()
    expect(await all(value.changes)).toEqual([{ operation: 'truncate', table: 't' }])
  })

  test('from a new snapshot gives no row from before the ALTER that made the snapshot necessary', async () => {
    const { follow, stopped, run } = await prepare()
    await stopped()
    await run(INSERT, 'off t', 'alter table t modify v smallfloat')
    const { position } = (await (await follow({ snapshot: true })).next()).value
    await run('insert into t values (2, 1.5)')
    expect(await nextRows(await follow({ from: position }))).toEqual([{ id: 2, v: 1.5 }])
  })

  test('warns the process by default, and leaves the logging off for an onWarning that throws', async () => {
    const { follow, stopped, run } = await prepare()
    const from = await stopped()
    await run('off t')
    const refuse = (message) => {
      throw new Error(message)
    }
    await expect(follow({ from, onWarning: refuse })).rejects.toThrow('logging was off')
    const emitted = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
    onTestFinished(() => emitted.mockRestore())
    await follow({ from, onWarning: undefined })
    expect(emitted.mock.calls).toEqual([[expect.stringContaining('logging was off'), 'InformixWarning']])
  })

  test('takes tables that were added, dropped from the list or put in another order', async () => {
    const { follow, stopped, run, warnings } = await prepare()
    await run('create table gone (id int)', 'create table stays (id int)')
    const from = await stopped({ tables: ['t', 'gone', 'stays'] })
    await run('create table added (id int)', 'on added', INSERT)
    for (const tables of [
      ['added', 'stays', 'gone', 't'],
      ['stays', 't'],
    ])
      expect([await nextRows(await follow({ from, tables })), warnings]).toEqual([[{ id: 1, v: 7 }], []])
  })

  test('warns of the waiting rows of an added table, and gives them', async () => {
    const { follow, stopped, run, warnings } = await prepare()
    const from = await stopped()
    await run('create table u (id int)', 'on u', 'insert into u values (3)')
    expect(await nextRows(await follow({ from, tables: ['t', 'u'] }))).toEqual([{ id: 3 }])
    expect(warnings).toEqual([expect.stringMatching(`Rows wait.*table "u".*wrong values.*${WAY_ON}`)])
  })

  test.each([
    ['t2', [INSERT, 'off t', 'alter table t modify v smallfloat', 'rename table t to t2', 'on t2']],
    ['t', ['off t', 'drop table t', 'create table app.t (id int)']],
  ])('warns that %s cannot be compared after %j', async (name, statements) => {
    const { follow, stopped, run, warnings } = await prepare()
    const from = await stopped()
    await run(...statements)
    await follow({ from, tables: [name] })
    expect(warnings).toContainEqual(expect.stringMatching(`cannot show whether the table "${name}".*wrong values`))
  })

  test('fails at a row from before an ALTER that the server sends only after a timeout record', async () => {
    const { server, follow, stopped, run } = await prepare()
    const from = await stopped()
    server.changeLog.append({ kind: 'bytes', bytes: timeoutRecord(0n) })
    await run(INSERT, 'off t', 'alter table t modify v smallfloat', 'on t')
    server.changeLog.nextLog()
    await expect(nextRows(await follow({ from }))).rejects.toThrow('altered and also written to')
  })

  slowTest('among 40 tables, finds the altered table and takes an added table', async () => {
    const { follow, stopped, run, warnings } = await prepare()
    const others = Array.from({ length: 39 }, (_, i) => `other${i}`)
    await run(...others.map((name) => `create table ${name} (id int)`))
    const from = await stopped({ tables: ['t', ...others] })
    expect(from).toMatch(/^[!-~]{1,255}$/)
    await run(...others.map((name) => `insert into ${name} values (1)`), 'create table added (id int)', 'on added')
    await run('off t', 'alter table t modify v smallfloat', 'on t')
    expect(await nextRows(await follow({ from, tables: ['t', 'added', ...others] }))).toEqual([{ id: 1 }])
    expect(warnings.splice(0)).toEqual([expect.stringContaining('the table "t" was altered')])
    await follow({ from, tables: others })
    expect(warnings).toEqual([expect.stringContaining('cannot show whether one of the tables')])
  })

  slowTest('is refused on another server, which has the same tables and the same places in its log', async () => {
    const { follow, stopped } = await prepare()
    const from = await stopped()
    // The server tells a database's age to the second.
    await new Promise((resolve) => setTimeout(resolve, 1100))
    const other = await serve()
    await (await open(other.url)).query('create table t (id int, v int)')
    await expect(follow({ from }, other.url)).rejects.toThrow('from another server')
  })

  test('needs no identity from a server that does not tell it', async () => {
    const { server, follow, stopped, run } = await prepare()
    const known = await stopped()
    server.script('sysptnhdr', { error: { sqlcode: -272 }, times: 2 })
    const unknown = await stopped()
    await run(INSERT)
    for (const from of [known, unknown]) expect(await nextRows(await follow({ from }))).toEqual([{ id: 1, v: 7 }])
  })
})

// Commit 8aa8129 wrote these. Its build followed this table on its own test server, while these very records were
// appended. They are `feed.position` at the start, and the position of each commit.
test.each([
  ['1:500000000:500000000:500002000:565264a7', [1, 2, 3, 4]],
  ['1:500000098:500000098:0:371a3470', [2, 3, 4]],
  ['1:5000000d0:600000098:0:b12d96f0', [3, 4]],
  ['1:6000000d0:6000000d0:0:13caaa08', [4]],
])('the position %s, of format 1, resumes with the rows %j', async (from, ids) => {
  const { server, follow, run, warnings } = await prepare({ columns: 'id int primary key, note varchar(200)' })
  await run('on t')
  const row = (tx, id) => ({ kind: 'insert', tx, table: 't', row: { id } })
  server.changeLog.append({ kind: 'begin', tx: 1 }, row(1, 1), { kind: 'commit', tx: 1 })
  server.changeLog.append({ kind: 'begin', tx: 2 }, row(2, 3))
  server.changeLog.nextLog()
  server.changeLog.append({ kind: 'begin', tx: 3 }, row(3, 2), { kind: 'commit', tx: 3 }, { kind: 'commit', tx: 2 })
  await run('insert into t (id) values (4)')
  const feed = await follow({ from })
  for (const id of ids) expect(await nextRows(feed)).toEqual([{ id, note: null }])
  expect([feed.position, warnings]).toEqual([expect.stringMatching(/^2:/), []])
})
