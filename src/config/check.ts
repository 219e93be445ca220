import { UsageError } from '../errors/errors.ts'
import type { ValueOptions } from '../types/settings.ts'
import { findCodeSet } from '../types/text/codeset.ts'
import { isTimeZone } from '../types/time/time-zone.ts'
import type { CallOptions, ConnectOptions, HostOptions, Isolation } from './options.ts'
import { bareObject, isFromObjectPrototype, readEntries, readProperty } from './properties.ts'
import { quoteName } from './secrets.ts'
import { adviceFor } from './suggestions.ts'
import { flagFromText } from './switches.ts'

/** Says which values an option takes. */
export interface Rule {
  /** Completes the sentence "The option x must be …". */
  expected: string
  accepts(value: unknown): boolean
  /** Reads the option from a URL or connection string, where it is not simply text. */
  fromText?(text: string): unknown
  /** Copies a value that has parts of its own. The copy is what `accepts` sees and what the driver then uses. */
  copy?(value: object): unknown
}

/** A rule for every option of an interface. */
export type Rules<T> = { [K in keyof T]-?: Rule }

const MAX_DELAY = 2 ** 31 - 1
const isObject = (value: unknown): value is Record<string, unknown> => typeof value === 'object' && value !== null

export const text: Rule = {
  expected: 'a string without NUL characters',
  accepts: (value) => typeof value === 'string' && !value.includes('\0') && value.length <= 4096,
}
export const flag: Rule = {
  expected: 'true or false',
  accepts: (value) => typeof value === 'boolean',
  fromText: flagFromText,
}
export const callback: Rule = { expected: 'a function', accepts: (value) => typeof value === 'function' }
export const object: Rule = { expected: 'an object', accepts: isObject }

/** A whole number in a range. */
export function whole(min: number, max = MAX_DELAY): Rule {
  return {
    expected: `a whole number from ${min} to ${max}`,
    accepts: (value) => Number.isInteger(value) && (value as number) >= min && (value as number) <= max,
    fromText: (digits) => (digits.trim() === '' ? digits : Number(digits)),
  }
}

export const milliseconds: Rule = {
  ...whole(0),
  expected: `milliseconds from 0 to ${MAX_DELAY}`,
  accepts: (value) => typeof value === 'number' && value >= 0 && value <= MAX_DELAY,
}

/** The rule for an option that is one of the given words. */
export function oneOf(...words: string[]): Rule {
  return {
    expected: words.map((word) => `'${word}'`).join(' or '),
    accepts: (value) => words.includes(value as string),
  }
}

/** Accepts what either rule accepts. A value in a connection string is read by the first rule. */
export function either(first: Rule, second: Rule): Rule {
  return {
    ...first,
    expected: `${first.expected}, or ${second.expected}`,
    accepts: (value) => first.accepts(value) || second.accepts(value),
  }
}

/** An object whose every value passes a rule. */
export function recordOf(rule: Rule): Rule {
  return {
    expected: `an object in which each value is ${rule.expected}`,
    accepts: (value) => isObject(value) && Object.values(value).every(rule.accepts),
    copy: (value) => readEntries(value, rule.accepts),
  }
}

const codec: Rule = {
  expected: 'a codec with encode and decode',
  accepts: (value) => isObject(value) && callback.accepts(value.encode) && callback.accepts(value.decode),
}

const LEVELS: Record<Isolation, string> = {
  'dirty read': 'dirty read',
  'committed read': 'committed read',
  'last committed': 'committed read last committed',
  'cursor stability': 'cursor stability',
  'repeatable read': 'repeatable read',
  'read uncommitted': 'dirty read',
  'read committed': 'committed read',
  serializable: 'repeatable read',
}

/** Each isolation level that a session can have, with the words that SET ISOLATION takes for it. */
export const ISOLATIONS: Record<NonNullable<ConnectOptions['isolation']>, string> = {
  ...LEVELS,
  'dirty read retain update locks': 'dirty read retain update locks',
  'committed read retain update locks': 'committed read retain update locks',
  'last committed retain update locks': 'committed read last committed retain update locks',
  'cursor stability retain update locks': 'cursor stability retain update locks',
}

export const isolation: Rule = oneOf(...Object.keys(LEVELS))

const codeSet: Rule = {
  expected: 'the name of a code set that the driver has',
  accepts: (value) => typeof value === 'string' && !!findCodeSet(value),
}

export const CALL_RULES: Rules<CallOptions> = {
  signal: { expected: 'an AbortSignal', accepts: (value) => isObject(value) && 'aborted' in value },
  timeout: milliseconds,
}

export const VALUE_RULES: Rules<ValueOptions> = {
  rowMode: oneOf('object', 'array'),
  bigint: oneOf('bigint', 'string', 'number'),
  decimal: oneOf('string', 'number'),
  dates: oneOf('string', 'date'),
  timeZone: {
    expected: "'UTC', 'local' or an IANA name",
    accepts: (value) => typeof value === 'string' && isTimeZone(value),
  },
  trimChar: flag,
  encoding: either(codeSet, codec),
  invalidText: oneOf('error', 'replace', 'buffer'),
  longText: oneOf('cut', 'error'),
  lobs: oneOf('value', 'handle'),
  maxLobSize: whole(0),
  parsers: recordOf(callback),
  codecs: recordOf(codec),
}

export const port: Rule = {
  ...either(whole(1, 65535), {
    expected: 'a service name',
    accepts: (value) => typeof value === 'string' && /^[\w.+-]+$/.test(value),
  }),
  fromText: (name) => (/^\d+$/.test(name) ? Number(name) : name),
}

const HOST_RULES: Rules<HostOptions> = { host: text, port, server: text }

export const CONNECT_RULES: Rules<ConnectOptions> = {
  ...VALUE_RULES,
  ...HOST_RULES,
  hosts: {
    expected: 'a list of { host, port, server }',
    accepts: (value) => Array.isArray(value) && value.length > 0 && value.every((item) => item?.host),
    copy: (value) =>
      Array.isArray(value) && Array.from(value, (item) => isObject(item) && readOptions(item, HOST_RULES, 'hosts.')),
  },
  sqlhosts: text,
  target: oneOf('primary', 'secondary', 'any'),
  database: text,
  user: text,
  password: text,
  tls: either(flag, object),
  pam: callback,
  locale: text,
  encodings: recordOf(codeSet),
  dbDate: text,
  delimident: flag,
  variables: recordOf(text),
  applicationName: text,
  lockWait: either(whole(-1, 32767), { expected: 'Infinity', accepts: (value) => value === Infinity }),
  isolation: oneOf(...Object.keys(ISOLATIONS)),
  autocommit: flag,
  xa: flag,
  trustedContext: flag,
  unloggedTransactions: oneOf('error', 'ignore'),
  connectTimeout: milliseconds,
  connectRetries: whole(0),
  connectRetryDelay: milliseconds,
  socketTimeout: milliseconds,
  keepAlive: whole(0, 32767_000),
  timeout: milliseconds,
  engine: oneOf('auto', 'native', 'js'),
  addonPath: {
    ...text,
    fromText() {
      throw new UsageError('addonPath names code to run, so a connection string cannot set it. Pass it as an option.')
    },
  },
  pipeline: flag,
  allowSkippedFragments: flag,
  statementCacheSize: whole(0, 10_000),
  fetchSize: whole(1, 8 * 1024 * 1024),
  trace: either(flag, callback),
  traceValues: flag,
}

/** What `readOptions` gives for a call that has none. */
export const NO_OPTIONS = Object.freeze(bareObject())

/**
 * Checks options and returns a copy of those that are defined. Each is read once, whether it is an own property, an
 * inherited one or a getter, so the value that is checked is the value that is used. The copy inherits nothing, not
 * even from Object.prototype. No error shows a value, since a misplaced password could be one.
 */
export function readOptions<T>(options: T | undefined, rules: Record<string, Rule>, prefix = ''): T {
  if (options === undefined) return NO_OPTIONS as T
  if (!isObject(options) || Array.isArray(options)) throw new UsageError(`The ${prefix}options must be an object.`)
  for (const name in options) {
    if (Object.hasOwn(rules, name) || isFromObjectPrototype(options, name)) continue
    const advice = adviceFor(name, Object.keys(rules), prefix)
    throw new UsageError(`There is no option ${quoteName(prefix + name)}.${advice}`)
  }
  const checked = bareObject()
  for (const name of Object.keys(rules)) {
    const given = readProperty(options, name)
    if (given === undefined) continue
    const rule = rules[name]
    const value = isObject(given) && Object.hasOwn(rule, 'copy') ? rule.copy?.(given) : given
    if (!rule.accepts(value)) throw new UsageError(`The option ${prefix}${name} must be ${rule.expected}.`)
    checked[name] = value
  }
  return checked as T
}
