/// <reference types="node" preserve="true" />
import type { DatabaseIntrospector, Dialect, DialectAdapter, Driver, Kysely, QueryCompiler } from 'kysely'
import { UsageError } from '../../errors/errors.ts'
import { configOf, Pool } from '../../internal.ts'
import type { DatabaseMode } from '../../session/session.ts'
import { checkDelimident } from '../plan.ts'
import { queryCompiler } from './compiler.ts'
import { driverOver } from './driver.ts'
import { introspector } from './introspector.ts'
import { acquireMigrationLock, releaseMigrationLock } from './migration-lock.ts'

/** The options of `InformixDialect`. */
export interface InformixDialectConfig {
  /** A pool that was made with `delimident: true`. Kysely's `destroy` closes it. */
  pool: Pool
}

/** Kysely's dialect for Informix. */
export class InformixDialect implements Dialect {
  readonly #pool: Pool
  #mode: DatabaseMode | undefined

  constructor(config: InformixDialectConfig) {
    if (!(config?.pool instanceof Pool))
      throw new UsageError('InformixDialect takes { pool: createPool(url, { delimident: true }) }.')
    checkDelimident(configOf(config.pool))
    this.#pool = config.pool
  }

  createDriver(): Driver {
    return driverOver(this.#pool, (mode) => {
      this.#mode = mode
    })
  }

  createQueryCompiler(): QueryCompiler {
    return queryCompiler(configOf(this.#pool).timeZone ?? 'UTC')
  }

  createAdapter(): DialectAdapter {
    const hasLog = (): boolean => this.#mode !== 'unlogged'
    return {
      supportsCreateIfNotExists: true,
      supportsMultipleConnections: true,
      supportsReturning: false,
      supportsOutput: false,
      // The migrator has read the catalog before it asks, so the mode is known by then.
      get supportsTransactionalDdl() {
        return hasLog()
      },
      acquireMigrationLock,
      releaseMigrationLock,
    }
  }

  // biome-ignore lint/suspicious/noExplicitAny: Kysely's own interface has it so
  createIntrospector(db: Kysely<any>): DatabaseIntrospector {
    return introspector(db)
  }
}
