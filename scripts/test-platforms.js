// Installs the packed tarballs under each platform's own Node, runs the tests there, and prints a table.
// A platform that this machine cannot run is listed as not run. If it was asked for by name, that is a failure.
// `--suites tls,pool` runs only those columns, and `--suites none` only the install and the bulk fetch.
import { existsSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { startTestServer } from '../dist/testing/index.js'
import { ADDON_SOURCES } from './addon.js'
import { buildPlatform } from './platforms/build.js'
import { BULK_ROWS, serveBulkRows } from './platforms/bulk-fetch.js'
import { PLATFORMS, readCommandLine } from './platforms/list.js'
import { runnerFor } from './platforms/runner.js'
import { printTable } from './platforms/table.js'
import { CACHE, MissingToolError } from './platforms/tools.js'
import { SUITES, Trial } from './platforms/trial.js'
import { isCurrent } from './run.js'
import { fetchDependencies, makeTarballs } from './tarballs.js'

const SCRIPTS = 'Scripts'
const FETCH = `${BULK_ROWS.toLocaleString('en-US')} rows`
const USAGE = 'npm run test:platforms -- [--suites tls,pool | none] [platform ...]'
const { values, platforms, areNamed } = readCommandLine({ suites: { type: 'string' } }, USAGE)
const columns = chosenColumns(values.suites)
const totals = { passed: 0, failed: 0, skipped: 0 }

function chosenColumns(list) {
  const all = [...Object.keys(SUITES), SCRIPTS]
  if (list === undefined || list === 'none') return list ? [] : all
  return list.split(',').map((name) => {
    const title = all.find((known) => known.toLowerCase() === name.toLowerCase())
    if (title) return title
    console.error(`There is no suite "${name}". Choose from ${all.join(', ').toLowerCase()}, or none.`)
    return process.exit(2)
  })
}

/** Runs a step that fills cells of a platform's row, and tells whether it passed. If not, its own cell says so. */
async function step(cells, title, work) {
  console.error(`== ${cells.Platform}: ${title}`)
  try {
    await work()
    return true
  } catch (error) {
    console.error(error.message)
    cells[title] = [cells[title], 'FAILED'].filter(Boolean).join(', ')
    totals.failed++
    return false
  }
}

/** Sets up the platform's runner and builds its binary if that is out of date. Gives no runner if it cannot be run. */
async function prepare(platform, cells) {
  let runner
  const isReady = await step(cells, 'Run', () => {
    try {
      runner = runnerFor(platform)
      if (!isCurrent(platform.binary, ...ADDON_SOURCES)) buildPlatform(platform)
      cells.Run = runner.how
    } catch (error) {
      if (!(error instanceof MissingToolError) || areNamed) throw error
      console.error(`Not run. ${error.message}`)
      cells.Run = 'not run'
      runner = undefined
    }
  })
  return isReady ? runner : undefined
}

async function runSuites(trial, titles, cells) {
  const { counts, error } = await trial.suites(titles)
  for (const { title, passed, failed, skipped } of counts) {
    const notes = [failed > 0 && `${failed} FAILED`, skipped > 0 && `${skipped} skipped`].filter(Boolean)
    cells[title] = [`${passed} passed`, ...notes].join(', ')
    for (const [kind, count] of Object.entries({ passed, failed, skipped })) totals[kind] += count
  }
  if (error) throw error
  const empty = counts.find(({ passed }) => passed === 0)
  if (empty) throw new Error(`No test of the suite ${empty.title} has passed.`)
}

async function tryPlatform({ platform, runner, cells }, tarballs) {
  const trial = new Trial(platform, runner)
  if (!(await step(cells, 'Run', () => trial.install(tarballs)))) return
  const hasFetched = await step(cells, FETCH, async () => {
    const server = await startTestServer({ log: false })
    cells.Node = await trial.fetch(server.url, serveBulkRows(server)).finally(() => server.close())
    cells[FETCH] = 'native, checksum right'
    totals.passed++
  })
  if (!hasFetched) return
  const titles = columns.filter((title) => title in SUITES)
  if (titles.length > 0) await step(cells, 'Run', () => runSuites(trial, titles, cells))
  // Elsewhere these scripts have the POSIX tools that they were written with.
  if (columns.includes(SCRIPTS) && platform.os === 'win32')
    await step(cells, SCRIPTS, async () => {
      await trial.scripts()
      cells[SCRIPTS] = 'passed'
      totals.passed++
    })
}

const rows = platforms.map((platform) => ({ platform, cells: { Platform: platform.name } }))
for (const row of rows) row.runner = await prepare(row.platform, row.cells)
const packed = join(CACHE, 'tarballs')
rmSync(packed, { recursive: true, force: true })
const built = PLATFORMS.filter(({ binary }) => existsSync(binary))
const tarballs = { ...makeTarballs(packed, built, { isForTests: true }), ...fetchDependencies(packed) }
for (const row of rows) if (row.runner) await tryPlatform(row, tarballs)

const heading = ['Platform', 'Run', 'Node', ...columns, FETCH]
printTable([heading, ...rows.map(({ cells }) => heading.map((title) => cells[title]))])
console.log(`\n${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`)
if (totals.failed > 0 || totals.passed === 0) process.exitCode = 1
