// The rows of the bulk fetch, and the checksum that a platform must get from them.
import { createHash } from 'node:crypto'

export const BULK_QUERY = 'select * from bulk'
export const BULK_ROWS = 1_000_000
/** A prime, so that no two fetches start with the same row. */
const DISTINCT_ROWS = 10_007

const COLUMNS = {
  id: 'integer',
  big: 'bigint',
  amount: 'decimal(16,2)',
  ratio: 'float',
  town: 'varchar(40)',
  day: 'date',
  moment: 'datetime year to second',
}
const TOWNS = ['Łódź', 'Zürich', '東京', null, 'Reykjavík 🙂']

function rowAt(i) {
  const moment = new Date(Date.UTC(1990, 0, 1) + i * 98_765_000).toISOString()
  const amount = `${i % 2 ? '-' : ''}${i * 7919 + 1}.${10 + (i % 90)}`
  const big = 2n ** 62n - BigInt(i) * 922_337_203_685_477n
  return [i - 5000, big, amount, i / 7, TOWNS[i % 5], moment.slice(0, 10), moment.slice(0, 19).replace('T', ' ')]
}

/** Has a test server answer the query, and gives the checksum of its rows, worked out without the driver. */
export function serveBulkRows(server) {
  const rows = Array.from({ length: DISTINCT_ROWS }, (_, i) => rowAt(i))
  server.script(BULK_QUERY, { columns: COLUMNS, rows, total: BULK_ROWS })
  const lines = rows.map((row) => `${row.map(String).join('|')}\n`)
  const hash = createHash('sha256')
  for (let i = 0; i < BULK_ROWS; i++) hash.update(lines[i % DISTINCT_ROWS])
  return hash.digest('hex')
}
