// Holds the direction of imports between the folders of src/.
import { readdirSync, readFileSync } from 'node:fs'
import { join, sep } from 'node:path'
import { root } from './run.js'

/** Each may import those before it. */
const CORE = ['errors', 'protocol', 'sql', 'types', 'engine', 'config', 'session', 'client']
const ALLOWED = {
  ...Object.fromEntries(CORE.map((folder, i) => [folder, CORE.slice(0, i)])),
  'index.ts': CORE,
  arrow: CORE,
  cli: [...CORE, 'index.ts', 'arrow'],
  // The test server shares encodings with the driver, and none of its conversations.
  testing: ['errors', 'protocol', 'sql', 'types'],
}

const faults = []
for (const file of readdirSync(join(root, 'src'), { recursive: true }).filter((name) => name.endsWith('.ts'))) {
  const [from] = file.split(sep)
  for (const [, path] of readFileSync(join(root, 'src', file), 'utf8').matchAll(/(?:from |import\()'(\.[^']+)'/g)) {
    const [to] = join(file, '..', path).split(sep)
    if (to !== from && !ALLOWED[from].includes(to)) faults.push(`src/${file} imports ${path}`)
  }
}
if (faults.length > 0) {
  console.error(`Imports that point the wrong way:\n${faults.join('\n')}`)
  process.exitCode = 1
}
