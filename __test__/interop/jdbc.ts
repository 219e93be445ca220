import { spawn } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'

/** The releases of IBM's driver that scripts/interop-setup.js fetches. */
export const RELEASES = ['4.50.13', '15.0.1.2']
export const CACHE = fileURLToPath(new URL('../../.cache/interop', import.meta.url))

const HANDLE = Symbol('handle')

/**
 * Starts a JVM with one release of IBM's driver. `java('a.Class')` has that class's static methods and `new`. Every
 * call gives a promise on which the next call can be made at once, as in `await result.getDate(1).toString()`.
 */
export function startJvm(release: string) {
  const classPath = ['classes', `jdbc-${release}.jar`, 'bson-4.11.1.jar'].map((name) => `${CACHE}/${name}`)
  const flags = ['-Duser.timezone=UTC', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC']
  // JDBC takes client files by relative paths only, so the JVM gets a scratch folder to work in.
  const folder = mkdtempSync(join(tmpdir(), 'informix-sqli-'))
  const jvm = spawn('java', [...flags, '-cp', classPath.join(delimiter), 'Bridge'], {
    cwd: folder,
    stdio: ['pipe', 'pipe', 'inherit'],
  })
  const waiting: ((line: string) => void)[] = []
  createInterface({ input: jvm.stdout }).on('line', (line) => waiting.shift()?.(line))

  async function call(target, method: string, args: unknown[]) {
    const words = [encode(await target), method, ...(await Promise.all(args)).map(encode)]
    const line = await new Promise<string>((resolve) => {
      waiting.push(resolve)
      jvm.stdin.write(`${words.join(' ')}\n`)
    })
    if (line[0] !== '!') return decode(line)
    const [code, message] = line.slice(1).split(' ')
    throw Object.assign(new Error(`${method}: ${decode(message)}`), { sqlcode: Number(code) })
  }

  function remote(target, own) {
    return new Proxy(own, {
      get(_, name) {
        if (typeof name === 'symbol' || name === 'then' || name === 'catch' || name === 'constructor') {
          return typeof own[name] === 'function' && name !== 'constructor' ? own[name].bind(own) : own[name]
        }
        return (...args) => {
          const result = call(target, name, args)
          return remote(result, result)
        }
      },
    })
  }

  function decode(value: string) {
    const text = value.slice(1)
    const kinds = {
      n: () => null,
      s: () => Buffer.from(text, 'base64').toString(),
      b: () => Buffer.from(text, 'base64'),
      z: () => text === 'true',
      l: () => BigInt(text),
      d: () => Number(text),
      a: () => (text ? text.split(',').map(decode) : []),
      h: () => remote({ [HANDLE]: value }, { [HANDLE]: value }),
    }
    return kinds[value[0]]()
  }

  const java = (name: string) => remote(name, {})
  return {
    java,
    /** A JDBC connection to a test server. */
    connect({ host, port, serverName, user, password }, properties = '', database = 'test') {
      const url = `jdbc:informix-sqli://${host}:${port}/${database}:INFORMIXSERVER=${serverName};${properties}`
      return java('java.sql.DriverManager').getConnection(url, user, password)
    },
    folder,
    stop() {
      jvm.kill()
      rmSync(folder, { recursive: true, force: true })
    },
  }
}

function encode(value): string {
  if (value === null) return 'n'
  if (typeof value === 'string') return `s${Buffer.from(value).toString('base64')}`
  if (typeof value === 'boolean') return `z${value}`
  if (typeof value === 'bigint') return `l${value}`
  if (typeof value === 'number') return (value | 0) === value ? `i${value}` : `d${value}`
  if (Buffer.isBuffer(value)) return `b${value.toString('base64')}`
  return Array.isArray(value) ? `a${value.map(encode).join(',')}` : value[HANDLE]
}
