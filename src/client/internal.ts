// The only module of the core that the other entry points may import, beside the public index.ts. `npm run lint` holds that.
// Whatever it offers runs through the call queue, the guard, the deadlines and the tracing, as a user's own call does.
import type { Config } from '../config/config.ts'
import type { CallOptions } from '../config/options.ts'
import type { DatabaseMode, Session } from '../session/session.ts'
import { refuseSkippedFragments } from '../session/statements/server-cursor.ts'
import type { Warning } from '../types/result.ts'
import type { CodeSet } from '../types/text/codeset.ts'
import type { Client } from './client.ts'
import { Connection } from './connection.ts'
import type { Queryable } from './queryable.ts'
import { runPlainCall } from './run-call.ts'
import { Scope } from './scope.ts'
import { tracedSession } from './separate-session.ts'

export { Loan } from './loan.ts'

/** What is known of the session behind a connection or a transaction without asking the server. */
export interface SessionFacts {
  /** It stays the same object for as long as the session does, so it serves as the key of a cache. */
  key: object
  mode: DatabaseMode | undefined
  codeSet: CodeSet
}

/** The checked options of a connection, a transaction or a pool. */
export function configOf(db: Queryable): Config {
  return db.target.config
}

export function factsOf(db: Client): SessionFacts {
  const { session } = db.target as Scope
  return { key: session, mode: session.database?.mode, codeSet: session.settings.codeSet }
}

/** Opens a further connection with the same options. It belongs to no pool, and its caller must close it. */
export async function connectLike(db: Queryable): Promise<Connection> {
  return new Connection(new Scope('connection', await tracedSession(configOf(db))))
}

/** Runs a conversation that is no SQL statement and writes nothing, in its turn and under its deadline. */
export function readFromSession<T>(
  db: Queryable,
  options: CallOptions,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  return runPlainCall(db.target, 'read', options, ({ session }) => work(session))
}

/** For a result whose user will not see its warnings: throws if they say that rows may be missing. */
export function assertWhole(db: Queryable, warnings: Warning[]): void {
  if (warnings.some(({ code }) => code === 'fragments-skipped')) refuseSkippedFragments(configOf(db))
}
