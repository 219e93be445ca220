import { explain } from '../catalog/explain.ts'
import { Schema } from '../catalog/schema.ts'
import {
  type ExplainOptions,
  type ManyOptions,
  type Params,
  type QueryArguments,
  type QueryOptions,
  type Row,
  RULES,
  type StreamOptions,
  type TransactionOptions,
} from '../config/call-options.ts'
import { readOptions } from '../config/check.ts'
import type { CallOptions } from '../config/options.ts'
import { UsageError } from '../errors/errors.ts'
import { listDatabases } from '../session/login/database.ts'
import { assertNotSwitched } from '../session/login/switch-user.ts'
import { executeMany, type ManyResult } from '../session/statements/execute-many.ts'
import { type CallResult, callRoutine } from '../session/statements/routines.ts'
import type { SqlFragment } from '../sql/fragment.ts'
import type { CallArguments } from '../sql/routine-call.ts'
import type { Result } from '../types/result.ts'
import type { ValueOptions } from '../types/settings.ts'
import { optionsAmong, readArguments, readCallArguments, readManyArguments } from './arguments.ts'
import { queryOf, runStatement } from './query.ts'
import { RowStream } from './row-stream.ts'
import { runCall, runPlainCall, runTraced, runTransactionStep, type Target } from './run-call.ts'
import { runTransaction } from './run-transaction.ts'
import type { Scope } from './scope.ts'
import { withSeparateSession } from './separate-session.ts'
import { openStream, type Stream, type StreamKind } from './stream.ts'
import type { Transaction } from './transaction.ts'

const DEFAULT_BATCH = 1024
const BATCHES: StreamKind<unknown[]> = {
  method: 'stream',
  rules: RULES.stream,
  take(cursor, { batchSize = DEFAULT_BATCH }) {
    const rows = cursor.takeRows(batchSize)
    return rows.length > 0 ? rows : undefined
  },
  async *merge(batches, { batchSize }) {
    let held: unknown[] = []
    for await (const rows of batches) {
      held = held.length > 0 ? held.concat(rows) : rows
      if (held.length < (batchSize ?? 0)) continue
      const full = held
      held = full.splice(batchSize ?? full.length)
      yield full
    }
    if (held.length > 0) yield held
  },
}

/** What a connection, a transaction and a pool can all do. */
export abstract class Queryable {
  readonly #target: Target

  /** @internal */
  constructor(target: Target) {
    this.#target = target
  }

  /** @internal */
  get target(): Target {
    return this.#target
  }

  /** @internal Makes the handle for a transaction's callback. `Transaction` extends this class, so it cannot be imported here. */
  protected abstract transactionIn(scope: Scope): Transaction

  /** Runs a statement, and gives all its rows. */
  async query<R = Row>(...args: QueryArguments<QueryOptions>): Promise<Result<R>> {
    const statement = readArguments(this.#target, 'query', RULES.query, args)
    return (await runTraced(this.#target, statement, (scope) => runStatement(scope, statement))) as Result<R>
  }

  /** The rows of a query one by one, in flat memory. */
  stream<R = Row>(...args: QueryArguments<StreamOptions>): Stream<R> {
    return new RowStream(this.batches<R>(...args), optionsAmong(args)?.signal)
  }

  /** The rows of a query in arrays, in flat memory: the fastest way to rows. */
  batches<R = Row>(...args: QueryArguments<StreamOptions>): Stream<R[]> {
    return this.openStream(BATCHES, args) as Stream<R[]>
  }

  /** @internal */
  openStream<T>(kind: StreamKind<T>, args: QueryArguments<StreamOptions>): Stream<T> {
    return openStream(this.#target, kind, args)
  }

  /** Runs a statement once for each set of parameters, in bounded memory: for all of them or, where there are transactions, none. */
  async executeMany(
    sql: string | SqlFragment,
    rows: Iterable<Params> | AsyncIterable<Params>,
    options?: ManyOptions,
  ): Promise<ManyResult> {
    const load = readManyArguments(this.#target, sql, rows, options)
    return await runTraced(this.#target, load, (scope) =>
      executeMany(scope.session, queryOf(scope, load), load.rows, load.options.insertCursor ?? false),
    )
  }

  /** Calls a routine with arguments by position or by name. `OUT` stands for an OUT parameter. */
  async call<R = Row, O = Row>(
    routine: string,
    args: CallArguments = [],
    options?: CallOptions & ValueOptions,
  ): Promise<CallResult<R, O>> {
    const call = readCallArguments(this.#target, routine, args, options)
    const result = await runTraced(this.#target, call, (scope) =>
      callRoutine(scope.session, call, queryOf(scope, call)),
    )
    return result as CallResult<R, O>
  }

  /** Runs `callback` in a transaction: committed if it returns, rolled back if it throws. Inside another, it is a savepoint. */
  async transaction<T>(callback: (tx: Transaction) => Promise<T> | T, options?: TransactionOptions): Promise<T> {
    const call = { options: readOptions(options, RULES.transaction), access: 'write', isTransaction: true } as const
    if (typeof callback !== 'function') throw new UsageError('transaction takes a function.')
    return await runTransactionStep(this.#target, 'transaction', call, (scope, deadline) =>
      runTransaction(scope, (inner) => callback(this.transactionIn(inner)), call.options, deadline),
    )
  }

  /** The plan that the server would use for a query or a write, which is not run. */
  async explain(...args: QueryArguments<ExplainOptions>): Promise<string> {
    const statement = readArguments(this.#target, 'explain', RULES.explain, args)
    const call = { ...statement, access: 'read', usesSeparateSession: 'serverFolder' in statement.options } as const
    return await runCall(this.#target, call, ({ session }, deadline) =>
      explain(session, statement, (changes, work) => {
        assertNotSwitched(session, 'explain with serverFolder')
        return withSeparateSession(session.config, changes, deadline, work)
      }),
    )
  }

  /** The names of the server's databases. */
  async databases(options?: CallOptions): Promise<string[]> {
    return await runPlainCall(this.#target, 'read', options, ({ session }) => listDatabases(session))
  }

  /** Reads tables, columns, keys, indexes and routines from the system catalog. */
  get schema(): Schema {
    return new Schema((options, work) => runPlainCall(this.#target, 'read', options, ({ session }) => work(session)))
  }
}
