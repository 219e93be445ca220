// Kysely keeps two things from its dialects that the driver's promises depend on, and has no setting for either. So two of its
// methods are wrapped. The wrappers change nothing for another dialect's connections.
import type * as kysely from 'kysely'

/** What the wrappers ask of this dialect's connections. */
export abstract class ExtendedConnection {
  /** Lets the next query through, although the present query has not ended. It is set whenever the connection gets the lock. */
  unlock = (): void => {}
  /** Throws if giving the connection back now would roll work back. */
  abstract assertNoTransactionLeft(): void
}

const extended = new WeakSet<object>()

/** Wraps Kysely's methods, unless that is done already. Where `require` cannot load an ES module, it takes a moment. */
export async function extendKysely(): Promise<void> {
  let library: typeof kysely
  try {
    library = require('kysely')
  } catch {
    library = await import('kysely')
  }
  if (extended.has(library.ConnectionBuilder)) return
  extended.add(library.ConnectionBuilder)
  allowEarlyUnlock(library.SingleConnectionProvider.prototype)
  checkHeldConnections(library.ConnectionBuilder.prototype)
}

/**
 * In a transaction Kysely lets one query at a time reach the connection, and a stream keeps that lock to its end. A query that
 * is awaited in the stream's loop would wait for ever, without the driver seeing it.
 */
function allowEarlyUnlock(provider: kysely.SingleConnectionProvider): void {
  const withLock = provider.provideConnection
  provider.provideConnection = function (consumer) {
    return new Promise((resolve, reject) => {
      const use = async (connection: kysely.DatabaseConnection): ReturnType<typeof consumer> => consumer(connection)
      const hold = (connection: kysely.DatabaseConnection): Promise<void> =>
        new Promise((unlock) => {
          if (connection instanceof ExtendedConnection) connection.unlock = unlock
          use(connection).then(resolve, reject).then(unlock)
        })
      withLock.call(this, hold).catch(reject)
    })
  }
}

/**
 * The callback of `connection()` may begin a transaction with SQL of its own. If it returns with that transaction open, it must
 * not count as a success. A dialect hears only of the release, and not whether the callback has returned or thrown.
 */
function checkHeldConnections(builder: kysely.ConnectionBuilder<unknown>): void {
  const { execute } = builder
  const held = new WeakSet<object>()
  builder.execute = function <T>(
    callback: (db: kysely.Kysely<unknown>) => Promise<T>,
    options?: kysely.AbortableOperationOptions,
  ) {
    const checked = async (db: kysely.Kysely<unknown>): Promise<T> => {
      const connection = await db.getExecutor().provideConnection(async (given) => given)
      // Inside another `connection()`, the outer callback may still commit.
      if (!(connection instanceof ExtendedConnection) || held.has(connection)) return await callback(db)
      held.add(connection)
      const result = await callback(db)
      await db.getExecutor().provideConnection(async () => connection.assertNoTransactionLeft())
      return result
    }
    return execute.call(this, checked, options) as Promise<T>
  }
}
