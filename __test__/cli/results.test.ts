// @slow
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { explanationOf, FOR_COMMAND } from '../../src/cli/advice.ts'
import { useWording } from '../../src/errors/advice.ts'
import { runNode, scratchFolder } from '../support/process.ts'
import { open, serve, setUp as setUpConnection } from '../support/server.ts'
import { COMMAND, MAIN, openTerminal } from './terminal.ts'

async function setUp(options) {
  const { server, db } = await setUpConnection(options)
  await db.query('create table t (id int primary key, word varchar(9))')
  const env = { INFORMIX_URL: server.url, INFORMIX_PASSWORD: undefined }
  return { server, db, env, cli: (args, more) => runNode([MAIN, ...args], { env: { ...env, ...more } }) }
}

test('a result that is too wide goes vertical on a terminal, and stays whole in a pipe', async (context) => {
  const { server, env, cli } = await setUp()
  const note = '中'.repeat(50)
  server.script('wide', { columns: { id: 'int', note: 'varchar(200)' }, rows: [[1, note]] })
  const { shown } = await openTerminal(context, `${COMMAND} query 'select wide; select id from t'`, env).exit()
  // 80 cells, less 7 for the name and the bar, hold 36 characters of two cells.
  expect(shown.split('\n').slice(1, 6)).toEqual([
    'id   | 1',
    `note | ${'中'.repeat(36)}`,
    `     | ${'中'.repeat(14)}`,
    '(1 row)',
    'id',
  ])
  expect((await cli(['query', 'select wide'])).stdout).toContain(` 1 | ${note}\n`)
})

test('more rows than the heap holds are printed, and a failure part way has no count', async () => {
  const { server, cli } = await setUp()
  const many = { columns: { note: 'varchar(99)' }, rows: [['x'.repeat(99)]], total: 300_000 }
  server.script('many', many)
  server.script('broken', { ...many, error: { sqlcode: -244, afterRows: 5000 } })
  const { code, stdout } = await cli(['query', 'select many; select broken'], {
    NODE_OPTIONS: '--max-old-space-size=24',
  })
  expect([code, stdout.match(/^\(.*/gm), stdout.match(/^note/gm).length]).toEqual([
    1,
    ['(300000 rows)', expect.stringMatching(/^\(incomplete: stopped after \d+ rows\)$/)],
    2,
  ])
})

test('NULL differs from its name, and a write of no rows says so', async () => {
  const { db, cli } = await setUp()
  await db.executeMany('insert into t values (?, ?)', [
    [1, null],
    [2, 'NULL'],
    [3, "'NULL'"],
  ])
  const script = 'select word from t order by id; update t set id = 9 where id = 0; update statistics'
  expect((await cli(['query', script])).stdout).toBe(
    "word\n----------\nNULL\n'NULL'\n'''NULL'''\n(3 rows)\nDone: 0 rows.\nDone.\n",
  )
})

test('routines, FOR UPDATE and warnings behave as they do in the driver’s query', async () => {
  const { server, db, cli } = await setUp()
  await db.executeMany('insert into t (id) values (?)', [[1]])
  server.routine('answer', { returns: { n: 'int' }, run: () => ({ rows: [[42]] }) })
  server.routine('nothing', { run: () => ({}) })
  const script = `execute function answer(); execute procedure nothing(); select max(word) as w from t;
    begin; select id from t for update; commit; select id from t for update`
  const refusal = await db.query('select id from t for update').catch((error) => error)
  expect(await cli(['query', script])).toEqual({
    code: 1,
    stdout: ' n\n--\n42\n(1 row)\nDone.\nw\n----\nNULL\n(1 row)\nDone.\nid\n--\n 1\n(1 row)\nDone.\n',
    stderr: expect.stringMatching(new RegExp(`^Warning: An aggregate skipped NULLs.\n.*${refusal.sqlcode}`)),
  })
})

test('parameters fill a script in order or by name, and a missing one runs nothing', async () => {
  const { cli } = await setUp()
  const inserts = 'insert into t values (?, ?); insert into t values (?, ?)'
  expect(await cli(['query', inserts, '-p', '1', '-p', 'a', '-p', '2'])).toMatchObject({ code: 2, stdout: '' })
  await cli(['query', inserts, '-p', '1', '-p', "it's=", '--param=-2', '-p', 'none', '--param-null', 'none'])
  const query = 'select * from t where word = :word or (id = :id and word is null) order by id'
  expect((await cli(['export', query, '-p', 'id=-2', '-p', "word=it's="])).stdout).toBe("id,word\r\n-2,\r\n1,it's=\r\n")
})

test('tables and describe show the catalog', async () => {
  const { db, cli } = await setUp()
  await db.query('create table lines (n int not null, t_id int references t (id) on delete cascade constraint owned)')
  await db.query('create index by_n on lines (n desc)')
  const [tables, described, missing] = await Promise.all(
    [
      ['tables', 'L*'],
      ['describe', 'lines'],
      ['describe', 'line'],
    ].map((args) => cli(args)),
  )
  expect(tables.stdout).toBe('name  | owner    | kind\n------+----------+------\nlines | informix | table\n(1 row)\n')
  expect(described.stdout.split('\n')).toEqual([
    'Table informix.lines',
    'column | type    | nullable',
    '-------+---------+---------',
    'n      | INTEGER | no',
    't_id   | INTEGER | yes',
    'Foreign key owned (t_id) references informix.t (id) on delete cascade',
    'Index by_n (n desc)',
    '',
  ])
  expect(missing).toMatchObject({ code: 1, stderr: expect.stringContaining('Did you mean "lines"?') })
})

test('piped SQL asks for the password on the terminal, or says that none was given', async (context) => {
  const { server, cli } = await setUp()
  const env = { INFORMIX_URL: server.url.replace(':secret', '') }
  expect(await cli(['tables'], env)).toMatchObject({
    code: 3,
    stderr: expect.stringContaining('no password was given'),
  })
  const terminal = openTerminal(context, `echo 'select id from t' | ${COMMAND} query -f -`, env)
  await terminal.until('Password: ')
  terminal.press('secret\r')
  expect(await terminal.exit()).toEqual({ code: 0, shown: '\nid\n--\n(0 rows)\n' })
})

test.for([
  [['query', '--verticl'], 'There is no option "--verticl". Did you mean --vertical?'],
  [['export', '-o'], '--output needs a value.'],
  [['query', '--vertical=1'], '--vertical takes no value.'],
  [['query', '-p', '-1'], '--param needs a value. Write one that starts with a dash as --param=-1.'],
])('the flags %j are refused in the command’s own words', async ([args, words]) => {
  expect(await runNode([MAIN, ...args])).toEqual({ code: 2, stdout: '', stderr: `informix-sqli: ${words}\n` })
})

test('the advice for bytes that are no text works as it is given', async () => {
  const { server, cli } = await setUp()
  await (await open(server.url, { encoding: 'cp1252' })).query('insert into t values (1, ?)', ['é'])
  const { stderr } = await cli(['export', 'select word from t'])
  const [, setting] = /(invalidText=\w+) to the URL/.exec(stderr)
  expect((await cli(['export', 'select word from t', '-u', `${server.url}&${setting}`])).stdout).toBe(
    'word\r\n\ufffd\r\n',
  )
})

test('the driver’s errors advise flags and the URL, and no methods', async ({ onTestFinished }) => {
  useWording(FOR_COMMAND)
  onTestFinished(() => useWording())
  const server = await serve({ databases: { test: {}, plain: { mode: 'unlogged' } } })
  const db = await open(server.url)
  const connectTo = (from, to) => open(server.url.replace(from, to))
  await db.query('create table t (word varchar(2))')
  await db.begin()
  for (const [fail, advice] of [
    [() => db.stream('delete from t').next(), 'not run. Run it with "informix-sqli query".'],
    [() => db.stream('commit').next(), 'COMMIT WORK returns no rows'],
    [() => db.begin(), 'End it with COMMIT or ROLLBACK'],
    [() => db.query('select * from t where word = ?', []), '--param'],
    [() => db.query('select * from t where word = :word', []), '--param name=value'],
    [() => db.query("select filetoclob('a', 'client') from t"), "Use a 'server' file."],
    [() => db.query('{call p()}'), 'Write execute procedure'],
    [async () => (await connectTo('/test', '/plain')).begin(), 'add unloggedTransactions=ignore to the URL'],
    [async () => (await connectTo('/test', '/')).begin(), 'run DATABASE <name>'],
    [async () => (await connectTo('/test', '/')).query('select * from t'), 'run DATABASE <name>'],
    [() => connectTo('/test', '/nope'), 'Check the database in the URL'],
    [() => connectTo(':secret', ':wrong'), 'Check the user in the URL'],
    [() => connectTo('server=', 'server=x'), /server=.*URL|URL's server=/],
  ]) {
    const text = await fail().then(() => 'no error', explanationOf)
    expect(text).toMatch(advice)
    expect(text).not.toMatch(/\w\(\)/)
  }
})

test.for(['query', 'export'])('%s fails if the file behind its output takes only a part', async (command, context) => {
  context.skip(process.platform === 'win32', 'It needs ulimit.')
  const { server, db } = await setUp()
  await db.executeMany(
    "insert into t values (?, 'ninechars')",
    Array.from({ length: 150 }, (_, i) => [i]),
  )
  const args = [process.execPath, MAIN, command, 'select * from t', '--url', server.url]
  const child = spawn('sh', ['-c', 'ulimit -f 1; exec "$@" > "$0"', join(scratchFolder(), 'out'), ...args])
  expect((await once(child, 'exit'))[0]).toBe(1)
})
