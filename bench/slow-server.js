// Stands in for a server whose own work limits each connection, as a real one's does.
import { connect } from 'node:net'
import { SQ } from '../dist/protocol/codes.js'

/**
 * Passes one client on to the test server. Each reply ends only when a server that makes so many bytes a second, from the
 * moment of the request, would have made it. The time between a reply and the next request is lost, as on a real server.
 */
export function serveSlowly(client, port, bytesASecond) {
  let due = 0
  /** By how much the last timer was late, which the next reply makes up for. */
  let late = 0
  const pass = (count, buffer) => {
    const chunk = buffer.subarray(0, count)
    due += (1000 * count) / bytesASecond
    const wait = due - performance.now()
    const send = () => client.write(chunk, () => server.resume())
    if (wait < 1 || chunk.at(-1) !== SQ.EOT) send()
    else
      setTimeout(() => {
        late = performance.now() - due
        send()
      }, wait)
    // Reading pauses until the buffer has been sent.
    return false
  }
  const onread = { buffer: Buffer.allocUnsafe(1 << 20), callback: pass }
  const server = connect({ host: '127.0.0.1', port, noDelay: true, onread }).on('error', () => {})
  client.on('close', () => server.destroy())
  client.on('data', (request) => {
    due = Math.max(due, performance.now() - late)
    late = 0
    server.write(request)
  })
}
