// Installs the tools and the packed package, and runs programs beside each other.
import { execFile } from 'node:child_process'
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { root } from '../run.js'

const TOOLS = join(root, '.cache/toolchains')
const QUIETLY = ['--loglevel=error', '--prefer-offline', '--no-audit', '--no-fund']

/** Runs a program to its end and gives its output. If it fails, the error holds all that it has printed. */
export function output(command, args, cwd, env) {
  const options = { cwd, env: { ...process.env, INFORMIX_SQLI_ENGINE: '', NO_COLOR: '1', ...env }, timeout: 600_000 }
  return new Promise((resolve, reject) => {
    execFile(command, args, options, (error, stdout, stderr) => {
      if (error) reject(new Error(`${command} ended with ${error.code ?? error.signal}:\n${stdout}${stderr}`))
      else resolve(stdout.trim())
    }).stdin.end()
  })
}

/** Runs npm in a folder. */
export const npm = (folder, ...args) => output('npm', [...args, ...QUIETLY], folder)

/** Installs packages into a new project that holds the programs of programs/. */
export async function installProject(folder, ...packages) {
  cpSync(join(root, 'scripts/packages/programs'), folder, { recursive: true })
  writeFileSync(join(folder, 'package.json'), '{ "private": true }')
  await npm(folder, 'install', ...packages)
  return folder
}

/** Installs the tools at the versions in tools/package-lock.json, unless an earlier run has. */
export async function installTools() {
  const source = join(root, 'scripts/packages/tools')
  const lock = readFileSync(join(source, 'package-lock.json'), 'utf8')
  const stamp = join(TOOLS, 'installed')
  if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== lock) {
    mkdirSync(TOOLS, { recursive: true })
    cpSync(source, TOOLS, { recursive: true })
    await npm(TOOLS, 'ci', '--ignore-scripts')
    // The package `node` fetches its binary in an install script. The other tools have theirs as dependencies.
    await npm(TOOLS, 'rebuild', 'node')
    writeFileSync(stamp, lock)
  }
  const modules = join(TOOLS, 'node_modules')
  /** A tool's binary is in a package for this platform, which lies inside the tool if another release has the top. */
  const binaryOf = (tool, scope, path) => {
    const folder = [join(modules, tool, 'node_modules', scope), join(modules, scope)].find(existsSync)
    return join(folder, readdirSync(folder)[0], path)
  }
  return {
    modules,
    require: createRequire(stamp),
    nodes: [process.execPath, join(modules, 'node/bin/node')],
    buns: { 1.3: binaryOf('bun-1.3', '@oven', 'bin/bun'), 1.4: binaryOf('bun', '@oven', 'bin/bun') },
    deno: binaryOf('deno', '@deno', 'deno'),
  }
}
