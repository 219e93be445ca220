import { execFile, spawnSync } from 'node:child_process'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'

export const DIST = new URL('../../dist/', import.meta.url)

/** An empty folder for one test. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'sqli-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  return folder
}

/** The path of a file that lasts for one test. */
export function withFile(name, content) {
  const path = join(scratchFolder(), name)
  writeFileSync(path, content)
  return path
}

/** Runs Node to its end. */
export function runNode(args, { env, input = '', encoding = 'utf8' } = {}) {
  return new Promise((resolve) => {
    const options = { env: { ...process.env, ...env }, encoding, maxBuffer: 1 << 28, timeout: 170_000 }
    const child = execFile(process.execPath, args, options, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr: String(stderr) }),
    )
    child.stdin.end(input)
    onTestFinished(() => child.kill())
  })
}

/** Runs a program that has the built package as `driver`, and `url`. */
export async function runProgram(source, { url, env, flags = [] }) {
  const head = `import * as driver from '${new URL('index.js', DIST)}'; const url = ${JSON.stringify(url)};`
  const { stdout, ...rest } = await runNode([...flags, withFile('program.mjs', head + source)], { env })
  return { stdout: stdout.trim(), ...rest }
}

/** The name under which Python 3 starts here, if it does. Windows mostly has no `python3`. */
export function findPython() {
  const isPython3 = (name) => spawnSync(name, ['--version'], { encoding: 'utf8' }).stdout?.startsWith('Python 3')
  return ['python3', 'python'].find(isPython3)
}
