// Uses every entry point that is deployed, by `import`.
import * as apacheArrow from 'apache-arrow'
import * as driver from 'informix-sqli'
import * as arrow from 'informix-sqli/arrow'
import * as files from 'informix-sqli/files'
import { runArrow, runExports } from './formats.cjs'
import { runQueries } from './queries.cjs'

async function main(settings) {
  const report = await runQueries(driver, settings)
  report.files = await runExports(driver, files, settings)
  report.arrow = await runArrow(driver, arrow, apacheArrow, settings)
  console.log(JSON.stringify(report))
}
main(JSON.parse(process.argv[2]))
