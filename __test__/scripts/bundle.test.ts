import { readdirSync, readFileSync } from 'node:fs'
import { expect, test } from 'vitest'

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
