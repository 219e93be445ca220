// Runs in Jest without any configuration.
const driver = require('informix-sqli')
const { runArrow, runExports } = require('./formats.cjs')
const { runQueries } = require('./queries.cjs')

const settings = JSON.parse(process.env.SETTINGS)
jest.setTimeout(60_000)

test('queries run on both engines', async () => {
  expect((await runQueries(driver, settings)).engines).toEqual(settings.engines)
})

test('Arrow and files work', async () => {
  expect(await runArrow(driver, require('informix-sqli/arrow'), require('apache-arrow'), settings)).toBe(true)
  expect(await runExports(driver, require('informix-sqli/files'), settings)).toMatchObject({
    csv: 'id,name\r\n1,Łódź\r\n',
    arrow: expect.stringMatching(/^ARROW1/),
  })
})

test('the test server takes values of the test, under fake timers too', async () => {
  jest.useFakeTimers()
  const server = await require('informix-sqli/testing').startTestServer({ latency: 1 })
  const db = await driver.connect(server.url)
  await db.query('create table t (tags set(int not null), doc bson, body blob)')
  // A clone is made by Node itself, outside the realm in which Jest runs both this test and the driver.
  const values = [new Set([7]), new Map([['a', 1]]), new Uint8Array([1, 2])]
  for (const row of [values, structuredClone(values)]) await db.query('insert into t values (?, ?, ?)', row)
  const row = { tags: [7], doc: { a: 1 }, body: Buffer.of(1, 2) }
  expect((await db.query('select * from t')).rows).toEqual([row, row])
  await db.close()
  await server.close()
})
