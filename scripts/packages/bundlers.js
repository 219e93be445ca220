// The cases about bundlers and file tracers. None gets any configuration for this package, and none may warn.
import assert from 'node:assert/strict'
import { cpSync, existsSync, readdirSync, unlinkSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { installProject, output } from './install.js'

/** The cases, by their titles. */
export function bundlerCases({ work, alone, full, tarballs, tools, engine, binary, expectReport }) {
  const node = process.execPath

  async function esbuild(project, program, format, folder, minify = false) {
    const outfile = join(folder, program.replace(/\.\w+$/, format === 'esm' ? '.mjs' : '.cjs'))
    const options = { entryPoints: [join(project, program)], bundle: true, platform: 'node', format, outfile }
    const { warnings } = await tools.require('esbuild').build({ ...options, minify, logLevel: 'silent' })
    assert.deepEqual(warnings, [])
    return outfile
  }

  /** Copies only what the tracer finds to a new folder, and gives that. */
  async function trace(project, program) {
    const folder = `${project}-traced`
    const { fileList } = await tools.require('@vercel/nft').nodeFileTrace([join(project, program)], { base: project })
    for (const file of fileList)
      cpSync(join(project, file), join(folder, file), { recursive: true, verbatimSymlinks: true })
    return folder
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
      const folder = await trace(full, 'all.mjs')
      assert.ok(!existsSync(join(folder, 'node_modules/informix-sqli/dist/cjs/testing')), 'It has the test server.')
      await expectReport(folder, [node, 'all.mjs'], { engine })
    },
    async 'a bundle and a trace, where node_modules is made of links as pnpm makes it'() {
      const project = await installProject(
        join(work, 'linked'),
        '--ignore-scripts',
        '--install-strategy=linked',
        ...tarballs,
      )
      // The platform's package is named here only to install it from its tarball. In a user's project it has no link.
      for (const name of readdirSync(join(project, 'node_modules')))
        if (name.startsWith('informix-sqli-')) unlinkSync(join(project, 'node_modules', name))
      await expectReport(work, [node, await esbuild(project, 'main.mjs', 'cjs', join(project, 'out'))], { engine })
      await expectReport(await trace(project, 'main.mjs'), [node, 'main.mjs'], { engine })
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
