// @first-engine
import { fileURLToPath } from 'node:url'
import { describe, expect, test } from 'vitest'
import { sample, slowTest } from '../support/full-run.ts'
import { DIST, runNode, withFile } from '../support/process.ts'
import { setUp } from '../support/server.ts'

const MAIN = fileURLToPath(new URL('cli/main.js', DIST))

/** Runs the command on a table that holds 1 and 2, and adds what the table holds afterwards. */
async function run(mode, args) {
  const { server, db } = await setUp({ databases: { test: { mode } } })
  await db.query('create table t (id int primary key)')
  await db.executeMany('insert into t values (?)', [[1], [2]])
  const result = await runNode([MAIN, ...args], { env: { INFORMIX_URL: server.url } })
  return { ...result, ids: (await db.query('select id from t order by id')).rows.map(({ id }) => id) }
}

const DELETE = 'delete from t where id = 1'
const INSERT = 'insert into t values (3)'

describe('in an ANSI database', () => {
  test('ROLLBACK undoes what the script has done before it', async () => {
    expect(await run('ansi', ['query', `${DELETE}; rollback work;`])).toMatchObject({ code: 0, ids: [1, 2] })
  })

  slowTest.for([
    ['commits each statement of a script without COMMIT', `${DELETE}; insert into t values (2)`, 1, [2]],
    ['undoes the work before a failure', `${DELETE}; insert into t values (2); commit`, 1, [1, 2]],
    ['begins anew after each end', `${DELETE}; commit; ${INSERT}; rollback`, 0, [2]],
    ['fails if a write follows the last COMMIT', `${DELETE}; commit; ${INSERT}`, 1, [2]],
    ['lets a query follow the last COMMIT', `${DELETE}; commit; set lock mode to wait; select id from t`, 0, [2]],
    ['lets BEGIN follow a query', `select id from t; begin work; ${DELETE}; commit work`, 0, [2]],
    ['lets DATABASE follow a query', `select id from t; database test; ${DELETE}; rollback`, 0, [1, 2]],
    ['keeps savepoints', `${DELETE}; savepoint s; ${INSERT}; rollback work to savepoint s; commit`, 0, [2]],
  ])('the command %s', async ([, script, code, ids]) => {
    expect(await run('ansi', ['query', script])).toMatchObject({ code, ids })
  })
})

slowTest.for([
  ['logged', `${DELETE}; ${INSERT}`, 0, [2, 3]],
  ['ansi', `${DELETE}; ${INSERT}`, 0, [2, 3]],
  ['logged', `${DELETE}; insert into t values (2)`, 1, [1, 2]],
  ['logged', `${DELETE}; commit; ${INSERT}`, 2, [1, 2]],
  ['unlogged', DELETE, 2, [1, 2]],
])('with --single-transaction in a %s database, "%s" exits with %i', async ([mode, script, code, ids]) => {
  expect(await run(mode, ['query', '--single-transaction', script])).toMatchObject({ code, ids })
})

test.for(
  sample(
    [
      ["load from 'missing.unl' insert into t", 'cannot be read'],
      ['UNLOAD TO missing/t.unl select * from t', 'cannot be written'],
      ["unload to 't.unl' from t", 'must have the form'],
      ["unload to 't.unl' delimiter 'a' select * from t", 'delimiter'],
      ['info tables', 'INFO belongs to DB-Access'],
      ["connect to 'other' user 'ann' using 'hunter2'", 'CONNECT belongs'],
      ['!rm t.unl', 'shell command'],
      ["select 'a from t; rollback", 'never closed'],
    ],
    ([statement]) => statement.includes('missing.unl'),
  ),
)('nothing of a script is run if it has: %s', async ([statement, words]) => {
  const { code, stderr, ids } = await run('logged', ['query', `delete from t;\n${statement};`])
  expect([code, ids, stderr.includes('hunter2')]).toEqual([1, [1, 2], false])
  expect(stderr).toMatch(new RegExp(`line 2\\..*${words}`))
})

slowTest.for(['p.spl', 'my script.txt', 'setup'])('the path of a file named "%s" is no SQL', async (name) => {
  expect(await run('logged', ['query', withFile(name, DELETE)])).toMatchObject({ code: 0, ids: [2] })
})

test.for(sample(['query', 'export'], (command) => command === 'query'))(
  '%s shows the file’s line of a mistake, and a caret under it',
  async (command) => {
    const file = withFile('a.sql', "-- one\r\n\r\nselect id\r\n\tfrom t where '中' = = 1\r\norder by id;")
    const { code, stderr } = await run('logged', [command, file])
    expect([code, ...stderr.split('\n')]).toEqual([
      1,
      expect.stringMatching(/^informix-sqli: On line 4: .*-201\)\.$/),
      "   from t where '中' = = 1",
      `${' '.repeat(23)}^`,
      '',
    ])
  },
)

slowTest('a failing line that may hold a password is not shown', async () => {
  const { stderr } = await run('logged', ['query', "select 'password: hunter2' from t where = 1"])
  expect([stderr.includes('-201'), stderr.includes('hunter2')]).toEqual([true, false])
})
