// @first-engine
// Kysely's driver, introspector and migrator against the test server.

import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { CamelCasePlugin, CompiledQuery, sql } from 'kysely'
import { Migrator } from 'kysely/migration'
import { expect, onTestFinished, test } from 'vitest'
import { kyselyOn } from '../support/builders.ts'
import { sample, slowTest } from '../support/full-run.ts'
import { DIST } from '../support/process.ts'
import { serve } from '../support/server.ts'
import { all, failure } from '../support/target.ts'

async function setUp({ mode = 'logged', server: serverOptions, pool, kysely } = {}) {
  const server = await serve({ databases: { test: { mode } }, ...serverOptions })
  const db = kyselyOn(server.url, pool, kysely)
  onTestFinished(() => db.destroy())
  await sql`create table t (id bigserial primary key, first_name varchar(9) default 'x', n int)`.execute(db)
  return { server, db }
}

test('gives generated ids, counts and rows, whatever the pool’s rowMode, and through plugins', async () => {
  const { db } = await setUp({ pool: { rowMode: 'array' }, kysely: { plugins: [new CamelCasePlugin()] } })
  const into = db.insertInto('t')
  expect(await into.defaultValues().execute()).toEqual([{ insertId: 1n, numInsertedOrUpdatedRows: 1n }])
  expect(await into.values([{ n: 1 }, { n: 2 }]).execute()).toEqual([{ numInsertedOrUpdatedRows: 2n }])
  expect(await into.values([]).execute()).toEqual([{ numInsertedOrUpdatedRows: 0n }])
  const upsert = (n) =>
    into.values({ id: 2n, n }).onConflict((on) => on.column('id').doUpdateSet({ n }).where('t.n', '<', n))
  expect(await upsert(0).execute()).toEqual([{ numInsertedOrUpdatedRows: 0n }])
  expect(await upsert(5).execute()).toEqual([{ numInsertedOrUpdatedRows: 1n }])
  const n = (eb) => eb.fn.coalesce('n', eb.val(-1)).as('n')
  expect(await db.selectFrom('t').select(['firstName', n]).orderBy('id').execute()).toEqual(
    [-1, 5, 2].map((n) => ({ firstName: 'x', n })),
  )
})

test('an upsert on columns that are no unique key changes nothing', async () => {
  const { db } = await setUp()
  await db
    .insertInto('t')
    .values([{ n: 1 }, { n: 1 }])
    .execute()
  const upsert = db
    .insertInto('t')
    .values({ n: 1 })
    .onConflict((on) => on.column('n').doUpdateSet({ first_name: 'y' }))
  await expect(upsert.execute()).rejects.toThrow('must be unique')
  expect(await db.selectFrom('t').select('first_name').distinct().execute()).toEqual([{ first_name: 'x' }])
})

test('a compiled query runs again, and takes other parameters only where they have their full effect', async () => {
  const { db } = await setUp()
  const run = (query, parameters) => db.executeQuery({ ...query, parameters })
  const one = db.insertInto('t').values({ n: 1 }).compile()
  const several = db
    .insertInto('t')
    .values([{ n: 2 }, { n: 3 }])
    .compile()
  const times = db
    .updateTable('t')
    .set((eb) => ({ n: eb('n', '*', 2) }))
    .compile()
  await run(one, [4])
  await db.executeQuery(several)
  await run(several, [2, 3])
  await run(times, [10])
  await expect(run(several, [8, 9])).rejects.toThrow('cannot be replaced')
  await expect(run(times, [1.5])).rejects.toThrow('Parameter 1 of this compiled query has a cast')
  const rows = await db.selectFrom('t').select('n').orderBy('id').execute()
  expect(rows.map(({ n }) => n)).toEqual([40, 20, 30, 20, 30])
})

test('several rows may hold nothing but expressions', async () => {
  const { db } = await setUp()
  const row = { n: db.selectNoFrom(sql`1 + 1`.as('n')) }
  await db.insertInto('t').values([row, row]).execute()
  expect(await db.selectFrom('t').select('n').execute()).toEqual([{ n: 2 }, { n: 2 }])
})

test.for([
  ['12.10', 'WITH before release 14.10'],
  ['14.10', undefined],
])('WITH on release %s', async ([release, refusal]) => {
  const { db } = await setUp({ server: { capabilities: release } })
  const query = db
    .with('c', (q) => q.selectFrom('t').select('n'))
    .selectFrom('c')
    .selectAll()
  for (const rows of [() => query.execute(), () => all(query.stream())])
    await (refusal ? expect(rows()).rejects.toThrow(refusal) : expect(rows()).resolves.toEqual([]))
})

test('a transaction may be read only, and snapshot isolation is refused', async () => {
  const { db } = await setUp({ pool: { max: 1 } })
  const write = (trx) => trx.insertInto('t').values({ n: 1 }).execute()
  expect((await failure(db.transaction().setAccessMode('read only').execute(write))).sqlcode).toBeLessThan(0)
  await expect(db.transaction().setIsolationLevel('snapshot').execute(write)).rejects.toThrow('snapshot')
  expect(await db.transaction().execute(write)).toHaveLength(1)
})

test('a cancelled query frees its place in the pool', async () => {
  const { db, server } = await setUp({ pool: { max: 1 } })
  const stop = new AbortController()
  server.script(/^update/, { delay: 600_000 })
  const options = { signal: stop.signal, inflightQueryAbortStrategy: 'cancel query' }
  const failing = failure(db.updateTable('t').set({ n: 1 }).execute(options))
  await expect.poll(() => server.log.some(({ sql }) => sql?.startsWith('update'))).toBe(true)
  stop.abort(new Error('enough'))
  expect((await failing).message).toContain('enough')
  expect(await db.selectFrom('t').selectAll().execute()).toEqual([])
})

test('a cancel that comes after its query has ended does not stop the next query', async () => {
  const { db } = await setUp()
  await db.connection().execute(async (one) => {
    await one.getExecutor().provideConnection((connection) => connection.cancelQuery())
    expect(await one.selectFrom('t').select('n').execute({ signal: new AbortController().signal })).toEqual([])
  })
})

test('describes tables and views', async () => {
  const { db } = await setUp()
  await db.schema.createView('v').as(db.selectFrom('t').select('n')).execute()
  const column = (name, dataType, more) => ({
    name,
    dataType,
    isAutoIncrementing: false,
    isNullable: true,
    hasDefaultValue: false,
    ...more,
  })
  const [{ name: schema }] = await db.introspection.getSchemas()
  expect(await db.introspection.getTables()).toEqual([
    {
      name: 't',
      schema,
      isView: false,
      isForeign: false,
      columns: [
        column('id', 'bigserial', { isAutoIncrementing: true, isNullable: false, hasDefaultValue: true }),
        column('first_name', 'varchar', { hasDefaultValue: true }),
        column('n', 'integer'),
      ],
    },
    { name: 'v', schema, isView: true, isForeign: false, columns: [column('n', 'integer')] },
  ])
})

const creating = (table) => ({
  up: (db) => db.schema.createTable(table).addColumn('id', 'serial').execute(),
  down: (db) => db.schema.dropTable(table).execute(),
})
const migratorOf = (db, migrations) => new Migrator({ db, provider: { getMigrations: async () => migrations } })
const tablesOf = async (db) => (await db.introspection.getTables()).map(({ name }) => name)

test.for(sample(['logged', 'ansi', 'unlogged'], (mode) => mode === 'logged'))(
  'migrates up and down on a pool of one (%s)',
  async (mode) => {
    const { db } = await setUp({ mode, pool: { max: 1 } })
    const failing = await migratorOf(db, { a: creating('a'), b: creating('t') }).migrateToLatest()
    expect([failing.error.sqlcode, await tablesOf(db)]).toEqual([-310, mode === 'unlogged' ? ['a', 't'] : ['t']])
    const migrator = migratorOf(db, { a: creating('a'), b: creating('b') })
    expect([(await migrator.migrateToLatest()).error, await tablesOf(db)]).toEqual([undefined, ['a', 'b', 't']])
    expect([(await migrator.migrateDown()).error, await tablesOf(db)]).toEqual([undefined, ['a', 't']])
  },
)

slowTest('a migrator locks its table under the name that a plugin gave it', async () => {
  const { db } = await setUp({ kysely: { plugins: [new CamelCasePlugin()] } })
  const migrator = new Migrator({
    db,
    migrationLockTableName: 'myLock',
    provider: { getMigrations: async () => ({ a: creating('a') }) },
  })
  expect([(await migrator.migrateToLatest()).error, await tablesOf(db)]).toEqual([undefined, ['a', 'my_lock', 't']])
})

test('a migrator may run inside a transaction of the user’s', async () => {
  const { db } = await setUp()
  const { error } = await db.transaction().execute((trx) => migratorOf(trx, { a: creating('a') }).migrateToLatest())
  expect([error, await tablesOf(db)]).toEqual([undefined, ['a', 't']])
})

/** A process whose one migration says that it has started, and then never ends. It takes no transaction, and so no other lock. */
const STALLED_MIGRATOR = `
  import { Kysely } from 'kysely'
  import { Migrator } from 'kysely/migration'
  import { createPool } from '${DIST}index.js'
  import { InformixDialect } from '${DIST}dialects/kysely/index.js'
  const db = new Kysely({ dialect: new InformixDialect({ pool: createPool(process.argv[1], { delimident: true }) }) })
  const up = () => new Promise(() => { console.log('started'); setInterval(() => {}, 1000) })
  await new Migrator({ db, disableTransactions: true, provider: { getMigrations: async () => ({ a: { up } }) } }).migrateToLatest()`

slowTest.for(['logged', 'ansi', 'unlogged'])(
  'a migrator waits for the one in another process, and goes on when that is killed (%s)',
  async (mode) => {
    const { db, server } = await setUp({ mode })
    const other = spawn(process.execPath, ['--input-type=module', '-e', STALLED_MIGRATOR, server.url])
    onTestFinished(() => other.kill('SIGKILL'))
    await once(other.stdout, 'data')
    const migrating = migratorOf(db, { a: creating('a') }).migrateToLatest()
    const lockers = () =>
      new Set(server.log.filter(({ sql }) => /for update|^lock table/.test(sql)).map(({ session }) => session))
    await expect.poll(() => lockers().size).toBe(2)
    for (let turn = 0; turn < 20; turn++) await tablesOf(db)
    expect(await tablesOf(db)).toEqual(['t'])
    other.kill('SIGKILL')
    expect([(await migrating).error, await tablesOf(db)]).toEqual([undefined, ['a', 't']])
  },
)

test('a list with a literal NULL finds a text', async () => {
  const { db } = await setUp()
  await db.insertInto('t').values({ first_name: 'ab', n: 1 }).execute()
  const query = db
    .selectFrom('t')
    .select('n')
    .where('first_name', 'in', ['ab', sql.lit(null)])
  expect(await query.execute()).toEqual([{ n: 1 }])
})

test('the text of an upsert, run as a raw query, fails and changes nothing', async () => {
  const { db } = await setUp()
  const insert = db.insertInto('t').values({ id: 1n, n: 1 })
  await insert.execute()
  const upsert = insert.onConflict((on) => on.column('id').doUpdateSet({ n: 2 })).compile()
  expect((await failure(db.executeQuery(CompiledQuery.raw(upsert.sql, upsert.parameters)))).sqlcode).toBe(-201)
  expect(await db.selectFrom('t').select('n').execute()).toEqual([{ n: 1 }])
})

test('where SQL_LOGICAL_CHAR makes a VARCHAR too long, the migrator gets keys that fit an index, and no other key shrinks', async () => {
  const { server, db } = await setUp()
  server.script(/\bvarchar\(255\)/, { error: { sqlcode: -650 } })
  const up = (db) =>
    db.schema
      .createTable('u')
      .addColumn('name', 'varchar(255)', (column) => column.primaryKey())
      .execute()
  const migrator = new Migrator({ db, provider: { getMigrations: async () => ({ a: { up } }) } })
  expect(await migrator.migrateToLatest()).toEqual({
    results: [{ migrationName: 'a', direction: 'Up', status: 'Success' }],
  })
  const keys = server.log.flatMap(
    ({ sql }) => /^create table .*?"(\w+)" \("\w+" (lvarchar\S+)/.exec(sql)?.slice(1).join(' ') ?? [],
  )
  // Four times 96 is below the 390 bytes of a key on 2 KB pages.
  expect([...new Set(keys)]).toEqual([
    'kysely_migration lvarchar(96)',
    'kysely_migration_lock lvarchar(96)',
    'u lvarchar(255)',
  ])
})

test('of two columns with one name the last wins, in each batch of a stream too', async () => {
  const { db } = await setUp()
  await db
    .insertInto('t')
    .values([{ n: 7 }, { n: 8 }, { n: 9 }])
    .execute()
  const query = (db) => db.selectFrom('t').select(['first_name as n', 'n']).orderBy('id')
  const rows = [{ n: 7 }, { n: 8 }, { n: 9 }]
  expect(await query(db).execute()).toEqual(rows)
  expect(await all(query(db).stream(2))).toEqual(rows)
  expect(await db.transaction().execute((trx) => all(query(trx).stream(2)))).toEqual(rows)
  expect(Object.values((await sql`select 1 + 1, 2 + 2 from t`.execute(db)).rows[0]).map(Number)).toEqual([2, 4])
})
