// Packs the package, installs it in each way that users can, and runs queries from each toolchain that they use.
// An argument picks the cases whose titles match it.
import { existsSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { bundlerCases } from './packages/bundlers.js'
import { reportChecker } from './packages/expect.js'
import { installProject, installTools, npm, output } from './packages/install.js'
import { installCases } from './packages/installs.js'
import { runtimeCases } from './packages/runtimes.js'
import { startServers } from './packages/servers.js'
import { PLATFORMS } from './platforms/list.js'
import { has, root } from './run.js'
import { makeTarballs } from './tarballs.js'

const CASES_AT_ONCE = 3
const wanted = new RegExp(process.argv[2] ?? '', 'i')
const work = realpathSync(mkdtempSync(join(tmpdir(), 'informix-sqli-packages-')))
const servers = await startServers(work)
const expectReport = reportChecker(servers.settings)
const totals = { passed: 0, failed: 0 }

async function runCase(title, check) {
  if (!wanted.test(title)) return
  const started = performance.now()
  try {
    await check()
    console.log(`ok: ${title} (${((performance.now() - started) / 1000).toFixed(1)} s)`)
    totals.passed++
  } catch (error) {
    console.log(`FAILED: ${title}\n${error.message}`)
    totals.failed++
  }
}

async function fromGit() {
  // The crates that it depends on are then not compiled a second time.
  process.env.CARGO_TARGET_DIR ??= join(root, 'target')
  const folder = await installProject(join(work, 'git'), `git+${pathToFileURL(root)}`)
  await expectReport(folder, [process.execPath, 'files.cjs'], { engine: has('cargo') ? 'native' : 'js' })
}

/** Packs the tarballs, and installs the main one alone, and all of them with the optional peer dependencies. */
async function installTarballs() {
  const built = PLATFORMS.map((platform) => ({ ...platform, binary: join(root, platform.manifest.main) }))
  const present = built.filter(({ binary }) => existsSync(binary))
  const packed = makeTarballs(join(work, 'packed'), present, { isForTests: true })
  const [main, tarballs] = [packed['informix-sqli'], Object.values(packed)]
  const { packages } = JSON.parse(readFileSync(join(root, 'package-lock.json'), 'utf8'))
  const pinned = (name) => `${name}@${packages[`node_modules/${name}`].version}`
  const peers = Object.keys(packages[''].peerDependencies).map(pinned)
  const [alone, full] = await Promise.all([
    installProject(join(work, 'alone'), '--ignore-scripts', '--omit=optional', main),
    installProject(join(work, 'full'), '--ignore-scripts', ...tarballs, ...peers),
  ])
  // This fails if the main package depends on a platform's package that does not exist.
  await npm(full, 'ci', '--ignore-scripts')
  return { main, tarballs, alone, full }
}

async function fromTarballs() {
  const [tools, { main, ...projects }] = await Promise.all([installTools(), installTarballs()])
  const name = readdirSync(root).find((file) => file.endsWith('.node'))
  if (!name) console.log('skipped: the native engine, as no addon is built')
  const binary = name && { name, path: join(root, name) }
  const engine = binary ? 'native' : 'js'
  const context = { work, ...projects, tools, settings: servers.settings, engine, binary, expectReport }
  const waiting = Object.entries({
    ...runtimeCases(context),
    ...bundlerCases(context),
    ...installCases(context),
    publint: () => output(join(root, 'node_modules/.bin/publint'), ['run', main, '--strict'], root),
    'Are the Types Wrong': () => output(join(root, 'node_modules/.bin/attw'), [main], root),
  })
  const runWaiting = async () => {
    while (waiting.length > 0) await runCase(...waiting.shift())
  }
  await Promise.all(Array.from({ length: CASES_AT_ONCE }, runWaiting))
}

// Both halves are awaited even if one throws, so that no program is still using the folder when it is removed.
const halves = await Promise.allSettled([runCase('an install from a git URL', fromGit), fromTarballs()])
await servers.close()
rmSync(work, { recursive: true })
for (const half of halves) if (half.status === 'rejected') throw half.reason
console.log(`${totals.passed} passed, ${totals.failed} failed`)
if (totals.failed > 0 || totals.passed === 0) process.exitCode = 1
