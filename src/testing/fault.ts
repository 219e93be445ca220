/** An SQL error. It reaches the client as ERR, and the session goes on. */
export class Fault {
  readonly sqlcode: number
  /** One character a byte, like all text in the server. */
  readonly token: string
  readonly isamcode: number
  readonly offset: number

  constructor(sqlcode: number, token = '', isamcode = 0, offset = 0) {
    this.sqlcode = sqlcode
    this.token = token
    this.isamcode = isamcode
    this.offset = offset
  }
}

/** Something that would hang Informix, corrupt its data or end its session. It is recorded, and the link is dropped. */
export class Violation extends Error {}

/** Unwinds a session whose client has gone. */
export class Hangup {}
