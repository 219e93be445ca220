import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { USAGE_ADVICE } from '../../src/errors/advice.ts'
import { connect } from '../../src/index.ts'
import { setUp } from '../support/server.ts'
import { ONE_ROW } from '../support/target.ts'

test('the manual lists every code of a UsageError, and no other', () => {
  const page = readFileSync(new URL('../../docs/errors.md', import.meta.url), 'utf8')
  expect(page.match(/(?<=^\| `)[A-Z_]+(?=`)/gm)).toEqual(Object.keys(USAGE_ADVICE))
})

test.for([
  ['BIGINT_RANGE', (db) => db.query(`select 9007199254740993::bigint ${ONE_ROW}`, [], { bigint: 'number' })],
  ['CLIENT_FILE', (db) => db.query(`select filetoclob('a', 'client') ${ONE_ROW}`)],
  ['NO_ROWS', (db) => db.stream('delete from t').next()],
  ['TEXT_WOULD_BE_CUT', (db) => db.query('insert into t values (?)', ['abc'], { longText: 'error' })],
  ['TRANSACTION_OPEN', (db) => db.begin().then(() => db.begin())],
  ['VALUE_TOO_LONG', (db) => db.query('select * from t where word = ?', ['a'.repeat(40_000)])],
  ['WRONG_METHOD', (db) => db.stream('commit').next(), { statement: 'COMMIT WORK', method: 'stream' }],
  ['CALL_ESCAPE', (db) => db.query('{call p()}')],
  ['CONNECTION_STRING', () => connect('Host=127.0.0.1;oops')],
  ['DATABASE_IN_TRANSACTION', (db) => db.begin().then(() => db.query('database test'))],
  ['NAMED_PARAMETERS', (db) => db.query('select :a from systables', [1])],
  ['PARAMETER_COUNT', (db) => db.query('select ?, ? from systables', [1]), { needed: 2, given: 1 }],
])('the mistake %s has its code, and its facts as fields', async ([code, act, facts]) => {
  const { db } = await setUp()
  await db.query('create table t (word varchar(2))')
  const error = await act(db).catch((thrown) => thrown)
  expect({ ...error }).toEqual({ name: 'UsageError', code, ...facts })
})
