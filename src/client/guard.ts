import type { FileOptions } from '../config/call-options.ts'
import { UsageError, usageError } from '../errors/errors.ts'
import type { Session } from '../session/session.ts'
import type { Control, Scanned } from '../sql/scan.ts'

/**
 * What a call was made on. A transaction is ended by its callback. The connection of a `pool` is gone when the call ends, and
 * so is the connection that a query `builder` has taken from its pool for one call.
 */
export type HandleKind = 'connection' | 'transaction' | 'pool' | 'builder'

const ON_A_POOL = "would not reach the pool's next call"
const FOR_LONGER = "To keep a connection, use Kysely's transaction() or connection(), or knex.transaction."

/** Refuses SQL that must not run through a method of this kind of handle. Every method that takes SQL calls this. */
export function assertAllowed(
  { controls, sets, usesClientFiles }: Scanned,
  handle: HandleKind,
  method: string,
  { uploads, downloads }: FileOptions = {},
): void {
  if (usesClientFiles && method !== 'prepare' && !uploads && !downloads) {
    throw usageError('CLIENT_FILE', "The SQL uses a 'client' file.")
  }
  // A builder's text of several statements can use what it sets. Its connection is not lent again.
  if (sets && handle === 'builder' && controls.length === 1)
    throw new UsageError(`What this statement sets ${ON_A_POOL}. Use onConnect or Knex's afterCreate. ${FOR_LONGER}`)
  if (sets && handle === 'pool') throw usageError('POOL_SETTING', 'What this statement sets')
  const last = controls.findLast(Boolean)
  if (!last) return
  if (handle === 'transaction')
    throw new UsageError(
      `${nameOf(last)} cannot be used inside transaction(). Return to commit, or throw to roll back.`,
    )
  if (method !== 'query' && method !== 'prepare')
    throw usageError('WRONG_METHOD', '', { statement: nameOf(last), method })
  if (controls.length > 1 && controls.includes('database'))
    throw new UsageError(`${nameOf('database')} must be the only one in its text.`)
  // A text of several statements that ends its own transaction leaves nothing behind.
  if (handle === 'pool' && (controls.length === 1 || last === 'begin'))
    throw new UsageError(`${nameOf(last)} ${ON_A_POOL}. Use pool.transaction or pool.acquire.`)
  // A builder's BEGIN WORK is caught afterwards, by the transaction that it has left open.
  if (handle === 'builder' && controls.length === 1 && last !== 'begin')
    throw new UsageError(`${nameOf(last)} ${ON_A_POOL}. ${FOR_LONGER}`)
}

/** Refuses a trusted connection's switch of user where the driver could not follow it. On any other connection it is a plain SET. */
export function assertSwitchAllowed(handle: HandleKind, method: string): void {
  if (handle === 'pool') throw new UsageError(`SET SESSION AUTHORIZATION ${ON_A_POOL}. Use pool.acquire.`)
  if (method !== 'query' && method !== 'prepare')
    throw usageError('WRONG_METHOD', '', { statement: 'SET SESSION AUTHORIZATION', method })
}

/** How an error names a statement that the driver follows. */
export function nameOf(control: Control): string {
  return control === 'database' ? 'A statement that changes the database' : `${control.toUpperCase()} WORK`
}

/** After a call on a pool: catches a BEGIN WORK that the SQL did not show, as in a routine, by the server's own report. */
export function assertNoTransactionLeft({ transaction, cursors }: Session, handle: HandleKind = 'pool'): void {
  if (!transaction.isOpen || cursors.size > 0) return
  if (handle === 'builder')
    throw new UsageError(
      `The statement left a transaction open, which is rolled back, so its work is not stored. ${FOR_LONGER}`,
    )
  throw new UsageError(
    'The statement left a transaction open, which the pool rolls back, so its work is not stored. Use pool.acquire, and commit there.',
  )
}
