// A test server in a process of its own. It prints the URLs of its databases, and ends with its standard input.
import { startTestServer } from '../dist/testing/index.js'

const databases = {
  logged: {},
  ansi: { mode: 'ansi', locale: 'en_US.819' },
  unlogged: { mode: 'unlogged', locale: 'en_US.819' },
}
const server = await startTestServer({ databases, log: false })
server.script('from bulk', {
  columns: { n: 'int', note: 'varchar(20)' },
  rows: [
    [1, 'one'],
    [2, 'two'],
  ],
  total: 1_000_000,
})
console.log(
  Object.keys(databases)
    .map((name) => server.url.replace('/logged', `/${name}`))
    .join(' '),
)
process.stdin.resume().on('end', () => server.close())
