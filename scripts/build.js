// Installs the dependencies if they are missing, compiles src/ to dist/, and builds the addon if cargo is there.
// `--no-addon` leaves the addon alone.
import { existsSync, readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { ADDON_SOURCES, buildAddon } from './addon.js'
import { has, isCurrent, root, run, runTool } from './run.js'

if (!existsSync(join(root, 'node_modules/typescript'))) run('npm', ['ci', '--ignore-scripts', '--include=dev'])

if (!isCurrent('dist/index.js', 'src', 'tsconfig.json', 'package.json', 'scripts/bundle.js')) {
  rmSync(join(root, 'dist'), { recursive: true, force: true })
  runTool('typescript', 'tsc', ['--noEmitOnError'])
  // The bundler may have been installed only just now, so it is not imported at the top.
  await (await import('./bundle.js')).bundle()
}

const binary = readdirSync(root).find((file) => file.endsWith('.node'))
if (!process.argv.includes('--no-addon') && !isCurrent(binary, ...ADDON_SOURCES)) {
  if (!has('cargo'))
    console.error('cargo was not found, so the addon is not built and the TypeScript engine stands in.')
  else {
    try {
      buildAddon(root)
    } catch (error) {
      if (process.env.INFORMIX_SQLI_NEEDS_ADDON || binary) throw error
      console.error(
        'The addon did not build (it needs Rust 1.88 and a C compiler), so the TypeScript engine stands in.',
      )
    }
  }
}
