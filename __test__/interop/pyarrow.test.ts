import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'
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
