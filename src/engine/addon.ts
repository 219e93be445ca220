import { existsSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { fileURLToPath } from 'node:url'
import { messageOf } from '../errors/errors.ts'
import type { TlsSettings } from './engine.ts'

/** A few plain bytes as a Latin-1 string, or else a Buffer whose last byte says what the bytes before it are. */
export type AddonResult = string | Buffer

/**
 * The socket of crates/addon. A read returns its result at once if the bytes have already come. Otherwise it returns
 * null, and the result goes later to the callback that the socket was made with.
 */
export interface AddonSocket {
  write(bytes: Buffer): void
  read(): AddonResult | null
  readBatch(layout: object, unread: Buffer): AddonResult | null
  isQuiet(): boolean
  interrupt(): void
  close(): void
}

/** What crates/addon exports. */
export interface Addon {
  version(): string
  Layout: new (plan: Uint16Array, table: Uint16Array) => object
  Socket: new (
    address: string,
    port: number,
    keepAlive: number,
    tls: TlsSettings | undefined,
    hasLibuv: boolean,
    callback: (result: AddonResult) => void,
  ) => AddonSocket
}

const require = createRequire(import.meta.url)
let outcome: { addon: Addon } | { reason: string } | undefined

/** Loads the addon, or tells why it cannot be used. Later calls give the outcome of the first. */
export function loadAddon(): { addon: Addon } | { reason: string } {
  try {
    outcome ??= { addon: load() }
  } catch (error) {
    outcome = { reason: messageOf(error) }
  }
  return outcome
}

function load(): Addon {
  const platform = platformName()
  const built = fileURLToPath(new URL(`../../informix-sqli.${platform}.node`, import.meta.url))
  const path = existsSync(built) ? built : resolvePackage(`informix-sqli-${platform}`)
  checkWhole(path)
  let addon: Addon
  try {
    addon = require(path)
  } catch (error) {
    throw new Error(`The binary does not load: ${messageOf(error)}`)
  }
  const { version } = require('../../package.json')
  const found = addon.version?.()
  if (found !== version) throw new Error(`The binary ${path} has version ${found}, and the package has ${version}.`)
  return addon
}

function resolvePackage(name: string): string {
  try {
    return require.resolve(name)
  } catch {
    throw new Error(`There is no binary for this platform: the package ${name} is not installed.`)
  }
}

/** The platform as napi-rs names it. */
function platformName(): string {
  const { platform, arch } = process
  if (platform !== 'linux') return `${platform}-${arch}${platform === 'win32' ? '-msvc' : ''}`
  const musl = existsSync('/proc/self/maps') && readFileSync('/proc/self/maps', 'latin1').includes('ld-musl-')
  return `linux-${arch}-${musl ? 'musl' : 'gnu'}`
}

// Linux maps a library without checking its length, so one that was cut short would end the process with SIGBUS.
function checkWhole(path: string): void {
  if (process.platform !== 'linux') return
  const file = readFileSync(path)
  const isElf = file.length >= 64 && file.toString('latin1', 1, 4) === 'ELF'
  const sectionsEnd = isElf ? Number(file.readBigUInt64LE(40)) + file.readUInt16LE(58) * file.readUInt16LE(60) : 0
  if (sectionsEnd > file.length) throw new Error(`The binary ${path} is cut short.`)
}
