import { Table } from 'apache-arrow'
import { expect, test } from 'vitest'
import { recordBatches } from '../../src/arrow/index.ts'
import { sql } from '../../src/index.ts'
import { settles, setUp } from '../support/server.ts'
import { all } from '../support/target.ts'
import { ENGINE } from '../support/wire.ts'

/** A SQL type, a value, its Arrow type, and what Arrow's buffer holds for it. */
const CASES = [
  ['smallint', -2, 'Int16', [-2]],
  ['int', 7, 'Int32', [7]],
  ['int8', -(2n ** 62n), 'Int64', [-(2n ** 62n)]],
  ['smallfloat', 2.5, 'Float32', [2.5]],
  ['float', -0.1, 'Float64', [-0.1]],
  ['boolean', true, 'Bool', [1]],
  ['char(5)', 'é', 'Utf8', [0xc3, 0xa9]],
  ['decimal(12,2)', '-0.01', 'Decimal[12e+2]', [0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff]],
  ['decimal(30,1)', '1844674407370955161.7', 'Decimal[30e+1]', [1, 0, 1, 0]],
  ['decimal(9,0)', 100, 'Decimal[9e0]', [100, 0, 0, 0]],
  ['decimal(16)', '1.5', 'Utf8', [...Buffer.from('1.5')]],
  ['date', '1969-12-31', 'Date32<DAY>', [-1]],
  ['datetime year to fraction(5)', '2001-09-09 01:46:40.00001', 'Timestamp<MICROSECOND>', [1_000_000_000_000_010n]],
  ['datetime hour to minute', '01:01', 'Time64<MICROSECOND>', [3_660_000_000n]],
  ['datetime month to day', '02-29', 'Utf8', [...Buffer.from('02-29')]],
  ['interval day to hour', '-1 01', 'Duration<MICROSECOND>', [-90_000_000_000n]],
  ['interval year to month', '2-01', 'Interval<YEAR_MONTH>', [25]],
  ['json', { a: 1 }, 'Utf8', [...Buffer.from('{"a":1}')]],
]
const DEFERRED = [
  ['byte', Buffer.of(0, 255), 'Binary', [0, 255]],
  ['clob', 'é', 'Utf8', [0xc3, 0xa9]],
  ['list(int not null)', [1], 'Utf8', [...Buffer.from('[1]')]],
]

test.for([
  ['en_US.utf8', CASES],
  ['en_US.819', CASES],
  ['pl_PL.912', CASES],
  ['zh_CN.5488', [...CASES, ...DEFERRED]],
])('each type has its Arrow type and value, and its NULL (%s)', async ([locale, cases]) => {
  const { db } = await setUp(
    { databases: { test: { locale } } },
    { dates: 'date', bigint: 'string', parsers: { integer: String } },
  )
  await db.query(`create table t (${cases.map(([type], i) => `c${i} ${type}`)})`)
  await db.executeMany(`insert into t values (${cases.map(() => '?')})`, [
    cases.map(([, value]) => value),
    cases.map(() => null),
  ])
  const table = new Table(await all(recordBatches(db, 'select * from t')))
  for (const [i, [type, , arrowType, stored]] of cases.entries()) {
    const vector = table.getChildAt(i)
    const found = [
      type,
      String(vector.type),
      [...vector.data[0].values.slice(0, stored.length)],
      vector.isValid(0),
      vector.isValid(1),
      vector.nullCount,
    ]
    expect(found).toEqual([type, arrowType, stored, true, false, 1])
  }
})

test('an empty result has its schema', async () => {
  const { db } = await setUp()
  const batches = await all(recordBatches(db, sql`select tabid, tabname from systables where tabid = ${-1}`))
  expect(batches.map(({ numRows, schema }) => [numRows, schema.fields.map(String)])).toEqual([
    [0, ['tabid: Int32', 'tabname: Utf8']],
  ])
})

test('a large result comes a fetch at a time, on the native engine over one buffer, and can be left early', async () => {
  const { server, db } = await setUp({}, { fetchSize: 200_000 })
  server.script('many', {
    columns: { n: 'int', note: 'char(96)' },
    rows: [
      [1, 'a'],
      [2, 'b'],
    ],
    total: 9000,
  })
  const batches = await all(recordBatches(db, 'select many'))
  expect(batches.map(({ numRows }) => numRows)).toEqual([327, 1310, 2000, 2000, 2000, 1363])
  const [numbers, notes] = batches[3].data.children
  expect(numbers.values.buffer === notes.values.buffer).toBe(ENGINE === 'native')
  for await (const _ of recordBatches(db, 'select many')) break
  await settles(server, { cursors: 0 })
})

test('a value that its Arrow type cannot hold is an error', async () => {
  const { server, db } = await setUp()
  server.script('long', { columns: { span: 'interval day(9) to day' }, rows: [['999999999']] })
  await expect(all(recordBatches(db, 'select long'))).rejects.toThrow('Column "span" holds 999999999')
})

test('a Date parameter is bound in the connection’s time zone, as it is for a query', async () => {
  const { db } = await setUp({}, { timeZone: 'Asia/Tokyo' })
  await db.query("create table t (at datetime year to second); insert into t values ('2026-01-01 09:00:00')")
  const batches = await all(recordBatches(db, 'select at from t where at = ?', [new Date('2026-01-01T00:00:00Z')]))
  expect(new Table(batches).numRows).toBe(1)
})
