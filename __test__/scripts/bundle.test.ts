import { readdirSync, readFileSync } from 'node:fs'
import { join, normalize } from 'node:path'
import { expect, test } from 'vitest'
import { entryPoints, withCompiler } from '../../scripts/api/compiler.js'
import { patched } from '../../scripts/bundle.js'
import { root } from '../../scripts/run.js'
import { slowTest } from '../support/full-run.ts'

const BENCH = new URL('../../bench/', import.meta.url)

// The build keeps only the internal modules that scripts/bundle.js lists, and no other test runs the benchmark.
test('the build has every module and name that the benchmark imports', () => {
  const imports = readdirSync(BENCH)
    .filter((file) => file.endsWith('.js'))
    .flatMap((file) => [
      ...readFileSync(new URL(file, BENCH), 'utf8').matchAll(/\{([^{}]+)\} from '(\.\.\/dist\/.+)'/g),
    ])
  expect(imports.length).toBeGreaterThan(0)
  for (const [, names, path] of imports) {
    const exported = readFileSync(new URL(path, BENCH), 'utf8').match(/\w+/g)
    for (const name of names.match(/(?<!as )\b(?!as\b)\w+/g) ?? []) expect(exported, path).toContain(name)
  }
})

test('a patch that fits nowhere stops the build', () => {
  expect(patched(['a', 'b'], [/b/g, 'c'])).toEqual(['a', 'c'])
  expect(() => patched(['a', 'b'], [/x/g, 'c'])).toThrow('no longer has /x/g')
})

slowTest('the declarations are exactly those that the entry points lead to, and all their imports resolve', () => {
  const dist = join(root, 'dist')
  const shipped = readdirSync(dist, { recursive: true }).filter((name) => name.endsWith('.d.ts'))
  const entries = entryPoints(root).map(({ types }) => types)
  withCompiler(entries, ({ program }) => {
    const read = program.getSourceFileNames().filter((file) => normalize(file).startsWith(dist))
    expect(shipped).toContain('index.d.ts')
    expect(read.map(normalize).sort()).toEqual(shipped.map((name) => join(dist, name)).sort())
    expect(program.getSemanticDiagnostics(read).map(({ fileName, text }) => `${fileName}: ${text}`)).toEqual([])
  })
})
