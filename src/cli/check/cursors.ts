import type { Row } from '../../index.ts'
import { assertEqual, assertUpTo, column, Mismatch, type Probe, refusal, rowsOf } from './probe.ts'

/** A table of this many rows takes several fetches. */
const ROWS = 400
const DIVISION_BY_ZERO = -1202

async function numbersOf(rows: AsyncIterable<Row>, numbers: unknown[] = []): Promise<unknown[]> {
  for await (const { n } of rows) numbers.push(n)
  return numbers
}

/** Streams, and cursors of each kind. */
export const CURSOR_PROBES: Probe[] = [
  {
    name: 'two cursors, one left early',
    advice: 'Set pipeline: false. If that does not help, read each stream to its end before the next query.',
    async run(bench) {
      const select = `select n, pad from ${await bench.numbers(ROWS)} order by n`
      for await (const _ of bench.db.stream(select)) {
        assertUpTo(await column(bench.db, select), ROWS)
        break
      }
      assertUpTo(await column(bench.db, select), ROWS)
    },
  },
  {
    name: 'a failure in mid-scan',
    advice: 'Set pipeline: false and statementCacheSize: 0. If it still fails, a short result may look complete.',
    async run(bench) {
      const { db } = bench
      // It has no ORDER BY, since a sort would meet the error before the first row is sent.
      const select = `select n, pad from ${await bench.numbers(ROWS)} where 1 / (n - ?) < 2`
      const before: unknown[] = []
      await refusal(numbersOf(db.stream(select, [ROWS - 50]), before), DIVISION_BY_ZERO)
      await refusal(db.query(select, [ROWS - 50]), DIVISION_BY_ZERO)
      assertEqual((await db.query(select, [0])).rowCount, ROWS)
      return `the error came after ${before.length} rows`
    },
  },
  {
    name: 'scroll cursor',
    advice: 'Page with SKIP and FIRST in place of scrollCursor.',
    async run(bench) {
      const cursor = await bench.db.scrollCursor(`select n, pad from ${await bench.numbers(ROWS)} order by n`)
      assertEqual(
        [(await cursor.last())?.n, cursor.position, (await cursor.absolute(7))?.n, await cursor.absolute(ROWS + 1)],
        [ROWS, ROWS, 7, undefined],
      )
      await cursor.close()
    },
  },
  {
    name: 'scroll cursor, forward in batches',
    advice: 'To go forward through many rows, use cursor or stream in place of scrollCursor.',
    async run(bench) {
      await bench.reconnect({ fetchSize: 16_384 })
      const cursor = await bench.db.scrollCursor(`select n, pad from ${await bench.numbers(ROWS)} order by n`)
      assertUpTo(await numbersOf(cursor), ROWS)
      const fetches = bench.trace.filter((line) => line.includes('SFETCH')).length
      if (fetches > ROWS / 10) throw new Mismatch(`the rows are right, but ${ROWS} of them took ${fetches} fetches`)
      return `${fetches} fetches for ${ROWS} rows`
    },
  },
  {
    name: 'one query as each kind of cursor',
    advice: 'Set statementCacheSize: 0.',
    async run(bench) {
      const { db } = bench
      const select = `select n from ${await bench.numbers(3)} order by n`
      for (const _ of [1, 2]) {
        assertUpTo(await numbersOf(await db.scrollCursor(select)), 3, 'the scroll cursor')
        assertUpTo(await column(db, select), 3)
        assertUpTo(await numbersOf(await db.cursor(select)), 3, 'the cursor')
      }
    },
  },
  {
    name: 'a cursor with hold',
    needs: ['log'],
    advice: 'Do not commit on a connection while one of its streams or cursors is open.',
    async run(bench) {
      // Small fetches leave rows on the server, however far the driver reads ahead.
      const db = await bench.reconnect({ fetchSize: 1024 })
      const name = await bench.numbers(30)
      const cursor = await db.cursor(`select n, pad from ${name} order by n`, [], { hold: true })
      const first = await cursor.next()
      await db.transaction((tx) => tx.query(`select n from ${name} where n = 1`))
      assertUpTo(await numbersOf(cursor, [first?.n]), 30, 'the cursor')
    },
  },
  {
    name: 'WHERE CURRENT OF',
    advice: 'Update and delete by key, in place of WHERE CURRENT OF.',
    async run(bench) {
      const { db } = bench
      // Many of these short rows would fit into the buffer for one row of full width.
      const name = await bench.table('n int, note varchar(200)')
      for (const n of [1, 2, 3, 4]) await db.query(`insert into ${name} values (?, 'old')`, [n])
      const hasLog = db.database?.mode !== 'unlogged'
      if (hasLog) await db.begin()
      const cursor = await db.cursor(`select n, note from ${name} for update`)
      for await (const { n } of cursor) {
        if (n === 2) await db.query(`update ${name} set note = 'new' where current of ${cursor.name}`)
        if (n === 3) await db.query(`delete from ${name} where current of ${cursor.name}`)
      }
      if (hasLog) await db.commit()
      assertEqual(await rowsOf(db, `select n, note from ${name} order by n`), [
        [1, 'old'],
        [2, 'new'],
        [4, 'old'],
      ])
    },
  },
]
