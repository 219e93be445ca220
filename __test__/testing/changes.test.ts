// @slow
import { describe, expect, test } from 'vitest'
import { describeCaptures } from '../support/captures.ts'
import { open, serve, settles, setUp } from '../support/server.ts'
import { captureCalls, capturing, outline, recordsOf } from './capture.ts'

const T = 'test:informix.t'
const rowsOf = async (db, sql) => (await db.query(sql, [], { rowMode: 'array' })).rows
const run = async (db, script: string) => {
  for (const sql of script.split('; ')) await db.query(sql)
}
const insert = (tx, id) => ({ kind: 'insert', tx, table: 't', row: { id } }) as const

describeCaptures('the bytes of change records', 'changes', ({ captured, computed }) => {
  /** A record in hex, with the position and the time of another, since those are the server's own. */
  function withPlaceOf(expected: string, { kind, bytes }): string {
    const copy = Buffer.from(bytes)
    const other = Buffer.from(expected, 'hex')
    if (!['schema', 'error', 'discard'].includes(kind)) other.copy(copy, 16, 16, 24)
    if (kind === 'begin' || kind === 'commit') other.copy(copy, 28, 28, 36)
    return copy.toString('hex')
  }

  test("each of the twelve kinds is as IBM's clients read it", async () => {
    const { server, schema, records } = await capturing()
    const row = (kind, name) => ({ kind, tx: 25, table: 't', row: { id: 7, name } })
    const positions = server.changeLog.append(
      { kind: 'begin', tx: 25 },
      row('insert', 'abc'),
      row('before', 'abc'),
      row('after', null),
      row('delete', ''),
      { kind: 'discard', tx: 25, from: BigInt(computed.records[6].expected.seq) },
      { kind: 'truncate', tx: 25, table: 't' },
      { kind: 'commit', tx: 25 },
      { kind: 'rollback', tx: 26 },
    )
    const logged = await records()
    server.changeLog.append({ kind: 'error', code: -83713, flags: 1 })
    const sent = [schema, ...logged, ...(await records())]
    const expected = computed.records.map(({ hex }) => hex)
    expect(sent.map((record, i) => withPlaceOf(expected[i], record))).toEqual(expected)
    // The timeout repeats the last position.
    expect(logged.map(({ seq }) => seq).toSpliced(5, 1)).toEqual([...positions.toSpliced(5, 1), positions.at(-1)])
  })

  test('an INSERT gives the payload that a real server gave', async () => {
    const [{ inferredColumns, records: real }] = captured
    const table = inferredColumns.map((type, i) => `c${i} ${type}`).join(', ')
    const { db, records } = await capturing({ table, columns: 'c0,c1,c2,c3' })
    await db.query('insert into t (c0) values (2000)')
    const [, { payload, bytes }] = await records()
    expect([payload.toString('hex'), bytes.length]).toEqual([real[1].payloadHex, real[1].bytesRead])
  })

  test('each value has its bytes, from SQL and from a script', async () => {
    const { values } = computed
    const names = values.map((_, i) => `c${i}`)
    const table = values.map(({ type }, i) => `c${i} ${type}`).join(', ')
    const { server, db, records } = await capturing({ table, columns: names.join() })
    const given = values.map(({ expected }) => expected)
    const bound = given.map((value, i) => (values[i].type === 'date' && value ? new Date(value) : value))
    await db.query(`insert into t values (${names.map(() => '?')})`, bound)
    const row = Object.fromEntries(names.map((name, i) => [name, given[i]]))
    server.changeLog.append({ kind: 'insert', tx: 1, table: 't', row })
    const varies = ({ type }) => Number(type.includes('varchar'))
    const expected = values.toSorted((a, b) => varies(a) - varies(b)).map(({ hex }) => hex)
    const rows = (await records()).filter(({ kind }) => kind === 'insert')
    expect(rows.map(({ payload }) => payload.toString('hex'))).toEqual([expected.join(''), expected.join('')])
  })

  test('the first session has the id that a real one had', async () => {
    expect((await capturing()).id).toBe(captured[2].sessionId)
  })
})

describe('records made from SQL', () => {
  test.for([
    ['update t set id = id + 10', 'begin, before 1, after 11, before 2, after 12, commit'],
    ['delete from t', 'begin, delete 1, delete 2, commit'],
    ['truncate t', 'begin, truncate, commit'],
    ['delete from t where id = 9', ''],
    ['insert into parent values (9)', 'begin, commit'],
    ['delete from parent where id = 1', 'begin, delete 1, commit'],
    ['begin work; select * from t; commit work', ''],
    ['begin work; delete from t where id = 1; rollback work', 'begin, delete 1, rollback'],
    [
      'merge into t using parent p on t.id = p.id + 1 when matched then delete when not matched then insert (id) values (p.id + 5)',
      'begin, delete 2, insert 7, commit',
    ],
  ])('%s', async ([script, expected]) => {
    const { db, call, start, news } = await capturing({ table: 'id integer', columns: 'id' })
    await run(db, 'drop table t; create table parent (id integer primary key); insert into parent values (1)')
    await run(db, 'insert into parent values (2); create table t (id int, up int references parent on delete cascade)')
    await db.query('insert into t select id, id from parent')
    await call('set_fullrowlogging', T, 1)
    const id = await start()
    await run(db, script)
    expect((await news(id)).join(', ')).toBe(['schema', expected].filter(Boolean).join(', '))
  })

  test('a load through an insert cursor gives a record for each row', async () => {
    const { server, db, news } = await capturing()
    const rows = Array.from({ length: 300 }, (_, id) => ({ id, name: 'x' }))
    await db.executeMany('insert into t values (?, ?)', rows.map(Object.values), { insertCursor: true })
    expect(server.log.some(({ messages }) => messages.includes('PUT'))).toBe(true)
    expect(await news()).toEqual(['begin', ...rows.map(({ id }) => `insert ${id}`), 'commit'])
  })

  test('a rollback to a savepoint and a failed statement each give a DISCARD that points at their first row', async () => {
    const { db, records } = await capturing({ table: 'id integer check (id < 9)', columns: 'id' })
    await run(db, 'begin work; insert into t values (1); savepoint s; insert into t values (2)')
    await run(db, 'rollback to savepoint s; insert into t values (3)')
    await expect(db.query('insert into t select id + 7 from t')).rejects.toMatchObject({ sqlcode: -530 })
    await db.query('commit work')
    const sent = await records()
    expect(sent.map(outline).join(', ')).toBe(
      'begin, insert 1, insert 2, discard, insert 3, insert 8, insert 10, discard, commit, timeout',
    )
    expect([sent[3].seq, sent[7].seq]).toEqual([sent[2].seq, sent[5].seq])
  })

  test('a failed statement outside a transaction, and a lost connection, roll back under the same number', async () => {
    const { server, db, records } = await capturing({ table: 'id integer check (id < 9)', columns: 'id' })
    await expect(db.query('insert into t values (9)')).rejects.toMatchObject({ sqlcode: -530 })
    await run(db, 'begin work; insert into t values (1)')
    await db.close()
    await settles(server, { connections: 1 })
    const sent = (await records()).slice(0, -1)
    expect(sent.map(outline).join(', ')).toBe('begin, insert 9, rollback, begin, insert 1, rollback')
    expect(new Set(sent.map(({ tx }) => tx)).size).toBe(1)
  })

  test('a transaction that was open at the start has no begin, and systrans names its log', async () => {
    const { server, db, reader, start, news } = await capturing()
    const oldest = 'select min(tx_logbeg) from sysmaster:informix.systrans where tx_logbeg > 0'
    const [[log]] = await rowsOf(reader, 'select uniqid from sysmaster:informix.syslogs where is_current = 1')
    await run(db, "begin work; insert into t values (1, 'a')")
    server.changeLog.nextLog()
    expect(await rowsOf(reader, oldest)).toEqual([[log]])
    const [late, early] = [await start(), await start(BigInt(log) << 32n)]
    await run(db, "insert into t values (2, 'b'); commit work")
    expect(await news(late)).toEqual(['schema', 'insert 2', 'commit'])
    expect(await news(early)).toEqual(['schema', 'begin', 'insert 1', 'insert 2', 'commit'])
    expect(await rowsOf(reader, oldest)).toEqual([[null]])
    server.changeLog.append({ kind: 'begin', tx: 1 })
    expect(await rowsOf(reader, oldest)).toEqual([[log + 1]])
  })

  test('the schema record has the fixed columns first, and a row may have hundreds', async () => {
    const numbers = Array.from({ length: 250 }, (_, i) => i)
    const { db, schema, records } = await capturing({
      table: `v lvarchar(9), b boolean, ${numbers.map((i) => `c${i} smallint`)}`,
      columns: `v,${numbers.map((i) => `c${i}`)},"b"`,
    })
    expect(String(schema.payload)).toMatch(/^c0 smallint, .*, c249 smallint, b boolean, v lvarchar\(9\)\0$/)
    await db.query(`insert into t values ('a', 't', ${numbers})`)
    const words = numbers.map((i) => i.toString(16).padStart(4, '0')).join('')
    expect((await records())[1].payload.toString('hex')).toBe(`${words}000100020061`)
  })

  test('full row logging blocks ALTER TABLE, and without it updates are lost', async () => {
    const { db, reader, id, call, news } = await capturing()
    const [[log]] = await rowsOf(reader, 'select max(uniqid) from sysmaster:informix.syslogs')
    await expect(db.query('alter table t add n int')).rejects.toMatchObject({ sqlcode: -19816 })
    await expect(call('set_fullrowlogging', T, 0)).rejects.toMatchObject({ sqlcode: -19816 })
    expect([await call('endcapture', id, 0, T), await call('set_fullrowlogging', T, 0)]).toEqual([0, 0])
    await run(db, "insert into t values (1, 'a'); update t set id = 2; alter table t add n int default 5")
    await call('set_fullrowlogging', T, 1)
    await db.query('update t set id = 3')
    await call('deactivatesess', id)
    await call('startcapture', id, 0, T, 'n', 2)
    await call('activatesess', id, BigInt(log) << 32n)
    expect((await news()).join(', ')).toBe(
      `schema, begin, insert ${-(2 ** 31)}, commit, begin, commit, begin, commit, begin, before 5, after 5, commit`,
    )
  })

  test('the log stays empty while nothing is captured', async () => {
    const { db } = await setUp()
    await db.query('create table t (id integer)')
    for (let id = 0; id < 50; id++) await db.transaction((tx) => tx.query('insert into t values (?)', [id]))
    expect(await rowsOf(db, 'select used from sysmaster:syslogs where uniqid > 0')).toEqual([[1]])
  })
})

describe('reads', () => {
  test('a read ends at its length, inside a record, and cdc_recboundary goes back', async () => {
    const { server, id, call, read } = await capturing()
    server.changeLog.append(...[1, 2, 3, 4].map((n) => insert(1, n)))
    expect((await read(id, 127)).amount).toBe(-1)
    expect((await read(id, 128)).amount).toBe(128)
    expect(await call('recboundary', id)).toBe(1)
    server.changeLog.maxReadSize = () => 5
    const first = await read(id)
    server.changeLog.maxReadSize = Number.POSITIVE_INFINITY
    const rest = recordsOf(Buffer.concat([first.bytes, (await read(id)).bytes]))
    expect([first.amount, ...rest.map(outline)]).toEqual([5, 'insert 3', 'insert 4', 'timeout'])
  })

  test('with a negative timeout a read waits until it has maxRecords', async () => {
    const { db, records } = await capturing({ timeout: -1, maxRecords: 6 })
    const reading = records()
    await run(db, "insert into t values (1, 'a'); insert into t values (2, 'b')")
    expect((await reading).map(outline).join(', ')).toBe('schema, begin, insert 1, commit, begin, insert 2')
  })

  test('with a timeout in seconds a read goes on after its first record', async () => {
    const { server, db, records } = await capturing({ timeout: 1 })
    const reading = records()
    await expect.poll(() => server.log.at(-1).messages).toContain('LODATA')
    await db.query("insert into t values (1, 'a')")
    expect((await reading).map(outline).join(', ')).toBe('schema, begin, insert 1, commit, timeout')
  })

  test('a reader that the log has overtaken dies, and one that had read everything does not', async () => {
    const { server, id, call, read, start, records, news } = await capturing()
    const current = await start()
    const [position] = server.changeLog.append(insert(1, 1))
    await news(current)
    server.changeLog.nextLog()
    server.changeLog.reuseLogs()
    const [{ bytes }] = await records()
    expect([bytes.readInt32BE(16), bytes.readInt32BE(20)]).toEqual([1, -83797])
    expect((await read(id)).amount).toBeLessThan(0)
    expect([await call('endcapture', id, 0, T), await call('closesess', id)]).toEqual([-83792, 0])
    expect((await records(current)).map(outline)).toEqual(['timeout'])
    await call('deactivatesess', current)
    expect(await call('activatesess', current, position)).toBe(-83713)
  })

  test('the log keeps 32 files', async () => {
    const { server, db } = await setUp()
    for (let i = 0; i < 40; i++) server.changeLog.append({ kind: 'bytes', bytes: Buffer.alloc(2 << 20) })
    const sql = 'select max(uniqid) - min(uniqid) + 1 from sysmaster:syslogs where uniqid > 0'
    expect(Number((await rowsOf(db, sql))[0][0])).toBe(32)
  })

  test('a session is read only on its own connection, and ends with it', async () => {
    const { server, db, reader, id } = await capturing()
    const other = captureCalls(db)
    expect((await other.read(id)).amount).toBeLessThan(0)
    await reader.close()
    await settles(server, { connections: 1 })
    expect(await other.call('closesess', id)).toBe(-83708)
  })
})

describe('failures', () => {
  test('a function gives its failure as a negative result', async () => {
    const { db, reader, id, call } = await capturing()
    await run(
      db,
      'create table plain (id int); create table big (id int, body text); create view v as select id from t',
    )
    await reader.query('create temp table mine (id int)')
    await call('set_fullrowlogging', 'test:informix.big', 1)
    const cases = [
      [-83721, 'opensess', 'other', 0, 0, 1, 1, 1],
      [-83709, 'opensess', 'informix', id, 0, 1, 1, 1],
      [-83724, 'opensess', 'informix', 0, 0, 0, 1, 1],
      [-83702, 'opensess', 'informix', 0, 0, 1, 2, 1],
      [-83712, 'closesess', null],
      [-83708, 'closesess', id & 0xffff],
      [-83721, 'set_fullrowlogging', 't', 1],
      [-83722, 'set_fullrowlogging', T, 2],
      [-83703, 'set_fullrowlogging', 'none:informix.t', 1],
      [-83705, 'set_fullrowlogging', 'test:nancy.t', 1],
      [-83706, 'set_fullrowlogging', 'test:informix.v', 1],
      [-83706, 'set_fullrowlogging', 'test:informix.mine', 1],
      [-83706, 'startcapture', id, 0, 'test:informix.plain', 'id', 2],
      [-83707, 'startcapture', id, 0, 'test:informix.big', 'id,none', 2],
      [-83724, 'startcapture', id, 0, 'test:informix.big', 'id,body', 2],
      [-83710, 'startcapture', id, 0, T, 'id', 2],
      [-83711, 'endcapture', id, 0, 'test:informix.big'],
      [-83715, 'activatesess', id, 0],
      [0, 'deactivatesess', id],
      [-83793, 'deactivatesess', id],
      [-83713, 'activatesess', id, 999n << 32n],
    ]
    const results = []
    for (const [, name, ...args] of cases) results.push([await call(name, ...args), name, ...args])
    expect(results).toEqual(cases)
  })

  test.for([
    [{ changeCapture: false }, -329],
    [{ changeCapture: 'no-rights' }, -387],
    [{ databases: { test: { mode: 'ansi' } } }, -571],
    [{ databases: { test: { mode: 'unlogged' } } }, -569],
  ])('with %j a call is an SQL error', async ([options, sqlcode]) => {
    const { db } = await setUp(options)
    await expect(captureCalls(db).call('closesess', 1)).rejects.toMatchObject({ sqlcode })
  })

  test("syscdcv1 opens with any locale, which must be the captured database's", async () => {
    const databases = { test: { mode: 'ansi', locale: 'en_US.819' }, wide: {}, bare: { mode: 'unlogged' } }
    const server = await serve({ databases })
    for (const database of ['test', 'wide']) await run(await open(server.url, { database }), 'create table t (id int)')
    const { call } = captureCalls(await open(server.url, { database: 'syscdcv1', locale: 'en_US.819' }))
    expect(await call('set_fullrowlogging', T, 1)).toBe(0)
    expect(await call('set_fullrowlogging', 'wide:informix.t', 1)).toBe(-83796)
    expect(await call('set_fullrowlogging', 'bare:informix.t', 1)).toBe(-83704)
  })

  test.each([
    [undefined, -83796],
    ['en_US.utf8', -83796],
    ['de_de.57372', 0],
  ])('with the DB_LOCALE %s, a function on a de_DE.utf8 database gives %i', async (locale, result) => {
    const { db } = await setUp({ databases: { test: { locale: 'de_DE.utf8' } } }, { locale })
    await db.query('create table t (id int)')
    expect(await captureCalls(db).call('set_fullrowlogging', T, 1)).toBe(result)
  })

  test("names come in the database's code set, and go into the schema record in UTF-8", async () => {
    const { db } = await setUp({ databases: { test: { locale: 'en_US.819' } } }, { delimident: true })
    const { call, read } = captureCalls(db)
    await db.query('create table "Café" ("É" int)')
    await call('set_fullrowlogging', 'test:informix."Café"', 1)
    const id = await call('opensess', 'informix', 0, 0, 1, 1, 1)
    await call('startcapture', id, 0, 'test:informix."Café"', '"É"', 1)
    await call('activatesess', id, 0)
    expect(String(recordsOf((await read(id)).bytes)[0].payload)).toBe('É integer\0')
  })

  test.for([
    [{ kind: 'update', tx: 1 }, 'kind "update"'],
    [{ kind: 'truncate', tx: 1, table: 'none:t' }, 'no table "none:t"'],
    [{ ...insert(1, 1), row: { nope: 1 } }, 'no column "nope"'],
    [insert(1, 'one'), '"id" in a change record does not fit'],
  ])('append adds nothing if one record is %j', async ([record, message]) => {
    const { server, news } = await capturing()
    expect(() => server.changeLog.append({ kind: 'begin', tx: 1 }, record)).toThrow(message)
    expect(await news()).toEqual([])
  })
})
