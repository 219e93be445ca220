import { expect, test } from 'vitest'
import { UsageError } from '../../src/index.ts'
import { turns } from '../support/server.ts'
import { all, describeTargets, failure, WITH_LOG } from '../support/target.ts'

describeTargets('transactions', WITH_LOG, (t) => {
  async function setUp() {
    const table = await t.table('n int primary key')
    const other = await t.connect()
    return {
      table,
      insert: (db, n) => db.query(`insert into ${table} values (?)`, [n]),
      seen: () => t.column(`select n from ${table} order by n`, other),
    }
  }

  test('a committed insert is seen by a second connection, and a rolled-back one is not', async () => {
    const { insert, seen } = await setUp()
    expect(await t.db.transaction(async (tx) => (await insert(tx, 1)).rowCount)).toBe(1)
    const thrown = new RangeError('stop')
    const failing = t.db.transaction(async (tx) => {
      await insert(tx, 2)
      throw thrown
    })
    expect(await failure(failing)).toBe(thrown)
    expect([await seen(), t.db.inTransaction]).toEqual([[1], false])
  })

  test('a nested transaction is undone alone, and a failed statement leaves the transaction usable', async () => {
    const { insert, seen } = await setUp()
    await t.db.transaction(async (tx) => {
      await insert(tx, 1)
      await failure(
        tx.transaction(async (inner) => {
          await insert(inner, 2)
          await inner.transaction((innermost) => insert(innermost, 3))
          await insert(inner, 1)
        }),
      )
      await tx.transaction((inner) => insert(inner, 4))
      await failure(insert(tx, 4))
      await insert(tx, 5)
    })
    expect(await seen()).toEqual([1, 4, 5])
  })

  test('a failed executeMany inside a transaction undoes only itself', async () => {
    const { table, insert, seen } = await setUp()
    await t.db.transaction(async (tx) => {
      await insert(tx, 1)
      await failure(tx.executeMany(`insert into ${table} values (?)`, [[2], [1]]))
    })
    expect(await seen()).toEqual([1])
  })

  test('a call from outside waits for the end, and one from inside is told to use its handle', async () => {
    const { insert, seen } = await setUp()
    let entered
    const inside = new Promise((resolve) => {
      entered = resolve
    })
    const rolledBack = failure(
      t.db.transaction(async (tx) => {
        entered()
        await insert(tx, 1)
        await insert(t.db, 2)
      }),
    )
    await inside
    const [, error] = await Promise.all([insert(t.db, 3), rolledBack])
    expect(error.message).toContain("Use the handle that the transaction's callback got")
    expect(await seen()).toEqual([3])
  })

  test('a stream from outside keeps its place while a load waits for its source', async () => {
    const { table, insert } = await setUp()
    async function* source() {
      yield [1]
      await turns()
    }
    const load = (db) => db.executeMany(`insert into ${table} values (?)`, source())
    const undone = failure(
      t.db.transaction((tx) =>
        insert(tx, 2)
          .then(() => load(tx))
          .then(() => Promise.reject(new Error('undo'))),
      ),
    )
    const outside = all(t.db.stream(`select n from ${table}`))
    expect([(await undone).message, await outside]).toEqual(['undo', []])
    const [, , later] = await Promise.all([
      load(t.db),
      insert(t.db, 3),
      all(t.db.stream(`select n from ${table} order by n`)),
    ])
    expect(later).toEqual([{ n: 1 }, { n: 3 }])
  })

  test('the source of a load may read from its connection, and not write', async () => {
    const { table, insert, seen } = await setUp()
    async function* source(call) {
      yield [(await call()).rowCount]
    }
    await t.db.executeMany(
      `insert into ${table} values (?)`,
      source(() => t.db.query(`select n from ${table}`)),
    )
    await expect(
      t.db.executeMany(
        `insert into ${table} values (?)`,
        source(() => insert(t.db, 9)),
      ),
    ).rejects.toThrow('but not write')
    expect(await seen()).toEqual([0])
  })

  test('calls that the callback did not wait for are still inside, and its handle is dead afterwards', async () => {
    const { table, insert, seen } = await setUp()
    let kept
    let statement
    await failure(
      t.db.transaction(async (tx) => {
        kept = tx
        statement = await tx.prepare(`insert into ${table} values (4)`)
        insert(tx, 1)
        insert(tx, 2)
        throw new Error('undo')
      }),
    )
    await expect(statement.query()).rejects.toThrow('This transaction has ended')
    await expect(insert(kept, 3)).rejects.toThrow('This transaction has ended')
    expect(await seen()).toEqual([])
  })

  test('a callback cannot end its own transaction by hand', async () => {
    await t.db.transaction(async (tx) => {
      await expect(tx.query('commit work')).rejects.toThrow('cannot be used inside transaction()')
      await expect(tx.query('lock table t in share mode; commit work')).rejects.toThrow(
        'cannot be used inside transaction()',
      )
      await expect(t.db.rollback()).rejects.toThrow(UsageError)
    })
  })

  test.for(['methods', 'text'])('begin, commit and rollback work as %s', async (way) => {
    const { insert, seen } = await setUp()
    const control = (word) => (way === 'text' ? t.db.query(`${word.toUpperCase()} WORK;`) : t.db[word]())
    for (const [n, end] of [
      [1, 'commit'],
      [2, 'rollback'],
    ]) {
      await control('begin')
      await insert(t.db, n)
      expect(t.db.inTransaction).toBe(true)
      await control(end)
      expect(t.db.inTransaction).toBe(false)
    }
    await insert(t.db, 3)
    expect(await seen()).toEqual([1, 3])
  })

  test('without autocommit nothing lasts until it is committed', async () => {
    const { table, insert, seen } = await setUp()
    const db = await t.connect({ autocommit: false })
    expect(db.inTransaction).toBe(false)
    await insert(db, 1)
    await db.commit()
    await db.commit()
    await db.executeMany(`insert into ${table} values (?)`, [[2]])
    await db.rollback()
    await insert(db, 3)
    await expect(db.transaction((tx) => insert(tx, 4))).rejects.toThrow('Call commit() or rollback() first')
    await db.close()
    expect(await seen()).toEqual([1])
  })

  test.for(['dirty read', 'committed read', 'last committed', 'cursor stability', 'repeatable read', 'serializable'])(
    'a transaction runs at %s',
    async (isolation) => {
      const { insert, seen } = await setUp()
      await t.db.transaction((tx) => insert(tx, 1), { isolation })
      expect(await seen()).toEqual([1])
    },
  )

  test('a dirty read sees what is not committed, and its level ends with its transaction', async () => {
    const { table, insert } = await setUp()
    const reader = await t.connect({ lockWait: 0 })
    await t.db.begin()
    await insert(t.db, 1)
    expect(
      await reader.transaction((tx) => t.column(`select n from ${table}`, tx), { isolation: 'dirty read' }),
    ).toEqual([1])
    await expect(reader.query(`select n from ${table}`)).rejects.toMatchObject({ kind: 'lock', retryable: true })
    await t.db.rollback()
  })

  test('a read-only transaction refuses writes', async () => {
    const { insert, seen } = await setUp()
    await expect(
      t.db.transaction((tx) => insert(tx, 1), { readOnly: true, isolation: 'committed read' }),
    ).rejects.toMatchObject({ sqlcode: -878 })
    await insert(t.db, 2)
    expect(await seen()).toEqual([2])
  })

  test('with lockWait a second writer waits for the first', async () => {
    const table = await t.numbers(1)
    const append = (db, text) => db.query(`update ${table} set note = ? where n = 1`, [text])
    const [patient, impatient] = [await t.connect({ lockWait: 30 }), await t.connect({ lockWait: 0 })]
    await t.db.begin()
    await append(t.db, 'first')
    const waiting = append(patient, 'second')
    await expect(append(impatient, 'never')).rejects.toMatchObject({ kind: 'lock' })
    await t.db.commit()
    await waiting
    expect(await t.column(`select note from ${table}`)).toEqual(['second'])
  })

  test('commits inside a stream’s loop do not cut it short', async () => {
    const source = await t.numbers(1200)
    const { insert, seen } = await setUp()
    let count = 0
    for await (const { n } of t.db.stream(`select * from ${source} order by n`)) {
      count++
      if (n % 400 === 1) await t.db.transaction((tx) => insert(tx, n))
    }
    expect([count, await seen()]).toEqual([1200, [1, 401, 801]])
  })

  test('the end of a transaction closes a cursor loudly, unless it holds', async () => {
    const select = `select * from ${await t.numbers(1200)} order by n`
    const [plain, held] = await t.db.transaction(async (tx) => [
      await tx.cursor(select),
      await tx.cursor(select, [], { hold: true }),
    ])
    await expect(plain.read(1200)).rejects.toThrow('hold: true')
    expect(await all(held)).toHaveLength(1200)
  })

  test('WHERE CURRENT OF acts on the row that was last read', async () => {
    const table = await t.numbers(20)
    await t.db.transaction(async (tx) => {
      const cursor = await tx.cursor(`select n from ${table} for update`, [], { name: 'walk' })
      for await (const { n } of cursor) {
        if (n % 5 === 0) await tx.query(`update ${table} set note = ? where current of walk`, [`is ${n}`])
        else await tx.query(`delete from ${table} where current of walk`)
      }
    })
    expect((await t.db.query(`select * from ${table} order by n`)).rows).toEqual(
      [5, 10, 15, 20].map((n) => ({ n, note: `is ${n}` })),
    )
  })
})

describeTargets('a database without a log', { modes: ['unlogged'] }, (t) => {
  test('says why it has no transactions', async () => {
    expect(t.db.database.mode).toBe('unlogged')
    const asking = [
      () => t.db.transaction(() => {}),
      () => t.db.begin(),
      () => t.db.commit(),
      () => t.db.query('begin work'),
      () => t.connect({ isolation: 'repeatable read' }),
      () => t.connect({ autocommit: false }),
    ]
    for (const ask of asking) await expect(ask()).rejects.toThrow(/has no log.*unloggedTransactions/)
  })

  test('runs without them when told to', async () => {
    const table = await t.table('n int')
    const db = await t.connect({ unloggedTransactions: 'ignore', isolation: 'repeatable read' })
    await failure(
      db.transaction(async (tx) => {
        await tx.query(`insert into ${table} values (1)`)
        throw new Error('too late')
      }),
    )
    await db.rollback()
    expect(await t.column(`select n from ${table}`)).toEqual([1])
  })
})
