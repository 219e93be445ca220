import { execFileSync } from 'node:child_process'
import { createWriteStream } from 'node:fs'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'
import { exportRows } from '../../src/files/index.ts'
import { DIST, runNode, scratchFolder } from '../support/process.ts'
import { setUp } from '../support/server.ts'
import { CACHE } from './jdbc.ts'

/** A SQL type, a value, and pyarrow's words for the type and the value. */
const COLUMNS = [
  ['smallint', -32767, 'int16', '-32767'],
  ['integer', 2147483647, 'int32', '2147483647'],
  ['int8', -9007199254740993n, 'int64', '-9007199254740993'],
  ['smallfloat', 2.5, 'float', '2.5'],
  ['float', 0.1, 'double', '0.1'],
  ['decimal(12,2)', '-1234567890.12', 'decimal128(12, 2)', '-1234567890.12'],
  ['decimal(32,3)', '1234567890123456789012345678.901', 'decimal128(32, 3)', '1234567890123456789012345678.901'],
  ['varchar(20)', '日本 😀', 'string', '日本 😀'],
  ['boolean', false, 'bool', 'False'],
  ['date', '0001-01-01', 'date32[day]', '0001-01-01'],
  ['datetime year to fraction(5)', '9999-12-31 23:59:59.99999', 'timestamp[us]', '9999-12-31 23:59:59.999990'],
  ['datetime hour to second', '00:05:07', 'time64[us]', '00:05:07'],
  ['interval day(3) to fraction(2)', '100 04:05:06.5', 'duration[us]', '100 days, 4:05:06.500000'],
]

const READ = `
import json, sys, pyarrow
table = pyarrow.ipc.open_file(sys.argv[1]).read_all()
table.validate(full=True)
print(json.dumps([[str(column.type), *map(str, column.to_pylist())] for column in table.columns]))`

test.for([
  ['from the decoder’s columns', COLUMNS],
  ['from rows', [...COLUMNS, ['byte', Buffer.of(0, 255), 'binary', "b'\\x00\\xff'"]]],
])('pyarrow finds the right types and values in our Arrow output %s', async ([, columns]) => {
  const { server, db } = await setUp()
  await db.query(`create table t (${columns.map(([type], i) => `c${i} ${type}`)})`)
  await db.executeMany(`insert into t values (${columns.map(() => '?')})`, [
    columns.map(() => null),
    columns.map(([, value]) => value),
  ])
  const path = join(scratchFolder(), 'out.arrow')
  expect(
    await runNode([
      fileURLToPath(new URL('cli/main.js', DIST)),
      'export',
      'select * from t',
      '-o',
      path,
      '-u',
      server.url,
    ]),
  ).toMatchObject({ code: 0 })
  const found = execFileSync('python3', ['-c', READ, path], {
    env: { ...process.env, PYTHONPATH: `${CACHE}/python` },
    encoding: 'utf8',
  })
  expect(JSON.parse(found)).toEqual(columns.map(([, , type, text]) => [type, 'None', text]))
})

/** Exports a query as Parquet, and gives what a Python expression makes of its `path`. */
async function askPyarrow(db, query, expression) {
  const path = join(scratchFolder(), 'out.parquet')
  await pipeline(exportRows(db, query, [], { format: 'parquet' }), createWriteStream(path))
  const program = `import json, sys, pyarrow.parquet as parquet\npath = sys.argv[1]\nprint(json.dumps(${expression}))`
  const env = { ...process.env, PYTHONPATH: `${CACHE}/python` }
  return JSON.parse(execFileSync('python3', ['-c', program, path], { env, encoding: 'utf8', maxBuffer: 1 << 28 }))
}

const PARQUET_COLUMNS = [
  ...COLUMNS.filter(([type]) => !type.startsWith('interval')),
  ['interval day(3) to fraction(2)', '-100 04:05:06.5', 'string', '-100 04:05:06.50'],
  ['bigint', 2n ** 63n - 1n, 'int64', '9223372036854775807'],
  ['decimal(9,0)', -999_999_999, 'decimal128(9, 0)', '-999999999'],
  ['money(4,2)', '0.00', 'decimal128(4, 2)', '0.00'],
  ['decimal(18,18)', '-0.999999999999999999', 'decimal128(18, 18)', '-0.999999999999999999'],
  ['decimal(19,0)', '-9999999999999999999', 'decimal128(19, 0)', '-9999999999999999999'],
  ['decimal(8)', '0.00125', 'string', '0.00125'],
  ['datetime year to day', '1899-12-30', 'timestamp[us]', '1899-12-30 00:00:00'],
  ['datetime month to day', '02-29', 'string', '02-29'],
  ['varchar(9)', '', 'string', ''],
  ['text', 'é', 'string', 'é'],
  ['byte', Buffer.of(0, 255), 'binary', "b'\\x00\\xff'"],
  ['list(int not null)', [1, 2], 'string', '[1,2]'],
]

// With many equal rows the values are in dictionaries, and with one they are not.
test.for([0, 1, 40])('pyarrow finds the right types and values in our Parquet with %i of each', async (count) => {
  const { db } = await setUp()
  await db.query(`create table t (${PARQUET_COLUMNS.map(([type], i) => `c${i} ${type}`)})`)
  const pair = [PARQUET_COLUMNS.map(() => null), PARQUET_COLUMNS.map(([, value]) => value)]
  await db.executeMany(`insert into t values (${PARQUET_COLUMNS.map(() => '?')})`, Array(count).fill(pair).flat())
  const columns = '[[str(c.type), *map(str, c.to_pylist())] for c in parquet.read_table(path).columns]'
  expect(await askPyarrow(db, 'select * from t', columns)).toEqual(
    PARQUET_COLUMNS.map(([, , type, text]) => [type, ...Array(count).fill(['None', text]).flat()]),
  )
})

test('pyarrow reads every row group of our Parquet, and its statistics', async () => {
  const { server, db } = await setUp()
  const rows = [
    ['-1.25', -0, 'b'],
    ['2.00', 0, 'a'],
  ]
  server.script('many', { columns: { 'a.b': 'decimal(20,2)', zero: 'float', é: 'char(1)' }, rows, total: 250_000 })
  const found = `(lambda table, groups: [
    table.column_names, str(sum(table['a.b'].to_pylist())), list(map(str, table['zero'][-2:].to_pylist())),
    [[g.num_rows, str(g.column(0).statistics.min), g.column(2).statistics.max] for g in groups]
  ])(parquet.read_table(path), map(parquet.read_metadata(path).row_group, range(3)))`
  expect(await askPyarrow(db, 'select many', found)).toEqual([
    ['a.b', 'zero', 'é'],
    (125_000 * 0.75).toFixed(2),
    ['-0.0', '0.0'],
    [100_000, 100_000, 50_000].map((count) => [count, '-1.25', 'b']),
  ])
})
