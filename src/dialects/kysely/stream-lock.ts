// In a transaction Kysely lets one query at a time reach the connection, and a stream keeps that lock to its end. A query
// that is awaited in the stream's loop would wait for ever, without the driver seeing it. The driver can run queries beside an
// open cursor, and Kysely has no setting to say so. So its lock is extended: a connection that asks for it may unlock early.
import type * as kysely from 'kysely'

/** A connection that may give up Kysely's lock before its query has ended. Other dialects' connections never do. */
export abstract class Unlockable {
  /** Lets the next query through. It is set each time that the connection gets the lock. */
  unlock = (): void => {}
}

const extended = new WeakSet<object>()

/** Extends the lock of this copy of Kysely, unless that is done already. */
export function allowEarlyUnlock({ SingleConnectionProvider: { prototype } }: typeof kysely): void {
  if (extended.has(prototype)) return
  extended.add(prototype)
  const withLock = prototype.provideConnection
  prototype.provideConnection = function (consumer) {
    return new Promise((resolve, reject) => {
      const use = async (connection: kysely.DatabaseConnection): ReturnType<typeof consumer> => consumer(connection)
      const hold = (connection: kysely.DatabaseConnection): Promise<void> =>
        new Promise((unlock) => {
          if (connection instanceof Unlockable) connection.unlock = unlock
          use(connection).then(resolve, reject).then(unlock)
        })
      withLock.call(this, hold).catch(reject)
    })
  }
}
