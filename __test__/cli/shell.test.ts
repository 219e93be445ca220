import { readFileSync, statSync } from 'node:fs'
import { beforeEach, expect, test } from 'vitest'
import { onlyInFullRun } from '../support/full-run.ts'
import { withFile } from '../support/process.ts'
import { open, serve } from '../support/server.ts'
import { COMMAND, openTerminal } from './terminal.ts'

const [CTRL_C, CTRL_D, UP, LEFT] = ['\x03', '\x04', '\x1b[A', '\x1b[D']
const [PASTE_START, PASTE_END] = ['\x1b[200~', '\x1b[201~']

beforeEach((context) => {
  onlyInFullRun(context)
  context.skip(Boolean(process.env.INFORMIX_SQLI_SECOND_ENGINE), 'the shell lies above the engines')
})

async function setUp(context, { mode = 'logged', env = {} } = {}) {
  const server = await serve({ databases: { test: { mode }, other: {} } })
  const db = await open(server.url)
  await db.query('create table orders (id int primary key, customer varchar(20))')
  const shell = openTerminal(context, `${COMMAND} --url '${server.url}'`, env)
  await shell.prompt()
  return {
    server,
    shell,
    ids: async () =>
      (await (await open(server.url)).query('select id from orders order by id')).rows.map(({ id }) => id),
    /** Enters lines, of which one has the word `hang`, and resolves once the server is working on that one. */
    hang(lines, script = { columns: { n: 'int' } }) {
      return new Promise((resolve) => {
        const rows = () => new Promise((finish) => resolve(() => finish([])))
        server.script('hang', { ...script, rows, times: 1 })
        shell.press(lines)
      })
    },
  }
}

test('runs statements over several lines, keeps a routine whole, and carries out its own commands', async (context) => {
  const { server, shell } = await setUp(context)
  server.script('create procedure', { rowCount: 0 })
  for (const [line, shown] of [
    ["insert into orders values (1, 'a;b')", '   -> '],
    ['; select customer from orders; -- both', 'Done: 1 row.\nTime\ncustomer\n--------\na;b\n(1 row)\nTime\ntest> '],
    ['\\timing', 'Timing is off.\ntest> '],
    ['create procedure p();', '   -> '],
    ['exit;', '   -> '],
    ['end procedure;', 'Done.\ntest> '],
    ['\\dt ord*', expect.stringContaining('orders | informix | table\n(1 row)')],
    ['\\d orders', expect.stringContaining('customer | VARCHAR(20) | yes')],
    ['\\l', expect.stringMatching(/^other$/m)],
    ['\\explain delete', '   -> '],
    ['from orders;', expect.stringContaining('Estimated Cost')],
    ['\\x', 'Vertical display is on.\ntest> '],
    ['select id from orders;', expect.stringMatching(/^-\[ row 1 \]-+\nid \| 1\n/)],
    ['\\nope', expect.stringContaining('no command "nope"')],
    ['database other;', 'Done.\nother> '],
  ])
    expect([line, await shell.enter(line)]).toEqual([line, shown])
  shell.press('\\q\r')
  expect((await shell.exit()).code).toBe(0)
})

test('keeps a private history without passwords, and recalls several lines as one', async (context) => {
  const history = withFile('history', 'select 41 + 1 as n from systables where tabid = 1;\n\x1b[31mred\n')
  const { shell } = await setUp(context, { env: { INFORMIX_SQLI_HISTORY: history } })
  expect(await shell.enter(UP)).toContain('42')
  for (const line of ['set encryption password', "'hunter2';", "select 'secret' from orders;", 'select id -- key'])
    await shell.enter(line)
  await shell.enter('from orders;')
  expect(await shell.enter(UP)).toContain('(0 rows)')
  expect(readFileSync(history, 'utf8').split('\n').slice(2)).toEqual(['select id /* key */ from orders;', ''])
  expect(statSync(history).mode & 0o777).toBe(0o600)
})

test('Tab completes tables and columns, also new ones, but not in a paste', async (context) => {
  const { shell } = await setUp(context)
  shell.press('select  from ORD\t')
  await shell.until('ORDers')
  shell.press(`${LEFT.repeat(12)}cu\t`)
  await shell.until('select customer')
  shell.press(CTRL_C)
  await shell.prompt('^C')
  await shell.enter('create table ordeals (cure int);')
  shell.press('select 1 from orders a, ordeals b where b.cu\t')
  await shell.until('b.cure')
  expect(await shell.enter(' = 1;')).toContain('(0 rows)')
  shell.press(`${PASTE_START}select 1 as cu\t`)
  await shell.until('as cu')
  expect(await shell.enter(`${PASTE_END}from orders;`)).toMatch(/^cu\n/)
})

test('Ctrl-C clears the input, and stops a statement at the cost of the session', async (context) => {
  const { shell, hang } = await setUp(context)
  await shell.enter('database other;')
  await shell.enter('delete from')
  shell.press(CTRL_C)
  await shell.prompt('other> ')
  const finish = await hang('update hang set n = 1;\r', {})
  shell.press(CTRL_C)
  const shown = (await shell.prompt('Stopped')).replaceAll('\n', ' ')
  finish()
  expect(shown).toMatch(/outcome is unknown.*Connected again to other\. Temporary tables.* other> $/)
  expect(shown).not.toContain('transaction')
})

test('Ctrl-C stops rows that never end, and they do not look complete', async (context) => {
  const { server, shell } = await setUp(context)
  server.script('endless', { columns: { n: 'int' }, rows: [[7]], total: 1e9 })
  shell.press('select endless;\r')
  await shell.until('7\n7\n')
  shell.press(CTRL_C)
  expect(await shell.prompt('Stopped')).toMatch(/\(incomplete: stopped after \d+ rows\)/)
  expect(await shell.enter('select id from orders;')).toContain('(0 rows)')
})

test.for(['logged', 'ansi'])(
  'in a %s database, nothing runs after a lost transaction until ROLLBACK',
  async (mode, context) => {
    const { server, shell, hang, ids } = await setUp(context, { mode })
    if (mode === 'logged') await shell.enter('begin work;')
    await shell.enter('insert into orders (id) values (1);')
    const finish = await hang('select hang;\rinsert into orders (id) values (2);\rcommit;\r')
    shell.press(CTRL_C)
    expect(await shell.prompt('Stopped')).toMatch(/transaction is rolled back.*test!> $/s)
    finish()
    for (const line of ['insert into orders (id) values (3);', 'commit;'])
      expect(await shell.enter(line)).toContain('The transaction was lost')
    expect(await shell.enter('rollback;')).toMatch(/test> $/)

    await shell.enter('begin work; insert into orders (id) values (4);')
    server.dropConnections()
    expect(await shell.enter('insert into orders (id) values (5);')).toMatch(/^Error.*Connected again.*test!> $/s)
    expect(await ids()).toEqual([])
  },
)

test('what was pasted behind a failure is dropped, even if it comes late', async (context) => {
  const { shell, ids } = await setUp(context)
  shell.press('begin work;\rinsert into orders (id) values (1);\rselect a from nowhere;\rcommit;\r')
  expect(await shell.prompt('Error')).toMatch(/still open\.\nThe input that followed was not run\.\ntest\*> $/)
  await shell.enter('rollback;')
  shell.press(`${PASTE_START}begn work;\r`)
  await shell.prompt('was not run')
  shell.press(`insert into orders (id) values (2);\r${PASTE_END}`)
  await shell.enter('insert into orders (id) values (3);')
  expect(await ids()).toEqual([3])
})

test('in an ANSI database ROLLBACK undoes the work or says that it did not, and leaving warns', async (context) => {
  const { shell, ids } = await setUp(context, { mode: 'ansi' })
  expect(await shell.enter('insert into orders (id) values (1);')).toMatch(/test\*> $/)
  await shell.enter('rollback; insert into orders (id) values (2); commit;')
  expect(await shell.enter('rollback;')).toContain('changed nothing')
  await shell.enter('insert into orders (id) values (3);')
  shell.press(CTRL_D)
  await shell.prompt('A transaction is open')
  shell.press(CTRL_D)
  expect(await shell.exit()).toEqual({ code: 0, shown: expect.stringContaining('rolled back') })
  expect(await ids()).toEqual([2])
})

test('says so when it cannot connect again, and stays', async (context) => {
  const { server, shell } = await setUp(context)
  await server.close()
  expect(await shell.enter('select id from orders;')).toMatch(/Not connected\..*\(not connected\)> $/s)
})
