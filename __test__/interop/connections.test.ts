import { execFileSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { connect } from '../../src/index.ts'
import { startTestServer } from '../../src/testing/index.ts'
import { makeCertificates } from '../support/certificates.ts'
import { describeReleases, PROPERTIES } from './referee.ts'

const ONE_ROW = 'select trim(tabname) from informix.systables where tabid = 1'

describeReleases('Connections', (referee) => {
  async function start(options) {
    const server = await startTestServer(options)
    onTestFinished(async () => {
      await server.close()
      expect(server.violations).toEqual([])
    })
    return server
  }

  async function bothQuery(server, properties = PROPERTIES, options = {}) {
    const jdbc = await referee.jvm.connect(server, properties)
    expect(await referee.read(ONE_ROW, (result) => result.getString(1), jdbc)).toEqual(['systables'])
    await jdbc.close()
    await using db = await connect(server.url, options)
    expect(await referee.column(ONE_ROW, [], db)).toEqual(['systables'])
  }

  test.each([
    ['the capabilities of 15.0', { capabilities: '15.0' }],
    ['an ANSI database', { databases: { test: { mode: 'ansi' } } }],
    ['an unlogged database', { databases: { test: { mode: 'unlogged' } } }],
    ['DONE after every batch', { quirks: { doneAfterEveryBatch: true, maxRowsPerFetch: 1 } }],
  ])('both query a server with %s', async (_, options) => bothQuery(await start(options)))

  test('both query a server with the narrow layouts', async ({ skip }) => {
    skip(referee.release.startsWith('15'), 'JDBC 15 hangs on a narrow DESCRIBE')
    await bothQuery(await start({ capabilities: 'narrow' }))
  })

  test('both find the locale of a database by themselves', async () => {
    const server = await start({ databases: { test: { locale: 'pl_PL.CP1250' } } })
    server.script('from words', { columns: { word: 'varchar(9)' }, rows: [[Buffer.of(0xb3, 0xb9)]] })
    const jdbc = await referee.jvm.connect(server)
    expect(await referee.read('select word from words', (result) => result.getString(1), jdbc)).toEqual(['łą'])
    await using db = await connect(server.url)
    expect(await referee.column('select word from words', [], db)).toEqual(['łą'])
  })

  test.each([
    ['password', { password: 'wrong' }, 'test', -951],
    ['server name', { serverName: 'other' }, 'test', -761],
    ['database', {}, 'missing', -329],
  ])('JDBC understands the refusal of a wrong %s', async (_, change, database, sqlcode) => {
    const { host, port, serverName, user, password } = referee.server
    const login = { host, port, serverName, user, password, ...change }
    await expect(referee.jvm.connect(login, PROPERTIES, database)).rejects.toMatchObject({ sqlcode })
  })

  test('both pass TLS', async () => {
    const { folder } = referee.jvm
    const { ca, server } = makeCertificates()
    writeFileSync(join(folder, 'ca.pem'), ca)
    const keytool = '-importcert -noprompt -file ca.pem -storetype JKS -keystore trust.jks -storepass changeit'
    execFileSync('keytool', keytool.split(' '), { cwd: folder, stdio: 'pipe' })
    const properties = `${PROPERTIES};SSLCONNECTION=true;SSL_TRUSTSTORE=trust.jks;SSL_TRUSTSTORE_PASSWORD=changeit`
    await bothQuery(await start({ tls: server }), properties, { tls: { ca } })
  })

  const withPam = () => `${PROPERTIES};IFX_PAM_CLASS=Answers${Number.parseInt(referee.release, 10)}`
  const backwards = ({ text }) => [...text].reverse().join('')

  test('both pass PAM, and answer neither errors nor information', async () => {
    const pam = [
      { style: 'info', text: 'Welcome' },
      { style: 'secret', text: 'abc', answer: 'cba' },
      { style: 'error', text: 'Once more' },
      { style: 'prompt', text: 'wxyz', answer: 'zyxw' },
      { style: 'info', text: 'Thanks' },
    ]
    await bothQuery(await start({ pam }), withPam(), { pam: backwards })
  })

  test('both fail PAM with a wrong answer', async () => {
    const server = await start({ pam: [{ style: 'secret', text: 'abc', answer: 'other' }] })
    await expect(referee.jvm.connect(server, withPam())).rejects.toThrow(/PAM authorization has failed/)
    await expect(connect(server.url, { pam: backwards })).rejects.toThrow(/PAM/)
  })

  test('both follow a redirect', async () => {
    const target = await start({ serverName: 'target' })
    await bothQuery(
      await start({ serverName: 'sla', redirect: { server: 'target', host: target.host, port: target.port } }),
    )
    expect(target.stats().logins).toBeGreaterThanOrEqual(2)
  })
})
