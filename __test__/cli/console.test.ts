// @slow
// What a user does at a keyboard, in forms that hold for a Windows console as for a Unix terminal.
import { readdirSync, readFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { expect, test } from 'vitest'
import { IS_WINDOWS, withFile } from '../support/process.ts'
import { serve, setUp } from '../support/server.ts'
import { COMMAND, openTerminal } from './terminal.ts'

const [CTRL_C, CTRL_D, UP] = ['\x03', '\x04', '\x1b[A']

/** On Windows the console first gets a code page that lacks most of these tests' letters. */
const openConsole = (context, line, env) =>
  openTerminal(context, IS_WINDOWS ? `chcp 850 >NUL & ${line}` : line, env, { onWindows: true })

async function openShell(context, env) {
  const { server, db } = await setUp()
  await db.query('create table towns (name varchar(20))')
  const shell = openConsole(context, COMMAND, { INFORMIX_URL: server.url, ...env })
  await shell.until('test> ')
  return { server, shell, towns: async () => (await db.query('select name from towns')).rows.map(({ name }) => name) }
}

test('the shell stores and shows letters as they were typed, completes names, and leaves at Ctrl-D', async (context) => {
  const { shell, towns } = await openShell(context)
  shell.press("insert into towns\rvalues ('Łódź é Ж');\r")
  await shell.until(/Done: 1 row.*test> /s)
  expect(await towns()).toEqual(['Łódź é Ж'])
  shell.press('select * from tow')
  await shell.until('tow')
  shell.press('\t')
  await shell.until('ns')
  shell.press(';\r')
  await shell.until(/\nŁódź é Ж\n\(1 row\).*test> /s)
  shell.press(CTRL_D)
  expect((await shell.exit()).code).toBe(0)
})

test('the shell recalls a history that an editor has saved with CR LF', async (context) => {
  const history = withFile('history', "insert into towns values ('kept');\r\n")
  const { shell, towns } = await openShell(context, { INFORMIX_SQLI_HISTORY: history })
  shell.press(UP)
  await shell.until('kept')
  shell.press('\r')
  await shell.until('Done: 1 row')
  expect(await towns()).toEqual(['kept'])
})

test('Ctrl-C in the shell clears the input, then stops a statement, and the shell stays', async (context) => {
  const { server, shell, towns } = await openShell(context)
  shell.press("insert into towns values ('no')")
  await shell.until("'no')")
  shell.press(CTRL_C)
  await shell.until(/\^C.*test> /s)
  await new Promise((arrive) => {
    server.script('hang', { columns: { n: 'int' }, rows: () => new Promise(() => arrive()) })
    shell.press('select hang;\r')
  })
  shell.press(CTRL_C)
  await shell.until(/Stopped.*test> /s)
  expect(await towns()).toEqual([])
})

test('the password is asked for on the keyboard, unseen and in any letters, while standard input is a pipe', async (context) => {
  const server = await serve({ password: 'gęś' })
  const line = `echo select 41 + 1 as n from systables where tabid = 1| ${COMMAND} query -f -`
  const terminal = openConsole(context, line, { INFORMIX_URL: server.url.replace(/:[^:@]*@/, '@') })
  await terminal.until('Password: ')
  terminal.press('gęś\r')
  const { code, shown } = await terminal.exit()
  expect([code, shown]).toEqual([0, expect.stringMatching(/^\s*n\n--\n42\n\(1 row\)\s*$/)])
})

test("an export to the terminal's own name shows its letters", async (context) => {
  const server = await serve()
  server.script('sample', { columns: { town: 'varchar(20)' }, rows: [['Łódź']] })
  const line = `${COMMAND} export "select sample" -o ${IS_WINDOWS ? 'CON' : '/dev/tty'}`
  const { code, shown } = await openConsole(context, line, { INFORMIX_URL: server.url }).exit()
  expect([code, shown]).toEqual([0, expect.stringContaining('town\nŁódź\n')])
})

test('Ctrl-C at the keyboard ends an export with 130, and leaves only the older file', async (context) => {
  const server = await serve({ log: false })
  server.script('endless', { columns: { n: 'int' }, rows: [[1]], total: 1e12 })
  const path = withFile('out.csv', 'older')
  const line = `exec ${COMMAND} export "select endless" -o "${path}"`
  const terminal = openTerminal(context, line, { INFORMIX_URL: server.url }, { onWindows: true })
  await terminal.until(/rows in/)
  terminal.press(CTRL_C)
  const { code } = await terminal.exit()
  expect([code, readdirSync(dirname(path)), readFileSync(path, 'utf8')]).toEqual([130, ['out.csv'], 'older'])
})
