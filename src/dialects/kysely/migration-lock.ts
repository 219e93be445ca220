// Kysely takes the migration lock before it begins its transaction, and Informix holds a lock only inside one. So a
// second session holds it. Others can still read the lock's row, and a crash frees it.
import type * as kysely from 'kysely'
import type { Connection } from '../../client/connection.ts'
import { UsageError } from '../../errors/errors.ts'
import { connectLike } from '../../internal.ts'
import { qualifiedName } from '../names.ts'
import { withConnection } from './driver.ts'
import { objectName } from './tree.ts'

type Db = kysely.Kysely<unknown>

/** The session that holds the lock of each run of a migrator. */
const holders = new WeakMap<Db, Connection>()

/** Waits until no other process is migrating, and keeps others out until `releaseMigrationLock`. */
export function acquireMigrationLock(db: Db, options: kysely.MigrationLockOptions): Promise<void> {
  const table = lockTableOf(db, options)
  return withConnection(db, async (own) => {
    // A transaction of the user's may have made the row, and a second session would wait for it for ever.
    if (db.isTransaction) return await lock(own, table, options.lockRowId)
    // It does not come from the pool, which may have no second connection.
    const holder = await connectLike(own)
    holders.set(db, holder)
    await holder.query('set lock mode to wait')
    if (holder.database?.mode !== 'unlogged') await holder.begin()
    await lock(holder, table, options.lockRowId)
  })
}

/** The lock's table as SQL. Plugins may have changed its name or owner when the migrator created it. */
function lockTableOf(db: Db, { lockTable, lockTableSchema }: kysely.MigrationLockOptions): string {
  const { from } = (db as kysely.Kysely<Record<string, object>>).selectFrom(lockTable).toOperationNode()
  const { owner = lockTableSchema, name } = objectName(from?.froms[0] as kysely.TableNode)
  return qualifiedName({ owner, name })
}

async function lock(db: Connection, table: string, lockRowId: string): Promise<void> {
  if (db.database?.mode === 'unlogged') return void (await db.query(`lock table ${table} in exclusive mode`))
  const { rowCount } = await db.query(`select "id" from ${table} where "id" = ? for update`, [lockRowId])
  if (rowCount === 0) throw new UsageError(`The table ${table} has lost the row that migrations lock.`)
}

/** Frees what `acquireMigrationLock` took for the same instance. Kysely also calls it after that has failed. */
export async function releaseMigrationLock(db: Db): Promise<void> {
  const holder = holders.get(db)
  holders.delete(db)
  await holder?.close()
}
