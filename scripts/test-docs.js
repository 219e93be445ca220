// Type-checks and runs every ```ts block of the README and the manual, and every file in examples/.
// A block that imports from informix-sqli is a whole program. Any other is given the names in PRELUDE.
import { execFile } from 'node:child_process'
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { promisify } from 'node:util'
import { startTestServer } from '../dist/testing/index.js'
import { root, runTool } from './run.js'

const PRELUDE = `import { connect, createPool, ConnectionError, Interval, type Lob, nativeStatus, OUT, SqlError, sql, typed } from 'informix-sqli'
const url = process.env.INFORMIX_URL as string
await using db = await connect(url)
`

/** The database that the examples speak of. */
const SHOP = [
  'create table customers (id serial primary key, name varchar(40) not null, tags set(varchar(20) not null))',
  'create table orders (id serial primary key, customer int references customers, total decimal(12,2), placed datetime year to second, paid boolean)',
  'create table accounts (id int primary key, balance money(12,2))',
  'create table documents (id serial primary key, title varchar(40), body blob)',
  "insert into customers values (0, 'Acme', SET{'wholesale'})",
  "insert into orders values (7, 1, 99.9, '2026-06-20 12:34:56', 'f')",
  'insert into accounts values (1, 100)',
  'insert into accounts values (2, 100)',
]

const folder = join(root, '.cache/docs')
rmSync(folder, { recursive: true, force: true })
mkdirSync(folder, { recursive: true })
const filesIn = (name, ending) =>
  readdirSync(join(root, name))
    .filter((file) => file.endsWith(ending))
    .map((file) => join(name, file))
const read = (path) => readFileSync(join(root, path), 'utf8')

const programs = new Map(filesIn('examples', '.ts').map((path) => [`example-${basename(path, '.ts')}`, read(path)]))
for (const page of ['README.md', ...filesIn('docs', '.md')]) {
  for (const [i, [, code]] of [...read(page).matchAll(/^```ts\n(.*?)^```/gms)].entries()) {
    programs.set(
      `${basename(page, '.md')}-${i + 1}`,
      /from 'informix-sqli(\/testing)?'/.test(code) ? code : PRELUDE + code,
    )
  }
}
for (const [name, code] of programs) writeFileSync(join(folder, `${name}.mts`), code)
const compilerOptions = {
  strict: true,
  module: 'nodenext',
  target: 'es2022',
  lib: ['es2023', 'esnext.disposable'],
  rootDir: '.',
  skipLibCheck: true,
}
writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }))
runTool('typescript', 'tsc', ['--project', folder])

const { connect } = await import('../dist/index.js')
let failed = 0
for (const name of programs.keys()) {
  const server = await startTestServer({ databases: { shop: {} } })
  const parameters = [
    { name: 'customer', type: 'int' },
    { name: 'owed', type: 'decimal(12,2)', mode: 'out' },
  ]
  server.routine('open_orders', { parameters, returns: { open: 'int' }, run: () => ({ rows: [[1]], out: ['99.90'] }) })
  const db = await connect(server.url)
  for (const statement of SHOP) await db.query(statement)
  await db.query("insert into documents values (1, 'Terms', ?)", [Buffer.from('terms')])
  await db.close()
  writeFileSync(join(folder, 'scan.pdf'), 'scan')
  await promisify(execFile)(process.execPath, [`${name}.mjs`], {
    cwd: folder,
    timeout: 60_000,
    env: { ...process.env, INFORMIX_URL: server.url },
  }).catch((error) => {
    console.error(`${name} failed:\n${error.stderr}`)
    failed++
  })
  await server.close()
}
console.log(`${programs.size - failed} passed, ${failed} failed`)
process.exitCode = failed > 0 ? 1 : 0
