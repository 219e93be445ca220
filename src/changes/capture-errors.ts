// The capture functions report a failure as a negative result, and not as an SQL error.

import { adviceOn } from '../errors/advice.ts'
import { SqlError } from '../errors/errors.ts'
import { SQLCODE } from '../protocol/codes.ts'

/** The results that the driver acts on. */
export const CAPTURE_CODE = { NO_DATABASE: -83701, NOT_LOGGED: -83704, POSITION: -83713 } as const

const NO_DATABASE =
  'The server has no database syscdcv1. Have its administrator run $INFORMIXDIR/etc/syscdcv1.sql in DB-Access.'
const NO_RIGHTS = 'Only the user informix may capture changes. Connect as that user.'
const LOG_GONE = `The server no longer has the log that the position lies in, so changes are lost. Copy the tables again, ${adviceOn('new snapshot')}.`
/** The advice for a position that the log has not reached. */
export const BEYOND_THE_LOG = `The position lies beyond the end of the server's log, so it is from another server or from before a restore. Copy the tables again, ${adviceOn('new snapshot')}.`

const MESSAGES: Record<number, string> = {
  83701: NO_DATABASE,
  83703: 'The server does not know the database.',
  83704: 'The database has no log, and changes are read from the log. Turn its logging on with ontape or ondblog.',
  83705: 'The server does not know the table.',
  83706: `The table must be a logged one with full row logging. ${adviceOn('row logging')} turns that on; it then stays on, and ALTER TABLE is refused until it is turned off.`,
  83707: 'The server does not know one of the columns.',
  83713: LOG_GONE,
  83791: 'The server is out of memory. Resume from the last position.',
  83792: 'The server has ended the capture. Resume from the last position.',
  83796: `The connection's locale differs from the database's. ${adviceOn('LOGIN -23197')}`,
  83797: LOG_GONE,
}

/** The error for a result. `step` completes "The capture failed …". */
export function captureError(code: number, step: string, advice = MESSAGES[-code]): SqlError {
  const error = new SqlError({ sqlcode: code, isamcode: 0, token: '' })
  advice ??= 'The table syscdcv1:syscdcerrcodes explains the code.'
  error.message = `The capture failed ${step} (code ${code}). ${advice}`
  return error
}

/** A function that the user has no right to call is reported as missing. */
const SQL_ADVICE: Record<number, string> = {
  [SQLCODE.NO_DATABASE]: NO_DATABASE,
  [SQLCODE.NO_CONNECT_RIGHT]: NO_RIGHTS,
  [SQLCODE.NO_ROUTINE]: NO_RIGHTS,
}

/** Puts what to do before the message of an error from opening syscdcv1, or from calling one of its functions. */
export function withAdvice(error: unknown): never {
  const advice = SQL_ADVICE[(error as { sqlcode?: number } | undefined)?.sqlcode ?? 0]
  if (advice) (error as Error).message = `${advice} ${(error as Error).message}`
  throw error
}
