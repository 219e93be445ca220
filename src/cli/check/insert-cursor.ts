import { Interval } from '../../index.ts'
import type { Bench } from './bench.ts'
import { assertEqual, column, NotRun, type Probe, refusal, rowsOf } from './probe.ts'

const ADVICE = 'Do not set insertCursor.'

/** Loads rows with `insertCursor`. The probe is not run if the driver sends this server parameters instead. */
async function put(bench: Bench, table: string, rows: unknown[][]): Promise<void> {
  const start = bench.trace.length
  await bench.db.executeMany(`insert into ${table} values (${rows[0].map(() => '?')})`, rows, { insertCursor: true })
  if (!bench.trace.slice(start).some((line) => / PUT /.test(line)))
    throw new NotRun('the driver sends this server no row images for these columns')
}

/** The rows of a table in the order of its first column, with intervals as text. */
async function stored(bench: Bench, table: string): Promise<unknown[][]> {
  const rows = await rowsOf(bench.db, `select * from ${table} order by 1`)
  return rows.map((row) => row.map((value) => (value instanceof Interval ? String(value) : value)))
}

/** Row images, which the server stores without a check. */
export const INSERT_CURSOR_PROBES: Probe[] = [
  {
    name: 'insert cursor',
    advice: ADVICE,
    async run(bench) {
      const name = await bench.table('n int, d decimal(8,3), c char(3), t datetime year to second')
      const rows = [
        [1, '-1.500', 'a', '2026-06-20 00:04:05'],
        [2, null, null, null],
      ]
      await bench.db.executeMany(`insert into ${name} values (?, ?, ?, ?)`, rows, { insertCursor: true })
      assertEqual(await stored(bench, name), rows)
    },
  },
  {
    name: 'insert cursor, varying width',
    advice: ADVICE,
    async run(bench) {
      const columns = 'n serial, v varchar(255,8), w nvarchar(9), l lvarchar(4000), b boolean, tail smallint'
      const [images, parameters] = [await bench.table(columns), await bench.table(columns)]
      // A SERIAL of 0 asks for the next number. The long rows need more than one request.
      const rows = [
        [0, 'a', 'bc', 'odd', true, 7],
        [0, '', '', '', false, 7],
        [0, null, null, null, null, 7],
        [0, 'a  ', ' ', 'b ', true, 7],
        ...Array.from({ length: 70 }, () => [0, 'v'.repeat(255), 'w'.repeat(9), 'l'.repeat(4000), false, 7]),
      ]
      await put(bench, images, rows)
      await bench.db.executeMany(`insert into ${parameters} values (?, ?, ?, ?, ?, ?)`, rows)
      const [got, expected] = [await stored(bench, images), await stored(bench, parameters)]
      assertEqual(got.length, rows.length)
      for (const [i, row] of got.entries()) for (const [j, value] of row.entries()) assertEqual(value, expected[i][j])
    },
  },
  {
    name: 'insert cursor, times',
    advice: ADVICE,
    async run(bench) {
      const name = await bench.table(
        'n int, d interval day(3) to second, y interval year to month, t datetime hour to second',
      )
      const rows = [
        [1, '-3 04:05:06', '1234-05', '23:59:59'],
        [2, '0 00:04:05', '0-06', '00:04:05'],
        [3, '0 00:00:00', '0-00', '00:00:00'],
        [4, null, null, null],
      ]
      await put(bench, name, rows)
      const got = await stored(bench, name)
      for (const [i, row] of rows.entries()) assertEqual(got[i], row)
      // A value in another form than the server's own might read back well, and still not equal a literal.
      const equal = `d = interval(0 00:04:05) day(3) to second and y = interval(0-06) year to month
        and t = datetime(00:04:05) hour to second`
      assertEqual(await column(bench.db, `select n from ${name} where ${equal}`), [2])
    },
  },
  {
    name: 'an error inside an insert cursor',
    advice: ADVICE,
    async run(bench) {
      const name = await bench.table('n int primary key, v varchar(9)')
      const rows = [1, 2, 1, 4].map((n) => [n, 'v'.repeat(n)])
      const error = await refusal(put(bench, name, rows))
      assertEqual(
        [error.kind, error.rowIndex, await column(bench.db, `select n from ${name} where n = 4`)],
        ['integrity', 2, []],
      )
    },
  },
]
