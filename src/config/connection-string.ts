import { UsageError, usageError } from '../errors/errors.ts'
import { port as PORT, type Rule } from './check.ts'
import { normalise } from './keywords.ts'
import { drda } from './nettypes.ts'
import { applyPairs, type Draft, type Pair } from './pairs.ts'
import { bareObject } from './properties.ts'

const URL_FORM = /^informix:\/\/(?:([^:/?]*)(?::([^/?]*))?@)?([^/?@]*)(?:\/([^?@]*))?(?:\?(.*))?$/is
const JDBC_PREFIX = /^jdbc:(informix-sqli|gbasedbt-sqli|informix):(\/\/)?/i
/** What PHP's PDO and Microsoft Access put before an ODBC string. */
const ODBC_PREFIX = /^(informix:|odbc[:;])/i
const PAIR = /\s*([^=;]+?)\s*=\s*(?:\{((?:[^}]|\}\})*)\}|"((?:[^"]|"")*)"|'((?:[^']|'')*)'|([^;]*?))\s*(?:;[\s;]*|$)/y

/** Reads an `informix://` URL, a JDBC URL, or an ODBC, .NET or OLE DB string. No error repeats the text: it holds a password. */
export function parseConnectionString(written: string, rules: Record<string, Rule>): Draft {
  const text = written.trim()
  const other = /^jdbc:(ids|db2):/i.exec(text)
  if (other) throw drda(other[0])
  if (/^informix:\/\//i.test(text)) return parseUrl(text, rules)
  if (JDBC_PREFIX.test(text)) return parseJdbc(text.replace(JDBC_PREFIX, ''), rules)
  if (!text.includes('=') || /^([\w:+-]+:\/\/|jdbc:)/.test(text)) {
    throw new UsageError(
      'The connection string is not an informix:// URL, a jdbc:informix-sqli: URL or a list of keyword=value.',
    )
  }
  // OLE DB may hold further pairs in the value of Extended Properties.
  const pairs = odbcPairs(text.replace(ODBC_PREFIX, '')).flatMap((pair) =>
    normalise(pair[0]) === 'extendedproperties' ? odbcPairs(pair[1], ' of Extended Properties') : [pair],
  )
  return applyPairs(bareObject<Draft>(), pairs, rules)
}

/** The pairs that have a value. A value may stand in braces or in quotes. */
function odbcPairs(text: string, within = ''): Pair[] {
  const pairs: Pair[] = []
  for (PAIR.lastIndex = 0; PAIR.lastIndex < text.length; ) {
    const [, keyword, braced, double, single, plain] = PAIR.exec(text) ?? []
    if (keyword === undefined) throw notAPair()
    const value =
      braced?.replaceAll('}}', '}') ?? double?.replaceAll('""', '"') ?? single?.replaceAll("''", "'") ?? plain
    pairs.push([keyword, value, `number ${pairs.length + 1}${within}`])
  }
  return pairs.filter(([, value]) => value !== '')
}

function notAPair(): UsageError {
  return usageError('CONNECTION_STRING', 'A part of the connection string is not keyword=value.')
}

function parseUrl(text: string, rules: Record<string, Rule>): Draft {
  const badUrl = (): UsageError =>
    new UsageError(
      'The URL is not of the form informix://user:password@host:port/database. Percent-encode / ? @ and % in a password.',
    )
  const decode = (part: string): string => {
    try {
      return decodeURIComponent(part)
    } catch {
      throw badUrl()
    }
  }
  const [, user, password, authority, database, query = ''] = URL_FORM.exec(text) ?? []
  if (
    authority === undefined ||
    /^[^=]*@/.test(query) ||
    (user === undefined && query.includes('@') && authority.includes(':') && !/:\d+$/.test(authority))
  )
    throw badUrl()
  const hosts = authority
    .split(',')
    .filter(Boolean)
    .map((address) => {
      const [, bracketed, plain, port] = /^(?:\[([^\]]+)\]|([^:]+))(?::([\w.+-]+))?$/.exec(address) ?? []
      if (!bracketed && !plain) throw badUrl()
      return { host: decode(bracketed ?? plain), port: port && PORT.fromText?.(port) }
    })
  const draft: Draft = Object.assign(bareObject<Draft>(), hosts.length > 1 ? { hosts } : hosts[0])
  if (user) draft.user = decode(user)
  if (database) draft.database = decode(database)
  applyPairs(draft, query.split('&').filter(Boolean).map(decode).map(splitPair), rules)
  if (password !== undefined) draft.password = decode(password)
  // One server name for each host may be given, in the same order.
  const servers = hosts.length > 1 && typeof draft.server === 'string' ? draft.server.split(',') : []
  if (servers.length > 1) draft.hosts = hosts.map((host, i) => ({ ...host, server: servers[i] }))
  return draft
}

function parseJdbc(text: string, rules: Record<string, Rule>): Draft {
  // The properties follow a colon, or in the URLs of JDBC 15 a semicolon.
  const head = text.split(/[=;]/, 1)[0]
  const split = text[head.length] === '=' ? head.lastIndexOf(':') : head.length
  const [address, database] = text
    .slice(0, Math.max(0, split))
    .replace(/:\s*$/, '')
    .split('/')
    .map((part) => part.trim())
  // What the address gives comes last, and so wins over a keyword.
  const pairs = jdbcPairs(text.slice(split + 1))
  if (database) pairs.push(['database', database])
  if (address) {
    // IPv6 hosts come without brackets, so the port is what follows the last colon.
    const [, host, port] = /^\[?(.*?)\]?(?::([^:\]]+))?$/s.exec(address) as string[]
    pairs.push(['host', host])
    if (port) pairs.push(['port', port])
  }
  return applyPairs(bareObject<Draft>(), pairs, rules)
}

/** The pairs that have a value. JDBC knows no quotes. Blanks around a value do not count, except in a password. */
function jdbcPairs(text: string): Pair[] {
  return text
    .split(';')
    .filter((pair) => pair.trim() !== '')
    .map(splitPair)
    .flatMap(([keyword, value, place]): Pair[] => {
      if (/^(password|pwd)$/i.test(keyword)) return [[keyword, value]]
      if (value.trim() !== '') return [[keyword, value.trim(), place]]
      // JDBC sends DELIMIDENT even without a value, and that switches it on.
      return normalise(keyword) === 'delimident' ? [[keyword, 'y']] : []
    })
}

function splitPair(pair: string, index: number): Pair {
  const equals = pair.indexOf('=')
  if (equals < 1) throw notAPair()
  return [pair.slice(0, equals).trim(), pair.slice(equals + 1), `number ${index + 1}`]
}
