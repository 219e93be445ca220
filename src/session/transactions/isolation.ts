import type { Scanned } from '../../sql/scan.ts'
import type { DatabaseMode, Session } from '../session.ts'

const DEFAULT_LEVEL: Record<DatabaseMode, string> = {
  unlogged: 'dirty read',
  logged: 'committed read',
  ansi: 'repeatable read',
}
/** From 15.0.1 a database may have another default. Only the end of a transaction with SET TRANSACTION returns to that. */
const RESET: Record<DatabaseMode, string> = {
  unlogged: '',
  logged: '; begin work; set transaction isolation level read committed; commit work',
  ansi: '; set transaction isolation level serializable; commit work',
}

/**
 * The session's isolation level, and whether it retains update locks. A database's `sysdbopen()` may have set either,
 * and no request tells what they are. So nothing is sent unless the user asks for it, and nothing that is asked is skipped.
 */
export class IsolationState {
  readonly #session: Session
  /** The level that the user has chosen for the session, in the words that follow SET ISOLATION TO. */
  #chosen: string | undefined
  /** Whether the server may be at another level than the session's once the open transaction has ended. */
  #displaced = false
  /** Whether the driver has switched on RETAINUPDATELOCKS. Undefined if it has, and a later SET may have undone that. */
  #retaining: boolean | undefined = false
  /** The user's own SET ENVIRONMENT RETAINUPDATELOCKS, to return to. */
  #ownRetention = "'NONE'"

  constructor(session: Session) {
    this.#session = session
  }

  /** Forgets the level, since a database that has just been opened has its own. */
  reset(): void {
    this.#chosen = undefined
    this.#displaced = false
  }

  /** Sets the level for the session. */
  async choose(level: string): Promise<void> {
    await this.#set(level)
    this.#chosen = level
  }

  /**
   * Sets the level for the next transaction alone. SET TRANSACTION is not used for that: it lacks two of the levels, and
   * the manual promises RETAINUPDATELOCKS only for a level that SET ISOLATION has set.
   */
  async displace(level: string): Promise<void> {
    await this.#set(level)
    this.#displaced = true
  }

  /** Takes note of a SET TRANSACTION, after whose transaction the server falls back to the database's default level. */
  noteSetTransaction(): void {
    this.#displaced ||= this.#chosen !== undefined
  }

  /** Takes note of the SET statements in a text of the user's that has run. */
  followText({ isolation, setsTransaction, retention }: Scanned): void {
    if (setsTransaction) this.noteSetTransaction()
    if (retention !== undefined) this.#retaining = false
    this.#chosen = isolation ?? this.#chosen
    this.#ownRetention = retention ?? this.#ownRetention
  }

  /** Takes note of a SET, which may have switched off what the driver switched on, even in a text that failed. */
  doubtRetention(): void {
    if (this.#retaining) this.#retaining = undefined
  }

  get isDisplaced(): boolean {
    return this.#displaced
  }

  /** Returns to the session's level after a transaction. It never throws, since that would hide the transaction's outcome. */
  async restore(): Promise<void> {
    const { database, link } = this.#session
    if (!this.#displaced || !database) return
    this.#displaced = false
    const reset = link.capabilities.databaseIsolation ? RESET[database.mode] : ''
    // A secondary server starts its sessions at dirty read, whatever the database's mode.
    const initial = database.secondary ? 'dirty read' : DEFAULT_LEVEL[database.mode] + reset
    await this.#set(this.#chosen ?? initial).catch((error) => link.destroy(error))
  }

  /** Makes the server keep update locks until the end of the transaction, or else do what the user's own settings say. */
  async retainUpdateLocks(retain: boolean): Promise<void> {
    if (this.#retaining === retain) return
    await this.#session.command(`set environment retainupdatelocks ${retain ? "'ALL'" : this.#ownRetention}`)
    // 'NONE' also switches off the RETAIN UPDATE LOCKS of the user's SET ISOLATION.
    if (!retain && this.#chosen?.includes('retain') && !this.#displaced) await this.#set(this.#chosen)
    this.#retaining = retain
  }

  async #set(level: string): Promise<void> {
    await this.#session.command(`set isolation to ${level}`)
    this.doubtRetention()
  }
}
