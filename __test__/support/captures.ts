import { existsSync, readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { describe, test } from 'vitest'

const folder = process.env.INFORMIX_SQLI_CAPTURES ?? fileURLToPath(new URL('../../../shared/captures', import.meta.url))

/** Declares tests on the cases of one file of captured bytes, or one skipped test that says why there are none. */
export function describeCaptures(title, file, declare) {
  const path = `${folder}/${file}.json`
  if (existsSync(path)) describe(title, () => declare(JSON.parse(readFileSync(path, 'utf8'))))
  else if (process.env.INFORMIX_SQLI_NEEDS_CAPTURES) throw new Error(`The captures are missing: ${path}`)
  else test.skip(`${title} (skipped: no captures; set INFORMIX_SQLI_CAPTURES to their folder)`, () => {})
}
