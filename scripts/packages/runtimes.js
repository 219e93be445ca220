// The cases about what runs the code: Jest, Bun, Deno, and Node's permission model. docs/deploying.md gives these flags.
import assert from 'node:assert/strict'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { enginesOf } from './expect.js'
import { output } from './install.js'

/** The cases, by their titles. */
export function runtimeCases({ work, full, tools, settings, engine, expectReport }) {
  function jest(...args) {
    const env = { SETTINGS: JSON.stringify({ ...settings, engines: enginesOf(engine) }) }
    const command = [join(tools.modules, 'jest/bin/jest.js'), '--cacheDirectory', join(work, 'jest'), ...args]
    return output(process.execPath, command, full, env)
  }
  const denoEnvironment = { DENO_DIR: join(work, 'deno'), DENO_NO_UPDATE_CHECK: '1' }
  const deno = (flags, program, expected) =>
    expectReport(full, [tools.deno, 'run', '--no-prompt', ...flags, program], {
      engine: expected,
      env: denoEnvironment,
    })
  const net = '--allow-net=127.0.0.1'
  const native = [net, '--allow-read=node_modules', '--allow-ffi=node_modules']

  const cases = {
    'Jest, by default': () => jest('plain.test.js'),
    'Jest with ts-jest, as NestJS sets it up'() {
      const compilerOptions = {
        module: 'commonjs',
        target: 'es2023',
        esModuleInterop: true,
        strictNullChecks: true,
        skipLibCheck: true,
        typeRoots: [join(tools.modules, '@types')],
        types: ['jest', 'node'],
      }
      const tsconfig = join(full, 'nest/tsconfig.json')
      writeFileSync(tsconfig, JSON.stringify({ compilerOptions }))
      const config = {
        moduleFileExtensions: ['js', 'json', 'ts'],
        rootDir: join(full, 'nest'),
        testRegex: '.*\\.spec\\.ts$',
        transform: { '^.+\\.(t|j)s$': [tools.require.resolve('ts-jest'), { tsconfig }] },
        testEnvironment: 'node',
      }
      return jest('--config', JSON.stringify(config))
    },
    'Deno, allowed only the network': () => deno([net], 'main.mjs', 'js'),
    'Deno, allowed the binary too': () => deno(native, 'all.mjs', engine),
  }
  for (const [release, bun] of Object.entries(tools.buns)) {
    cases[`Bun ${release}`] = async () => {
      const env = { DO_NOT_TRACK: '1' }
      assert.ok((await output(bun, ['--version'], full, env)).startsWith(`${release}.`))
      await expectReport(full, [bun, 'all.mjs'], { engine, env })
      assert.equal(await output(bun, ['serving.mjs'], full, env), 'systables')
    }
  }
  for (const [i, node] of tools.nodes.entries()) {
    cases[`the permission model of ${i === 0 ? 'this Node' : 'the LTS release of Node'}`] = async () => {
      const known = (await output(node, ['-p', '[...process.allowedNodeEnvironmentFlags].join()'])).split(',')
      const flags = [
        known.includes('--permission') ? '--permission' : '--experimental-permission',
        `--allow-fs-read=${full}`,
        ...known.filter((flag) => flag === '--allow-net'),
      ]
      await expectReport(full, [node, ...flags, 'main.mjs'], { engine: 'js' })
      await expectReport(full, [node, ...flags, '--allow-addons', 'all.mjs'], { engine })
    }
  }
  return cases
}
