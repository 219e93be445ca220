// Installs the dependencies if they are missing, compiles src/ to dist/, and builds the addon if cargo is there.
// `--no-addon` leaves the addon alone.
import { existsSync, readdirSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { has, root, run, runTool } from './run.js'

function newest(...paths) {
  const files = paths.flatMap((path) =>
    statSync(join(root, path)).isDirectory()
      ? readdirSync(join(root, path), { recursive: true }).map((file) => join(path, file))
      : path,
  )
  return Math.max(...files.map((file) => statSync(join(root, file)).mtimeMs))
}

const isCurrent = (output, ...inputs) => output && existsSync(join(root, output)) && newest(output) > newest(...inputs)

if (!existsSync(join(root, 'node_modules/typescript'))) run('npm', ['ci', '--ignore-scripts', '--include=dev'])

if (!isCurrent('dist/index.js', 'src', 'tsconfig.json', 'package.json', 'scripts/bundle.js')) {
  rmSync(join(root, 'dist'), { recursive: true, force: true })
  runTool('typescript', 'tsc', ['--noEmitOnError'])
  // The bundler may have been installed only just now, so it is not imported at the top.
  await (await import('./bundle.js')).bundle()
}

const binary = readdirSync(root).find((file) => file.endsWith('.node'))
if (
  !process.argv.includes('--no-addon') &&
  !isCurrent(binary, 'crates/sqli/src', 'crates/addon', 'Cargo.toml', 'Cargo.lock')
) {
  if (!has('cargo'))
    console.error('cargo was not found, so the addon is not built and the TypeScript engine stands in.')
  else {
    try {
      // The loader and the addon's types are in src/engine/addon.ts, so napi's own go unused.
      const unused = ['--no-js', '--dts', 'target/addon.d.ts']
      runTool(
        '@napi-rs/cli',
        'napi',
        [
          'build',
          '--platform',
          '--release',
          '--manifest-path',
          'crates/addon/Cargo.toml',
          '--output-dir',
          '.',
          ...unused,
        ],
        { stdio: ['ignore', 2, 2] },
      )
    } catch (error) {
      if (process.env.INFORMIX_SQLI_STRICT || binary) throw error
      console.error(
        'The addon did not build (it needs Rust 1.88 and a C compiler), so the TypeScript engine stands in.',
      )
    }
  }
}
