// Uses the main entry point alone, by `import`.
import * as driver from 'informix-sqli'
import { runQueries } from './queries.cjs'

runQueries(driver, JSON.parse(process.argv[2])).then((report) => console.log(JSON.stringify(report)))
