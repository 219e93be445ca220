// @slow
import { existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'
import { DIST, runNode, scratchFolder } from '../support/process.ts'
import { setUp } from '../support/server.ts'

const KNEX = fileURLToPath(new URL('../../node_modules/knex', import.meta.url))
const COMMAND = join(KNEX, 'bin/cli.js')
const REQUIRED = JSON.stringify(fileURLToPath(new URL('cjs/dialects/knex/index.js', DIST)))
const CONFIG = '{ client: InformixClient, connection: process.env.DATABASE_URL }'
const FILES = {
  'knexfile.cjs': `const { InformixClient } = require(${REQUIRED}); module.exports = ${CONFIG}`,
  'knexfile.mjs': `import { InformixClient } from '${new URL('dialects/knex/index.js', DIST)}'; export default ${CONFIG}`,
  // It keeps the lock until the test lets it go on.
  'migrations/1_people.js': `const fs = require('node:fs')
    exports.up = async (knex) => {
      fs.writeFileSync(__dirname + '/../started', '')
      while (!fs.existsSync(__dirname + '/../go')) await new Promise((resolve) => setTimeout(resolve, 10))
      await knex.schema.createTable('people', (t) => { t.increments(); t.string('name') })
    }
    exports.down = (knex) => knex.schema.dropTable('people')`,
  'seeds/people.js': `exports.seed = async (knex) => {
      await knex('people').truncate()
      await knex('people').insert([{ name: 'Ann' }, { name: 'Bo' }])
    }`,
}

test.for([
  ['logged', 'knexfile.cjs'],
  ['ansi', 'knexfile.mjs'],
  ['unlogged', 'knexfile.cjs'],
])("Knex's command migrates, one process at a time, and seeds (%s, %s)", async ([mode, knexfile]) => {
  const { server, db } = await setUp({ databases: { test: { mode } } })
  const folder = scratchFolder()
  for (const inner of ['migrations', 'seeds', 'node_modules']) mkdirSync(join(folder, inner))
  symlinkSync(KNEX, join(folder, 'node_modules/knex'), 'junction')
  for (const [name, text] of Object.entries(FILES)) writeFileSync(join(folder, name), text)
  const env = { DATABASE_URL: `${server.url}${server.url.includes('?') ? '&' : '?'}unloggedTransactions=ignore` }
  const run = (command) => runNode([COMMAND, '--knexfile', join(folder, knexfile), command], { env })
  const succeeds = (text) => ({ code: 0, stdout: expect.stringContaining(text), stderr: '' })

  const first = run('migrate:latest')
  await expect.poll(() => existsSync(join(folder, 'started'))).toBe(true)
  expect(await run('migrate:latest')).toMatchObject({ code: 1, stderr: expect.stringMatching(/lock/i) })
  writeFileSync(join(folder, 'go'), '')
  expect(await first).toEqual(succeeds('Batch 1 run: 1 migrations'))
  expect(await run('seed:run')).toEqual(succeeds('Ran 1 seed files'))
  expect((await db.query('select name from people order by id')).rows).toEqual([{ name: 'Ann' }, { name: 'Bo' }])
  expect(await run('migrate:rollback')).toEqual(succeeds('Batch 1 rolled back: 1 migrations'))
  expect(await db.schema.table('people')).toBeUndefined()
})
