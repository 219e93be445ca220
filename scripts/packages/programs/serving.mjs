// Uses the test server, in the same process as the driver.
import { connect } from 'informix-sqli'
import { startTestServer } from 'informix-sqli/testing'

async function main() {
  const server = await startTestServer()
  const db = await connect(server.url)
  console.log((await db.query('select tabname from systables where tabid = 1')).rows[0].tabname)
  await db.close()
  await server.close()
}
main()
