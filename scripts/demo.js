// Runs a small query and fetches a million rows: from the test server, or read-only from the server in INFORMIX_URL.
import { connect, nativeStatus } from '../dist/index.js'

const ROWS = 1_000_000
// Every database has this many catalog rows and more, so the product has well over a million.
const BULK = `select first ${ROWS} a.tabid, a.colname, b.colno, b.coltype, c.tabname
  from informix.syscolumns a, informix.syscolumns b, informix.systables c`

async function startServer() {
  const { startTestServer } = await import('../dist/testing/index.js')
  const server = await startTestServer({ log: false })
  server.script(BULK, {
    columns: { tabid: 'int', colname: 'varchar(128)', colno: 'smallint', coltype: 'smallint', tabname: 'varchar(128)' },
    rows: Array.from({ length: 1000 }, (_, i) => [i, `column_${i}`, i % 30, i % 19, `table_${i % 70}`]),
    total: ROWS,
  })
  return server
}

const server = process.env.INFORMIX_URL ? undefined : await startServer()
try {
  const db = await connect(server?.url ?? process.env.INFORMIX_URL)
  console.log(
    server
      ? 'Server: the test server in this process, which is not Informix. Set INFORMIX_URL to use your own.'
      : `Server: ${db.server}`,
  )
  console.log(
    `Engine: ${db.engine}${db.engine === 'js' ? `, the TypeScript fallback. ${nativeStatus().reason ?? ''}` : ''}`,
  )
  console.table(
    (await db.query('select first 3 tabid, tabname from informix.systables where tabid >= ? order by tabid', [1])).rows,
  )
  const started = performance.now()
  let count = 0
  for await (const rows of db.batches(BULK)) count += rows.length
  const seconds = (performance.now() - started) / 1000
  console.log(
    `Fetched ${count.toLocaleString('en-US')} rows in ${seconds.toFixed(2)} s: ${Math.round(count / seconds).toLocaleString('en-US')} rows a second.`,
  )
  await db.close()
} catch (error) {
  console.error(`${error.name}: ${error.message}`)
  process.exitCode = 1
} finally {
  await server?.close()
}
