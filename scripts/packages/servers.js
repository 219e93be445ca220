// The two test servers that the programs in programs/ query: a plain one, and one with TLS.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { connect } from '../../dist/index.js'
import { startTestServer } from '../../dist/testing/index.js'
import { run } from '../run.js'

/** A certificate for 127.0.0.1, with the authority that has signed it. */
function makeCertificates(folder) {
  const make = (name, ...extra) => {
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', `${name}.key`]
    const args = ['req', '-x509', '-days', '1', '-subj', `/CN=${name}`, '-out', `${name}.pem`, ...key, ...extra]
    run('openssl', args, { cwd: folder, stdio: 'pipe' })
  }
  make('ca')
  const extensions = ['-addext', 'basicConstraints=CA:FALSE', '-addext', 'subjectAltName=IP:127.0.0.1']
  make('server', '-CA', 'ca.pem', '-CAkey', 'ca.key', ...extensions)
  const [ca, cert, key] = ['ca.pem', 'server.pem', 'server.key'].map((name) => readFileSync(join(folder, name), 'utf8'))
  return { ca, cert, key }
}

async function start(tls, ca) {
  const server = await startTestServer({ databases: { test: { locale: 'pl_PL.1250' } }, log: false, tls })
  const rows = [
    [1, 'a'.repeat(200)],
    [2, 'b'.repeat(250)],
  ]
  server.script('from bulk', { columns: { n: 'int', note: 'varchar(255)' }, rows, total: 40_000 })
  const db = await connect(server.url, { tls: tls ? { ca } : false })
  await db.query('create table towns (id int, name varchar(20), doc bson)')
  await db.query('insert into towns values (?, ?, ?)', [1, 'Łódź', { river: 'Łódka' }])
  await db.close()
  return server
}

/** Starts the servers. `settings` is what a program needs to reach them. */
export async function startServers(folder) {
  const { ca, ...tls } = makeCertificates(folder)
  const servers = [await start(), await start(tls, ca)]
  return {
    settings: { url: servers[0].url, tlsUrl: servers[1].url, ca },
    close: () => Promise.all(servers.map((server) => server.close())),
  }
}
