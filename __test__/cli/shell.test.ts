// @slow
import { readFileSync, statSync } from 'node:fs'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { History } from '../../src/cli/shell/history.ts'
import { withFile } from '../support/process.ts'
import { open, relay, serve } from '../support/server.ts'
import { COMMAND, openTerminal, PASTE_END, PASTE_START } from './terminal.ts'

const [CTRL_C, CTRL_D, UP, LEFT] = ['\x03', '\x04', '\x1b[A', '\x1b[D']

async function setUp(context, { mode = 'logged', env = {}, explain = true } = {}) {
  const server = await serve({ databases: { test: { mode }, other: {} }, explain })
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

test.for([
  ['DEL', '\x7f'],
  ['Ctrl-U', '\x15'],
  ['Ctrl-C', CTRL_C],
  ['an arrow key', LEFT],
  ['a line separator', '\u2028'],
])('a paste with %s in it edits nothing, and is not run from there on', async ([, key], context) => {
  const { shell, ids } = await setUp(context)
  const insert = (id, text) => `insert into orders values (${id}, '${text}');\r`
  for (const [id, start, end] of [
    [1, PASTE_START, PASTE_END],
    [2, '', ''],
  ]) {
    shell.press(start + insert(id, 'a') + insert(id + 10, `ab${key}c`) + insert(id + 20, 'a') + end)
    expect(await shell.prompt('followed was not run.')).toContain('has a control character')
  }
  expect(await ids()).toEqual([1, 2])
})

test('a Tab that ends a paste is text', async (context) => {
  const { shell } = await setUp(context)
  shell.press(`${PASTE_START}select 1 as cu\t${PASTE_END}`)
  await shell.until('as cu')
  expect(await shell.enter('from orders;')).toMatch(/^cu\n/)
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
  expect(await shell.prompt('Error')).toMatch(
    /still open\.\nThe input that followed was not run\.\nPasted .*\ntest\*> $/,
  )
  shell.press('insert into orders (id) values (9);\rcommit;\r')
  // The answer to Ctrl-C shows that all before it has been read.
  shell.press(CTRL_C)
  expect(await shell.prompt('^C')).not.toContain('insert')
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

test('after a failure in a paste without marks, a key lets the next paste in', async (context) => {
  const { shell, ids } = await setUp(context)
  shell.press('select a from nowhere;\r')
  await shell.prompt('until you press a key')
  shell.press('\r')
  await shell.prompt()
  shell.press('insert into orders (id) values (1);\r')
  await shell.prompt('Done')
  expect(await ids()).toEqual([1])
})

test('the prompt shows an open quote, and refusals speak of the shell', async (context) => {
  const { shell } = await setUp(context)
  expect(await shell.enter("select 'it;")).toBe("   '> ")
  expect(await shell.enter("' { a")).toBe('   {> ')
  expect(await shell.enter('}')).toBe('   -> ')
  shell.press(CTRL_C)
  await shell.prompt('^C')
  expect((await shell.enter('info tables;')).replaceAll('\n', ' ')).toMatch(
    /^Error: Nothing was run\. INFO .* the shell .* Use \\dt and \\d\./,
  )
})

test('a long routine that is pasted runs whole, and so does what follows it', async (context) => {
  const { server, shell, ids } = await setUp(context)
  server.script('create procedure', { rowCount: 0 })
  const routine = `create procedure p()\n${'let a = 1;\nif a then\n'.repeat(300)}end\nprocedure`
  shell.press(`${PASTE_START}${routine};\ninsert into orders (id)\nvalues (1); /* a\n*/\n\\x\n${PASTE_END}`)
  await shell.prompt('Vertical display is on')
  expect([server.log.some(({ sql }) => sql === routine), await ids()]).toEqual([true, [1]])
})

test('after a DATABASE that fails, the database in the prompt is open', async (context) => {
  const { shell } = await setUp(context)
  expect(await shell.enter('database nope;')).toMatch(/-329.*closed test, which is now open again.*test> $/s)
  expect(await shell.enter('select id from orders;')).toContain('(0 rows)')
})

test('a database that was named with its server is opened there again', async (context) => {
  const { server, shell } = await setUp(context)
  expect(await shell.enter('database other@informix;')).toMatch(/other@informix> $/)
  server.dropConnections()
  expect(await shell.enter('select tabid from systables;')).toMatch(
    /Connected again to other@informix\..*other@informix> $/s,
  )
  expect(await shell.enter('database test;')).toMatch(/\ntest> $/)
})

test('a connection that is lost during COMMIT leaves the outcome unknown', async (context) => {
  const server = await serve()
  const db = await open(server.url)
  await db.query('create table t (id int)')
  let losesReply = false
  const { url } = await relay(server, (client) => ({
    down(chunk) {
      if (!losesReply) return client.write(chunk)
      losesReply = false
      client.destroy()
    },
  }))
  const shell = openTerminal(context, `${COMMAND} --url '${url}'`, {})
  await shell.prompt()
  // The first COMMIT leaves its statement prepared, so that the second has only one reply.
  await shell.enter('begin work; commit; begin work; insert into t values (1);')
  losesReply = true
  const shown = (await shell.enter('commit;')).replaceAll('\n', ' ')
  expect(shown).toMatch(/Connected again.*Check whether the transaction was committed\. test> $/)
  expect([shown.includes('rolled back'), (await db.query('select id from t')).rows]).toEqual([false, [{ id: 1 }]])
})

test('without ifx_explain, the advice is --explain-folder', async (context) => {
  const { shell } = await setUp(context, { explain: false })
  expect(await shell.enter('\\explain select id from orders;')).toContain('--explain-folder')
})

describe('with a login that asks for a code', () => {
  const CODE = 'otp4711'
  async function logIn(context, settings = '') {
    const pam = [
      { style: 'secret', text: 'Password:', answer: 'secret' },
      { style: 'secret', text: 'Code:', answer: CODE },
    ]
    const server = await serve({ pam, explain: false })
    const shell = openTerminal(context, `${COMMAND} --url '${server.url}${settings}' --explain-folder /tmp`, {})
    const answer = async (keys, ...patterns) => {
      await shell.until('Code: ')
      shell.press(keys)
      return (await shell.prompt(...patterns)).replaceAll('\n', ' ')
    }
    await answer(`${CODE}\r`)
    return { server, shell, answer }
  }
  const QUERY = 'select tabid from systables where tabid = 1;'
  const marked = (text) => `${PASTE_START}${text}\r${PASTE_END}`

  test('the answer for the session of --explain-folder is neither shown, run nor kept', async (context) => {
    const { shell, answer } = await logIn(context)
    shell.press(marked(`\\explain ${QUERY}\r\\x`))
    expect(await answer(`${CODE}\r`, 'Vertical display is on')).toContain('Estimated Cost')
    expect(shell.raw()).not.toContain(CODE)
    await shell.enter(`select '${CODE}' from systables where tabid = 1;`)
    expect(readFileSync(shell.history, 'utf8')).toBe(`\\explain ${QUERY}\n\\x\n`)
  })

  test('it is asked again for a new connection, and Ctrl-C there stays in the shell', async (context) => {
    const { server, shell, answer } = await logIn(context)
    server.dropConnections()
    shell.press(marked(QUERY))
    expect(await answer(CTRL_C)).toMatch(/Not connected\. The next .* \(not connected\)> $/)
    shell.press(marked(QUERY))
    expect(await answer(marked(CODE))).toMatch(/Connected again to test\. [^.]*\. test> $/)
    expect(await shell.enter(QUERY)).toContain('(1 row)')
    expect(shell.raw()).not.toContain(CODE)
  })

  test('a question that gets no answer in time is taken back', async (context) => {
    const { server, shell, answer } = await logIn(context, '&connectTimeout=2000')
    server.dropConnections()
    shell.press(marked(QUERY))
    expect(await answer('otp', 'Not connected')).toContain('connectTimeout')
    expect(await shell.enter('\\x')).toContain('Vertical display is on')
  })
})

test('the history keeps out every kind of password', () => {
  vi.stubEnv('INFORMIX_SQLI_HISTORY', '')
  onTestFinished(() => vi.unstubAllEnvs())
  const history = new History(new Set(["o'Hara7", '1']))
  for (const input of [
    "create user ann with password 'hunter2';",
    "set user password old 'a' new 'hunter2';",
    "set session authorization to 'ann' using 'hunter2';",
    "connect to 'db' user 'ann' using /* mine */ 'hunter2';",
    "select decrypt_char(card, 'hunter2') from t;",
    "execute function task('master_key reset', 'hunter2');",
    "insert into users (name, pwd) values ('ann', 'hunter2');",
    "update users set passwd_hash = md5('hunter2');",
    "grant connect to ann identified by 'hunter2';",
    '\\c informix://ann:hunter2@db.example.test/shop',
    "insert into notes values ('o''Hara7');",
    'select 1 from a join b using (id);',
  ])
    history.add(input)
  expect(history.entries).toEqual(['select 1 from a join b using (id);'])
})
