// Knex's client, with our compilers in the place of its own. Those drop what they do not know, so none of them is used.
import type { EventEmitter } from 'node:events'
import type { Transform } from 'node:stream'
import knex from 'knex'
import { UsageError } from '../../errors/errors.ts'
import { type Connection, connect } from '../../index.ts'
import { Loan } from '../../internal.ts'
import { quote } from '../../sql/tokens.ts'
import { literal } from '../literals.ts'
import { quotedName } from '../names.ts'
import { type BuilderClass, extendBuilder } from './builder.ts'
import { type Compiled, unescaped } from './compiled.ts'
import { timeZoneOf } from './context.ts'
import { compileQuery, compileRaw } from './queries.ts'
import type { Builder, Definition, KnexClient, QueryBuilder, Raw } from './recorded.ts'
import { run, runStream } from './running.ts'
import { compileSchema, type SchemaBuilder, type ViewBuilder, viewPlan } from './schema.ts'
import { withoutSecrets } from './secrets.ts'
import { type Settings, settingsOf } from './settings.ts'
import { type TableBuilder, tablePlan } from './tables.ts'
import { adaptTransaction, type KnexTransaction } from './transactions.ts'

/** Knex makes a runner for each run of a builder. */
interface Runner {
  connection: Connection
  query(query: Compiled): Promise<unknown>
  queryArray(queries: Compiled[]): Promise<unknown>
  ensureConnection(work: () => Promise<unknown>, forStream?: { stream: Transform }): Promise<unknown>
}

type RunBuilder = Builder & EventEmitter & { _debug?: boolean; toSQL(): Compiled | Compiled[] }

/** The members of Knex's client that are used or extended here. */
interface Base extends KnexClient, EventEmitter {
  logger: { debug(message: unknown): void }
  connectionSettings?: Settings
  transacting?: boolean
  runner(builder: RunBuilder): Runner
  transaction(...args: unknown[]): KnexTransaction
  stream(db: Connection, query: Compiled, stream: Transform): Promise<void>
  acquireConnection(): Promise<Connection>
  releaseConnection(db: Connection): Promise<void>
}

/** How long closing a connection waits for a statement that nobody awaits any more. */
const CLOSE_TIMEOUT = 5000

const BaseClient = (knex as unknown as { Client: new (config: object) => Base }).Client
let OwnBuilder: BuilderClass | undefined

const pooled = new WeakSet<Connection>()

/** The loan of a connection of Knex's pool. The client first meets it after `afterCreate`, whose settings every borrower gets. */
function pooledLoan(db: Connection): Loan {
  if (!pooled.has(db)) Loan.of(db).acceptState()
  pooled.add(db)
  return Loan.of(db)
}

function rawToSql(this: Raw): Compiled {
  return compileRaw(this)
}

function checkOption(this: ViewBuilder): void {
  this._single.checkOption = true
}

/** Knex copies a client without its constructor, for a transaction, so this class can have no private members. */
export class InformixClient extends BaseClient {
  constructor(config: { connection?: unknown } = {}) {
    super(config.connection ? { ...config, connection: settingsOf(config.connection) } : config)
  }

  _driver(): object {
    return { connect }
  }

  async acquireRawConnection(): Promise<Connection> {
    return await connect(this.connectionSettings?.options?.() as object)
  }

  destroyRawConnection(db: Connection): Promise<void> {
    return db.close({ timeout: CLOSE_TIMEOUT })
  }

  validateConnection(db: Connection): boolean {
    return pooledLoan(db).isReusable
  }

  override async acquireConnection(): Promise<Connection> {
    return pooledLoan(await super.acquireConnection()).db
  }

  /** A connection that is not lent again is closed now, or it would keep its locks until the pool next looks at it. */
  override async releaseConnection(db: Connection): Promise<void> {
    // Knex logs this as the reason, and has set its own after a timeout.
    if (db.inTransaction) (db as { __knex__disposed?: unknown }).__knex__disposed ??= 'A transaction was left open.'
    if (Loan.of(db).hasLeftovers) void this.destroyRawConnection(db)
    await super.releaseConnection(db)
  }

  /** Stopping a statement closes its connection. */
  async cancelQuery(db: Connection): Promise<void> {
    Loan.of(db).cancel()
  }

  wrapIdentifierImpl(name: string): string {
    return name === '*' ? name : quotedName(name)
  }

  positionBindings(sql: string): string {
    return unescaped(sql)
  }

  /** Writes a value for `toString` and for errors, and so must not throw. One that has no literal stays a `?`. */
  _escapeBinding(value: unknown): string {
    try {
      return typeof value === 'string' ? quote(value) : literal(value, timeZoneOf(this))
    } catch {
      return '?'
    }
  }

  override raw(...args: unknown[]): Raw {
    return Object.assign(super.raw(...args), { toSQL: rawToSql })
  }

  override queryBuilder(): QueryBuilder {
    OwnBuilder ??= extendBuilder(super.queryBuilder().constructor as BuilderClass)
    return new OwnBuilder(this)
  }

  override viewBuilder(method: string, view: unknown, define: unknown): Definition {
    return Object.assign(super.viewBuilder(method, view, define), { checkOption })
  }

  queryCompiler(builder: QueryBuilder): object {
    return { toSQL: (method?: string) => compileQuery(builder, method) }
  }

  schemaCompiler(builder: SchemaBuilder): object {
    const toSQL = (): Compiled[] => compileSchema(builder)
    return { toSQL, generateDdlCommands: async () => ({ pre: [], sql: toSQL(), check: null, post: [] }) }
  }

  tableCompiler(builder: TableBuilder): object {
    return { toSQL: () => tablePlan(builder) }
  }

  viewCompiler(builder: ViewBuilder): object {
    return { toSQL: () => viewPlan(builder) }
  }

  override transaction(...args: unknown[]): KnexTransaction {
    return adaptTransaction(super.transaction(...args))
  }

  /**
   * Knex's runner releases a stream's connection twice, the second time perhaps under its next user, and leaves a stream
   * waiting after some errors. Here it is released once, when the cursor is closed, and each error destroys the stream.
   */
  override runner(builder: RunBuilder): Runner {
    const runner = super.runner(builder)
    const withConnection = runner.ensureConnection.bind(runner)
    // Outside a transaction, and unless the user has named a connection, the builder has its connection for this run alone.
    const guarded = (work: () => Promise<unknown>) => (): Promise<unknown> =>
      this.transacting || builder._connection ? work() : Loan.of(runner.connection).forOneCall(work)
    const compile = (): Compiled | Compiled[] => {
      const query = builder.toSQL()
      return Array.isArray(query) ? query.map(withoutSecrets) : withoutSecrets(query)
    }
    const runBuilder = async (): Promise<unknown> => {
      for (const emitter of [this, builder]) emitter.emit('start', builder)
      const query = compile()
      if (builder._debug) this.logger.debug(query)
      return Array.isArray(query) ? runner.queryArray(query) : runner.query(query)
    }
    runner.ensureConnection = (_, forStream) => {
      if (!forStream) return withConnection(guarded(runBuilder))
      // The user does not have the stream yet, so the only listener is the listener that releases.
      const stream = forStream.stream.removeAllListeners('close')
      const read = async (): Promise<void> => {
        const query = compile()
        if (Array.isArray(query)) throw new UsageError('The schema builder has no rows to stream.')
        await this.stream(runner.connection, query, stream)
      }
      return withConnection(guarded(read)).catch((error) => void stream.destroy(error))
    }
    return runner
  }

  _query(db: Connection, query: Compiled): Promise<unknown> {
    return run(db, query)
  }

  _stream(db: Connection, query: Compiled, stream: Transform): Promise<void> {
    return runStream(db, query, stream)
  }

  processResponse(response: unknown): unknown {
    return response
  }
}

// Knex's constructor reads these before a field of this class would be set.
Object.assign(InformixClient.prototype, { dialect: 'informix', driverName: 'informix-sqli', canCancelQuery: true })
