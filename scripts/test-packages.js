// Installs the package into empty folders in each way that users can, and fetches in bulk from each.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { has, root, run, runTool } from './run.js'

const LTS = '24'
const work = mkdtempSync(join(tmpdir(), 'informix-sqli-packages-'))
const server = spawn(process.execPath, [join(root, 'scripts/serve.js')], { stdio: ['pipe', 'pipe', 'inherit'] })
const [url] = String(await once(server.stdout, 'data')).split(/\s/)
let passed = 0

const FETCH = `connect(process.argv[2]).then(async (db) => {
  let sum = 0
  for await (const rows of db.batches('select * from bulk')) for (const { n } of rows) sum += n
  console.log(JSON.stringify({ engine: db.engine, sum, reason: nativeStatus().reason }))
  await db.close()
})`

function install(name, ...packages) {
  const folder = join(work, name)
  mkdirSync(folder)
  writeFileSync(join(folder, 'package.json'), '{ "private": true }')
  writeFileSync(join(folder, 'fetch.mjs'), `import { connect, nativeStatus } from 'informix-sqli'\n${FETCH}`)
  writeFileSync(join(folder, 'fetch.cjs'), `const { connect, nativeStatus } = require('informix-sqli')\n${FETCH}`)
  run('npm', ['install', '--loglevel=error', '--prefer-offline', ...packages], { cwd: folder })
  return folder
}

function expectFetch(title, folder, nodes, engine, reason) {
  for (const node of nodes) {
    for (const program of ['fetch.mjs', 'fetch.cjs']) {
      const output = (args) =>
        run(node, args, { cwd: folder, stdio: 'pipe', env: { ...process.env, INFORMIX_SQLI_ENGINE: '' } }).trim()
      const found = JSON.parse(output([program, url]))
      assert.deepEqual([found.engine, found.sum], [engine, 1_500_000])
      if (reason) assert.match(found.reason, reason)
      console.log(`ok: ${title}, ${program}, Node ${output(['--version'])}: ${engine}`)
      passed++
    }
  }
}

/** Without the optional peers, the text formats work and the others say what to install. */
function expectExports(folder) {
  const program = `const { connect } = require('informix-sqli'), { exportRows } = require('informix-sqli/files')
  connect(process.argv[1]).then(async (db) => {
    const file = exportRows(db, 'select tabid from systables where tabid = 1', [], { format: process.argv[2] })
    console.log(await require('node:stream/consumers').text(file).catch((error) => error.message))
    await db.close()
  })`
  for (const [format, expected] of [
    ['csv', /^tabid\r\n1\r\n/],
    ['arrow', /npm install apache-arrow/],
    ['parquet', /npm install hyparquet-writer/],
  ]) {
    assert.match(run(process.execPath, ['-e', program, url, format], { cwd: folder, stdio: 'pipe' }), expected)
    console.log(`ok: the tarball alone, exportRows as ${format}`)
    passed++
  }
}

try {
  run(process.execPath, ['scripts/pack.js', work])
  const tarballs = readdirSync(work).map((file) => join(work, file))
  const main = tarballs.find((path) => /informix-sqli-\d[^/\\]*$/.test(path))
  const platform = tarballs.filter((path) => path !== main)
  runTool('publint', 'publint', ['run', main, '--strict'])
  runTool('@arethetypeswrong/cli', 'attw', [main, '--format', 'table-flipped'])

  const lts = install('lts', `node@${LTS}`)
  const nodes = [process.execPath, join(lts, 'node_modules/node/bin/node')]
  const alone = install('alone', '--ignore-scripts', '--omit=optional', main)
  expectFetch('the tarball alone', alone, nodes, 'js', /is not installed/)
  assert.match(
    run(
      join(alone, 'node_modules/.bin/informix-sqli'),
      ['query', 'select tabname from systables where tabid = 1', '--url', url],
      { stdio: 'pipe' },
    ),
    /systables/,
  )

  expectExports(alone)

  if (platform.length === 0) console.log('skipped: the platform tarball, as no addon is built')
  else {
    const both = install('both', '--ignore-scripts', main, ...platform)
    run('npm', ['ci', '--ignore-scripts', '--loglevel=error', '--prefer-offline'], { cwd: both })
    expectFetch('both tarballs', both, nodes, 'native')
    const file = readdirSync(root).find((name) => name.endsWith('.node'))
    const binary = join(both, 'node_modules', file.replace('.node', '').replace('.', '-'), file)
    const whole = readFileSync(binary)
    for (const [title, bytes, reason] of [
      ['that is cut short', whole.subarray(0, whole.length >> 1), /cut short|does not load/],
      ['that is none', Buffer.from('text'), /does not load/],
    ]) {
      writeFileSync(binary, bytes)
      expectFetch(`a binary ${title}`, both, [process.execPath], 'js', reason)
    }
    writeFileSync(binary, whole)
    const manifest = join(both, 'node_modules/informix-sqli/package.json')
    writeFileSync(manifest, readFileSync(manifest, 'utf8').replace(/"version": "/, '$&9'))
    expectFetch('a binary of another version', both, [process.execPath], 'js', /has version/)
  }

  // The crates that it depends on are then not compiled a second time.
  process.env.CARGO_TARGET_DIR ??= join(root, 'target')
  expectFetch('a git URL', install('git', `git+${pathToFileURL(root)}`), nodes, has('cargo') ? 'native' : 'js')
  console.log(`${passed} passed, 0 failed`)
} finally {
  server.stdin.end()
  rmSync(work, { recursive: true })
}
