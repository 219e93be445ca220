// What no driver can beat: a bare exchange on a socket, taking bytes off it, and making objects from ready columns.
import { once } from 'node:events'
import { connect } from 'node:net'
import { DISTINCT, rowsOf, SHAPES } from './shapes.js'

const BATCH = 1000

/** Reads the replies for some rows into one buffer, and only counts their bytes. */
export async function drain(port, shape, total) {
  const socket = connect({
    host: '127.0.0.1',
    port,
    onread: { buffer: Buffer.allocUnsafe(256 * 1024), callback: () => true },
  })
  socket.write(`${shape} ${total}`)
  await once(socket, 'end')
  return socket.bytesRead
}

/** As long as the request of a cached lookup. */
const REQUEST = Buffer.alloc(94)

/** Writes a request and waits for the reply, so many times. */
export async function exchange(port, times) {
  const socket = connect({ host: '127.0.0.1', port, noDelay: true })
  let answered
  let count = 0
  socket.on('data', () => answered(1))
  while (count < times) {
    count += await new Promise((resolve) => {
      answered = resolve
      socket.write(REQUEST)
    })
  }
  socket.destroy()
  return count
}

const builders = new Map()

/** `label` makes it a function of its own: V8 allocates more slowly at a site whose objects it has seen survive, as in a checksum. */
function builderOf(shape, label) {
  const rows = rowsOf(shape)
  const { kinds, halfNull } = SHAPES[shape]
  const isNumber = (kind) => kind === 'int' || kind === 'float'
  const columns = kinds.map((kind, i) => {
    const values = rows.map((row) => row[i])
    const valid = Uint8Array.from(values, (value) => value !== null)
    if (isNumber(kind)) return { valid, array: (kind === 'int' ? Int32Array : Float64Array).from(values) }
    let end = 0
    const array = Int32Array.from([null, ...values], (value) => {
      end += value?.length ?? 0
      return end
    })
    return { valid, array, text: values.join('') }
  })
  const cell = (kind, i) =>
    `c${i}: ${halfNull ? `!v${i}[row] ? null : ` : ''}${isNumber(kind) ? `a${i}[row]` : `t${i}.slice(a${i}[row], a${i}[row + 1])`}`
  const build = new Function(
    'columns',
    'start',
    'end',
    'rows',
    `
    ${kinds.map((_, i) => `const { valid: v${i}, array: a${i}, text: t${i} } = columns[${i}]`).join('\n')}
    // ${label}
    for (let row = start, at = rows.length; row < end; row++) rows[at++] = { ${kinds.map(cell)} }
    return rows`,
  )
  return (start, rows) => build(columns, start, start + BATCH, rows)
}

function builder(shape, key) {
  if (!builders.has(key)) builders.set(key, builderOf(shape, key))
  return builders.get(key)
}

/** The rows of a shape in batches, from typed arrays and one string a column. */
export function* readyBatches(shape, total) {
  const build = builder(shape, `${shape} ${total}`)
  for (let row = 0; row < total; row += BATCH) yield build(row % DISTINCT, [])
}

/** The same rows, all kept in one array. */
export function readyRows(shape, total) {
  const build = builder(shape, `${shape} ${total} kept`)
  const rows = []
  for (let row = 0; row < total; row += BATCH) build(row % DISTINCT, rows)
  return rows
}
