// @slow
import { inspect } from 'node:util'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { connect, createPool, nativeStatus } from '../../src/index.ts'
import { withFile } from '../support/process.ts'
import { freePort, listen, open, relay, serve, settles } from '../support/server.ts'
import { failure } from '../support/target.ts'
import { ENGINE } from '../support/wire.ts'

const LOGIN = { user: 'informix', password: 'secret', database: 'test' }
const at = ({ port, serverName }) => ({ host: '127.0.0.1', port, server: serverName })
const sqlhosts = (content) => withFile('sqlhosts', content)

test.for(['14.10', '15.0', 'narrow'])(
  'a server with the capabilities of %s answers a query on the engine that was chosen',
  async (capabilities) => {
    const db = await open((await serve({ capabilities })).url)
    expect([
      db.engine,
      (await db.query('select ?::int8 as n from systables where tabid = 1', [2n ** 40n])).rows,
    ]).toEqual([ENGINE, [{ n: 2n ** 40n }]])
    await db.close()
    await expect(db.query('select 1 from systables')).rejects.toMatchObject({
      name: 'ConnectionError',
      message: 'The connection is closed.',
    })
  },
)

test('auto takes the native engine where there is one', async () => {
  expect((await open((await serve()).url, { engine: 'auto' })).engine).toBe(nativeStatus().available ? 'native' : 'js')
})

describe('a refusal names its cause and the option to change', () => {
  test.for([
    [{ password: 'wrong' }, { sqlcode: -951, sqlstate: '28000' }, /password is wrong.*Check user and password/],
    [{ server: 'ol_wrong' }, { sqlcode: -761 }, /(Set server to "informix"|Check server)/],
    [{ database: 'missing' }, { sqlcode: -329, isamcode: -111 }, /"missing" did not open.*Check database/],
    [{ locale: 'xx_XX.nothing' }, { sqlcode: -23101 }, /Check locale/],
  ])('%o', async ([options, fields, words]) => {
    const server = await serve()
    expect(await failure(connect(server.url, options))).toMatchObject({
      name: 'ConnectionError',
      ...fields,
      message: expect.stringMatching(words),
    })
    await settles(server, { connections: 0 })
  })

  test('nothing listening', async () => {
    await expect(connect({ host: '127.0.0.1', port: await freePort() })).rejects.toMatchObject({
      code: 'ECONNREFUSED',
      message: expect.stringMatching(/Nothing is listening.*Check host and port/),
    })
  })

  test.for([
    ['answers in HTTP', (socket) => socket.write('HTTP/1.1 400 Bad Request\r\n'), /does not speak SQLI. Set port/],
    ['hangs up', (socket) => socket.destroy(), /Check port and tls|Check host and port/],
    ['says nothing', () => {}, /connectTimeout.*may not be an SQLI listener/],
  ])('a port that %s', async ([, behave, words]) => {
    const { port, sockets } = await listen((socket) => socket.once('data', () => behave(socket)))
    await expect(connect({ host: '127.0.0.1', port, connectTimeout: 2000 })).rejects.toThrow(words)
    await expect.poll(() => sockets.size).toBe(0)
  })

  test('a sqlhosts file that is not there, or lacks the server', async () => {
    await expect(connect({ server: 'a', sqlhosts: '/no/such/sqlhosts' })).rejects.toThrow(/ENOENT.*INFORMIXSQLHOSTS/)
    await expect(connect({ server: 'a', sqlhosts: sqlhosts('b onsoctcp 127.0.0.1 1') })).rejects.toThrow(
      '"a" is not in',
    )
    await expect(connect({ server: 'a', sqlhosts: sqlhosts('a drsoctcp 127.0.0.1 1') })).rejects.toThrow(
      'drsoctcp means DRDA',
    )
    await expect(
      connect({ server: 'a', sqlhosts: sqlhosts('a onsoctcp 127.0.0.1 1 k=1,csm=(ENCCSM)') }),
    ).rejects.toThrow('CSM')
  })
})

test('a signal stops a connect', async () => {
  const stop = new AbortController()
  const { port } = await listen(() => stop.abort('enough'))
  expect(await failure(connect({ host: '127.0.0.1', port }, { signal: stop.signal }))).toBe('enough')
})

test('a password reaches no error, trace or inspect', async () => {
  const password = 'hunter2-€'
  const server = await serve({ password, pam: [{ style: 'secret', text: 'Password:', answer: password }] })
  const seen = []
  const options = { trace: (line) => seen.push(line), traceValues: true }
  const db = await open(server.url, options)
  const pool = createPool(server.url)
  const attempts = [
    connect(server.url, { ...options, user: 'nobody' }),
    connect(server.url, { locale: 'en_US.819' }),
    connect(`informix://u:hunter2/x@h/db`),
    connect('informix://u:hunter2'),
    ...[
      'Host=h;PWD=x;hunter2=1',
      '"informix://u:hunter2@h/db?server=s"',
      'u:hunter2@h/db?server=s',
      'UID=u PWD=hunter2',
      'jdbc:informix-sqli://u:hunter2@h:1/db:user=u',
      'informix://app:pw?hunter2=x@h/db',
    ].map((text) => connect(text)),
    connect('jdbc:informix-sqli://h:1/d:password=x;hunter2'),
    db.query(`create user bob with password 'hunter2'`),
  ]
  for (const thing of [db, pool, db.target.config, ...(await Promise.all(attempts.map(failure)))])
    seen.push(inspect(thing, { depth: 20, showHidden: true, getters: true }), JSON.stringify(thing))
  expect(seen.join()).toContain('create user bob')
  expect(seen.join()).not.toMatch(new RegExp(`hunter2|${Buffer.from('hunter2').toString('hex')}`))
})

describe('what users already have', () => {
  test.for([
    [
      'a JDBC URL',
      (port) =>
        `jdbc:informix-sqli://127.0.0.1:${port}/test:INFORMIXSERVER=informix;user=informix;password=secret;OPTOFC=1;`,
    ],
    [
      'an ODBC string',
      (port) =>
        `Driver={IBM INFORMIX ODBC DRIVER};HOST=127.0.0.1;SERVICE=${port};SERVER=informix;PROTOCOL=onsoctcp;DATABASE=test;UID=informix;PWD={secret}`,
    ],
    [
      'a .NET string',
      (port) =>
        `Host=localhost; Service=${port}; Server=informix; Database=test; User ID=informix; Password="secret"; Max Pool Size=5`,
    ],
    ['a URL without a server name', (port) => `informix://informix:secret@127.0.0.1:${port}/test`],
  ])('%s connects', async ([, text]) => {
    expect((await open(text((await serve()).port))).database.name).toBe('test')
  })

  test('an IPv6 address connects', async (context) => {
    const server = await serve()
    const { url } = await relay(server, () => ({}), '::1').catch((error) =>
      context.skip(`there is no IPv6 loopback: ${error.code}`),
    )
    expect((await open(url)).server).toBe('informix')
  })

  test.for([
    ['CRLF and tabs', (text) => text.replaceAll('\n', '\r\n').replaceAll(' ', '\t')],
    ['a byte-order mark', (text) => `\ufeff${text}`],
    ['UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['big-endian UTF-16 without a mark', (text) => Buffer.from(text, 'utf16le').swap16()],
    ['a legacy code page', (text) => Buffer.from(text, 'latin1')],
  ])('INFORMIXSERVER is found in a sqlhosts with %s', async ([, save]) => {
    const { port } = await serve()
    vi.stubEnv('INFORMIXSERVER', 'informix').stubEnv(
      'INFORMIXSQLHOSTS',
      sqlhosts(save(`informix  onsoctcp *127.0.0.1 ${port} k=1 # Zürich\n\n#x\ninformix onsoctcp 127.0.0.1 1\n`)),
    )
    onTestFinished(() => vi.unstubAllEnvs())
    expect((await open(LOGIN)).server).toBe('informix')
  })
})

describe('PAM', () => {
  const pam = [
    { style: 'info', text: 'Welcome' },
    { style: 'secret', text: 'Password:', answer: 'secret' },
    { style: 'error', text: 'Expires soon' },
    { style: 'prompt', text: 'Code:', answer: '42' },
  ]

  test('takes any number of rounds', async () => {
    const seen = []
    const answer = async (challenge) => {
      seen.push(challenge)
      return { secret: 'secret', prompt: '42' }[challenge.style]
    }
    await open((await serve({ pam })).url, { pam: answer })
    expect(seen.map(({ style, text }) => `${style} ${text}`)).toEqual([
      'info Welcome',
      'secret Password:',
      'error Expires soon',
      'prompt Code:',
    ])
  })

  test('gets the password by default, and nothing else', async () => {
    const simple = await serve({ pam: pam.slice(0, 2) })
    await open(simple.url)
    await expect(connect(simple.url, { password: 'wrong' })).rejects.toMatchObject({
      sqlstate: '28000',
      message: expect.stringContaining('PAM refused'),
    })
    await expect(connect((await serve({ pam })).url)).rejects.toThrow('The server asks "Code:"')
  })
})

describe('clusters', () => {
  async function pair() {
    const servers = [await serve({ serverName: 'one', secondary: true }), await serve({ serverName: 'two' })]
    return { servers, hosts: [{ host: '127.0.0.1', port: await freePort() }, ...servers.map(at)] }
  }

  test.for([
    [undefined, 'two'],
    ['primary', 'two'],
    ['secondary', 'one'],
    ['any', 'one'],
  ])('target %s finds server %s, past one that is down', async ([target, name]) => {
    const { hosts } = await pair()
    expect((await open({ ...LOGIN, hosts, target })).server).toBe(name)
    expect((await open({ ...LOGIN, database: undefined, hosts, target })).server).toBe(name)
  })

  test('a sqlhosts group is tried in turn, and a URL can list hosts', async () => {
    const {
      servers: [one, two],
    } = await pair()
    const path = sqlhosts(
      `g group - - i=1\nlocal onipcshm h s g=g\none onsoctcp 127.0.0.1 ${one.port} g=g\ntwo onsoctcp 127.0.0.1 ${two.port} k=1,g=g\n`,
    )
    expect((await open({ ...LOGIN, server: 'g', sqlhosts: path })).server).toBe('two')
    expect(
      (await open(`informix://informix:secret@127.0.0.1:${one.port},127.0.0.1:${two.port}/test?server=one,two`)).server,
    ).toBe('two')
    two.secondary = true
    await expect(connect({ ...LOGIN, server: 'g', sqlhosts: path })).rejects.toThrow(
      /None of the 2 servers.*"one".*is a secondary/,
    )
  })

  test('a member with a bad entry is passed over, and host overrides the list', async () => {
    const [listed, other] = [await serve({ serverName: 'listed' }), await serve({ serverName: 'other' })]
    const options = { ...LOGIN, hosts: [{ host: '127.0.0.1', port: 'no-such-service' }, at(listed)] }
    expect([(await open(options)).server, (await open(options, { ...at(other), keepAlive: 500 })).server]).toEqual([
      'listed',
      'other',
    ])
  })

  test('a server that accepts and hangs leaves time for the next', async () => {
    const { port } = await listen(() => {})
    expect(
      (await open({ ...LOGIN, hosts: [{ host: '127.0.0.1', port }, at(await serve())], connectTimeout: 3000 })).server,
    ).toBe('informix')
  })

  test.for(['goes down', 'turns secondary'])('when the primary %s, a pool finds the new one', async (event) => {
    const {
      servers: [one, two],
      hosts,
    } = await pair()
    for (const server of [one, two]) server.script('update', { rowCount: server === one ? 1 : 2 })
    const pool = createPool({ ...LOGIN, hosts, validateAfter: 0 })
    expect((await pool.query('update t set n = 1')).rowCount).toBe(2)
    one.secondary = false
    if (event === 'goes down') await two.close()
    else {
      two.secondary = true
      two.script('update', { error: { sqlcode: -26097 } })
      await expect(pool.query('update t set n = 1')).rejects.toMatchObject({ sqlcode: -26097 })
    }
    expect((await pool.query('update t set n = 1')).rowCount).toBe(1)
    await pool.close()
  })

  test('a Connection Manager’s redirect is followed, but not for ever', async () => {
    const real = await serve({ serverName: 'real' })
    const manager = await serve({ serverName: 'sla', redirect: at(real) })
    expect((await open(manager.url)).server).toBe('real')
    const port = await freePort()
    const loop = await serve({ port, redirect: { server: 'informix', host: '127.0.0.1', port } })
    await expect(connect(loop.url)).rejects.toThrow('redirected more than 5 times')
  })

  test('a reset is retried on request, and a bad password never', async () => {
    const server = await serve()
    let connections = 0
    const { url } = await relay(server, (client) => (++connections <= 3 ? { up: () => client.resetAndDestroy() } : {}))
    await expect(connect(url)).rejects.toMatchObject({ code: 'ECONNRESET' })
    await open(url, { connectRetries: 2, connectRetryDelay: 1 })
    await expect(connect(url, { connectRetries: 5, connectRetryDelay: 1, password: 'wrong' })).rejects.toMatchObject({
      sqlcode: -951,
    })
    expect(connections).toBe(5)
  })
})
