// Makes the tarballs to publish: one for each platform whose binary is at hand, and the main one, which has no binary.
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { root, run } from './run.js'

const destination = resolve(process.argv[2] ?? join(root, 'target/packages'))
const manifestOf = (folder) => JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'))

/** Packs a copy, so that the checkout needs no dependency on packages that may not be published yet. */
function pack(manifest, files) {
  const stage = mkdtempSync(join(tmpdir(), 'informix-sqli-'))
  for (const [from, to = from] of files) cpSync(join(root, from), join(stage, to), { recursive: true })
  writeFileSync(join(stage, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`)
  run('npm', ['pack', '--loglevel=warn', '--pack-destination', destination], { cwd: stage })
  rmSync(stage, { recursive: true })
}

const { scripts: _scripts, devDependencies: _dev, napi: _napi, ...main } = manifestOf('.')
const repository = process.env.GITHUB_REPOSITORY && {
  type: 'git',
  url: `git+${process.env.GITHUB_SERVER_URL}/${process.env.GITHUB_REPOSITORY}.git`,
}
const optionalDependencies = {}
mkdirSync(destination, { recursive: true })
for (const platform of readdirSync(join(root, 'npm'))) {
  const manifest = { ...manifestOf(`npm/${platform}`), version: main.version, repository }
  // A dependency on a package that does not exist would break `npm ci`, and anyone could register its name.
  if (existsSync(join(root, manifest.main))) {
    optionalDependencies[manifest.name] = main.version
    pack(manifest, [[manifest.main], ['LICENSE'], [`npm/${platform}/README.md`, 'README.md']])
  } else if (process.argv.includes('--all')) throw new Error(`The binary ${manifest.main} is missing.`)
}
pack({ ...main, repository, files: ['dist', 'docs'], optionalDependencies }, [
  ['dist'],
  ['docs'],
  ['LICENSE'],
  ['README.md'],
])
