// Runs in Jest with ts-jest, which also checks it against the package's declarations.
import * as driver from 'informix-sqli'
import { startTestServer } from 'informix-sqli/testing'

const { runQueries } = require('../queries.cjs')
const settings = JSON.parse(process.env.SETTINGS as string)
jest.setTimeout(60_000)

test('queries run on both engines', async () => {
  expect((await runQueries(driver, settings)).engines).toEqual(settings.engines)
})

test('the test server answers', async () => {
  const server = await startTestServer()
  const db: driver.Connection = await driver.connect(server.url)
  const { rows } = await db.query<{ tabid: number }>('select tabid from systables where tabid = 1')
  expect(rows[0].tabid).toBe(1)
  await db.close()
  await server.close()
})
