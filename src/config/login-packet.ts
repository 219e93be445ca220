import { adviceOn } from '../errors/advice.ts'
import { UsageError } from '../errors/errors.ts'
import { encodeLogin } from '../protocol/login.ts'
import { DEFAULT_DBMONEY } from '../types/numbers/numerals.ts'
import { type CodeSet, findCodeSet } from '../types/text/codeset.ts'
import type { Config } from './config.ts'
import { codeSetOfLocale } from './value-settings.ts'

const DEFAULT_LOCALE = 'en_US.8859-1'

/** The code set of the login and of the database's name, which are sent before the database's own is known. */
export function loginCodeSet(config: Config): CodeSet {
  return codeSetOfLocale(config, config.locale ?? '') ?? (findCodeSet('utf8') as CodeSet)
}

/** Encodes a password or a PAM answer, which `what` names for an error. */
export function encodeSecret(text: string, codeSet: CodeSet, what: string): Buffer {
  try {
    return codeSet.encode(text)
  } catch {
    // The usual error would name a character of the secret.
    throw new UsageError(
      `The ${what} has a character without a place in ${codeSet.name}. ${adviceOn('LOGIN character')}`,
    )
  }
}

/** The login that the options ask for. `locale` goes as DB_LOCALE. */
export function loginPacket(config: Config, server: string | undefined, locale: string | undefined): Buffer {
  const codeSet = loginCodeSet(config)
  const password = config.password()
  const variables = {
    DBPATH: '.',
    CLIENT_LOCALE: locale ?? DEFAULT_LOCALE,
    ...(locale && { DB_LOCALE: locale }),
    CLNT_PAM_CAPABLE: '1',
    DBDATE: config.dbDate,
    // Without it the locale decides, and in many a DECIMAL that is bound as '1.500' would be 1500.
    DBMONEY: DEFAULT_DBMONEY,
    IFX_UPDDESC: '1',
    NODEFDAC: 'no',
    // Its presence alone switches it on, whatever its value.
    ...(config.delimident && { DELIMIDENT: 'y' }),
    ...config.variables,
  }
  return encodeLogin({
    user: codeSet.encode(config.user),
    password: password ? encodeSecret(password, codeSet, 'password') : undefined,
    server: server ? codeSet.encode(server) : undefined,
    variables: Object.entries(variables).map(([name, value]) => [name, codeSet.encode(value)]),
    application: codeSet.encode(config.applicationName),
    trustedContext: config.trustedContext,
  })
}
