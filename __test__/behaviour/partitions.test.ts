// @first-engine
import fc from 'fast-check'
import { expect, onTestFinished, test } from 'vitest'
import { recordBatches } from '../../src/arrow/index.ts'
import { createPool, sql } from '../../src/index.ts'
import { amount } from '../support/full-run.ts'
import { ALL_MODES, all, describeTargets } from '../support/target.ts'

const moment = (start, end) =>
  fc
    .date({ min: new Date('0001-01-01T00:00:00Z'), max: new Date('9999-12-31T23:59:59Z'), noInvalidDate: true })
    .map((date) => date.toISOString().replace('T', ' ').slice(start, end))
const LARGEST = 2n ** 63n - 1n
const KEYS = {
  smallint: fc.integer({ min: -3, max: 3 }),
  int: fc.integer({ min: -(2 ** 31) + 1, max: 2 ** 31 - 1 }),
  bigint: fc.bigInt(-LARGEST, LARGEST),
  int8: fc.bigInt(LARGEST - 40n, LARGEST),
  'decimal(32,6)': fc.bigInt(-(10n ** 25n), 10n ** 25n).map((digits) => `${digits}.000001`),
  'decimal(16)': fc.tuple(fc.integer({ min: -9, max: 9 }), fc.integer({ min: -120, max: 120 })).map((n) => n.join('e')),
  'money(6,2)': fc.integer({ min: 0, max: 20 }).map((cents) => (cents / 100).toFixed(2)),
  date: moment(0, 10),
  'datetime year to fraction(5)': moment(0, 23).map((text) => `${text}99`),
  'datetime year to month': moment(0, 7),
  'datetime day to minute': moment(8, 16),
  'datetime hour to fraction(1)': moment(11, 21),
  'datetime fraction to fraction(3)': moment(19, 23),
}

const sorted = (rows) => rows.map(({ n }) => n).sort((a, b) => a - b)
const upTo = (count) => Array.from({ length: count }, (_, i) => i + 1)

function poolOf(t, options) {
  const pool = createPool(t.url, options)
  onTestFinished(() => pool.close({ timeout: 5000 }))
  return pool
}

describeTargets('the key of a partitioned read', {}, (t) => {
  test.for(Object.entries(KEYS))('can be a %s, and each row comes once whatever the bounds', async ([type, key]) => {
    const table = await t.table(`n int, k ${type}`)
    const pool = poolOf(t)
    const property = fc.asyncProperty(
      fc.array(fc.option(key, { freq: 5 }), { maxLength: 40, size: 'max' }),
      fc.integer({ min: 1, max: 2 }),
      fc.option(fc.tuple(fc.nat(), fc.nat()), { freq: 2 }),
      async (keys, count, picks) => {
        await t.db.query(`delete from ${table}`)
        await t.db.executeMany(
          `insert into ${table} values (?, ?)`,
          keys.map((k, i) => [i + 1, k]),
        )
        const known = await t.column(`select k from ${table} where k is not null order by k`)
        const [min, max] = (picks ?? [])
          .map((pick) => pick % known.length)
          .sort((a, b) => a - b)
          .map((i) => known[i])
        const { rows } = await pool.query(`select n from ${table}`, [], { partition: { column: 'k', count, min, max } })
        expect(sorted(rows)).toEqual(upTo(keys.length))
      },
    )
    await fc.assert(property, { seed: 7, numRuns: amount({ quick: 2, full: 6 }) })
  })
})

describeTargets('a partitioned read', ALL_MODES, (t) => {
  const partition = { column: 'n', count: 2 }

  test('gives the same rows through every method', async () => {
    const [text, pool] = [`select n from ${await t.numbers(500)}`, poolOf(t)]
    const plain = await pool.query(text)
    const whole = await pool.query(text, [], { partition })
    expect({ ...whole, rows: sorted(whole.rows) }).toEqual({ ...plain, rows: upTo(500) })
    expect(sorted(await all(pool.stream(text, [], { partition })))).toEqual(upTo(500))
    const batches = await all(pool.batches(text, [], { partition, batchSize: 70 }))
    expect([batches.map(({ length }) => length), sorted(batches.flat())]).toEqual([
      [...Array(7).fill(70), 10],
      upTo(500),
    ])
    const records = await all(recordBatches(pool, text, [], { partition }))
    expect(records.filter(({ numRows }) => numRows === 0)).toEqual([])
    expect(sorted(records.flatMap((batch) => batch.toArray()))).toEqual(upTo(500))
    await expect.poll(() => pool.stats.inUse).toBe(0)
  })

  test('keeps the meaning of the query’s own conditions, parameters and joins', async () => {
    const [table, pool] = [await t.numbers(40), poolOf(t)]
    for (const [column, ...args] of [
      ['n', `select n + :add as n from ${table} where n < :low or n > 37 -- a comment`, { add: 100, low: 3 }],
      ['a.n', `select a.n from ${table} a where n in (select max(n) from ${table} group by note);`, []],
      ['b.n', `select a.n from ${table} a left outer join ${table} b on b.n = a.n * 2 for read only`, []],
      ['n', sql`select n from ${sql.identifier(table)} where n in (${sql.join([4, 30])})`],
    ]) {
      const { rows } = await pool.query(...args, { partition: { column, count: 1 } })
      expect(sorted(rows)).toEqual(sorted((await pool.query(...args)).rows))
    }
  })

  test('of no rows has the columns, and one empty record batch', async () => {
    const [text, pool] = [`select n from ${await t.table('n int')}`, poolOf(t)]
    for (const bounds of [{}, { min: 1, max: 9 }]) {
      const options = { partition: { ...partition, ...bounds } }
      expect(await pool.query(text, [], options)).toEqual(await pool.query(text))
      expect(await all(pool.batches(text, [], options))).toEqual([])
      expect(await all(recordBatches(pool, text, [], options))).toMatchObject([{ numRows: 0 }])
    }
  })

  test('is refused for an aggregate, and for a column that has no ranges', async () => {
    const [table, pool] = [await t.numbers(3), poolOf(t)]
    await expect(pool.query(`select count(*) from ${table}`, [], { partition })).rejects.toThrow('has an aggregate')
    await expect(pool.query(`select n from ${table}`, [], { partition: { column: 'note' } })).rejects.toThrow(
      'note is a VARCHAR(200)',
    )
  })
})
