// @slow
// The flags and exit codes of the first release, which scripts depend on. Those that cli.test.ts holds are left out.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { describe, expect, test } from 'vitest'
import { hasOpenssl, makeCertificates } from '../support/certificates.ts'
import { DIST, runNode, scratchFolder, withFile } from '../support/process.ts'
import { freePort, serve } from '../support/server.ts'
import { COMMAND, openTerminal } from './terminal.ts'

const MAIN = fileURLToPath(new URL('cli/main.js', DIST))
const { version } = JSON.parse(readFileSync(new URL('../package.json', DIST), 'utf8'))
const TABLE = 'n | word\n--+-----\n1 | é\n(1 row)\n'
const CSV = 'n,word\r\n1,é\r\n'
const JSON_LINES = '{"n":1,"word":"é"}\n'

const cli = (args, options) => runNode([MAIN, ...args], { ...options, env: { INFORMIX_URL: '', ...options?.env } })
const printed = (stdout) => ({ code: 0, stdout, stderr: '' })
const failed = (code, words) => ({ code, stdout: '', stderr: expect.stringContaining(words) })

async function serveSample(options) {
  const server = await serve(options)
  server.script('sample é', { columns: { n: 'int', word: 'varchar(9)' }, rows: [[1, 'é']] })
  return server
}

test.for([
  ['-v', `${version}\n`],
  ['help', expect.stringMatching(/^Usage: informix-sqli <command>/)],
  ['-h', expect.stringMatching(/^Usage: informix-sqli <command>/)],
  ['query -h', expect.stringMatching(/^Usage: informix-sqli query/)],
  ['help tables', expect.stringMatching(/^Usage: informix-sqli tables/)],
  ['query --help', expect.stringMatching(/^Usage: informix-sqli query/)],
  ['export --help', expect.stringMatching(/^Usage: informix-sqli export/)],
  ['check -h', expect.stringMatching(/^Usage: informix-sqli check/)],
  ['check --help', expect.stringMatching(/^Usage: informix-sqli check/)],
])('"%s" prints its text and exits with 0', async ([line, stdout]) => {
  expect(await cli(line.split(' '))).toEqual(printed(stdout))
})

test.for([
  ['nope', 'not a command'],
  ['--url x', 'Name a command'],
  ['query select', '--url or INFORMIX_URL'],
  ['export select --delimiter ab', 'one character'],
  ['check extra', 'no arguments'],
])('"%s" is wrong usage, and exits with 2', async ([line, words]) => {
  expect(await cli(line.split(' '))).toEqual(failed(2, words))
})

test.for([
  ['export', ['select 1', '--url']],
  ['check', ['-u']],
])('%s exits with 3 when nothing is listening', async ([command, args]) => {
  const url = `informix://user:secret@127.0.0.1:${await freePort()}/test`
  expect(await cli([command, ...args, url])).toEqual(failed(3, 'Nothing is listening'))
})

describe.skipIf(!hasOpenssl())('--tls-ca (needs the openssl command)', () => {
  const { ca, server: tls } = hasOpenssl() ? makeCertificates() : {}

  test.for([
    ['query', TABLE],
    ['export', CSV],
  ])('%s takes it with --url, --file and --file-encoding', async ([command, stdout]) => {
    const { url } = await serveSample({ tls })
    const file = withFile('script.txt', Buffer.from('select sample é', 'latin1'))
    const flags = ['--url', url, '--tls-ca', withFile('ca.pem', ca), '--file', file, '--file-encoding', 'cp1252']
    expect(await cli([command, ...flags])).toEqual(printed(stdout))
  })

  test('check takes it with --url, and logs in', async () => {
    const server = await serve({ tls })
    // Without a database the command stops after the login, which spares the test all of its checks.
    const flags = ['--url', server.url.replace('/test', ''), '--tls-ca', withFile('ca.pem', ca)]
    expect([await cli(['check', ...flags]), server.stats().logins]).toEqual([failed(2, 'needs a database'), 1])
  })
})

test.for([
  ['--format csv --delimiter ; --output -', 'n;word\r\n1;é\r\n'],
  ['--format unload --delimiter \\t', '1\té\t\n'],
])('export with -f and %s writes to standard output', async ([flags, stdout]) => {
  const { url } = await serveSample()
  const result = await cli(['export', '-u', url, '-f', '-', ...flags.split(' ')], { input: 'select sample é' })
  expect(result).toEqual(printed(stdout))
})

test.for([
  ['.jsonl', JSON_LINES],
  ['.ndjson', JSON_LINES],
  ['.unl', '1|é|\n'],
  ['.feather', expect.stringMatching(/^ARROW1/)],
])('export --output takes the format from the ending %s', async ([ending, content]) => {
  const { url } = await serveSample()
  const path = join(scratchFolder(), `out${ending}`)
  const result = await cli(['export', withFile('script.sql', 'select sample é'), '-u', url, '--output', path])
  expect([result, readFileSync(path, 'utf8')]).toEqual([printed(''), content])
})

test('Ctrl-C at the prompt for the password exits with 130', async (context) => {
  const { url } = await serve()
  const terminal = openTerminal(
    context,
    `${COMMAND} check`,
    { INFORMIX_URL: url.replace(':secret', '') },
    { onWindows: true },
  )
  await terminal.until('Password: ')
  terminal.press('\x03')
  expect((await terminal.exit()).code).toBe(130)
})
