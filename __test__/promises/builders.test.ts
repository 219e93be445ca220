// @first-engine
// What the builders' own ways of holding a connection add to the table of promises.
import knex from 'knex'
import { Kysely, sql } from 'kysely'
import { expect, onTestFinished, test } from 'vitest'
import { InformixClient } from '../../src/dialects/knex/index.ts'
import { InformixDialect } from '../../src/dialects/kysely/index.ts'
import { createPool } from '../../src/index.ts'
import { open, serve } from '../support/server.ts'
import { failure } from '../support/target.ts'

async function setUp(knexPool) {
  const server = await serve()
  const observer = await open(server.url, { lockWait: 20 })
  await observer.query(
    'create table t (n int); create table u (n int); insert into t values (1); insert into t values (2)',
  )
  const ky = new Kysely({
    dialect: new InformixDialect({ pool: createPool(server.url, { delimident: true, max: 1 }) }),
  })
  const kx = knex({ client: InformixClient, connection: server.url, pool: { min: 0, max: 1, ...knexPool } })
  onTestFinished(() => Promise.all([ky.destroy(), kx.destroy()]))
  const stored = async () => (await observer.query('select n from u order by n')).rows.map(({ n }) => n)
  return { server, ky, kx, stored }
}

test('Kysely: a transaction writes inside the loop of its own stream, and of a stream in that loop', async () => {
  const { ky, stored } = await setUp()
  await ky.transaction().execute(async (trx) => {
    for await (const outer of trx.selectFrom('t').select('n').stream(1))
      for await (const inner of trx.selectFrom('t').select('n').stream(1))
        await trx
          .insertInto('u')
          .values({ n: 10 * outer.n + inner.n })
          .execute()
  })
  expect(await stored()).toEqual([11, 12, 21, 22])
})

test('Kysely: a commit still waits for a query of several statements that nobody has awaited', async () => {
  const { ky, stored } = await setUp()
  await ky.transaction().execute(async (trx) => {
    for await (const _ of trx.selectFrom('t').select('n').stream());
    void trx
      .insertInto('u')
      .values([{ n: 1 }, { n: sql`1 + 1` }, { n: 3 }])
      .execute()
    await new Promise(setImmediate)
  })
  expect(await stored()).toEqual([1, 2, 3])
})

test('Kysely: a transaction that the server has rolled back says so, and frees its connection', async () => {
  const { server, ky } = await setUp()
  server.script('insert into "u"', { error: { sqlcode: -458 } })
  const trx = await ky.startTransaction().execute()
  expect(await failure(trx.insertInto('u').values({ n: 1 }).execute())).toMatchObject({ sqlcode: -458 })
  expect([trx.isRolledBack, await ky.selectFrom('u').selectAll().execute()]).toEqual([true, []])
})

test.for([undefined, new AbortController().signal])(
  'Kysely: connection() may set, begin and commit by itself (%s)',
  async (signal) => {
    const { ky, stored } = await setUp()
    await ky.connection().execute(
      async (held) => {
        const texts = [
          'create temp table mine (n int)',
          'begin work',
          'insert into mine values (7)',
          'insert into u select n from mine',
          'commit work',
        ]
        for (const text of texts) await sql.raw(text).execute(held, { signal })
      },
      { signal },
    )
    expect(await stored()).toEqual([7])
  },
)

test('Kysely: the error of a statement in connection() is not hidden by the transaction that it leaves open', async () => {
  const { ky } = await setUp()
  const failing = ky.connection().execute(async (held) => {
    await sql`begin work`.execute(held)
    await sql`select * from missing`.execute(held)
  })
  expect(await failure(failing)).toMatchObject({ sqlcode: -206 })
})

test('Knex: what afterCreate has set stays, and its connection is used again', async () => {
  const afterCreate = (db, done) =>
    db.query('create temp table mine (n int); set lock mode to wait 3').then(() => done(), done)
  const { server, kx } = await setUp({ afterCreate })
  await kx('mine').insert({ n: 5 })
  expect([await kx('mine').pluck('n'), server.stats().logins]).toEqual([[5], 2])
})

test('Knex: commit() rejects after a rollback, and a second commit() does not', async () => {
  const { kx, stored } = await setUp()
  const undone = await kx.transaction()
  await undone('u').insert({ n: 1 })
  await undone.rollback()
  await expect(undone.commit()).rejects.toThrow('its work is not stored')
  const kept = await kx.transaction()
  await kept('u').insert({ n: 2 })
  await kept.commit()
  await kept.commit()
  expect(await stored()).toEqual([2])
})

test("Knex: the driver's own calls on a transaction's connection are part of it", async () => {
  const { kx, stored } = await setUp()
  const failing = kx.transaction(async (trx) => {
    await (await trx.client.acquireConnection()).executeMany('insert into u values (?)', [[1], [2]])
    expect(await trx('u').pluck('n')).toEqual([1, 2])
    throw new Error('undo')
  })
  await expect(failing).rejects.toThrow('undo')
  expect(await stored()).toEqual([])
})

test('Knex: a value for a column of passwords is stored, and shows in no error', async () => {
  const { kx } = await setUp()
  await kx.raw('create table users (password varchar(20) unique)')
  await kx('users').insert({ password: 'hunter2' })
  const { message } = await failure(kx('users').insert({ password: 'hunter2' }))
  expect([await kx('users').pluck('password'), message]).toEqual([
    ['hunter2'],
    expect.stringMatching(/^insert into "users" \("password"\) values \('…'\) - /),
  ])
})
