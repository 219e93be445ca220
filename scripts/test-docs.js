// Runs every ```ts and ```js block of the README and the manual, and every file in examples/, each against a new test
// server with the tables of docs/getting-started.md.
// A ts block is type-checked. Unless it imports from informix-sqli, it is given the names in PRELUDE.
// A js block is a whole file, as a reader would save it. A comment on its first line may give the file's name.
// `--show` prints what each example prints.
import { deepStrictEqual, strictEqual } from 'node:assert'
import { execFile } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { createInterface } from 'node:readline'
import { pathToFileURL } from 'node:url'
import { promisify } from 'node:util'
import { connect } from 'informix-sqli'
import { startTestServer } from 'informix-sqli/testing'
import { deadLinks, filesIn, misquotedErrors, PAGES, read } from './check-docs.js'
import { root, runTool } from './run.js'

const PRELUDE = `import { connect, createPool, ConnectionError, Interval, type Lob, nativeStatus, OUT, SqlError, sql, typed } from 'informix-sqli'
const url = process.env.INFORMIX_URL as string
await using db = await connect(url)
`

const folder = join(root, '.cache/docs')
const save = (name, text) => writeFileSync(join(folder, name), text)

/** Writes the examples into the folder, compiles those in TypeScript, and gives the names of the files to run. */
function writeExamples() {
  const files = new Map(filesIn('examples', '.ts').map((path) => [`example-${basename(path, '.ts')}.mts`, read(path)]))
  for (const page of PAGES) {
    for (const [i, [, language, code]] of [...read(page).matchAll(/^```(ts|js)\n(.*?)^```/gms)].entries()) {
      const numbered = `${basename(page, '.md')}-${i + 1}.m${language}`
      const name = /^\/\/ (\S+\.[cm]js)\n/.exec(code)?.[1] ?? numbered
      if (files.has(name)) throw new Error(`Two examples are named ${name}.`)
      const isWhole = language === 'js' || /from 'informix-sqli(\/testing)?'/.test(code)
      files.set(name, isWhole ? code : PRELUDE + code)
    }
  }
  rmSync(folder, { recursive: true, force: true })
  mkdirSync(folder, { recursive: true })
  for (const [name, code] of files) save(name, code)
  save('scan.pdf', 'scan')
  const compilerOptions = {
    strict: true,
    module: 'nodenext',
    target: 'es2022',
    lib: ['es2023', 'esnext.disposable'],
    rootDir: '.',
    skipLibCheck: true,
  }
  save('tsconfig.json', JSON.stringify({ compilerOptions }))
  // Vitest would find the repository's own configuration, and transform dist/ since that is not in node_modules.
  save('vitest.config.mjs', 'export default { test: { server: { deps: { external: [/dist/] } } } }')
  runTool('typescript', 'tsc', ['--project', folder])
  return [...files.keys()].map((name) => name.replace(/\.mts$/, '.mjs'))
}

/** The examples that run until they are stopped. Each check gets the first line that its example prints. */
const SERVERS = {
  async 'dev-server.mjs'(line) {
    const db = await connect(/'(.*)'/.exec(line)[1])
    deepStrictEqual((await db.query('select id from orders')).rows, [{ id: 7 }])
    await db.close()
  },
  async 'server.mjs'(address) {
    const [, path, shown] = /^\$ curl \S+:3000(\S+)\n(.*)/m.exec(read('docs/web-server.md'))
    strictEqual(await (await fetch(address + path)).text(), shown)
    strictEqual((await fetch(`${address}/documents/2`)).status, 404)
  },
}

/** Jest is no dependency here, so Vitest runs its example too. test:packages shows that the package loads in Jest. */
const commandFor = (name) =>
  name.includes('.test.') ? [join(root, 'node_modules/vitest/vitest.mjs'), 'run', '--globals', name] : [name]

async function runExample(name, url) {
  const env = { ...process.env, INFORMIX_URL: url, PORT: '0' }
  const finished = promisify(execFile)(process.execPath, commandFor(name), {
    cwd: folder,
    timeout: 60_000,
    killSignal: 'SIGKILL',
    env,
  })
  if (!SERVERS[name]) return await finished
  try {
    const [line] = await Promise.race([once(createInterface(finished.child.stdout), 'line'), finished])
    await SERVERS[name](line)
  } finally {
    finished.child.kill('SIGTERM')
    await finished.catch((error) => {
      if (error.signal !== 'SIGTERM') throw error
    })
  }
}

async function startShop() {
  const { createShop } = await import(pathToFileURL(join(folder, 'shop.mjs')))
  const server = await startTestServer({ databases: { shop: {} } })
  const parameters = [
    { name: 'customer', type: 'int' },
    { name: 'owed', type: 'decimal(12,2)', mode: 'out' },
  ]
  server.routine('open_orders', { parameters, returns: { open: 'int' }, run: () => ({ rows: [[1]], out: ['99.90'] }) })
  const db = await connect(server.url)
  await createShop(db)
  await db.close()
  return server
}

const problems = [...deadLinks(), ...misquotedErrors()]
const examples = writeExamples()
for (const name of examples) {
  const server = await startShop()
  await runExample(name, server.url).then(
    (result) => process.argv.includes('--show') && console.log(`${name}:\n${result?.stdout ?? ''}`),
    (error) => problems.push(`${name} failed:\n${error.stderr || error.message}`),
  )
  await server.close()
}
for (const problem of problems) console.error(problem)
console.log(`${examples.length} examples, ${PAGES.length} pages, ${problems.length} problems`)
process.exitCode = problems.length > 0 ? 1 : 0
