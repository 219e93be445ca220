import { createPrivateKey } from 'node:crypto'
import { describe, expect, test, vi } from 'vitest'
import { connect } from '../../src/index.ts'
import { hasOpenssl, makeCertificates } from '../support/certificates.ts'
import { runProgram, withFile } from '../support/process.ts'
import { open, serve } from '../support/server.ts'
import { all } from '../support/target.ts'

describe.skipIf(!hasOpenssl())('TLS (needs the openssl command)', () => {
  const { ca, server: identity, client, selfSigned } = hasOpenssl() ? makeCertificates() : {}
  const refused = { name: 'ConnectionError', code: 'ETLS', message: expect.stringContaining('tls.ca') }

  test.for(['TLSv1.2', 'TLSv1.3'])('%s carries many rows and a large object', async (maxVersion) => {
    const server = await serve({ tls: { ...identity, maxVersion } })
    server.script('many', { columns: { note: 'char(100)' }, rows: [['x']], total: 50_000 })
    const db = await open(server.url, { tls: { ca } })
    await db.query('create table t (body byte)')
    await db.query('insert into t values (?)', [Buffer.alloc(8_000_000, 7)])
    expect((await db.query('select body from t')).rows[0].body.equals(Buffer.alloc(8_000_000, 7))).toBe(true)
    expect((await all(db.batches('select many'))).flat()).toHaveLength(50_000)
  })

  test('an unknown issuer or another name is refused before the password is sent, unless checking is off', async () => {
    const server = await serve({ tls: identity })
    for (const tls of [true, { ca: selfSigned.cert }, { ca, servername: 'other.example' }])
      await expect(connect(server.url, { tls })).rejects.toMatchObject(refused)
    expect(server.stats().logins).toBe(0)
    await open(server.url, { tls: { rejectUnauthorized: false } })
    await open(server.url, { tls: { ca: [selfSigned.cert, Buffer.from(ca)], servername: 'localhost' } })
  })

  test('a self-signed certificate can be trusted, for its own name', async () => {
    const { url } = await serve({ tls: selfSigned })
    expect((await open(url, { host: 'localhost', tls: { ca: selfSigned.cert } })).server).toBe('informix')
    await expect(connect(url, { tls: { ca: selfSigned.cert } })).rejects.toMatchObject(refused)
  })

  test('a certificate that another has signed is not trusted by itself', async () => {
    await expect(connect((await serve({ tls: identity })).url, { tls: { ca: identity.cert } })).rejects.toMatchObject(
      refused,
    )
  })

  test('auto falls back on the TypeScript engine for a cipher that only Node has', async () => {
    const { url } = await serve({ tls: { ...identity, maxVersion: 'TLSv1.2', ciphers: 'ECDHE-ECDSA-AES128-SHA256' } })
    expect((await open(url, { engine: 'auto', tls: { ca: `\ufeff${ca}` } })).engine).toBe('js')
  })

  test('a root that has expired is not trusted', async () => {
    const { url } = await serve({ tls: identity })
    // The root lasts a day less than the certificate that it signed, and only JavaScript's clock moves.
    vi.setSystemTime(Date.now() + 1.5 * 86_400_000)
    await expect(connect(url, { tls: { ca } }).finally(vi.useRealTimers)).rejects.toMatchObject(refused)
  })

  test('NODE_EXTRA_CA_CERTS is trusted', async () => {
    const { url } = await serve({ tls: identity })
    const program = `const db = await driver.connect(url, { tls: true }); console.log(db.engine); await db.close()`
    expect((await runProgram(program, { url, env: { NODE_EXTRA_CA_CERTS: withFile('ca.pem', ca) } })).stdout).toBe(
      process.env.INFORMIX_SQLI_ENGINE,
    )
  })

  test('a client certificate is shown, also with an encrypted key', async () => {
    const { url } = await serve({ tls: { ...identity, ca, requestCert: true } })
    const key = createPrivateKey(client.key).export({
      type: 'pkcs8',
      format: 'pem',
      cipher: 'aes-128-cbc',
      passphrase: 'open',
    })
    await open(url, { tls: { ca, ...client } })
    await open(url, { tls: { ca, cert: client.cert, key, passphrase: 'open' } })
    await expect(connect(url, { tls: { ca } })).rejects.toThrow('client certificate')
    await expect(connect(url, { tls: { ca, cert: client.cert, key } })).rejects.toThrow('tls.passphrase')
  })

  test('a port of the other kind says so', async () => {
    await expect(connect((await serve({ tls: identity })).url)).rejects.toThrow(/port.*tls/)
    await expect(connect((await serve({ stallTimeout: 50 }, { strict: false })).url, { tls: { ca } })).rejects.toThrow(
      'onsocssl',
    )
  })

  test('a redirect never leads out of TLS', async () => {
    const redirectTo = ({ port }) => serve({ tls: identity, redirect: { server: 'informix', host: '127.0.0.1', port } })
    const plain = await serve({ stallTimeout: 50 }, { strict: false })
    await expect(connect((await redirectTo(plain)).url, { tls: { ca } })).rejects.toMatchObject({ code: 'ETLS' })
    expect(plain.stats().logins).toBe(0)
    await open((await redirectTo(await serve({ tls: identity }))).url, { tls: { ca } })
  })
})
