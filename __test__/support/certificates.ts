import { execFileSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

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
  // The system's own configuration differs from one to the next, and on Windows is often missing.
  writeFileSync(join(folder, 'empty.cnf'), '[req]\ndistinguished_name = name\n[name]\n')
  const make = (name, subject, ...extra) => {
    const files = ['-config', 'empty.cnf', '-keyout', `${name}.key`, '-out', `${name}.pem`]
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes']
    execFileSync(
      'openssl',
      ['req', '-x509', '-days', name === 'ca' ? '1' : '2', '-subj', `/CN=${subject}`, ...key, ...files, ...extra],
      {
        cwd: folder,
        stdio: 'pipe',
      },
    )
    const read = (suffix) => readFileSync(join(folder, name + suffix), 'utf8')
    return { cert: read('.pem'), key: read('.key') }
  }
  const signed = ['-CA', 'ca.pem', '-CAkey', 'ca.key', '-addext', 'basicConstraints=CA:FALSE']
  const authority = ['-addext', 'basicConstraints=critical,CA:TRUE']
  try {
    return {
      ca: make('ca', 'Test CA', ...authority).cert,
      server: make('server', 'localhost', ...signed, '-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1'),
      client: make('client', 'client', ...signed),
      selfSigned: make('self', 'localhost', ...authority),
    }
  } finally {
    rmSync(folder, { recursive: true })
  }
}
