import { once } from 'node:events'
import { createServer, connect as tcp } from 'node:net'
import { expect, onTestFinished } from 'vitest'
import { connect } from '../../src/index.ts'
import { startTestServer } from '../../src/testing/index.ts'

/** A test server for one test, which fails if the driver sent anything malformed. */
export async function serve(options, { strict = true } = {}) {
  const server = await startTestServer(options)
  onTestFinished(async () => {
    const violations = [...server.violations]
    await server.close()
    if (strict) expect(violations).toEqual([])
  })
  return server
}

/** A connection for one test. */
export async function open(url, options) {
  const db = await connect(url, options)
  onTestFinished(() => db.close({ timeout: 2000 }))
  return db
}

/** A test server and a connection to it. */
export async function setUp(serverOptions, options) {
  const server = await serve(serverOptions)
  return { server, db: await open(server.url, options) }
}

/** Waits until the server's counts include these. */
export function settles(server, counts) {
  return expect.poll(() => server.stats(), { timeout: 20_000, interval: 5 }).toMatchObject(counts)
}

/** A TCP listener on loopback for one test. */
export async function listen(onSocket, host = '127.0.0.1') {
  const sockets = new Set()
  const listener = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.on('error', () => {}).on('close', () => sockets.delete(socket)))
    onSocket(socket)
  })
  await once(listener.listen(0, host), 'listening')
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy()
    listener.close()
  })
  return { port: listener.address().port, sockets }
}

/** A port on which nothing listens. */
export async function freePort() {
  const listener = createServer()
  await once(listener.listen(0, '127.0.0.1'), 'listening')
  const { port } = listener.address()
  await once(listener.close(), 'close')
  return port
}

/**
 * Stands between the driver and a server. `makeTaps` is called for each connection with both sockets, and gives
 * `down` and `up`, which get each chunk in place of the other side.
 */
export async function relay(server, makeTaps, host = server.host) {
  const { port, sockets } = await listen((client) => {
    const upstream = tcp({ port: server.port, host: server.host, noDelay: true }).on('error', () => {})
    const { up = (chunk) => upstream.write(chunk), down = (chunk) => client.write(chunk) } = makeTaps(client, upstream)
    client.on('data', up).on('close', () => upstream.destroy())
    upstream.on('data', down).on('close', () => client.end())
  }, host)
  return {
    url: server.url.replace(`${server.host}:${server.port}/`, `${host.includes(':') ? `[${host}]` : host}:${port}/`),
    port,
    sockets,
  }
}

/** Lets everything that is ready in this process run, sockets included. */
export async function turns(count = 10) {
  for (let i = 0; i < count; i++) await new Promise(setImmediate)
}

/** A connection with `waits`, which counts how often a call needs replies that are held back until it has no more to send. */
export async function countingConnection(server, options) {
  let held
  let client
  const { url } = await relay(server, (socket) => {
    client = socket
    return { down: (chunk) => (held ? held.push(chunk) : socket.write(chunk)) }
  })
  const db = await open(url, options)
  const waits = async (call) => {
    held = []
    let settled = false
    let count = 0
    const result = call().finally(() => {
      settled = true
    })
    result.catch(() => {})
    while (!settled) {
      const idle = held.length === 0
      await turns(idle ? 1 : 20)
      if (idle || settled) continue
      client.write(Buffer.concat(held.splice(0)))
      count++
    }
    await result
    // Replies to what the call sent without waiting are no part of the next call's count.
    await turns(20)
    client.write(Buffer.concat(held))
    held = undefined
    return count
  }
  return { db, waits }
}
