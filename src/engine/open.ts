import { X509Certificate } from 'node:crypto'
import { checkServerIdentity } from 'node:tls'
import { UsageError } from '../errors/errors.ts'
import { loadAddon } from './addon.ts'
import { type Endpoint, type Engine, type EngineName, socketError, type TlsSettings } from './engine.ts'
import { JsEngine } from './js.ts'
import { NativeEngine } from './native.ts'

/** Whether the native engine can be used in this process and, if not, why. `addonPath` is the option of `connect`. */
export function nativeStatus(options?: {
  addonPath?: string
}): { available: true } | { available: false; reason: string } {
  const loaded = loadAddon(options?.addonPath)
  return 'addon' in loaded ? { available: true } : { available: false, reason: loaded.reason }
}

/** Makes the chosen engine, which starts to connect at once. `auto` picks the native one if its addon loads. */
export function openEngine(choice: EngineName | 'auto', endpoint: Endpoint, addonPath?: string): Engine {
  if (choice === 'js') return new JsEngine(endpoint)
  const loaded = loadAddon(addonPath)
  if ('addon' in loaded) return new NativeEngine(loaded.addon, endpoint)
  if (addonPath !== undefined) throw new UsageError(`The option addonPath cannot be used. ${loaded.reason}`)
  if (choice === 'auto') return new JsEngine(endpoint)
  throw new UsageError(
    `The native engine was asked for, and cannot be used. ${loaded.reason} Set engine to 'auto' to fall back.`,
  )
}

/** Checks the name and the dates of the server's certificate. The engine has already checked who signed it. */
export function checkCertificate(raw: Buffer | undefined, { servername, rejectUnauthorized }: TlsSettings): void {
  if (!rejectUnauthorized) return
  if (!raw?.length) throw socketError('ETLS', 'the server showed no certificate')
  const certificate = new X509Certificate(raw)
  if (Date.now() > Date.parse(certificate.validTo) || Date.now() < Date.parse(certificate.validFrom)) {
    throw socketError('ETLS', 'the certificate has expired or is not yet valid')
  }
  const wrongName = checkServerIdentity(servername, certificate.toLegacyObject())
  if (wrongName) throw socketError('ETLS', wrongName.message)
}
