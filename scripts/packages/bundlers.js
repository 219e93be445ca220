// The cases about bundlers and file tracers. None gets any configuration for this package, and none may warn.
import assert from 'node:assert/strict'
import { cpSync, existsSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { output } from './install.js'

/** The cases, by their titles. */
export function bundlerCases({ work, alone, full, tools, engine, binary, expectReport }) {
  const node = process.execPath

  async function esbuild(project, program, format, folder, minify = false) {
    const outfile = join(folder, program.replace(/\.\w+$/, format === 'esm' ? '.mjs' : '.cjs'))
    const options = { entryPoints: [join(project, program)], bundle: true, platform: 'node', format, outfile }
    const { warnings } = await tools.require('esbuild').build({ ...options, minify, logLevel: 'silent' })
    assert.deepEqual(warnings, [])
    return outfile
  }

  const cases = {
    async webpack() {
      const folder = join(full, 'webpack')
      const config = { mode: 'production', target: 'node', context: full, entry: './all.mjs' }
      const stats = await promisify(tools.require('webpack'))({
        ...config,
        output: { path: folder, filename: 'all.js' },
        // Minifying takes long, and the bundles of esbuild that are deployed alone show that it does no harm.
        optimization: { minimize: false },
      })
      assert.ok(!stats.hasErrors() && !stats.hasWarnings(), stats.toString('errors-warnings'))
      await expectReport(folder, [node, 'all.js'], { engine })
    },
    async 'a trace by @vercel/nft, moved elsewhere'() {
      const folder = join(work, 'traced')
      const { fileList } = await tools.require('@vercel/nft').nodeFileTrace([join(full, 'all.mjs')], { base: full })
      for (const file of fileList) cpSync(join(full, file), join(folder, file))
      assert.ok(!existsSync(join(folder, 'node_modules/informix-sqli/dist/cjs/testing')), 'It has the test server.')
      await expectReport(folder, [node, 'all.mjs'], { engine })
    },
  }
  for (const format of ['cjs', 'esm']) {
    cases[`esbuild as ${format}, beside node_modules`] = async () => {
      const folder = join(full, `esbuild-${format}`)
      await expectReport(work, [node, await esbuild(full, 'all.mjs', format, folder)], { engine })
      assert.equal(await output(node, [await esbuild(full, 'serving.mjs', format, folder)], work), 'systables')
    }
    cases[`esbuild as ${format}, without the optional packages, deployed alone`] = async () => {
      const folder = join(work, `deployed-${format}`)
      const command = [node, await esbuild(alone, 'files.cjs', format, folder, true)]
      await expectReport(work, command, { engine: 'js', reason: /is not installed/ })
      if (!binary) return
      await expectReport(work, command, { engine, options: { addonPath: binary.path } })
      cpSync(binary.path, join(folder, binary.name))
      await expectReport(work, command, { engine })
    }
  }
  return cases
}
