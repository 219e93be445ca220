import { adviceOn, sentences } from './advice.ts'
import { describeCode } from './catalog.ts'
import { ConnectionError } from './errors.ts'

/** Whether a server's name is its own. Before it has checked the credentials, it gives that of its listener thread. */
export function isRealName(name: string): boolean {
  return name !== '' && name !== 'asfecho'
}

/** The error for a login that the server at `place` has refused. */
export function loginRefused(
  { sqlcode, isamcode, server }: { sqlcode: number; isamcode: number; server: string },
  place: string,
): ConnectionError {
  // The user's name stays out: where a separator is missing, it holds the password.
  const fault = { sqlcode, isamcode, token: '' }
  const advice = adviceOn(`LOGIN ${sqlcode}`, { server: isRealName(server) ? server : undefined })
  return new ConnectionError(sentences(`${place} refused the login.`, describeCode(fault).text, advice), { fault })
}

/** The error for a server that could not be connected to, with what to check. */
export function unreachable(cause: ConnectionError, place: string): ConnectionError {
  const { code } = cause
  const message =
    code === 'ECONNREFUSED'
      ? `Nothing is listening on ${place}. ${adviceOn('LOGIN ECONNREFUSED')}`
      : code === 'ETLS'
        ? `TLS with ${place} failed. ${cause.message} ${adviceOn('LOGIN ETLS')}`
        : `${place} cannot be reached. ${cause.message} ${adviceOn('LOGIN unreachable')}`
  return new ConnectionError(message, { code, cause })
}
