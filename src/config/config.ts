import { userInfo } from 'node:os'
import { join } from 'node:path'
import type { TlsSettings } from '../engine/engine.ts'
import { UsageError } from '../errors/errors.ts'
import { CONNECT_RULES, checkOptions, flagFromText, port, type Rule, text } from './check.ts'
import { parseConnectionString } from './connection-string.ts'
import type { ConnectOptions } from './options.ts'
import { type Candidate, lookUpServer } from './sqlhosts.ts'
import { resolveTls } from './tls.ts'

const DEFAULTS = {
  dbDate: 'Y4MD-',
  delimident: false,
  applicationName: 'informix-sqli',
  autocommit: true,
  unloggedTransactions: 'error',
  connectTimeout: 30_000,
  connectRetries: 0,
  connectRetryDelay: 200,
  keepAlive: 60_000,
  timeout: 0,
  engine: 'auto',
  pipeline: true,
  statementCacheSize: 100,
  fetchSize: 512 * 1024,
} satisfies ConnectOptions

/** Variables that would change the layouts or the meaning of what the driver reads, with what to do instead. */
const RESERVED: Record<string, string> = {
  DB_LOCALE: 'Use the option locale.',
  CLIENT_LOCALE: 'The driver converts all text itself.',
  DBDATE: 'Use the option dbDate.',
  DELIMIDENT: 'Use the option delimident.',
  IFX_PAD_VARCHAR: 'The driver sets the layout of rows itself.',
  IFX_UPDDESC: 'The driver relies on its own value.',
  OPTOFC: 'The driver closes cursors itself.',
}

/** Checked options with their defaults. Secrets lie behind functions, out of the reach of `inspect` and JSON. */
export interface Config
  extends Omit<ConnectOptions, keyof typeof DEFAULTS | 'password' | 'tls'>,
    Required<Pick<ConnectOptions, keyof typeof DEFAULTS | 'user'>> {
  user: string
  password(): string | undefined
  /** TLS is asked for, whatever sqlhosts says. */
  tls: boolean
  tlsFor(host: string): TlsSettings
}

function defined<T extends object>(options: T): T {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as T
}

/** Joins a connection string or options with further options, and checks them against `rules`. */
export function gatherOptions<T extends ConnectOptions>(
  target: string | T | undefined,
  overrides: T | undefined,
  rules: Record<string, Rule>,
): T {
  const base = typeof target === 'string' ? (parseConnectionString(target, rules) as T) : target
  if (base === undefined)
    throw new UsageError(
      'Give a connection string or options. If they come from an environment variable, it is not set.',
    )
  checkOptions(base, rules)
  checkOptions(overrides, rules)
  const { host, hosts, user, server, database } = base
  const hostNames = [host, ...(hosts ?? []).map((entry) => entry.host)]
  // These are shown in errors and traces.
  if (
    hostNames.some((name) => /[@=\s]/.test(name ?? '')) ||
    /(pwd|password)\s*=/i.test(`${user} ${server} ${database}`)
  ) {
    throw new UsageError(
      'The host, user, server or database holds what looks like a password or another keyword. Check the separators.',
    )
  }
  return {
    ...defined(base),
    ...(overrides?.host ? { hosts: undefined } : {}),
    ...defined(overrides ?? {}),
    variables: { ...base.variables, ...overrides?.variables },
  }
}

/** Completes checked options from the environment and the defaults. */
export function resolveConfig({ password, tls, ...options }: ConnectOptions): Config {
  const { env } = process
  const inherited = defined({
    server: env.INFORMIXSERVER || undefined,
    sqlhosts: env.INFORMIXSQLHOSTS || (env.INFORMIXDIR ? join(env.INFORMIXDIR, 'etc', 'sqlhosts') : undefined),
    locale: env.DB_LOCALE || undefined,
    engine: env.INFORMIX_SQLI_ENGINE || undefined,
    trace: flagFromText(env.INFORMIX_SQLI_TRACE ?? '') === true,
  }) as ConnectOptions
  checkOptions(inherited, CONNECT_RULES)
  for (const host of options.hosts ?? []) checkOptions(host, { host: text, port, server: text }, 'hosts.')
  for (const name of Object.keys(options.variables ?? {})) {
    if (!/^[A-Z][A-Z0-9_]*$/.test(name))
      throw new UsageError(`"${name}" is not the name of a server variable; those are in capitals.`)
    if (name in RESERVED) throw new UsageError(`${name} cannot be set in variables. ${RESERVED[name]}`)
  }
  return {
    ...DEFAULTS,
    ...inherited,
    ...options,
    user: options.user ?? userInfo().username,
    password: () => password,
    tls: Boolean(tls),
    tlsFor: resolveTls(typeof tls === 'object' ? tls : {}),
  }
}

/** The servers to try and the kind to accept. sqlhosts is read anew each time, so that a pool sees changes. */
export async function findServers(
  config: Config,
): Promise<{ candidates: Candidate[]; target: NonNullable<Config['target']> }> {
  const { host, port, server, hosts, sqlhosts } = config
  const { candidates, isGroup } =
    !host && !hosts && port === undefined && server && sqlhosts
      ? await lookUpServer(sqlhosts, server)
      : {
          candidates: (hosts ?? [{ host: host || 'localhost' }]).map((entry) => ({ port, server, ...defined(entry) })),
          isGroup: false,
        }
  // Only the opening of a database tells a primary from a secondary.
  return { candidates, target: config.target ?? (isGroup || candidates.length > 1 ? 'primary' : 'any') }
}
