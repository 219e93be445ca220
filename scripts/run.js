import { spawnSync } from 'node:child_process'
import { cpSync, existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'

/** The top of the repository. */
export const root = fileURLToPath(new URL('..', import.meta.url))

/** Runs a program with its output shown, and throws if it fails. */
export function run(command, args, options = {}) {
  // On Windows npm is a batch file, which only a shell can start.
  const shell = process.platform === 'win32' && command === 'npm'
  const { status, error, stdout } = spawnSync(command, args, {
    cwd: root,
    stdio: 'inherit',
    encoding: 'utf8',
    shell,
    ...options,
  })
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed: ${error?.message ?? `exit code ${status}`}`)
  return stdout
}

/** Runs the command of an installed package. */
export function runTool(name, command, args, options) {
  const folder = join(root, 'node_modules', name)
  const { bin } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
  return run(process.execPath, [join(folder, bin[command] ?? bin), ...args], options)
}

/** Whether a program is installed. */
export function has(command, ...args) {
  return spawnSync(command, args.length > 0 ? args : ['--version'], { stdio: 'ignore' }).status === 0
}

function newest(...paths) {
  const files = paths
    .map((path) => resolve(root, path))
    .flatMap((path) =>
      statSync(path).isDirectory() ? readdirSync(path, { recursive: true }).map((file) => join(path, file)) : path,
    )
  return Math.max(...files.map((file) => statSync(file).mtimeMs))
}

/** Whether a file exists, and is newer than everything in the files and folders that it is made from. */
export function isCurrent(output, ...inputs) {
  return Boolean(output) && existsSync(resolve(root, output)) && newest(output) > newest(...inputs)
}

/** Copies a file or a folder. Without a filter, Node 22 on Windows fails at a path with letters beyond ASCII. */
export function copy(from, to, filter = () => true) {
  cpSync(from, to, { recursive: true, filter })
}
