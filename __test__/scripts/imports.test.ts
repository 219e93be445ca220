// @slow
import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { root } from '../../scripts/run.js'
import { runNode, scratchFolder } from '../support/process.ts'

function check(files) {
  const folder = scratchFolder()
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), text)
  }
  return runNode([join(root, 'scripts/check-imports.js'), folder])
}

test.for([
  ["import { a } from './a.ts'", true],
  ["import {\n  a,\n  type A,\n} from './a.ts'", true],
  ["import { type A } from './a.ts'", true],
  ["import './a.ts'", true],
  ["export * from './a.ts'", true],
  ["const a = await import('./a.ts')", true],
  ["import type { A } from './a.ts'\nexport type { B } from './a.ts'\ntype C = import('./a.ts').C", false],
])('%j closes a circle of three files: %s', async ([text, isCircle]) => {
  const { code, stderr } = await check({
    'sql/a.ts': "import { b } from './inner/b.ts'",
    'sql/inner/b.ts': "import type { X } from 'x'\nimport { c } from '../c.ts'",
    'sql/c.ts': text,
  })
  expect([code, stderr]).toEqual(
    isCircle ? [1, 'Circles of imports:\nsql/a.ts -> sql/inner/b.ts -> sql/c.ts -> sql/a.ts\n'] : [0, ''],
  )
})

test('a folder imports only those before it, but the catalog may name the types of the client', async () => {
  const { code, stderr } = await check({
    'catalog/types.ts': "import type { A } from '../client/a.ts'",
    'catalog/values.ts': "import { a } from '../client/a.ts'",
    'client/a.ts': "import type { B } from '../pool/b.ts'",
    'pool/b.ts': "import { a } from '../client/a.ts'",
  })
  expect([code, stderr]).toEqual([
    1,
    'Imports that point the wrong way:\ncatalog/values.ts imports client/a.ts\nclient/a.ts imports pool/b.ts\n',
  ])
})

test('an entry point reaches a connection only through index.ts and internal.ts', async () => {
  const { code, stderr } = await check({
    'dialects/good.ts': "import { a } from '../internal.ts'\nimport type { A } from '../client/a.ts'\nf({ ...target })",
    'dialects/import.ts': "import { a } from '../client/a.ts'",
    'files/member.ts': 'const { link } = (db.target as Scope).session',
  })
  expect([code, stderr.split('\n').filter((line) => line.includes('/'))]).toEqual([
    1,
    ['dialects/import.ts imports client/a.ts', 'files/member.ts uses .target'],
  ])
})
