import { PassThrough, Readable } from 'node:stream'
import { expect, test } from 'vitest'
import { InformixError, SqlError, sql, typed, UsageError } from '../../src/index.ts'
import { ALL_MODES, all, describeTargets, failure, ONE_ROW } from '../support/target.ts'

describeTargets('queries', ALL_MODES, (t) => {
  test('writes report their row counts, and a second connection sees them', async () => {
    const table = await t.table('id int, name varchar(20)')
    for (const id of [1, 2, 3])
      expect(await t.db.query(`insert into ${table} values (?, ?)`, [id, 'a'])).toMatchObject({
        rowCount: 1,
        rows: [],
        columns: [],
      })
    expect((await t.db.query(`update ${table} set name = 'x' where id > ?`, [1])).rowCount).toBe(2)
    expect((await t.db.query(`delete from ${table} where id = ?`, [3])).rowCount).toBe(1)
    expect((await t.db.query(`delete from ${table} where id = ?`, [99])).rowCount).toBe(0)
    const { rows, rowCount } = await (await t.connect()).query(`select * from ${table} order by id`)
    expect({ rows, rowCount }).toEqual({
      rows: [
        { id: 1, name: 'a' },
        { id: 2, name: 'x' },
      ],
      rowCount: 2,
    })
  })

  test.for([
    ['serial', 2],
    ['serial8', 2n],
    ['bigserial', 2n],
  ])('an INSERT tells the %s that it generated', async ([type, id], context) => {
    if (type === 'bigserial' && t.server && !t.db.target.config.pipeline)
      context.skip('a server with the narrow layouts has no BIGSERIAL')
    const table = await t.table(`id ${type}, n int`)
    await t.db.query(`insert into ${table} values (0, ?)`, [1])
    expect((await t.db.query(`insert into ${table} (n) values (?)`, [2])).insertId).toBe(id)
    expect((await t.db.query(`update ${table} set n = 5 where n = 1`)).insertId).toBeUndefined()
  })

  test('placeholders are ?, :1 or :name, and fragments nest', async () => {
    const table = await t.numbers(5)
    const expected = [{ n: 2 }, { n: 3 }]
    const select = `select n from ${table} where n >=`
    expect((await t.db.query(`${select} ? and n <= ? order by n`, [2, 3])).rows).toEqual(expected)
    expect((await t.db.query(`${select} :2 and n <= :1 and n <> :2 + 10 order by n`, [3, 2])).rows).toEqual(expected)
    expect((await t.db.query(`${select} :low and n <= :High order by n`, { low: 2, High: 3 })).rows).toEqual(expected)
    const filter = sql`n in (${sql.join([2, 3])})`
    expect(
      (
        await t.db.query(
          sql`select ${sql.identifier('n')} from ${sql.identifier(table)} where ${filter} ${sql.raw('order by n')}`,
        )
      ).rows,
    ).toEqual(expected)
  })

  test('a value stays a value, whatever it holds', async () => {
    const table = await t.table('note varchar(60)')
    const note = `'); drop table x; -- ? :a {b} "c"`
    await t.db.query(sql`insert into ${sql.identifier(table)} values (${note})`)
    expect(await t.column(`select note from ${table}`)).toEqual([note])
  })

  test('columns tell their declared types, and repeated names get a suffix', async () => {
    const table = await t.table(
      'id serial not null, price decimal(12,2), name varchar(30), seen datetime year to minute, span interval day(3) to second, ok boolean',
    )
    const { columns, rows } = await t.db.query(`select id, price, name, seen, span, ok, id from ${table}`)
    expect(rows).toEqual([])
    expect(columns.map(({ name, type }) => `${name} ${type}`)).toEqual([
      'id SERIAL',
      'price DECIMAL(12,2)',
      'name VARCHAR(30)',
      'seen DATETIME YEAR TO MINUTE',
      'span INTERVAL DAY(3) TO SECOND',
      'ok BOOLEAN',
      'id_2 SERIAL',
    ])
    expect(columns.slice(0, 3)).toMatchObject([
      { nullable: false },
      { nullable: true, precision: 12, scale: 2, typeName: 'decimal' },
      { length: 30 },
    ])
    expect((await t.db.query(`select tabid + 1, tabid + 2 ${ONE_ROW}`)).columns.map(({ name }) => name)).toEqual([
      '(expression)',
      '(expression)_2',
    ])
  })

  test('rowMode gives arrays, and COUNT(*) is a number', async () => {
    expect(
      (await t.db.query(`select count(*), max(n) from ${await t.numbers(3)}`, [], { rowMode: 'array' })).rows,
    ).toEqual([[3, 3]])
  })

  test('an error has the server’s codes and the caller’s line, and the connection works on', async () => {
    async function theCaller() {
      await t.db.query('select *\nfrom no_such_table_here')
    }
    const error = await failure(theCaller())
    expect(error).toBeInstanceOf(SqlError)
    expect(error).toBeInstanceOf(InformixError)
    expect(error).toMatchObject({
      name: 'SqlError',
      sqlcode: -206,
      isamcode: -111,
      sqlstate: '42000',
      kind: 'syntax',
      retryable: false,
    })
    expect(error.message).toMatch(
      /^The table ".*no_such_table_here" is not in the database \(SQLCODE -206.*Near line 2/,
    )
    expect(error.stack).toContain('theCaller')
    expect(await t.value(`select tabid ${ONE_ROW}`)).toBe(1)
  })

  test('a broken constraint is an integrity error, and leaves nothing behind', async () => {
    const table = await t.numbers(1)
    await expect(t.db.query(`insert into ${table} (n) values (?)`, [1])).rejects.toMatchObject({
      kind: 'integrity',
      sqlstate: '23000',
    })
    await t.db.query(`insert into ${table} (n) values (?)`, [2])
    expect(await t.column(`select n from ${table} order by n`, await t.connect())).toEqual([1, 2])
  })

  test('wrong parameters are refused by the driver', async () => {
    const text = `select tabid ${ONE_ROW} and tabid = ?`
    await expect(t.db.query(text)).rejects.toThrow('takes 1 parameter, and got 0')
    await expect(t.db.query(text, [1, 2])).rejects.toThrow(UsageError)
    await expect(t.db.query(text, [undefined])).rejects.toThrow('Parameter 1 cannot be sent. It is undefined')
    await expect(t.db.query(text, [typed('x', 'int')])).rejects.toThrow('not an exact value of INTEGER')
    expect(await t.value(text, [typed('1', 'int')])).toBe(1)
  })

  test('an UPDATE without WHERE is a warning', async () => {
    const { warnings } = await t.db.query(`update ${await t.numbers(2)} set note = 'y'`)
    expect(warnings.map(({ code }) => code)).toEqual(['no-where'])
  })

  test('a cached statement follows a change that another connection makes to its table', async () => {
    const table = await t.table('a int')
    await t.db.query(`insert into ${table} values (1)`)
    expect((await t.db.query(`select * from ${table}`)).rows).toEqual([{ a: 1 }])
    await (await t.connect()).query(`alter table ${table} add b varchar(5)`)
    expect((await t.db.query(`select * from ${table}`)).rows).toEqual([{ a: 1, b: null }])
  })

  test('calls made at once run in order', async () => {
    const table = await t.table('id serial, n int')
    const results = await Promise.all([1, 2, 3, 4].map((n) => t.db.query(`insert into ${table} (n) values (?)`, [n])))
    expect(results.map(({ insertId }) => insertId)).toEqual([1, 2, 3, 4])
  })

  test('a prepared statement runs again and again, and not after it is closed', async () => {
    const statement = await t.db.prepare(`select n from ${await t.numbers(5)} where n > :min order by n`)
    expect(statement.columns.map(({ name }) => name)).toEqual(['n'])
    expect((await statement.query({ min: 4 })).rows).toEqual([{ n: 5 }])
    expect(await all(statement.stream({ min: 3 }))).toEqual([{ n: 4 }, { n: 5 }])
    await statement.close()
    await expect(statement.query({ min: 1 })).rejects.toThrow('The statement is closed')
  })

  test.for([true, 'y', '1'])('with DELIMIDENT=%s a quoted word is a name', async (value) => {
    const table = await t.numbers(1)
    const db = await t.connect(value === true ? { delimident: true } : {}, value === true ? '' : `&DELIMIDENT=${value}`)
    expect(
      (await db.query(sql`select "n" as ${sql.identifier('Odd "name"')} from ${sql.identifier(table)}`)).rows,
    ).toEqual([{ 'Odd "name"': 1 }])
  })

  test.for(['n', '0', 'false'])('with DELIMIDENT=%s a quoted word is a string', async (value) => {
    const db = await t.connect({}, `&DELIMIDENT=${value}`)
    expect(await t.column(`select "tabid" ${ONE_ROW}`, db)).toEqual(['tabid'])
    await expect(db.query(sql`select ${sql.identifier('odd name')} ${sql.raw(ONE_ROW)}`)).rejects.toThrow(
      'delimident: true',
    )
  })
})

describeTargets('executeMany', ALL_MODES, (t) => {
  test('takes an array, a generator and a stream of the same connection', async () => {
    const [from, to] = [await t.numbers(1500), await t.table('n int, note varchar(200)')]
    function* few() {
      yield { n: 0 }
    }
    expect((await t.db.executeMany(`insert into ${to} (n) values (:n)`, few())).rowCount).toBe(1)
    expect(
      (await t.db.executeMany(`insert into ${to} values (:n, :note)`, t.db.stream(`select * from ${from}`))).rowCount,
    ).toBe(1500)
    expect((await t.db.executeMany(`insert into ${to} (n) values (?)`, [])).rowCount).toBe(0)
    expect(await t.column(`select n from ${to} order by n`, await t.connect())).toEqual(
      Array.from({ length: 1501 }, (_, i) => i),
    )
  })

  test('takes a stream of the same connection through a pipe', async () => {
    const [from, to] = [await t.numbers(1500), await t.table('n int, note varchar(200)')]
    const piped = (db) => Readable.from(db.stream(`select * from ${from}`)).pipe(new PassThrough({ objectMode: true }))
    const copy = async (db, rows) => (await db.executeMany(`insert into ${to} values (:n, :note)`, rows)).rowCount
    expect(await copy(t.db, piped(t.db))).toBe(1500)
    if (t.mode !== 'unlogged') expect(await t.db.transaction((tx) => copy(tx, piped(tx)))).toBe(1500)
  })

  test('goes on after an execution that hits no row', async () => {
    const table = await t.numbers(4)
    expect((await t.db.executeMany(`delete from ${table} where n = ?`, [[9], [1], [8], [7], [3], [6]])).rowCount).toBe(
      2,
    )
    expect(await t.column(`select n from ${table} order by n`)).toEqual([2, 4])
  })

  test.for([false, true])(
    'names the failing row, and keeps no row unless there is no log (insertCursor: %s)',
    async (insertCursor) => {
      const table = await t.table('n int primary key, pad char(100)')
      const rows = Array.from({ length: 900 }, (_, i) => [i === 700 ? 0 : i, 'x'.repeat(100)])
      const error = await failure(t.db.executeMany(`insert into ${table} values (?, ?)`, rows, { insertCursor }))
      const stayed = t.mode === 'unlogged' ? 700 : undefined
      expect([error.kind, error.rowIndex, error.rowsApplied]).toEqual(['integrity', 700, stayed])
      expect(error.message).toContain('row at index 700')
      expect(await t.value(`select count(*) from ${table}`)).toBe(stayed ?? 0)
    },
  )

  test('names a row that cannot be bound, and passes on the error of its source', async () => {
    const table = await t.table('n int')
    await expect(t.db.executeMany(`insert into ${table} values (?)`, [[1], [1, 2]])).rejects.toMatchObject({
      name: 'UsageError',
      rowIndex: 1,
    })
    async function* broken() {
      yield [1]
      throw new RangeError('no more')
    }
    await expect(t.db.executeMany(`insert into ${table} values (?)`, broken())).rejects.toThrow(RangeError)
    expect(await t.value(`select count(*) from ${table}`)).toBe(0)
  })

  test('through the insert cursor stores the same values as a chain, and refuses what does not fit', async () => {
    const columns =
      's smallint, i int, e int8, f float, r smallfloat, d decimal(8,3), m money(6,2), c char(5), day date, seen datetime year to second'
    const rows = [
      [-5, 7, -(2n ** 40n), 1.5, 2.5, '-12345.678', '0.10', 'ab', '2000-02-29', '2026-06-20 00:04:05'],
      Array(10).fill(null),
    ]
    const table = await t.table(columns)
    const insert = `insert into ${table} values (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`
    await t.db.executeMany(insert, rows, { insertCursor: true })
    if (t.server) expect(t.server.log.some(({ messages }) => messages.includes('PUT'))).toBe(true)
    expect((await t.db.query(`select * from ${table} order by i desc`, [], { rowMode: 'array' })).rows).toEqual(rows)
    for (const [index, value] of [
      [0, 40000],
      [5, '1.2345'],
      [5, '123456'],
      [7, 'abcdef'],
      [8, '2001-02-29'],
    ]) {
      await expect(t.db.executeMany(insert, [rows[0].with(index, value)], { insertCursor: true })).rejects.toThrow(
        `Parameter ${index + 1} cannot be sent`,
      )
    }
  })
})
