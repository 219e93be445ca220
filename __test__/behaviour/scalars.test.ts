import { expect, test } from 'vitest'
import { Interval, typed } from '../../src/index.ts'
import { QUALIFIERS } from '../support/qualifiers.ts'
import { describeTargets, ONE_ROW } from '../support/target.ts'

const span = Interval.parse

/** A type, then pairs of a SQL literal and the value that it is. */
const SCALARS = [
  ['smallint', ['32767', 32767], ['-32767', -32767], ['0', 0]],
  ['integer', ['2147483647', 2147483647], ['-2147483647', -2147483647]],
  ['bigint', ['9007199254740993', 9007199254740993n], ['-9223372036854775807', -9223372036854775807n], ['0', 0n]],
  ['int8', ['9223372036854775807', 9223372036854775807n], ['-4294967298', -4294967298n], ['0', 0n]],
  ['float', ['1.5', 1.5], ['-0.1', -0.1], ['1e100', 1e100]],
  ['smallfloat', ['2.5', 2.5], ['-16777216', -16777216]],
  ['decimal(16,12)', ['7.964439875659', '7.964439875659'], ['-0.5', '-0.500000000000']],
  ['decimal(8,3)', ['12345.678', '12345.678'], ['0', '0.000'], ['-0.001', '-0.001']],
  ['decimal(32,0)', ["'99999999999999999999999999999999'", '99999999999999999999999999999999']],
  ['decimal(15,0)', ['999999999999999', 999999999999999], ['-100', -100]],
  ['decimal(16)', ['1.5', '1.5'], ['0.000012345', '0.000012345'], ['1000000', '1000000']],
  ['money(10,2)', ['-99.9', '-99.90']],
  ['char(5)', ["'abc'", 'abc'], ["' a'", ' a'], ["''", '']],
  ['nchar(5)', ["'é'", 'é']],
  ['varchar(255)', ["''", ''], ["'it''s'", "it's"], [`'${'v'.repeat(255)}'`, 'v'.repeat(255)]],
  ['nvarchar(10)', ["'Größe'", 'Größe']],
  ['lvarchar(3000)', ["'odd'", 'odd'], ["'even'", 'even']],
  ['boolean', ["'t'", true], ["'f'", false]],
  [
    'date',
    ['mdy(2, 29, 2000)', '2000-02-29'],
    ['mdy(1, 1, 1)', '0001-01-01'],
    ['mdy(12, 31, 9999)', '9999-12-31'],
    ['mdy(12, 30, 1899)', '1899-12-30'],
  ],
  [
    'interval day(3) to second',
    ['interval(3 04:05:06) day(3) to second', span('3 04:05:06')],
    ['interval(-100 00:00:01) day(3) to second', span('-100 00:00:01')],
  ],
  ['interval hour to minute', ['interval(0:30) hour to minute', span('0:30', 'hour to minute')]],
  [
    'interval year(9) to month',
    ['interval(999999999-11) year(9) to month', span('999999999-11')],
    ['interval(-0-01) year to month', span('-0-01')],
  ],
  ['interval second(3) to fraction(5)', ['interval(999.00001) second(3) to fraction(5)', span('999.00001')]],
  ['interval fraction to fraction(2)', ['interval(-.05) fraction to fraction(2)', span('-.05')]],
]

describeTargets('scalar types', {}, (t) => {
  test.for(SCALARS)(
    '%s is read as its literals say, is stored as they are, and finds its row',
    async ([type, ...cases], context) => {
      if (type === 'bigint' && t.server && !t.db.target.config.pipeline)
        context.skip('a server with the narrow layouts has no BIGINT')
      const table = await t.table(`id int, written ${type}, bound ${type}, named ${type}, after int`)
      for (const [id, [literal, value]] of [...cases, ['null', null]].entries()) {
        await t.db.query(`insert into ${table} values (?, ${literal}, ?, ?, 7)`, [id, value, typed(value, type)])
        const { rows } = await t.db.query(`select written, bound, named, after from ${table} where id = ?`, [id], {
          rowMode: 'array',
        })
        expect(rows).toEqual([[value, value, value, 7]])
        expect(rows[0].map(String)).toEqual([value, value, value, 7].map(String))
        if (value !== null) expect(await t.value(`select id from ${table} where written = ?`, [rows[0][0]])).toBe(id)
      }
    },
  )

  test('DATETIME does the same in all 56 qualifiers', async () => {
    expect(QUALIFIERS).toHaveLength(56)
    const table = await t.table(`id int, ${QUALIFIERS.map(({ name }, i) => `c${i} datetime ${name}`)}`)
    for (const [id, moment] of [
      '2026-06-20 12:34:56.12345',
      '0001-01-01 00:00:00.00000',
      '9999-12-28 23:59:59.99999',
      '2000-10-10 00:00:10.00010',
    ].entries()) {
      const values = QUALIFIERS.map(({ cut }) => cut(moment))
      await t.db.query(
        `insert into ${table} values (${id}, ${QUALIFIERS.map(({ name }, i) => `datetime(${values[i]}) ${name}`)})`,
      )
      await t.db.query(`insert into ${table} values (?, ${values.map(() => '?')})`, [id, ...values])
      const { rows } = await t.db.query(
        `select * from ${table} where ${values.map((_, i) => `c${i} = ?`).join(' and ')}`,
        values,
        { rowMode: 'array' },
      )
      expect(rows).toEqual([
        [id, ...values],
        [id, ...values],
      ])
    }
  })

  test('a sixth digit of a second is dropped', async () => {
    const table = await t.table('moment datetime year to fraction(5)')
    await t.db.query(`insert into ${table} values (?)`, ['2018-09-08 10:11:12.123456'])
    expect(await t.value(`select moment from ${table}`)).toBe('2018-09-08 10:11:12.12345')
  })

  test.for([
    ['UTC', '2026-06-30 23:30:00.250', '2026-06-30', '2026-06-30T00:00:00Z'],
    ['Asia/Tokyo', '2026-07-01 08:30:00.250', '2026-07-01', '2026-06-30T15:00:00Z'],
    ['America/New_York', '2026-06-30 19:30:00.250', '2026-06-30', '2026-06-30T04:00:00Z'],
  ])('a Date is written and read in %s', async ([timeZone, wall, day, midnight]) => {
    const table = await t.table('moment datetime year to fraction(3), dated date, clock datetime hour to minute')
    const instant = new Date('2026-06-30T23:30:00.250Z')
    const db = await t.connect(timeZone === 'UTC' ? {} : { timeZone })
    await db.query(`insert into ${table} values (?, ?, ?)`, [instant, instant, instant])
    const clock = wall.slice(11, 16)
    expect((await t.db.query(`select * from ${table}`)).rows).toEqual([{ moment: wall, dated: day, clock }])
    expect((await db.query(`select * from ${table} where moment = ?`, [instant], { dates: 'date' })).rows).toEqual([
      { moment: instant, dated: new Date(midnight), clock },
    ])
  })

  test('literals follow DBDATE, and bound dates work under any', async () => {
    const table = await t.table('dated date')
    const db = await t.connect({ dbDate: 'DMY4/' })
    await db.query(`insert into ${table} values ('03/04/2019')`)
    await db.query(`insert into ${table} values (?)`, ['2019-04-03'])
    for (const day of [new Date('2019-04-03T00:00:00Z'), typed('2019-04-03', 'date'), '03/04/2019']) {
      expect((await db.query(`select dated from ${table} where dated = ?`, [day])).rows).toEqual([
        { dated: '2019-04-03' },
        { dated: '2019-04-03' },
      ])
    }
  })

  test('trimChar concerns CHAR and NCHAR, and leaves VARCHAR alone', async () => {
    const table = await t.table('c char(5), n nchar(4), v varchar(5)')
    await t.db.query(`insert into ${table} values (?, ?, ?)`, ['abc', 'ab', 'a  '])
    expect((await t.db.query(`select * from ${table}`)).rows).toEqual([{ c: 'abc', n: 'ab', v: 'a  ' }])
    expect((await t.db.query(`select * from ${table}`, [], { trimChar: false })).rows).toEqual([
      { c: 'abc  ', n: 'ab  ', v: 'a  ' },
    ])
  })

  test('a long string goes into an LVARCHAR, and a longer one says what it needs', async () => {
    const table = await t.table('v lvarchar(32000)')
    for (const length of [300, 32000]) await t.db.query(`insert into ${table} values (?)`, ['l'.repeat(length)])
    expect((await t.column(`select v from ${table}`)).map((text) => text.length).sort()).toEqual([300, 32000])
    await expect(t.db.query(`insert into ${table} values (?)`, ['l'.repeat(40000)])).rejects.toThrow(
      "typed(value, 'text')",
    )
  })

  test('booleans and their NULL leave the next columns in place', async () => {
    const table = await t.table('a boolean, b boolean, c boolean, d int')
    await t.db.query(`insert into ${table} values (?, ?, ?, ?)`, [false, true, null, 4])
    expect((await t.db.query(`select * from ${table} where b = ?`, [true])).rows).toEqual([
      { a: false, b: true, c: null, d: 4 },
    ])
    expect(await t.value(`select 't'::boolean ${ONE_ROW}`)).toBe(true)
  })

  test('value options hold for a connection, and a call overrides them', async () => {
    const table = await t.table('big int8, price decimal(6,2)')
    await t.db.query(`insert into ${table} values (9007199254740993, 1.5)`)
    const db = await t.connect({ bigint: 'string', decimal: 'number' })
    const row = async (options) => (await db.query(`select * from ${table}`, [], options)).rows[0]
    expect(await row()).toEqual({ big: '9007199254740993', price: 1.5 })
    expect(await row({ bigint: 'bigint', decimal: 'string' })).toEqual({ big: 9007199254740993n, price: '1.50' })
    expect(await row({ parsers: { decimal: (value, { name }) => `${name}=${value}` } })).toMatchObject({
      price: 'price=1.5',
    })
    await expect(row({ bigint: 'number' })).rejects.toThrow(
      'Column "big" holds 9007199254740993, which a number cannot hold exactly',
    )
    expect((await row()).price).toBe(1.5)
  })

  test('numbers at the edges of a type keep their value, and what Informix lacks is refused', async () => {
    const select = `select ?::decimal(32,0) ${ONE_ROW}`
    for (const value of [-2147483648, 2 ** 53 - 1, -(2n ** 63n), 10n ** 31n])
      expect(await t.value(select, [value])).toBe(String(value))
    for (const value of [Number.NaN, Infinity, 10n ** 40n + 1n, new Date(Number.NaN), Symbol('x'), {}, [1], '\0a'])
      await expect(t.db.query(select, [value])).rejects.toThrow('Parameter 1 cannot be sent')
  })
})

describeTargets('UTF-8', { utf8: true }, (t) => {
  test('text of every plane is stored, in values and in SQL', async () => {
    const table = await t.table('v varchar(50), c char(20)')
    const texts = ['Größe €', '中文', '\uf0a7', '😀', '\ufffd', '\ufeffa']
    for (const text of texts) await t.db.query(`insert into ${table} values (?, '${text}')`, [text])
    expect(new Set((await t.db.query(`select * from ${table}`)).rows)).toEqual(
      new Set(texts.map((text) => ({ v: text, c: text }))),
    )
    await expect(t.db.query(`insert into ${table} (v) values (?)`, ['\ud83d'])).rejects.toThrow('U+D83D')
  })
})
