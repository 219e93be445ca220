// Uses the entry points that need no optional package, by `require`.
const driver = require('informix-sqli')
const files = require('informix-sqli/files')
const { runExports } = require('./formats.cjs')
const { runQueries } = require('./queries.cjs')

async function main(settings) {
  const report = await runQueries(driver, settings)
  console.log(JSON.stringify({ ...report, files: await runExports(driver, files, settings) }))
}
main(JSON.parse(process.argv[2]))
