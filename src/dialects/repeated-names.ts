// Where two columns have one name, the driver calls the second `id_2`. In the builders' other dialects the last column
// takes the name, and queries such as `select('c.*', 'o.*')` rely on that.
import type { Row } from '../config/call-options.ts'
import { describeQuery } from '../internal.ts'
import { decodeName } from '../types/text/codeset.ts'
import type { Runner } from './plan.ts'

/** Names that the server has made up, such as `(expression)`, keep their suffixes. */
const SUFFIXED = /^([^(].*)_\d+$/s

/** Gives the rows of a query with the last column of each name under that name. */
export async function lastColumnWins(runner: Runner, query: string, rows: Row[]): Promise<Row[]> {
  const mayRepeat = (key: string): boolean => SUFFIXED.test(key) && Object.hasOwn(rows[0], key.replace(SUFFIXED, '$1'))
  if (!Object.keys(rows[0] ?? {}).some(mayRepeat)) return rows
  const columns = await namesOf(runner, query)
  if (columns.every(({ key, name }) => key === name)) return rows
  return rows.map((row) => Object.fromEntries(columns.map(({ key, name }) => [name, row[key]])))
}

/** Each column's key in a row, and its own name. Only the statement's description tells a real `address_2` from a repeat. */
async function namesOf({ db, signal }: Runner, query: string): Promise<{ key: string; name: string }[]> {
  const { format, names } = await describeQuery(db, query, { signal })
  return format.columns.map(({ name: key }, i) => ({
    key,
    name: SUFFIXED.test(key) ? decodeName(names[i], format.settings.codeSet) : key,
  }))
}
