// @first-engine
import { expect, test } from 'vitest'
import { OUT, sql, typed } from '../../src/index.ts'
import { open, setUp } from '../support/server.ts'

const ANSI = { user: 'app', databases: { test: { mode: 'ansi' } } }
const TWO_OWNERS = `create table 'nancy'.t (n int); insert into 'nancy'.t values (1);
  create table nancy.t (n int, m int); insert into "NANCY".t values (2, 2)`

test.for([
  ['ansi', "select n from 'nancy'.t", 1],
  ['ansi', 'select "nancy".t.n from "nancy".t', 1],
  ['ansi', 'select n from nancy.t', -206],
  ['ansi', 'select n from t', -206],
  ['ansi', 'select tabid from systables', -206],
  ['ansi', 'select tabid from INFORMIX.systables where tabid = 1', 1],
  ['ansi', "select count(*) from informix.systables where tabname = 't' and owner = 'nancy'", 1],
  ['logged', 'select n from NANCY.t', 1],
  ['logged', 'select n from t', 1],
  ['logged', "select n from 'Nancy'.t", -206],
  ['logged', 'select n from app.t', -206],
  ['logged', 'select app.t.n from t', -522],
  ['logged', 'create table app.t (n int)', -310],
])('in a database that is %s, another user gets from %s: %i', async ([mode, text, outcome]) => {
  const { db } = await setUp({ user: 'app', databases: { test: { mode } } }, { rowMode: 'array' })
  await db.query("create table 'nancy'.t (n int); insert into 'nancy'.t values (1)")
  expect(
    await db.query(text).then(
      ({ rows }) => rows[0][0],
      ({ sqlcode }) => sqlcode,
    ),
  ).toBe(outcome)
})

test('under ANSIOWNER an owner without quotes keeps its case', async () => {
  const { db } = await setUp({ ...ANSI, quirks: { ansiOwner: true } })
  await db.query("create table 'nancy'.t (n int)")
  expect((await db.query('select n from nancy.t')).rows).toEqual([])
})

test('sql.owned names an owner exactly, and sql.identifier as SQL does', async () => {
  const { db, server } = await setUp(ANSI)
  await db.query(TWO_OWNERS)
  const read = async (on, name) => (await on.query(sql`select n from ${name}`)).rows[0].n
  for (const on of [db, await open(server.url, { delimident: true })])
    expect([await read(on, sql.owned('nancy', 't')), await read(on, sql.owned('NANCY', 't'))]).toEqual([1, 2])
  expect(await read(db, sql.identifier('nancy', 't'))).toBe(2)
  await expect(read(db, sql.owned("x'.t, 'nancy", 't'))).rejects.toMatchObject({ sqlcode: -206 })
  await expect(db.query(sql`select '${sql.owned('a', 'b')}' from t`)).rejects.toThrow('inside quotes')
})

test('a table that is missed because its owner was raised to upper case says what to do', async () => {
  const { db } = await setUp(ANSI)
  await expect(db.query('select n from nancy.t')).rejects.toThrow(/"NANCY.t".*in quotes.*sql.owned/)
})

test('schema.table tells owners apart that differ only in case', async () => {
  const { db } = await setUp(ANSI)
  await db.query(TWO_OWNERS)
  const owners = []
  for (const name of ['nancy.t', 'NANCY.t', "'nancy'.t", "'Nancy'.t"]) owners.push((await db.schema.table(name))?.owner)
  expect(owners).toEqual(['nancy', 'NANCY', 'nancy', undefined])
})

test("call reaches another owner's routine, whichever case the owner has", async () => {
  const { db, server } = await setUp(ANSI, { rowMode: 'array' })
  for (const name of ['nancy.lower', 'NANCY.upper', 'nancy.both', 'NANCY.both', 'j.doe-1.odd'])
    server.routine(name, { returns: ['varchar(20)'], run: () => ({ rows: [[name]] }) })
  server.routine('nancy.out', { parameters: [{ name: 'n', type: 'int', mode: 'out' }], run: () => ({ out: [7] }) })
  for (const [name, reached] of [
    ['nancy.lower', 'nancy.lower'],
    ['test:nancy.lower', 'nancy.lower'],
    ['nancy.upper', 'NANCY.upper'],
    ['nancy.both', 'NANCY.both'],
    ["'nancy'.both", 'nancy.both'],
    ['"j.doe-1".odd', 'j.doe-1.odd'],
  ])
    expect((await db.call(name)).rows).toEqual([[reached]])
  expect((await db.call('nancy.out', [OUT])).out).toEqual({ n: 7 })
  for (const name of ['odd', 'bob.odd']) await expect(db.call(name)).rejects.toMatchObject({ sqlcode: -674 })
  await expect(db.call("'a'; drop table t; --'.p")).rejects.toThrow('cannot be written safely')
})

test("a named ROW is looked up under its owner, even beside the user's own of that name", async () => {
  const { db } = await setUp(ANSI, { rowMode: 'array' })
  await db.query(`create row type point (y int, x int); create row type 'nancy'.point (x int, y int);
    create row type bob.size (w int, h int); create table t (p 'nancy'.point, s bob.size, path list('nancy'.point not null))`)
  const [point, size] = [
    { y: 2, x: 1 },
    { h: 4, w: 3 },
  ]
  await db.query('insert into t values (?, ?, ?)', [point, size, [point]])
  await db.query('insert into t values (?, ?, ?)', [
    typed(point, 'nancy.point'),
    typed(size, 'bob.size'),
    typed([point], "list('nancy'.point not null)"),
  ])
  expect((await db.query('select * from t')).rows).toEqual(Array(2).fill([point, size, [point]]))
})
