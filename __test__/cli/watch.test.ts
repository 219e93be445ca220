// @slow
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { expect, onTestFinished, test } from 'vitest'
import { DIST, IS_WINDOWS, needsCtrlC, pressCtrlC, runNode, scratchFolder, spawnNode } from '../support/process.ts'
import { setUp } from '../support/server.ts'

const MAIN = fileURLToPath(new URL('cli/main.js', DIST))

async function prepare() {
  const { server, db } = await setUp()
  await db.query('create table t (id bigint, note varchar(9))')
  const file = join(scratchFolder(), 'position')
  const args = [MAIN, 'watch', 't', '--url', server.url, '--position-file', file]
  async function watch(...flags) {
    const child = spawnNode([...args, '--enable-row-logging', ...flags])
    const lines = createInterface(child.stdout)[Symbol.asyncIterator]()
    expect(String((await once(child.stderr, 'data'))[0])).toBe('Watching for changes.\n')
    // Windows has no SIGTERM, and its service wrappers stop a program with Ctrl-C.
    const send = (signal) => (IS_WINDOWS && signal === 'SIGTERM' ? pressCtrlC(child) : child.kill(signal))
    const stop = async (signal) => (await Promise.all([once(child, 'exit'), send(signal)]))[0][0]
    return { line: async () => (await lines.next()).value, stop }
  }
  return { db, file, args, watch }
}

test('prints changes as JSON Lines, and goes on after a kill where its file says', async (context) => {
  needsCtrlC(context)
  const { db, file, watch } = await prepare()
  await db.query("insert into t values (9007199254740993, 'a\"')")
  const first = await watch('--snapshot')
  expect(await first.line()).toMatch(
    /^\{"operation":"insert","table":"t","after":\{"id":9007199254740993,"note":"a\\""\},"time":"[^"]+Z","snapshot":true,"position":"1:[^"]+"\}$/,
  )
  await db.query("begin work; insert into t values (2, 'b'); delete from t where id = 2; commit work")
  const [inserted, deleted] = [JSON.parse(await first.line()), JSON.parse(await first.line())]
  expect([inserted.position, deleted.before]).toEqual([undefined, { id: 2, note: 'b' }])
  await expect.poll(() => readFileSync(file, 'utf8')).toBe(`${deleted.position}\n`)
  await first.stop('SIGKILL')

  await db.query("insert into t values (3, 'c')")
  const second = await watch('--snapshot')
  const resumed = JSON.parse(await second.line())
  expect([resumed.after, await second.stop('SIGTERM'), await second.line()]).toEqual([
    { id: 3, note: 'c' },
    130,
    undefined,
  ])
  expect(readFileSync(file, 'utf8')).toBe(`${resumed.position}\n`)
})

test('stores no position for lines that did not fit into the output file', async (context) => {
  context.skip(process.platform === 'win32', 'It needs ulimit.')
  const { db, file, args } = await prepare()
  await db.executeMany(
    "insert into t values (?, 'a')",
    Array.from({ length: 50 }, (_, i) => [i]),
  )
  const command = [process.execPath, ...args, '--enable-row-logging', '--snapshot']
  const child = spawn('sh', ['-c', 'ulimit -f 1; exec "$@" > "$0"', `${file}.out`, ...command])
  onTestFinished(() => child.kill('SIGKILL'))
  expect([(await once(child, 'exit'))[0], existsSync(file)]).toEqual([1, false])
})

test('prints no snapshot if the position could not be stored after it', async () => {
  const { db, file, args } = await prepare()
  await db.query("insert into t values (1, 'a')")
  const result = await runNode([...args.slice(0, -1), join(file, 'missing'), '--enable-row-logging', '--snapshot'])
  expect(result).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining('cannot be written') })
})

test('speaks of its own flags, and never starts over because its file is damaged', async () => {
  const { file, args } = await prepare()
  expect(await runNode(args)).toMatchObject({ code: 1, stderr: expect.stringContaining('--enable-row-logging turns') })
  writeFileSync(file, '')
  expect(await runNode([...args, '--enable-row-logging'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('damaged'),
  })
})
