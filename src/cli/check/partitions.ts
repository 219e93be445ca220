import { createPool, type Pool, UsageError } from '../../index.ts'
import type { Bench } from './bench.ts'
import { uniqueName } from './objects.ts'
import { assertEqual, assertUpTo, Mismatch, type Probe, upTo } from './probe.ts'

const ROWS = 28
const KEYS = { big: 'int8', amount: 'decimal(12,2)', on_day: 'date', at_time: 'datetime year to second' }

/** The keys of row `n`. Those of the first row are NULL. */
function keysOf(n: number): unknown[] {
  const day = `2026-02-${String(n).padStart(2, '0')}`
  return [2n ** 62n + BigInt(n), `${n}.25`, day, `${day} 12:00:00`].map((key) => (n === 1 ? null : key))
}

/** Runs `work` on a pool of one connection, since only that one sees the temporary table. The ranges' SQL is the same. */
async function withKeys({ setting }: Bench, work: (pool: Pool, table: string) => Promise<void>): Promise<void> {
  const table = uniqueName()
  const columns = Object.entries(KEYS).map((column) => column.join(' '))
  const pool = createPool({
    ...setting.options,
    autocommit: true,
    max: 1,
    async onConnect(db) {
      await db.query(`create temp table ${table} (n int, ${columns.join(', ')}) with no log`)
      await db.executeMany(
        `insert into ${table} values (?, ?, ?, ?, ?)`,
        upTo(ROWS).map((n) => [n, ...keysOf(n)]),
      )
    },
  })
  try {
    await work(pool, table)
  } finally {
    await pool.close({ signal: setting.signal })
  }
}

/** What a partitioned read asks of the server. */
export const PARTITION_PROBES: Probe[] = [
  {
    name: 'partitioned reads',
    advice: 'Read without partition: its ranges may lose or repeat rows.',
    run: (bench) =>
      withKeys(bench, async (pool, table) => {
        for (const column of Object.keys(KEYS)) {
          const options = { partition: { column, count: 1 }, signal: bench.setting.signal }
          const { rows } = await pool.query<{ n: number }>(`select n from ${table}`, [], options)
          const numbers = rows.map(({ n }) => n).sort((a, b) => a - b)
          assertUpTo(numbers, ROWS, `the read by ${column}`)
        }
      }),
  },
  {
    name: 'an aggregate is not partitioned',
    advice: 'Never give partition to a query with an aggregate: it may give a row for each range.',
    run: (bench) =>
      withKeys(bench, async (pool, table) => {
        const options = { partition: { column: 'n' }, signal: bench.setting.signal }
        const outcome = await pool.query(`select count(*) from ${table}`, [], options).catch((error: unknown) => error)
        if (!(outcome instanceof Error)) throw new Mismatch('the server ran an aggregate beside a plain column')
        if (!(outcome instanceof UsageError)) throw outcome
        assertEqual(outcome.message, 'The query cannot be partitioned: it has an aggregate.')
      }),
  },
]
