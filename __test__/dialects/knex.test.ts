// @first-engine
import { once } from 'node:events'
import { inspect } from 'node:util'
import knex from 'knex'
import { describe, expect, onTestFinished, test } from 'vitest'
import { InformixClient } from '../../src/dialects/knex/index.ts'
import { relay, serve, settles, turns } from '../support/server.ts'
import { all, failure } from '../support/target.ts'

const silent = { warn() {}, error() {} }

function open(connection, config = {}) {
  const db = knex({ client: InformixClient, connection, log: silent, ...config })
  onTestFinished(() => db.destroy())
  return db
}

/** A database with an empty table of people. */
async function setUp({ mode = 'logged', ...config } = {}) {
  const server = await serve({ databases: { test: { mode } } })
  const db = open({ connectionString: server.url, unloggedTransactions: 'ignore' }, config)
  await db.schema.createTable('people', (t) => {
    t.increments()
    t.string('name', 40).notNullable().unique()
    t.integer('age').defaultTo(7)
  })
  return { server, db, names: () => db('people').orderBy('id').pluck('name') }
}

const named = (...names) => names.map((name) => ({ name }))

describe.each(['logged', 'ansi', 'unlogged'])('in a database that is %s', (mode) => {
  test('results have the shapes of the other clients', async () => {
    const { db } = await setUp({ mode })
    expect(await db('people').insert({ name: 'Ann' })).toEqual([1])
    expect(await db('people').insert(named('Bo', 'Cy'), 'id')).toEqual([{ id: 2 }, { id: 3 }])
    expect(await db('people').insert({ name: 'Di' }, '*')).toEqual([{ id: 4, name: 'Di', age: 7 }])
    expect(await db('people').insert([{ name: 'Ed' }, { name: 'Flo', age: undefined }])).toEqual([])
    expect(await db('people').insert([])).toEqual([])
    expect(await db.batchInsert('people', named('G', 'H', 'I'), 2).returning('id')).toEqual(
      [7, 8, 9].map((id) => ({ id })),
    )
    expect(await db('people').where('id', '<', 3).increment('age', 2)).toBe(2)
    expect(await db('people').where('id', '>', 4).del()).toBe(5)
    expect(await db('people').where({ id: 99 }).update({ age: 1 })).toBe(0)
    expect(await db('people').orderBy('id').offset(1).first()).toEqual({ id: 2, name: 'Bo', age: 9 })
    expect(await db('people').where({ id: 99 }).first()).toBeUndefined()
    expect(await db('people').orderBy('id').pluck('people.age')).toEqual([9, 9, 7, 7])
    expect(await db('people').limit(0)).toEqual([])
    const [{ count, max }] = await db('people').count().max('age')
    expect([Number(count), max]).toEqual([4, 9])
    expect(await db.raw('select ?? from people where id = ?', ['name', 1])).toMatchObject({
      rows: named('Ann'),
      rowCount: 1,
    })
    await db('people').truncate()
    expect(await db('people')).toEqual([])
  })

  test('onConflict merges or ignores, and returns the rows that it wrote', async () => {
    const { db } = await setUp({ mode })
    await db('people').insert({ name: 'Ann', age: 1 })
    const upsert = (rows) => db('people').insert(rows).onConflict('name')
    const rows = ['Ann', 'Bo'].map((name) => ({ name, age: 2 }))
    expect(await upsert(rows).merge().returning(['id', 'age'])).toEqual([1, 2].map((id) => ({ id, age: 2 })))
    expect(await upsert(named('Ann', 'Cy')).ignore().returning('name')).toEqual(named('Cy'))
    await upsert({ name: 'Ann', age: 5 }).merge({ age: db.raw('?? + 1', ['people.age']) })
    await upsert({ name: 'Bo', age: 5 }).merge(['age']).where('people.age', '>', 2)
    expect(await db('people').insert({ name: 'Bo' }).onConflict().ignore()).toEqual([])
    // With nothing but the key to merge, the old row is still the one that is returned.
    expect(await upsert(named('Bo')).merge().returning('id as old')).toEqual([{ old: 2 }])
    expect(await upsert(named('Bo')).merge().where('age', 99).returning('id')).toEqual([])
    expect(await db('people').orderBy('id').pluck('age')).toEqual([3, 2, 7])
  })

  test('a migrator is kept out while another has the lock', async () => {
    const { server, db } = await setUp({ mode })
    const other = open({ connectionString: server.url, unloggedTransactions: 'ignore' })
    const runs = []
    const source = (up) => ({
      migrationSource: {
        getMigrations: async () => ['one'],
        getMigrationName: (name) => name,
        getMigration: () => ({ up, down: async () => {} }),
      },
    })
    const second = source(async () => runs.push('second'))
    const first = source(async () => runs.push((await failure(other.migrate.latest(second))).message))
    expect(await db.migrate.latest(first)).toEqual([1, ['one']])
    expect(await other.migrate.latest(second)).toEqual([1, []])
    expect(runs).toEqual([expect.stringMatching(/lock/i)])
    // A migrator that saw the lock's table while it was empty adds no second row.
    await other('knex_migrations_lock').insert({ is_locked: 0 })
    expect(await db('knex_migrations_lock')).toEqual([{ index: 1, is_locked: 0 }])
    expect(await db.migrate.rollback(first)).toEqual([1, ['one']])
  })
})

describe.each(['logged', 'ansi'])('a transaction in a database that is %s', (mode) => {
  test('commits, rolls back, and nests as a savepoint', async () => {
    const { db, names } = await setUp({ mode })
    await db.transaction(async (trx) => {
      await trx('people').insert({ name: 'Ann' })
      const inner = trx.transaction(async (nested) => {
        await nested('people').insert({ name: 'Bo' })
        throw new Error('Undo it.')
      })
      await expect(inner).rejects.toThrow('Undo it.')
      await trx.transaction((nested) => nested('people').insert({ name: 'Cy' }))
    })
    const trx = await db.transaction({ isolationLevel: 'serializable' })
    await trx('people').truncate()
    await trx('people').insert({ name: 'Di' })
    await trx.rollback()
    await trx.executionPromise
    expect(await names()).toEqual(['Ann', 'Cy'])
  })

  test('is read only if asked, and refuses what it cannot be', async () => {
    const { db, names } = await setUp({ mode })
    const write = (trx) => trx('people').insert({ name: 'Ann' })
    await expect(db.transaction(write, { readOnly: true })).rejects.toMatchObject({ sqlcode: -878 })
    await expect(db.transaction({ isolationLevel: 'snapshot' })).rejects.toThrow('snapshot isolation')
    await expect(db.transaction((trx) => trx.transaction(write, { readOnly: true }))).rejects.toThrow('nested')
    await expect(db.transaction((trx) => write(trx).then(() => trx.raw('commit work')))).rejects.toThrow('COMMIT WORK')
    expect(await names()).toEqual([])
  })

  test('undoes a write of several statements whole, even one that nobody awaits', async () => {
    const { db, names } = await setUp({ mode })
    await expect(db('people').insert(named('Ann', 'Bo', 'Ann'), 'id')).rejects.toMatchObject({ sqlcode: -268 })
    const trx = await db.transaction()
    const query = trx('people').insert(named('Cy', 'Di'), 'id')
    const started = once(query, 'query')
    const write = query.then()
    await started
    await Promise.all([trx.rollback(), write])
    expect(await names()).toEqual([])
  })
})

test.each(['logged', 'ansi'])(
  'with lockWait, a second migrator waits and then has nothing to do (%s)',
  async (mode) => {
    const server = await serve({ databases: { test: { mode } } })
    const [one, other] = [1, 2].map(() => open({ connectionString: server.url, lockWait: 30 }))
    let second
    let runs = 0
    const up = async () => {
      if (runs++ > 0) return
      second = other.migrate.latest(config)
      await turns(200)
    }
    const migrationSource = {
      getMigrations: async () => ['one'],
      getMigrationName: (name) => name,
      getMigration: () => ({ up, down: async () => {} }),
    }
    const config = { migrationSource }
    expect(await one.migrate.latest(config)).toEqual([1, ['one']])
    expect([await second, runs]).toEqual([[1, []], 1])
  },
)

test('without a log, a transaction is an error that says what to set, and its callback is not run', async () => {
  const db = open((await serve({ databases: { test: { mode: 'unlogged' } } })).url)
  let ran = false
  await expect(db.transaction(async () => (ran = true))).rejects.toThrow("unloggedTransactions: 'ignore'")
  expect(ran).toBe(false)
})

test('WITH is refused on 12.10, in a query, a stream and raw SQL', async () => {
  const db = open((await serve({ capabilities: '12.10' })).url)
  const query = () => db.with('w', db.select({ n: 1 })).from('w')
  for (const run of [query, () => all(query().stream()), () => db.raw(query().toString())])
    await expect(run()).rejects.toThrow('WITH before release 14.10')
})

test('returning reads a given key back as the server has it', async () => {
  const { db } = await setUp()
  await db.schema.createTable('codes', (t) => {
    t.bigInteger('code').primary()
    t.integer('n').defaultTo(1)
  })
  expect(await db('codes').insert({ code: '12' }, 'code')).toEqual([{ code: 12n }])
  await expect(db('codes').insert({ code: db.raw('13') }, 'n')).rejects.toThrow('the plain values of a key')
  await expect(db('codes').insert({ code: 13 }, 'x')).rejects.toThrow('has no column "x"')
  expect(await db('codes').pluck('code')).toEqual([12n])
})

test('returning finds a row by its primary key in a table without a serial', async () => {
  const { db } = await setUp()
  await db.schema.createTable('codes', (t) => {
    t.string('code').primary()
    t.integer('n').defaultTo(1)
  })
  await db('codes').insert({ code: 'a', n: 5 })
  expect(await db('codes').insert({ code: 'b' }, 'codes.*')).toEqual([{ code: 'b', n: 1 }])
  expect(await db('codes').insert({ code: 'c' }, ['n as m'])).toEqual([{ m: 1 }])
})

test('an update may set a serial to the value by which it finds the row, and to no other', async () => {
  const { db, names } = await setUp()
  await db('people').insert(named('Ann', 'Bo'))
  expect(await db('people').where({ id: '1' }).update({ id: 1, name: 'Anna' })).toBe(1)
  for (const rows of [db('people').where({ id: 2 }), db('people').where({ id: 1 }).orWhere({ id: 2 })])
    await expect(rows.update({ id: 1, age: 1 })).rejects.toMatchObject({ sqlcode: -232 })
  expect(await names()).toEqual(['Anna', 'Bo'])
})

test('a delete with a join fails for a column that both tables have', async () => {
  const { db, names } = await setUp()
  await db('people').insert([
    { name: 'Ann', age: 2 },
    { name: 'Bo', age: 1 },
  ])
  const joined = () => db('people').join('people as other', 'other.id', 'people.age')
  await expect(joined().where('id', 1).del()).rejects.toMatchObject({ sqlcode: -324 })
  expect(await joined().where('other.id', 1).del()).toBe(1)
  expect(await names()).toEqual(['Ann'])
})

test('a nested transaction fails with the error for which the server has rolled everything back', async () => {
  const { server, db, names } = await setUp()
  server.script('update "people"', { error: { sqlcode: -458 } })
  const outer = db.transaction(async (trx) => {
    await trx('people').insert({ name: 'Ann' })
    const { sqlcode } = await failure(trx.transaction((inner) => inner('people').update({ age: 1 })))
    if (sqlcode !== -458) throw new Error('The cause is hidden.')
  })
  await expect(outer).rejects.toThrow('COMMIT - The server has rolled this transaction back')
  expect(await names()).toEqual([])
})

test('the schema builder alters tables, and the catalog tells of them', async () => {
  const { db } = await setUp()
  await db.schema.createTable('pets', (t) => {
    t.bigIncrements()
    t.integer('owner').references('people.id').onDelete('CASCADE').index()
    t.enu('kind', ['cat', 'dog']).defaultTo('cat')
    t.boolean('fed').defaultTo(false)
    t.timestamps(true, true)
  })
  await db.schema.createTableIfNotExists('pets', (t) => t.integer('other').index())
  await db.schema.alterTable('people', (t) => {
    t.string('city', 300).defaultTo("it's")
    t.bigInteger('age').alter()
    t.dropNullable('city')
    t.renameColumn('city', 'town')
    t.dropUnique('name')
    t.dropUniqueIfExists('name')
  })
  expect(await db('people').columnInfo()).toEqual({
    id: { type: 'serial', maxLength: null, nullable: false, defaultValue: null },
    name: { type: 'varchar', maxLength: 40, nullable: false, defaultValue: null },
    age: { type: 'bigint', maxLength: null, nullable: true, defaultValue: null },
    town: { type: 'lvarchar', maxLength: 300, nullable: false, defaultValue: "'it''s'" },
  })
  expect(await db('pets').columnInfo('fed')).toMatchObject({ type: 'boolean' })
  expect(await db('none').columnInfo()).toEqual({})
  expect(await db('pets').insert({}, ['id', 'kind', 'fed'])).toEqual([{ id: 1n, kind: 'cat', fed: false }])
  await expect(db('pets').insert({ kind: 'cats' })).rejects.toMatchObject({ sqlcode: -530 })
  await db.schema.alterTable('pets', (t) => t.dropForeign('owner').dropIndex('owner').dropPrimary().dropTimestamps())
  await db.schema.renameTable('pets', 'animals')
  const has = (table, column) => (column ? db.schema.hasColumn(table, column) : db.schema.hasTable(table))
  const answers = [has('animals'), has('pets'), has('animals', 'fed'), has('animals', 'created_at'), has('pets', 'id')]
  expect(await Promise.all(answers)).toEqual([true, false, true, false, false])
})

test('question marks and quotes stay text in names, defaults, checks and views', async () => {
  const { db } = await setUp()
  const [table, column, text] = ['Why?', 'a\\?"b', "it's ? or \\? or :x"]
  await db.schema.createTable(table, (t) => {
    t.increments()
    t.enu(column, [text, '??']).defaultTo(text)
  })
  await db.schema.createView('v?', (view) => view.as(db(table).select(column).where(column, text)))
  await db(table).insert([{}, { [column]: '??' }])
  expect(await db('v?')).toEqual([{ [column]: text }])
  expect(await db(table).whereRaw("?? = ? and '?' = '\\?'", [column, '??']).pluck('id')).toEqual([2])
  expect(await db.schema.hasColumn(table, column)).toBe(true)
})

test("the user's wrapIdentifier and postProcessResponse reach every name", async () => {
  const snake = (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)
  const { db } = await setUp({
    wrapIdentifier: (name, wrap) => wrap(snake(name)),
    postProcessResponse: (result) => ({ result }),
  })
  await db.schema.createTable('myPets', (t) => t.string('petName').unique())
  await db('myPets').insert({ petName: 'Rex' }).onConflict('petName').ignore()
  expect(await db('myPets').pluck('petName')).toEqual({ result: ['Rex'] })
  expect(await db.schema.hasColumn('myPets', 'petName')).toEqual({ result: true })
  expect((await db.raw('select pet_name from my_pets')).result.rows).toEqual([{ pet_name: 'Rex' }])
})

describe('a stream', () => {
  test('gives every row, and frees its cursor and connection when it is left early', async () => {
    const { server, db } = await setUp({ pool: { min: 0, max: 1 } })
    await db('people').insert(Array.from({ length: 3000 }, (_, i) => ({ name: `name ${i}` })))
    expect(await all(db('people').stream())).toHaveLength(3000)
    for await (const row of db('people').orderBy('id').stream()) if (row.id === 2) break
    expect(await db.transaction((trx) => all(trx('people').where('id', 5).select('id').stream()))).toEqual([{ id: 5 }])
    await settles(server, { cursors: 0 })
  })

  test('does not release its connection again under the next user', async () => {
    const { db } = await setUp({ pool: { min: 0, max: 1 } })
    await db('people').insert({ name: 'Ann' })
    const stream = db('people').stream()
    await new Promise((resolve) => stream.on('finish', resolve))
    await db.transaction(async () => {
      await all(stream)
      expect(db.client.pool.numUsed()).toBe(1)
    })
  })

  test('fails with the error of its query', async () => {
    const { db } = await setUp()
    await expect(all(db('none').stream())).rejects.toMatchObject({ sqlcode: -206 })
    await expect(all(db('people').forShare().stream())).rejects.toThrow('forShare()')
    await expect(all(db('people').del().stream())).rejects.toThrow('a stream of del()')
    const trx = await db.transaction()
    await trx.commit()
    await expect(all(trx('people').stream())).rejects.toThrow('already complete')
  })
})

describe('the pool', () => {
  test('does not hand out a connection that is broken', async () => {
    const { url, sockets } = await relay(await serve(), () => ({}))
    const db = open(url, { pool: { min: 0, max: 1 } })
    const one = () => db.first(db.raw('? as n', [1]))
    const broken = db.transaction(async (trx) => {
      for (const socket of sockets) socket.destroy()
      await trx.transaction((inner) => inner.select(1))
    })
    await expect(broken).rejects.toMatchObject({ name: 'ConnectionError' })
    expect(await one()).toEqual({ n: 1 })
  })

  test('does not hand out a connection with a transaction left open', async () => {
    const { db, names } = await setUp({ pool: { min: 0, max: 1 } })
    await expect(db.raw('begin work')).rejects.toThrow('left a transaction open')
    const connection = await db.client.acquireConnection()
    expect(connection.inTransaction).toBe(false)
    await db.raw('begin work').connection(connection)
    await db('people').insert({ name: 'Ann' }).connection(connection)
    await db.client.releaseConnection(connection)
    await expect.poll(() => connection.closed).toBe(true)
    await expect.poll(names).toEqual([])
  })

  test.each([false, true])('replaces a connection whose query has timed out, with cancel: %s', async (cancel) => {
    let held
    let release
    const { url } = await relay(await serve(), (client) => {
      const isFirst = !release
      release ??= () => client.destroy()
      return { down: (chunk) => (isFirst && held ? undefined : client.write(chunk)) }
    })
    const db = open(url, { pool: { min: 0, max: 1 } })
    const one = () => db.first(db.raw('1 as n'))
    await one()
    held = true
    await expect(one().timeout(20, { cancel })).rejects.toMatchObject({ name: 'KnexTimeoutError' })
    expect(await one()).toEqual({ n: 1 })
    release()
  })
})

describe('the connection', () => {
  const password = 'pa$s;w/rd?'
  const forms = (server) => {
    const { host, port } = server
    const options = { host, port, user: 'ann', password, database: 'test' }
    const url = `informix://ann:${encodeURIComponent(password)}@${host}:${port}/test?lockWait=3`
    return [
      url,
      url.replace(/@([^/]+)/, '@$1,$1'),
      options,
      async () => options,
      { connectionString: url, lockWait: 1 },
      open(options).client.config.connection,
      `Host=${host};Service=${port};Database=test;UID=ann;PWD={${password}}`,
    ]
  }

  test('may be a URL, options, a function or a list of keywords, and never shows its password', async () => {
    const server = await serve({ user: 'ann', password })
    for (const connection of forms(server)) {
      const db = open(connection)
      const error = await failure(db('none'))
      expect(error.sqlcode).toBe(-206)
      const shown = inspect([db, db.client, db('t'), db.withUserParams({}).client, error], {
        depth: 12,
        showHidden: true,
      })
      expect(shown).not.toMatch(/pa(\$|%24)s/)
    }
  })

  test.each([
    ['jdbc:informix-sqli://127.0.0.1:1/test:user=ann;password=secret', '{ connectionString }'],
    ['informix://127.0.0.1:1?secret@127.0.0.1:1/test', 'Percent-encode the password'],
    [{ host: '127.0.0.1', port: 1, password: 'secret', autocommit: false }, 'autocommit: false'],
    [{ host: '127.0.0.1', port: 1, password: 'secret', hots: 1 }, 'There is no option "hots"'],
  ])('is refused at once if it is %j', (connection, message) => {
    const make = () => knex({ client: InformixClient, connection })
    expect(make).toThrow(message)
    expect(make).not.toThrow('secret')
  })
})

describe.each(['logged', 'unlogged'])(
  'an insert that fails in a database that is %s counts over all its rows',
  (mode) => {
    const people = (count, more) => Array.from({ length: count }, (_, i) => ({ name: `${more?.age}-${i}`, ...more }))
    const good = [...people(50), ...people(10, { age: 1 })]
    test.each([
      ['in a later bulk', (table) => table.insert([...good, good[50]])],
      ['in a row by itself', (table) => table.insert([...good, good[0]])],
      ['with returning', (table) => table.insert([...good, good[0]], 'id')],
      [
        'in an upsert',
        (table) =>
          table
            .insert([...good, { name: null }])
            .onConflict('name')
            .ignore(),
      ],
    ])('%s', async (_, insert) => {
      const { db, names } = await setUp({ mode })
      const { rowIndex, rowsApplied, message } = await failure(insert(db('people')))
      const stay = mode === 'unlogged' ? 60 : undefined
      expect([rowIndex, rowsApplied, (await names()).length]).toEqual([60, stay, stay ?? 0])
      expect(message.match(/index \d+|first \d+/g)).toEqual(stay ? ['index 60', 'first 60'] : ['index 60'])
    })
  },
)

test('no table or column has an empty name', async () => {
  const { db } = await setUp()
  const answers = [db.schema.hasTable(''), db.schema.hasColumn('', 'id'), db.schema.hasColumn('people', '')]
  expect(await Promise.all(answers)).toEqual([false, false, false])
})

test('postProcessResponse gets a result that it can look into, also from truncate and DDL', async () => {
  const { db } = await setUp({ postProcessResponse: (result) => Object.keys(result) })
  expect(await db('people').truncate()).toEqual([])
  expect(await db.schema.dropTable('people')).toEqual([])
})

test('the text of an upsert, run as raw SQL, fails and changes nothing', async () => {
  const { db } = await setUp()
  await db('people').insert({ name: 'Ann' })
  const { sql, bindings } = db('people').insert({ name: 'Ann', age: 8 }).onConflict('name').merge().toSQL()
  expect((await failure(db.raw(sql, bindings))).sqlcode).toBe(-201)
  expect(await db('people').pluck('age')).toEqual([7])
})

test('where SQL_LOGICAL_CHAR makes a VARCHAR too long, migrations declare an LVARCHAR', async () => {
  const { server, db } = await setUp()
  server.script(/\bvarchar\(255\)/, { error: { sqlcode: -650 } })
  const up = (db) => db.schema.alterTable('people', (t) => t.string('note').defaultTo('varchar(99)'))
  const migrationSource = {
    getMigrations: async () => ['a'],
    getMigrationName: String,
    getMigration: () => ({ up, down() {} }),
  }
  expect(await db.migrate.latest({ migrationSource })).toEqual([1, ['a']])
  expect(await db('people').insert({ name: 'Ann' }, 'note')).toEqual([{ note: 'varchar(99)' }])
  expect(await db('people').columnInfo('note')).toMatchObject({ type: 'lvarchar', maxLength: 255 })
})
