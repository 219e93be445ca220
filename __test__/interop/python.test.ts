import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'
import { connect } from '../../src/index.ts'
import { startTestServer } from '../../src/testing/index.ts'
import { CACHE } from './jdbc.ts'

/** A type, what our driver binds, and the `repr` of what Python must read. */
const COLUMNS = [
  ['smallint', -32767, '-32767'],
  ['integer', 2147483647, '2147483647'],
  ['bigint', -9223372036854775807n, '-9223372036854775807'],
  ['int8', 4294967298n, '4294967298'],
  ['float', 0.1, '0.1'],
  ['smallfloat', -1.5, '-1.5'],
  ['decimal(8,3)', '-12345.678', "Decimal('-12345.678')"],
  ['decimal(32,0)', '9'.repeat(32), `Decimal('${'9'.repeat(32)}')`],
  ['money(8,2)', '123.45', "Decimal('123.45')"],
  ['char(5)', 'ab', "'ab'"],
  ['nchar(4)', 'é', "'é'"],
  ['varchar(20)', '日本 😀', "'日本 😀'"],
  ['nvarchar(5)', 'odd', "'odd'"],
  ['lvarchar', 'odd', "'odd'"],
  ['boolean', true, 'True'],
  ['date', '0001-01-01', 'datetime.date(1, 1, 1)'],
  ['datetime year to fraction(5)', '2026-06-20 12:34:56.12345', 'datetime.datetime(2026, 6, 20, 12, 34, 56, 123450)'],
  ['datetime hour to second', '12:05:07', 'datetime.time(12, 5, 7)'],
  ['interval day(3) to second', '3 04:05:06', 'datetime.timedelta(days=3, seconds=14706)'],
  ['interval year(4) to month', '-3-06', 'IntervalYM(months=-42)'],
]

test("PyPI's informix-driver reads every scalar and NULL that our driver wrote", async () => {
  await using server = await startTestServer()
  await using db = await connect(server.url)
  await db.query(`create table scalars (n int, ${COLUMNS.map(([type], i) => `c${i} ${type}`)})`)
  await db.executeMany(`insert into scalars values (?, ${COLUMNS.map(() => '?')})`, [
    [1, ...COLUMNS.map(([, value]) => value)],
    [2, ...COLUMNS.map(() => null)],
  ])
  const reader = fileURLToPath(new URL('read.py', import.meta.url))
  const { stdout } = await promisify(execFile)('python3', [reader, server.url, 'select * from scalars order by n'], {
    env: { ...process.env, PYTHONPATH: `${CACHE}/python` },
  })
  expect(JSON.parse(stdout)).toEqual([
    ['1', ...COLUMNS.map(([, , read]) => read)],
    ['2', ...COLUMNS.map(() => 'None')],
  ])
  expect(server.violations).toEqual([])
})
