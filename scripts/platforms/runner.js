// Finds the way in which this machine can run a platform's Node.
import { dirname, join } from 'node:path'
import { linuxRunner } from './linux-runner.js'
import { describePlatform } from './programs/platform.js'
import { MissingToolError } from './tools.js'
import { wineRunner } from './wine-runner.js'

/**
 * Gives a runner, or throws a MissingToolError. A runner has:
 * - `how`, for the table, and `description`, which `describePlatform` must give there;
 * - `node`, `npm` and `vitestNode`: the first words of the commands for a program, for npm and for Vitest;
 * - `env`, further variables for those commands, and `pathOf`, which spells a path as the platform does;
 * - `toolFlags`, if the checkout's tools do not run there: the flags with which `npm ci` installs some that do.
 */
export function runnerFor(platform) {
  return { env: {}, pathOf: (path) => path, ...chooseRunner(platform) }
}

function chooseRunner(platform) {
  const { os, cpu } = platform
  // Linux never uses its own Node, since the binary has to load on the oldest C library.
  if (os === 'linux' && process.platform === 'linux') return linuxRunner(platform)
  if (os === process.platform && cpu === process.arch) return nativeRunner()
  if (os === 'win32' && process.platform === 'linux' && cpu === process.arch) return wineRunner()
  const system = { linux: 'Linux', darwin: `macOS on ${cpu}`, win32: 'Windows, or Linux x64 with Wine' }[os]
  throw new MissingToolError(`It needs ${system}.`)
}

function nativeRunner() {
  const modules = process.platform === 'win32' ? 'node_modules' : '../lib/node_modules'
  const npm = process.env.npm_execpath ?? join(dirname(process.execPath), modules, 'npm/bin/npm-cli.js')
  const node = [process.execPath]
  return { how: 'natively', description: describePlatform(), node, npm: [...node, npm], vitestNode: node }
}
