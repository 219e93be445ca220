// Converts the values that other drivers' keywords take into those of our options. No error repeats a value, since a
// missing separator may have put the password into it.

import { fileURLToPath } from 'node:url'
import { UsageError } from '../errors/errors.ts'
import { own } from '../types/settings.ts'
import { codeSetName, findCodeSet, isSameCodeSet } from '../types/text/codeset.ts'
import { csm, drda, usesTls } from './nettypes.ts'

const MAX_DELAY = 2 ** 31 - 1

const JDBC_LEVELS: Record<string, string> = {
  1: 'dirty read',
  2: 'committed read',
  3: 'cursor stability',
  4: 'repeatable read',
  5: 'last committed',
  8: 'serializable',
}
const ODBC_LEVELS: Record<string, string> = {
  1: 'dirty read',
  2: 'committed read',
  3: 'repeatable read',
  4: 'serializable',
  5: 'last committed',
}

/** Seconds as milliseconds. A time beyond what a timer can hold, about 25 days, becomes the longest that it can. */
export function fromSeconds(value: string, keyword: string): number {
  if (!(Number(value) >= 0)) throw new UsageError(`${keyword} must be a number of seconds.`)
  return Math.min(Number(value) * 1000, MAX_DELAY)
}

/** JDBC's number for an isolation level. A U after it retains update locks, which levels 4 and 8 do anyway. */
export function fromJdbcLevel(value: string, keyword: string): string | undefined {
  if (value === '0') return undefined
  const [, digit = '', retains] = /^(\d)(u?)$/i.exec(value) ?? []
  const level = own(JDBC_LEVELS, digit)
  if (!level) throw new UsageError(`${keyword} must be 0 to 5 or 8. A U after the level retains update locks.`)
  return retains && digit !== '4' && digit !== '8' ? `${level} retain update locks` : level
}

/** ODBC's number for an isolation level, or our name for one. */
export function fromOdbcLevel(value: string): string | undefined {
  return value === '0' ? undefined : (own(ODBC_LEVELS, value) ?? value)
}

/** True for a protocol with TLS. One without gives undefined, so that it does not undo another keyword's TLS. */
export function fromProtocol(value: string): true | undefined {
  if (/^tcpip$/i.test(value)) throw drda('PROTOCOL=TCPIP')
  return usesTls(value) || undefined
}

/** SECURITY=SSL means TLS, and its other values mean a communication support module. */
export function fromSecurity(value: string): true {
  if (!/^ssl$/i.test(value)) throw csm('SECURITY')
  return true
}

/** The path of a sqlhosts file, which JDBC also takes as a URL. */
export function fromFileUrl(value: string, keyword: string): string {
  if (!/^(file:|\w\w+:\/\/)/i.test(value)) return value
  try {
    // JDBC's manual writes a Windows path as file://D:/folder, where a URL has a third slash.
    return fileURLToPath(value.replace(/^file:\/\/(?=[a-z]:)/i, 'file:///'))
  } catch {
    throw new UsageError(`${keyword} must be a path or a file: URL on this machine. The file is not downloaded.`)
  }
}

/**
 * The option `encodings` for a NEWCODESET, whose entries are `Java's encoding,Informix's name,Informix's number`. As in
 * JDBC, an entry counts if DB_LOCALE has its name or number. It also counts for a database that has its number, unless
 * DB_LOCALE has that same code set and the entry names another.
 */
export function encodingsFor(newCodeSet: string, locale: string | undefined): Record<string, string> {
  const declared = codeSetName(locale ?? '').toLowerCase()
  const isDeclared = (name: string): boolean => declared !== '' && isSameCodeSet(name, declared)
  const others: Record<string, string> = {}
  const chosen: Record<string, string> = {}
  for (const entry of newCodeSet.split(':').filter(Boolean)) {
    const [encoding, name, number = ''] = entry.split(',').map((part) => part.trim().toLowerCase())
    if (!/^\d+$/.test(number)) {
      throw new UsageError(
        "NEWCODESET must give the text's real encoding, then the name and the number of the database's code set, as in GBK,8859-1,819.",
      )
    }
    if (declared && !isDeclared(name) && declared !== number) {
      if (!isDeclared(number) && findCodeSet(encoding)) others[number] = encoding
      continue
    }
    if (!findCodeSet(encoding))
      throw new UsageError(
        'NEWCODESET names an encoding that the driver lacks. Remove it, and pass a codec as encoding.',
      )
    // The login goes by DB_LOCALE's name for the code set, and the database tells the number.
    chosen[number] = encoding
    if (declared && !isDeclared(number)) chosen[declared] = encoding
  }
  return { ...others, ...chosen }
}
