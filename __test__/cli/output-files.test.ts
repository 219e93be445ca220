// @slow
// The files and devices that the commands write and read, as each system names and guards them.
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import {
  chmodSync,
  closeSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
} from 'node:fs'
import { createServer } from 'node:net'
import { dirname, join } from 'node:path'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect, onTestFinished, test } from 'vitest'
import { IS_WINDOWS, needsLinks, runNode, scratchFolder, spawnNode, withFile } from '../support/process.ts'
import { settles, setUp } from '../support/server.ts'
import { MAIN } from './terminal.ts'

const CSV = 'n\r\n1\r\n'
const ONLY_WINDOWS = 'only Windows has this'

async function prepare() {
  const { server, db } = await setUp()
  await db.query('create table t (n int); insert into t values (1)')
  const env = { INFORMIX_URL: server.url }
  const run = (args, options) => runNode([MAIN, ...args], { env, ...options })
  return { env, server, run, exportTo: (path, options) => run(['export', 'select n from t', '-o', path], options) }
}

test.for([
  ['of 250 bytes', `${'n'.repeat(246)}.csv`],
  ['with blanks and letters beyond ASCII', 'Łódź 東京.csv'],
])('an export takes a name %s, and leaves no other file', async ([, name]) => {
  const { exportTo } = await prepare()
  const folder = scratchFolder()
  expect(await exportTo(join(folder, name))).toMatchObject({ code: 0, stderr: '' })
  expect([readdirSync(folder), readFileSync(join(folder, name), 'utf8')]).toEqual([[name], CSV])
})

test('a file that is replaced keeps its mode, whatever the umask', async (context) => {
  context.skip(IS_WINDOWS, 'Windows has no modes')
  const { exportTo } = await prepare()
  const path = withFile('out.csv', 'older')
  chmodSync(path, 0o666)
  await exportTo(path)
  expect([statSync(path).mode & 0o777, readFileSync(path, 'utf8')]).toEqual([0o666, CSV])
})

test('an export to a link writes its target, also one that is still to be made', async (context) => {
  needsLinks(context)
  const { exportTo } = await prepare()
  const folder = scratchFolder()
  const [link, target] = [join(folder, 'out.csv'), join(folder, 'target.csv')]
  symlinkSync('target.csv', link)
  for (const _ of ['missing', 'there']) {
    await exportTo(link)
    expect([lstatSync(link).isSymbolicLink(), readFileSync(target, 'utf8')]).toEqual([true, CSV])
  }
})

test.for(IS_WINDOWS ? ['NUL', 'nul', '.\\NUL', '\\\\.\\nul', '/dev/null'] : ['/dev/null'])(
  '%s is the null device, for every command',
  async (name) => {
    const { run, exportTo } = await prepare()
    const cwd = scratchFolder()
    const script = `unload to '${name}' select n from t; load from '${name}' insert into t`
    expect(await exportTo(name, { cwd })).toEqual({ code: 0, stdout: '', stderr: '' })
    expect(await run(['types', '-o', name], { cwd })).toEqual({ code: 0, stdout: '', stderr: '' })
    expect((await run(['query', script], { cwd })).stdout).toBe('Done: 1 row unloaded.\nDone: 0 rows loaded.\n')
    expect((await run(['import', name, '-t', 't', '--format', 'unload'], { cwd })).stdout).toBe('0 rows imported.\n')
    expect(readdirSync(cwd)).toEqual([])
  },
)

test('/dev/stdin and /dev/stdout in a script work on every system', async () => {
  const { run } = await prepare()
  const script = 'load from /dev/stdin insert into t; unload to /dev/stdout select n from t order by n'
  expect(await run(['query', script], { input: '2|\r\n' })).toMatchObject({
    code: 0,
    stdout: 'Done: 1 row loaded.\n1|\n2|\n',
  })
})

test('an export goes into a named pipe of Windows', async (context) => {
  context.skip(!IS_WINDOWS, ONLY_WINDOWS)
  const { exportTo } = await prepare()
  const path = `\\\\.\\pipe\\informix-sqli-test-${process.pid}`
  const listener = createServer().listen(path)
  onTestFinished(() => void listener.close())
  const received = once(listener, 'connection').then(([pipe]) => text(pipe))
  expect([await exportTo(path), await received]).toEqual([{ code: 0, stdout: '', stderr: '' }, CSV])
})

test('an export replaces a file that another program holds for a moment', async () => {
  const { env } = await prepare()
  const path = withFile('out.csv', 'older')
  const held = openSync(path)
  const child = spawnNode([MAIN, 'export', 'select n from t', '-o', path], env)
  const ending = once(child, 'exit')
  // The new file is whole, and waits beside the old one or has replaced it.
  const contents = () => readdirSync(dirname(path)).map((name) => readFileSync(join(dirname(path), name), 'utf8'))
  await expect.poll(contents, { interval: 5 }).toContain(CSV)
  closeSync(held)
  expect([(await ending)[0], contents()]).toEqual([0, [CSV]])
})

test('an export says so when another program keeps the file open, and leaves it as it was', async (context) => {
  context.skip(!IS_WINDOWS, ONLY_WINDOWS)
  const { exportTo } = await prepare()
  const path = withFile('out.csv', 'older')
  const held = openSync(path)
  const { code, stderr } = await exportTo(path).finally(() => closeSync(held))
  expect([code, stderr]).toEqual([1, expect.stringMatching(/out\.csv cannot be replaced: another program has it open/)])
  expect([readdirSync(dirname(path)), readFileSync(path, 'utf8')]).toEqual([['out.csv'], 'older'])
})

test.for(['parquet', 'arrow'])(
  'an import of %s from a pipe keeps no named copy, so a kill leaves none',
  async (format) => {
    const { env } = await prepare()
    const folder = scratchFolder()
    const args = [MAIN, 'import', '-', '-t', 't', '--format', format]
    const child = spawnNode(args, { ...env, TMPDIR: folder, TEMP: folder, TMP: folder })
    // This is more than a pipe holds, so the command has started its copy once all is written.
    await new Promise((resolve) =>
      child.stdin.write(`${format === 'arrow' ? 'ARROW1' : 'PAR1'}${'\0'.repeat(4e6)}`, resolve),
    )
    child.kill('SIGKILL')
    await once(child, 'exit')
    await expect.poll(() => readdirSync(folder)).toEqual([])
  },
)

test('a path with .. behind a link names the file that the system takes it for', async (context) => {
  context.skip(IS_WINDOWS, 'Windows takes .. out of a path before it follows links')
  const { exportTo } = await prepare()
  const bystander = withFile('out.csv', 'precious')
  const folder = dirname(bystander)
  mkdirSync(join(folder, 'real/sub'), { recursive: true })
  symlinkSync('real/sub', join(folder, 'link'))
  for (const _ of ['missing', 'there']) await exportTo(`${folder}/link/../out.csv`)
  expect([bystander, join(folder, 'real/out.csv')].map((path) => readFileSync(path, 'utf8'))).toEqual(['precious', CSV])
})

test('an export to a descriptor adds to the file that is behind it', async (context) => {
  context.skip(IS_WINDOWS, 'Windows has no names for descriptors')
  const { env } = await prepare()
  const path = withFile('all.csv', 'older\n')
  const file = openSync(path, 'a')
  const options = { env: { ...process.env, ...env }, stdio: ['ignore', 'ignore', 'inherit', file] }
  await once(spawn(process.execPath, [MAIN, 'export', 'select n from t', '-o', '/dev/fd/3'], options), 'exit')
  closeSync(file)
  expect(readFileSync(path, 'utf8')).toBe(`older\n${CSV}`)
})

test.for(
  [
    ['export', (fifo) => ['export', 'select n from t', '-o', fifo]],
    ['import', (fifo) => ['import', fifo, '-t', 't']],
    ['UNLOAD', (fifo) => ['query', `unload to '${fifo}' select n from t`]],
    ['LOAD', (fifo) => ['query', `load from '${fifo}' insert into t`]],
  ].filter(() => !IS_WINDOWS),
)('SIGTERM ends an %s that waits for the other end of a FIFO', async ([, argsFor]) => {
  const { env, server } = await prepare()
  const fifo = join(scratchFolder(), 'fifo')
  execFileSync('mkfifo', [fifo])
  const child = spawnNode([MAIN, ...argsFor(fifo)], env)
  await settles(server, { connections: 2 })
  // Nothing shows that the command has reached the FIFO. If it has not, the signal ends it all the same.
  await sleep(500)
  child.kill('SIGTERM')
  expect([
    [130, null],
    [null, 'SIGINT'],
    [null, 'SIGTERM'],
  ]).toContainEqual(await once(child, 'exit'))
})

test('a second LOAD from standard input finds it empty', async () => {
  const { run } = await prepare()
  const { stdout } = await run(['query', 'load from /dev/stdin insert into t;'.repeat(2)], { input: '2|\n' })
  expect(stdout).toBe('Done: 1 row loaded.\nDone: 0 rows loaded.\n')
})

test('a path that cannot be written is wrong usage', async () => {
  const { run } = await prepare()
  const outcome = await run(['types', '-o', join(withFile('file', ''), 'tables.ts')])
  expect(outcome).toMatchObject({ code: 2, stderr: expect.stringContaining('cannot be written') })
})
