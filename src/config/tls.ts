import { createPrivateKey, X509Certificate } from 'node:crypto'
import { readFileSync } from 'node:fs'
import tls from 'node:tls'
import type { TlsSettings } from '../engine/engine.ts'
import { UsageError, usageError } from '../errors/errors.ts'
import { flag, type Rule, type Rules, readOptions, text } from './check.ts'
import type { TlsOptions } from './options.ts'
import { isRunOnHost, misplacedSecret } from './secrets.ts'

const isPem = (value: unknown): boolean =>
  (typeof value === 'string' || Buffer.isBuffer(value)) && value.includes('-----BEGIN ')
const pem: Rule = { expected: 'PEM text, and not the path of a file', accepts: isPem }
const pems: Rule = { ...pem, accepts: (value) => [value].flat().every(isPem) }
const RULES: Rules<TlsOptions> = {
  ca: pems,
  cert: pems,
  key: pem,
  passphrase: text,
  servername: text,
  rejectUnauthorized: flag,
}

let defaultRoots: X509Certificate[] | undefined

/** The root certificates that Node trusts. The native engine is given them too, so that both engines trust the same. */
function nodeRoots(): string[] {
  const { getCACertificates } = tls as { getCACertificates?: () => string[] }
  if (getCACertificates) return getCACertificates()
  try {
    return [...tls.rootCertificates, readFileSync(process.env.NODE_EXTRA_CA_CERTS ?? '', 'latin1')]
  } catch {
    // Node has already warned if the variable names a file that it cannot read.
    return [...tls.rootCertificates]
  }
}

/** The certificates that can be read, without whatever stands between them. */
function certificates(source: TlsOptions['ca']): X509Certificate[] {
  const blocks =
    [source]
      .flat()
      .join('\n')
      .match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? []
  return blocks.flatMap((block) => {
    try {
      return new X509Certificate(block)
    } catch {
      return []
    }
  })
}

/** Checks TLS options, and gives the function that completes them for a host. */
export function resolveTls(written: TlsOptions | undefined): (host: string) => TlsSettings {
  const options = readOptions(written, RULES, 'tls.')
  if (isRunOnHost(options.servername ?? '')) throw misplacedSecret('The option tls.servername')
  if (!options.cert !== !options.key) throw new UsageError('The options tls.cert and tls.key go together.')
  const cert = options.cert && certificates(options.cert).join('')
  const key = options.key && privateKey(options.key, options.passphrase, cert as string)
  const given = options.ca ? certificates(options.ca) : undefined
  if (given?.length === 0) throw usageError('NO_CERTIFICATE')
  return (host) => {
    if (!given) defaultRoots ??= certificates(nodeRoots())
    // OpenSSL wants a chain to end in a root that is still valid; rustls would end it in anything that it is given.
    const valid = (given ?? defaultRoots ?? []).filter(
      ({ validFrom, validTo }) => Date.parse(validFrom) <= Date.now() && Date.now() <= Date.parse(validTo),
    )
    const part = (isRoot: boolean): string =>
      valid.filter(({ issuer, subject }) => (issuer === subject) === isRoot).join('')
    return {
      servername: options.servername ?? host,
      roots: part(true),
      intermediates: part(false),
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
