import { createPrivateKey, X509Certificate } from 'node:crypto'
import { readFileSync } from 'node:fs'
import tls from 'node:tls'
import type { TlsSettings } from '../engine/engine.ts'
import { UsageError } from '../errors/errors.ts'
import { checkOptions, flag, type Rule, type Rules, text } from './check.ts'
import type { TlsOptions } from './options.ts'

const isPem = (value: unknown): boolean =>
  (typeof value === 'string' || Buffer.isBuffer(value)) && value.includes('-----BEGIN ')
const pem: Rule = { expected: 'PEM text, and not the path of a file', accepts: (value) => [value].flat().every(isPem) }
const RULES: Rules<TlsOptions> = {
  ca: pem,
  cert: pem,
  key: pem,
  passphrase: text,
  servername: text,
  rejectUnauthorized: flag,
}

let defaultRoots: string | undefined

/** What Node would trust, so that both engines trust the same. */
function nodeRoots(): string {
  const { getCACertificates } = tls as { getCACertificates?: () => string[] }
  if (getCACertificates) return getCACertificates().join('\n')
  try {
    return [...tls.rootCertificates, readFileSync(process.env.NODE_EXTRA_CA_CERTS ?? '', 'latin1')].join('\n')
  } catch {
    // Node has already warned if the variable names a file that it cannot read.
    return tls.rootCertificates.join('\n')
  }
}

/** Checks TLS options, and gives the function that completes them for a host. */
export function resolveTls(options: TlsOptions): (host: string) => TlsSettings {
  checkOptions(options, RULES, 'tls.')
  if (!options.cert !== !options.key) throw new UsageError('The options tls.cert and tls.key go together.')
  const cert = options.cert?.toString()
  const key = options.key && privateKey(options.key, options.passphrase, cert as string)
  const ca = options.ca && [options.ca].flat().join('\n')
  return (host) => {
    if (!ca) defaultRoots ??= nodeRoots()
    return {
      servername: options.servername ?? host,
      ca: ca ?? (defaultRoots as string),
      cert,
      key,
      rejectUnauthorized: options.rejectUnauthorized ?? true,
    }
  }
}

function privateKey(pem: string | Buffer, passphrase: string | undefined, cert: string): string {
  try {
    const key = createPrivateKey({ key: pem, passphrase: passphrase ?? '' })
    if (new X509Certificate(cert).checkPrivateKey(key)) return key.export({ type: 'pkcs8', format: 'pem' }) as string
  } catch (cause) {
    throw new UsageError('The option tls.key or tls.cert cannot be read. An encrypted key needs tls.passphrase.', {
      cause,
    })
  }
  throw new UsageError('The option tls.key is not the key of tls.cert.')
}
