// @first-engine
import { expect, test } from 'vitest'
import { typed } from '../../src/index.ts'
import { countingConnection, open, serve, setUp } from '../support/server.ts'

const PRICES =
  'create table prices (p decimal(8,3)); insert into prices values (1.5); insert into prices values (19.99)'

test('a DECIMAL that was read finds its row in a database whose locale has a decimal comma', async () => {
  const locale = 'de_DE.utf8'
  const { db } = await setUp({ databases: { test: { locale } }, dbMoney: ',' }, { locale })
  await db.query(PRICES)
  for (const p of ['1.500', '19.990'])
    expect((await db.query('select p from prices where p = ?', [p])).rows).toEqual([{ p }])
})

test.for([
  [{}, '1,500', '1500.000'],
  [{ variables: { DBMONEY: ',' } }, '1.500', '1500.000'],
  [{ variables: { DBMONEY: ',' } }, '1.500,25', '1500.250'],
])('with %j the test server reads the text %s as %s', async ([options, text, p]) => {
  const { db } = await setUp({}, options)
  expect((await db.query(`select '${text}'::decimal(8,3) as p from sysmaster:sysdual`)).rows).toEqual([{ p }])
})

test.for([
  [{}, 0],
  [{ floatMatchesDecimal: true }, 1],
])('with the quirks %j a FLOAT of 19.99 equals %i DECIMAL values', async ([quirks, rowCount]) => {
  const { db } = await setUp({ quirks })
  await db.query(PRICES)
  expect(await db.query('select p from prices where p = ?', [typed(19.99, 'float')])).toMatchObject({ rowCount })
})

test('a server that keeps its comma refuses a numeral with a point', async () => {
  const { db } = await setUp({ quirks: { decimalComma: true } })
  await db.query(PRICES)
  await expect(db.query('select p from prices where p = ?', ['19.99'])).rejects.toMatchObject({ sqlcode: -1213 })
})

test('the type that a fraction meets is asked once for a statement, and never for other values', async () => {
  const server = await serve()
  const { db, waits } = await countingConnection(server)
  await db.query(PRICES)
  const find = (value) => waits(() => db.query('select p from prices where p in (?, ?)', [value, value]))
  expect([await find(1), await find('1.5'), await find(1.5), await find(19.99)]).toEqual([2, 1, 2, 1])
})

test('a fraction stays a FLOAT where a script stands in for the table', async () => {
  const { db, server } = await setUp()
  server.script('from prices', {
    columns: { p: 'decimal(8,2)' },
    rows: ([value]) => [[typeof value === 'number' ? 1 : 0]],
  })
  expect((await db.query('select p from prices where p = ?', [19.99])).rows).toEqual([{ p: '1.00' }])
})

test('in a locale with a decimal comma, a numeral with a comma is refused as a number and kept as text', async () => {
  const locale = 'de_DE.utf8'
  const { server, db } = await setUp({ databases: { test: { locale } } }, { locale })
  server.routine('f', { parameters: [{ name: 'p', type: 'decimal(8,3)' }], run() {} })
  await db.query('create table t (p decimal(8,3), note varchar(9))')
  for (const text of ['insert into t (p) values (?)', 'select p from t where p = ?'])
    await expect(db.query(text, ['1,500'])).rejects.toThrow('DBMONEY')
  await expect(db.call('f', ['1,500'])).rejects.toThrow(/DBMONEY|not an exact value/)
  await db.query('insert into t (note) values (?)', ['1,500'])
  await (await open(server.url, { locale, variables: { DBMONEY: ',' } })).query('update t set p = ?', ['1,500'])
  expect((await db.query('select * from t where note = ?', ['1,500'])).rows).toEqual([{ p: '1.500', note: '1,500' }])
})

test('a fraction is bound anew when the column that it meets has changed its type', async () => {
  const { server, db } = await setUp()
  const remove = () => db.query('delete from prices where p = ?', [19.99])
  await db.query('create table prices (p float)')
  await remove()
  await (await open(server.url)).query(`drop table prices; ${PRICES}`)
  expect((await remove()).rowCount).toBe(1)
})

test.for([
  ['with c as (select p from prices) select * from c where p = ?'],
  ['with c (q) as (select p from prices), d as (select q from c where q = ?) select * from d'],
  ['with c as (select p from prices where p > ?) select * from c where p = ?', [0.5, 19.99]],
  ['with c as (select p from prices) select * from c where p < 0 union select * from c where p = ?'],
  ['with c as (select p from prices) select 1 from one where exists (select 1 from c where p = ?)'],
  ['with c as (select p from prices) delete from one where exists (select 1 from c where p = ?)'],
  ['select 1 from prices where exists (select 1 from one where p = ?)'],
  ['select 1 from (select ? - p rest from prices) x where rest = 0'],
  ['merge into one o using prices s on s.p = ? when matched then update set n = 2'],
  ['merge into one o using (select p from prices where p = ?) s on n = 1 when matched then update set n = 2'],
  ['select 1 from (select p as merge from prices) x where merge = ?'],
  ['delete prices where p = ?'],
])('19.99 finds its one DECIMAL in: %s', async ([text, values = [19.99]]) => {
  const { db } = await setUp()
  await db.query(`${PRICES}; create table one (n int); insert into one values (1)`)
  expect((await db.query(text, values)).rowCount).toBe(1)
})
