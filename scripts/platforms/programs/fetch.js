// A user's program: it leaves the choice of engine to the driver, fetches a query's rows, and reports their checksum.
import { createHash } from 'node:crypto'
import { connect, nativeStatus } from 'informix-sqli'
import { describePlatform } from './platform.js'

const [url, query] = process.argv.slice(2)
const db = await connect(url)
const hash = createHash('sha256')
let rowCount = 0
for await (const rows of db.batches(query, [], { rowMode: 'array' })) {
  hash.update(rows.map((row) => `${row.map(String).join('|')}\n`).join(''))
  rowCount += rows.length
}
const { engine } = db
await db.close()
const report = { platform: describePlatform(), node: process.version, engine, reason: nativeStatus().reason }
console.log(JSON.stringify({ ...report, rowCount, checksum: hash.digest('hex') }))
