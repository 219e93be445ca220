// Installs the dependencies if they are missing, compiles src/ to dist/, and builds the addon if cargo is there.
// `--no-addon` leaves the addon alone.
import { existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs'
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

/** `require` and `import` get the very same modules, and the same declarations, which are CommonJS so that both may use them. */
function addEntries() {
  const write = (path, text) => writeFileSync(join(root, 'dist', path), `${text}\n`)
  write('cjs/package.json', '{ "type": "commonjs" }')
  for (const entry of ['index', 'arrow/index', 'files/index', 'testing/index']) {
    const up = entry.includes('/') ? '../' : ''
    write(`cjs/${entry}.js`, `module.exports = require('../${up}${entry}.js')`)
    write(`${entry}.d.ts`, `export * from '${up || './'}cjs/${entry}.js'`)
  }
}

if (!existsSync(join(root, 'node_modules/typescript'))) run('npm', ['ci', '--ignore-scripts', '--include=dev'])

if (!isCurrent('dist/cjs/index.js', 'src', 'tsconfig.json')) {
  rmSync(join(root, 'dist'), { recursive: true, force: true })
  runTool('typescript', 'tsc', ['--noEmitOnError'])
  addEntries()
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
