// The one server process: a test server on loopback, another behind 1 ms, and a socket that only pours bytes.
import { once } from 'node:events'
import { createServer, connect as tcp } from 'node:net'
import { connect } from '../dist/index.js'
import { startTestServer } from '../dist/testing/index.js'
import { columnsOf, DISTINCT, rowsOf, SHAPES } from './shapes.js'

const servers = [await startTestServer({ log: false }), await startTestServer({ log: false, latency: 1 })]
const rows = Object.fromEntries(Object.keys(SHAPES).map((shape) => [shape, rowsOf(shape)]))
const scripted = new Set()

function script(shape, total) {
  if (scripted.has(`${shape} ${total}`)) return
  scripted.add(`${shape} ${total}`)
  for (const server of servers)
    server.script(new RegExp(`^select \\* from ${shape}_${total}\\b`), {
      columns: columnsOf(shape),
      rows: rows[shape],
      total,
    })
}

async function listen(onSocket) {
  const listener = createServer({ noDelay: true }, (socket) => onSocket(socket.on('error', () => {})))
  await once(listener.listen(0, '127.0.0.1'), 'listening')
  return listener.address().port
}

/** What the server sends for the distinct rows of each shape. */
async function recordReplies() {
  let heard = []
  const port = await listen((client) =>
    client
      .pipe(tcp(servers[0].port, '127.0.0.1'))
      .on('data', (chunk) => heard.push(chunk))
      .pipe(client),
  )
  const db = await connect(servers[0].url, { port, engine: 'js' })
  const replies = {}
  for (const shape of Object.keys(SHAPES)) {
    script(shape, DISTINCT)
    await db.prepare(`select * from ${shape}_${DISTINCT}`)
    heard = []
    await db.query(`select * from ${shape}_${DISTINCT}`)
    replies[shape] = Buffer.concat(heard)
  }
  await db.close()
  return replies
}

for (const shape of Object.keys(SHAPES))
  for (const server of servers) server.script(`insert into ${shape}_sink`, { inputs: Object.values(columnsOf(shape)) })

const replies = await recordReplies()
const tap = await listen((socket) =>
  socket.once('data', async (request) => {
    const [shape, total] = String(request).split(' ')
    for (let sent = 0; sent < total; sent += DISTINCT) if (!socket.write(replies[shape])) await once(socket, 'drain')
    socket.end()
  }),
)

process.on('message', ([shape, total]) => {
  script(shape, total)
  process.send('ready')
})
process.on('disconnect', () => process.exit())
process.send({
  urls: servers.map(({ url }) => url),
  tap,
  sizes: Object.fromEntries(Object.entries(replies).map(([shape, { length }]) => [shape, length])),
})
