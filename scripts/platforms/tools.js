// Fetches tools into .cache/platforms with the machine's own package managers, and says how to get those that it cannot.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { has, root, run } from '../run.js'

export const CACHE = join(root, '.cache/platforms')

/** This machine lacks something that a step needs. The message says how to get it. */
export class MissingToolError extends Error {}

const HOW_TO_GET = {
  micromamba: 'Install it as the Mamba project describes, for example with "brew install micromamba".',
  python3: 'Install Python 3 with pip, for example with "apt-get install python3-pip".',
  cc: 'Install a C compiler, for example with "apt-get install gcc".',
  'apt-get': 'Run this on Debian or Ubuntu, or on the platform itself.',
  wine: 'Install it with "apt-get install wine wine64".',
  'qemu-aarch64-static': 'Install it with "apt-get install qemu-user-static".',
  'qemu-x86_64-static': 'Install it with "apt-get install qemu-user-static".',
}

/** Gives the name of a program, or throws if it is not on the PATH. */
export function need(program) {
  if (has(program)) return program
  throw new MissingToolError(`${program} was not found. ${HOW_TO_GET[program]}`)
}

/** The cache's folder of this name. `fill` runs in an empty one, unless an earlier run has filled it from the same `inputs`. */
export function cached(name, inputs, fill) {
  const folder = join(CACHE, name)
  // The stamp is written last, so a fetch that was cut short starts again.
  const stamp = `${folder}.json`
  if (existsSync(folder) && existsSync(stamp) && readFileSync(stamp, 'utf8') === JSON.stringify(inputs)) return folder
  for (const path of [stamp, folder]) rmSync(path, { recursive: true, force: true })
  mkdirSync(folder, { recursive: true })
  console.error(`Setting up .cache/platforms/${name}`)
  fill(folder)
  writeFileSync(stamp, JSON.stringify(inputs))
  return folder
}

/** A folder with these packages of conda-forge and none of their dependencies. `subdir` names a platform other than this one. */
export function fromConda(name, packages, subdir) {
  return cached(name, packages, (folder) => {
    rmSync(folder, { recursive: true })
    const flags = ['--quiet', '--yes', '--no-deps', '--override-channels', '--channel', 'conda-forge']
    run(need('micromamba'), ['create', ...flags, ...(subdir ? ['--platform', subdir] : []), '-p', folder, ...packages])
  })
}

/** A folder with these wheels of PyPI. `tag` names a platform other than this one. */
export function fromPypi(name, packages, tag) {
  return cached(name, packages, (folder) => {
    const flags = ['--quiet', '--disable-pip-version-check', '--no-deps', '--only-binary', ':all:', '--target', folder]
    run(need('python3'), ['-m', 'pip', 'install', ...flags, ...(tag ? ['--platform', tag] : []), ...packages])
  })
}

/**
 * A folder with the files of one package for a Debian architecture. Nothing is installed, and apt's own lists stay as they
 * are. Debian takes the package from the release `debianRelease` of its usual mirror, and Ubuntu from its own release.
 */
export function fromApt(name, { packageName, architecture, debianRelease }) {
  return cached(name, [packageName, debianRelease], (folder) => {
    const state = join(folder, 'apt')
    mkdirSync(join(state, 'lists/partial'), { recursive: true })
    const format = ['--format', '$(LABEL) $(REPO_URI)']
    const mirror = /^Debian (\S+)$/m.exec(run(need('apt-get'), ['indextargets', ...format], { stdio: 'pipe' }))?.[1]
    if (mirror) {
      const key = '[signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]'
      writeFileSync(join(state, 'sources.list'), `deb ${key} ${mirror} ${debianRelease} main\n`)
    }
    const settings = Object.entries({
      ...(mirror && { 'Dir::Etc::SourceList': join(state, 'sources.list'), 'Dir::Etc::SourceParts': '-' }),
      'Dir::State::Lists': join(state, 'lists'),
      'Dir::Cache': state,
      'APT::Architecture': architecture,
      'APT::Architectures': architecture,
    }).flatMap(([setting, value]) => ['-o', `${setting}=${value}`])
    run('apt-get', ['-qq', ...settings, 'update'])
    run('apt-get', ['-qq', ...settings, 'download', packageName], { cwd: state })
    const file = readdirSync(state).find((entry) => entry.endsWith('.deb'))
    run('dpkg-deb', ['--extract', join(state, file), folder])
    rmSync(state, { recursive: true })
  })
}
