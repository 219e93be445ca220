// Tries one platform: installs its packages as a user would, and runs the tests and a user's program on what was installed.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, mkdirSync, openSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { join, relative } from 'node:path'
import { copy, root, run } from '../run.js'
import { BULK_QUERY, BULK_ROWS } from './bulk-fetch.js'
import { CACHE } from './tools.js'

/** The test files of each column in the table, by the start of their paths under __test__. */
export const SUITES = {
  Behaviour: ['behaviour/'],
  Wire: ['wire/'],
  TLS: ['production/tls.'],
  Cancel: ['production/cancel.'],
  Pool: ['production/pool.', 'production/faults.', 'production/soak.'],
  Process: ['production/process.', 'production/connect.', 'production/loader.', 'production/deadlock.'],
  Command: ['cli/'],
}
const CHECKOUT = [
  '.cargo',
  '.github',
  '__test__',
  'api',
  'bench',
  'crates',
  'docs',
  'examples',
  'npm',
  'scripts',
  'src',
]
const CHECKOUT_FILES = /^(Cargo\.|package.*\.json$|tsconfig\.json$|vitest\.config\.ts$|LICENSE$|\w+\.md$)/
/** After so many milliseconds a step counts as hung. */
const STEP_LIMIT = 60 * 60_000

export class Trial {
  #platform
  #runner
  #folder
  /** A user's project. */
  #project
  /** A copy of the repository, whose dist/ and binary are those that the user's project has installed. */
  #checkout

  constructor(platform, runner) {
    this.#platform = platform
    this.#runner = runner
    this.#folder = join(CACHE, 'trials', platform.name)
    // Windows users' folders often have blanks and letters beyond ASCII.
    this.#project = join(this.#folder, 'user’s project')
    this.#checkout = join(this.#folder, 'checkout')
    rmSync(this.#folder, { recursive: true, force: true })
    mkdirSync(this.#project, { recursive: true })
  }

  /** Installs the main tarball, with the others in place of a registry. Every platform's package is on offer, and npm must take this one's alone. */
  async install({ 'informix-sqli': main, ...others }) {
    const spec = (tarball) => `file:${this.#runner.pathOf(tarball)}`
    const overrides = Object.fromEntries(Object.entries(others).map(([name, tarball]) => [name, spec(tarball)]))
    const manifest = { private: true, type: 'module', dependencies: { 'informix-sqli': spec(main) }, overrides }
    writeFileSync(join(this.#project, 'package.json'), JSON.stringify(manifest))
    copy(join(root, 'scripts/platforms/programs'), this.#project)
    const quietly = ['--no-audit', '--no-fund', '--no-update-notifier', '--offline']
    await this.#run('install', [...this.#runner.npm, 'install', ...quietly], this.#project)
    const installed = readdirSync(join(this.#project, 'node_modules')).filter((name) =>
      name.startsWith('informix-sqli-'),
    )
    assert.deepEqual(installed, [this.#platform.manifest.name], `npm installed: ${installed.join(', ') || 'no binary'}`)
    this.#copyCheckout()
  }

  #copyCheckout() {
    const filter = (path) => !path.endsWith('.node')
    for (const entry of readdirSync(root).filter((name) => CHECKOUT.includes(name) || CHECKOUT_FILES.test(name)))
      copy(join(root, entry), join(this.#checkout, entry), filter)
    const { toolFlags } = this.#runner
    if (toolFlags) run('npm', ['ci', '--ignore-scripts', '--silent', ...toolFlags], { cwd: this.#checkout })
    else symlinkSync(join(root, 'node_modules'), join(this.#checkout, 'node_modules'), 'junction')
    const { name, main } = this.#platform.manifest
    const modules = join(this.#project, 'node_modules')
    copy(join(modules, 'informix-sqli/dist'), join(this.#checkout, 'dist'))
    writeFileSync(join(this.#checkout, main), readFileSync(join(modules, name, main)))
  }

  /** Runs the user's program against a server, and checks its platform, its engine and its rows. Gives Node's version. */
  async fetch(url, checksum) {
    const output = await this.#run('fetch', [...this.#runner.node, 'fetch.js', url, BULK_QUERY], this.#project)
    const { node, reason, ...report } = JSON.parse(output.trim().split('\n').at(-1))
    assert.equal(report.engine, 'native', `The native engine is not in use. ${reason}`)
    assert.deepEqual(report, { platform: this.#runner.description, engine: 'native', rowCount: BULK_ROWS, checksum })
    return node
  }

  /** Runs these suites on the native engine. Gives each one's count of passed, failed and skipped tests. */
  async suites(titles) {
    const filters = titles.flatMap((title) => SUITES[title]).map((start) => `__test__/${start}`)
    const reporters = ['--reporter=verbose', '--reporter=json', '--outputFile.json=results.json']
    const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--mode', 'platform', ...reporters, ...filters]
    const ending = await this.#run('suites', [...this.#runner.vitestNode, ...vitest], this.#checkout, {
      INFORMIX_SQLI_TEST_ENGINES: 'native',
      INFORMIX_SQLI_TEST_PLATFORM: this.#runner.description,
    }).then(
      () => undefined,
      (error) => error,
    )
    const { testResults } = JSON.parse(readFileSync(join(this.#checkout, 'results.json'), 'utf8'))
    const counts = titles.map((title) => {
      const files = testResults.filter(({ name }) => SUITES[title].some((start) => name.includes(`__test__/${start}`)))
      // A file that does not load has failed with no test in it.
      const statuses = files.flatMap(({ status, assertionResults: tests }) =>
        status === 'failed' && !tests.some((test) => test.status === status)
          ? [status]
          : tests.map((test) => test.status),
      )
      const [passed, failed] = ['passed', 'failed'].map((kind) => statuses.filter((status) => status === kind).length)
      return { title, passed, failed, skipped: statuses.length - passed - failed }
    })
    // Vitest also fails for what belongs to no test, such as a worker that has crashed.
    return { counts, error: ending }
  }

  /** Runs `npm start` and `npm test` as a developer would in a clone. dist/ is removed first, so it is built there too. */
  async scripts() {
    rmSync(join(this.#checkout, 'dist'), { recursive: true })
    const shown = await this.#run('npm-start', [...this.#runner.npm, 'start'], this.#checkout)
    assert.match(shown, /Engine: native.*Fetched 1,000,000 rows/s)
    await this.#run('npm-test', [...this.#runner.npm, 'test'], this.#checkout)
  }

  /** Runs a command and gives its output. That goes to a file, since Node under Wine cannot write to the host's pipes. */
  async #run(step, [command, ...args], cwd, variables) {
    const path = join(this.#folder, `${step}.log`)
    const captures = process.env.INFORMIX_SQLI_CAPTURES ?? join(root, '../shared/captures')
    // What npm has set for this script describes the host's npm and Node, and the rest would name another server or engine.
    const inherited = Object.entries(process.env).filter(
      ([name]) => !/^(npm_|NODE$|INFORMIX_URL$|INFORMIX_SQLI_ENGINE$)/.test(name),
    )
    const env = { ...Object.fromEntries(inherited), ...this.#runner.env, ...variables, NO_COLOR: '1' }
    env.INFORMIX_SQLI_CAPTURES = this.#runner.pathOf(captures)
    const log = openSync(path, 'w')
    const child = spawn(command, args, { cwd, env, stdio: ['ignore', log, log], timeout: STEP_LIMIT })
    const [code, signal] = await once(child, 'exit').finally(() => closeSync(log))
    const output = readFileSync(path, 'utf8')
    if (code === 0) return output
    const end = output.split('\n').slice(-150).join('\n')
    throw new Error(
      `${end}\nThe step "${step}" ended with ${code ?? signal}. Its output is in ${relative(root, path)}.`,
    )
  }
}
