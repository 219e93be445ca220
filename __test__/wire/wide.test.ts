import { fileURLToPath } from 'node:url'
import { tableFromIPC } from 'apache-arrow'
import { expect, test } from 'vitest'
import { recordBatches } from '../../src/arrow/index.ts'
import { amount, slowTest } from '../support/full-run.ts'
import { DIST, runNode } from '../support/process.ts'
import { open, serve } from '../support/server.ts'

/** The quick run takes just enough to need the loop that builds wide rows. */
const MOST = amount({ quick: 3001, full: 32767 })
const names = Array.from({ length: MOST }, (_, i) => `c${i}`)
const row = names.map((_, i) => (i % 3 === 0 ? i : i % 3 === 1 ? `v${i}` : null))

async function wideServer() {
  const server = await serve()
  const columns = Object.fromEntries(names.map((name, i) => [name, i % 3 === 1 ? 'varchar(6)' : 'smallint']))
  server.script('wide', { columns, rows: [row, row] })
  return server
}

test('the most columns that a result may have come as objects, arrays and a stream', async () => {
  const db = await open((await wideServer()).url)
  const { rows } = await db.query('select wide')
  expect([Object.keys(rows[1]), Object.values(rows[1])]).toEqual([names, row])
  const streamed = []
  for await (const values of db.stream('select wide', [], { rowMode: 'array' })) streamed.push(values)
  expect(streamed).toEqual([row, row])
})

// apache-arrow takes seconds to make one batch of so many columns.
slowTest('the most columns come as Arrow', async () => {
  const db = await open((await wideServer()).url)
  const fromArrow = []
  for await (const batch of recordBatches(db, 'select wide'))
    for (let at = 0; at < batch.numRows; at++) fromArrow.push(names.map((_, i) => batch.getChildAt(i).get(at)))
  expect(fromArrow).toEqual([row, row])
})

slowTest('the command writes the most columns in every format', { timeout: 170_000 }, async () => {
  const { url } = await wideServer()
  const main = fileURLToPath(new URL('cli/main.js', DIST))
  const run = async (...args) =>
    (await runNode([main, ...args, 'select wide', '-u', url], { encoding: 'buffer' })).stdout
  const lastRow = async (...args) =>
    String(await run(...args))
      .trim()
      .split(/\r?\n/)
      .at(args[0] === 'query' ? -2 : -1)
  expect(await lastRow('export')).toBe(row.join(','))
  expect(await lastRow('export', '--format', 'unload')).toBe(`${row.join('|')}|`)
  expect(Object.values(JSON.parse(await lastRow('export', '--format', 'jsonl')))).toEqual(row)
  expect((await lastRow('query')).replaceAll(' ', '')).toBe(row.map((value) => value ?? 'NULL').join('|'))
  const table = tableFromIPC(await run('export', '--format', 'arrow'))
  expect([table.numCols, table.numRows, table.getChildAt(MOST - 1).get(1)]).toEqual([MOST, 2, row.at(-1)])
})

test('the most parameters that a statement may have reach the server', async () => {
  const server = await serve()
  const db = await open(server.url)
  const text = `delete from wide where n in (${names.map(() => '?')})`
  server.script(text, { rowCount: 1 })
  const values = names.map((_, i) => i)
  await db.query(text, values)
  await db.executeMany(text, [values])
  const sent = server.log
    .filter(({ binds }) => binds?.length)
    .map(({ binds }) => binds.map(({ bytes }) => bytes.readInt32BE()))
  expect(sent).toEqual([values, values])
})
