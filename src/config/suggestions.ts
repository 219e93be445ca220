import { findKeyword, normalise } from './keywords.ts'

/**
 * Options of other Node.js drivers and pools, such as pg, mysql2, mssql and oracledb, by the option of ours that does
 * the same. The third entry says what differs.
 */
const HABITS: [names: string, option: string, difference?: string][] = [
  ['ssl secure', 'tls'],
  ['ca cert key passphrase rejectUnauthorized', 'tls', 'an object that holds the TLS settings'],
  [
    'charset characterSet characterEncoding client_encoding codeSet',
    'encoding',
    "if the database's locale is wrong about its text",
  ],
  ['dbname schema', 'database'],
  ['pass passwd', 'password'],
  ['connectionLimit poolSize poolMax maxConnections maxSize', 'max'],
  ['poolMin minConnections minSize', 'min'],
  ['connectionTimeout connectionTimeoutMillis', 'connectTimeout', 'in milliseconds'],
  ['idleTimeoutMillis poolTimeout', 'idleTimeout', 'in milliseconds'],
  ['acquireTimeoutMillis queueTimeout', 'acquireTimeout', 'in milliseconds'],
  ['maxLifetimeSeconds', 'maxLifetime', 'in milliseconds'],
  ['statement_timeout query_timeout requestTimeout callTimeout commandTimeout', 'timeout', 'in milliseconds'],
  ['lock_timeout', 'lockWait', 'in seconds'],
  ['enableKeepAlive keepAliveInitialDelay keepAliveInitialDelayMillis', 'keepAlive', 'in milliseconds'],
  ['rowsAsArray arrayRowMode outFormat', 'rowMode'],
  ['dateStrings', 'dates'],
  ['supportBigNumbers bigNumberStrings', 'bigint'],
  ['decimalNumbers', 'decimal'],
  ['typeCast types', 'parsers'],
  ['stmtCacheSize maxPreparedStatements', 'statementCacheSize'],
  ['debug', 'trace'],
]

/** Options of other drivers that have no counterpart among ours. */
const NO_COUNTERPART: [names: string, advice: string][] = [
  ['connectionString connectString url uri', 'Pass the connection string as the first argument.'],
  ['namedPlaceholders multipleStatements waitForConnections', 'Remove it: the driver always does that.'],
]

const POOL_OPTIONS = ['min', 'max', 'acquireTimeout', 'idleTimeout', 'maxLifetime', 'validateAfter', 'onConnect']

/** What to do about an unknown option, as a sentence that starts with a blank. It is empty if nothing is near. */
export function adviceFor(name: string, known: string[], prefix = ''): string {
  const key = normalise(name)
  const isListed = ([names]: [string, ...unknown[]]): boolean => names.split(' ').map(normalise).includes(key)
  const [, habit, difference] = HABITS.find(isListed) ?? []
  const fate = findKeyword(name)?.fate
  const option = known.find((other) => normalise(other) === key) ?? habit ?? (fate?.kind === 'option' && fate.option)
  if (option && known.includes(option))
    return ` Did you mean "${prefix}${option}"${option === habit && difference ? `, ${difference}` : ''}?`
  // The rest concerns only the options of a connection.
  if (known.includes('database')) {
    const forPool = POOL_OPTIONS.find((other) => other === (option || name))
    if (forPool) return ` A single connection has no such setting. Use createPool with the option "${forPool}".`
    const [, advice] = NO_COUNTERPART.find(isListed) ?? []
    if (advice) return ` ${advice}`
    if (fate?.kind === 'variable') return ' It is a variable of the server. Put it into the option "variables".'
    if (fate?.kind === 'ignored') return ` Remove it. ${fate.reason}`
    if (fate?.kind === 'refused' || fate?.kind === 'warned') return ` It ${fate.reason}`
    if (fate) return ' It is a keyword for the connection string.'
  }
  const nearest = nearestName(name, known)
  return nearest ? ` Did you mean "${prefix}${nearest}"?` : ''
}

/** The known name that is most like a misspelled one, if no more than a third of the letters differ. */
export function nearestName(name: string, known: string[]): string | undefined {
  const key = normalise(name)
  const limit = key.length / 3
  const distances = known
    .map(normalise)
    .map((other) => (Math.abs(other.length - key.length) > limit ? Infinity : distance(key, other)))
  const least = Math.min(...distances)
  return least <= limit ? known[distances.indexOf(least)] : undefined
}

/** How many letters must be added, dropped, changed or swapped with the next to turn one word into the other. */
function distance(from: string, to: string): number {
  let previous: number[] = []
  let row = Array.from({ length: to.length + 1 }, (_, j) => j)
  for (let i = 0; i < from.length; i++) {
    const next = [i + 1]
    for (let j = 0; j < to.length; j++) {
      const swapped = from[i] === to[j - 1] && from[i - 1] === to[j] ? previous[j - 1] + 1 : Infinity
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(from[i] !== to[j]), swapped))
    }
    previous = row
    row = next
  }
  return row[to.length]
}
