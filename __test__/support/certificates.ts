import { execFileSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

const CONFIGURATION = `[req]
distinguished_name = name
[name]
[authority]
basicConstraints = critical,CA:TRUE
[client]
basicConstraints = CA:FALSE
[server]
basicConstraints = CA:FALSE
subjectAltName = DNS:localhost,IP:127.0.0.1
`

/** Whether `makeCertificates` can run here. */
export function hasOpenssl() {
  try {
    execFileSync('openssl', ['version'])
    return true
  } catch {
    return false
  }
}

/** PEM text: a CA, a server and a client that it has signed, and a self-signed server that has its name only in the subject. */
export function makeCertificates() {
  const folder = mkdtempSync(join(tmpdir(), 'sqli-tls-'))
  const openssl = (...args) => execFileSync('openssl', args, { cwd: folder, stdio: 'pipe' })
  // The system's own configuration differs from one to the next, and on Windows is often missing.
  writeFileSync(join(folder, 'own.cnf'), CONFIGURATION)
  /** It is signed in a step of its own, which OpenSSL 1.1 and LibreSSL need. */
  const make = (name, subject, extensions, signer) => {
    openssl('ecparam', '-name', 'prime256v1', '-genkey', '-noout', '-out', `${name}.key`)
    openssl('req', '-new', '-config', 'own.cnf', '-subj', `/CN=${subject}`, '-key', `${name}.key`, '-out', 'request')
    const signing = signer ? ['-CA', 'ca.pem', '-CAkey', 'ca.key', '-CAcreateserial'] : ['-signkey', `${name}.key`]
    const contents = ['-days', name === 'ca' ? '1' : '2', '-extfile', 'own.cnf', '-extensions', extensions]
    openssl('x509', '-req', '-sha256', '-in', 'request', ...signing, ...contents, '-out', `${name}.pem`)
    const read = (suffix) => readFileSync(join(folder, name + suffix), 'utf8')
    return { cert: read('.pem'), key: read('.key') }
  }
  try {
    return {
      ca: make('ca', 'Test CA', 'authority').cert,
      server: make('server', 'localhost', 'server', 'ca'),
      client: make('client', 'client', 'client', 'ca'),
      selfSigned: make('self', 'localhost', 'authority'),
    }
  } finally {
    rmSync(folder, { recursive: true })
  }
}
