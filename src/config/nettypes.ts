import { UsageError } from '../errors/errors.ts'

const NETTYPE = /^(on|ol|se|dr)(ipc|soc|tli|sql)(shm|str|pip|nmp|tcp|ssl|spx|imc|mux)$/i

/** Whether a sqlhosts nettype or a Protocol keyword means TLS. One that is not SQLI over TCP is refused. */
export function usesTls(nettype: string, subject = 'The protocol'): boolean {
  if (/^o[nl](soc|tli)(tcp|ssl)$/i.test(nettype)) return /ssl$/i.test(nettype)
  // Text that is not a nettype stays out of the message, as it may hold a password.
  const setting = NETTYPE.test(nettype) ? `${subject} ${nettype}` : subject
  if (/^dr/i.test(nettype)) throw drda(setting)
  throw new UsageError(`${setting} is not supported. Use a listener of type onsoctcp or onsocssl.`)
}

/** The error for a setting that means DRDA. */
export function drda(setting: string): UsageError {
  return new UsageError(
    `${setting} means DRDA, which this driver does not speak. Use the server's SQLI listener (onsoctcp, usually port 9088).`,
  )
}

/** The error for a setting that means a communication support module. */
export function csm(setting: string): UsageError {
  return new UsageError(
    `${setting} asks for a communication support module (CSM), which this driver does not have. Use TLS or PAM.`,
  )
}
