import { type Invocation, optionsAmong, readArguments } from '../client/arguments.ts'
import { dropped } from '../client/cursor-reader.ts'
import { runStatement } from '../client/query.ts'
import { runTraced, withCallersStack } from '../client/run-call.ts'
import type { Scope } from '../client/scope.ts'
import { openStream, type Stream, type StreamKind, streamOf } from '../client/stream.ts'
import { type QueryArguments, RULES, type StreamOptions } from '../config/call-options.ts'
import type { Rule } from '../config/check.ts'
import type { CallOptions } from '../config/options.ts'
import { readProperty } from '../config/properties.ts'
import { InformixError } from '../errors/errors.ts'
import { scan } from '../sql/scan.ts'
import { cannotSplit, splitQuery } from '../sql/split-query.ts'
import { emptyResult, type Result, type Warning } from '../types/result.ts'
import type { Column } from '../types/settings.ts'
import type { Connections } from './connections.ts'
import { PARTITION_RULE, type Partition, type PartitionOptions } from './options.ts'
import { ParallelRead } from './parallel-read.ts'
import { findRanges, type Range } from './ranges.ts'

const DEFAULT_COUNT = 4
/** With several ranges for each connection, one that is given few rows goes on to the next, and is not left idle. */
export const RANGES_PER_CONNECTION = 8

type Arguments = QueryArguments<StreamOptions & PartitionOptions>
type ReadRange<T> = (scope: Scope, range: Invocation<StreamOptions>) => AsyncIterable<() => T>

/** Whether the arguments of a call have the option `partition`. */
export function isPartitioned(args: QueryArguments<object>): boolean {
  const options = optionsAmong(args)
  return typeof options === 'object' && options !== null && readProperty(options, 'partition') !== undefined
}

/** Runs `query` range by range. Its timeout covers all of them. */
export async function partitionedQuery(pool: Connections, args: Arguments): Promise<Result<unknown>> {
  const statement = readPartitioned(pool, 'query', RULES.values, args)
  const { signal, timeout = pool.config.timeout } = statement.options
  const read = parallelRead(pool, statement, 0, async function* (scope, range) {
    const result = await runTraced(scope, range, () => runStatement(scope, range))
    yield () => result
  })
  const whole: Result<unknown> = emptyResult()
  const warnings = new Map<string, Warning>()
  const assertSameColumns = sameColumns()
  try {
    for await (const part of read.items({ signal, timeout }, {})) {
      assertSameColumns(part.columns)
      whole.columns = part.columns
      for (const row of part.rows) whole.rows.push(row)
      for (const warning of part.warnings) warnings.set(warning.message, warning)
    }
  } catch (error) {
    throw withCallersStack(error)
  }
  return { ...whole, rowCount: whole.rows.length, warnings: [...warnings.values()] }
}

/** Makes a stream that reads range by range. As in any stream, its timeout is for each wait for the server. */
export function partitionedStream<T>(pool: Connections, kind: StreamKind<T>, args: Arguments): Stream<T> {
  return streamOf(() => {
    const statement = readPartitioned(pool, kind.method, kind.rules, args)
    const { signal, timeout = pool.config.timeout } = statement.options
    const assertSameColumns = sameColumns()
    const take: StreamKind<() => T>['take'] = (cursor, options) => {
      assertSameColumns(cursor.format.columns)
      if (cursor.ready.length > 0) return () => kind.take(cursor, options) as T
      // Some kinds have an item even for a result without rows.
      const item = kind.take(cursor, options)
      return item === undefined ? undefined : () => item
    }
    const adjust: StreamKind<T>['adjust'] = (query) => {
      const shared = { ...query, kind: { ...query.kind, sharesReader: true } }
      return kind.adjust?.(shared) ?? shared
    }
    const read = parallelRead(pool, statement, timeout, (scope, { sql, values, options }) =>
      openStream(scope, { ...kind, adjust, take }, [sql, values, options]),
    )
    const source = {
      async *items(): AsyncGenerator<T> {
        try {
          yield* kind.merge(read.items({ signal }, { timeout }), statement.options)
        } finally {
          dropped.unregister(source)
        }
      },
      close(): Promise<void> {
        dropped.unregister(source)
        return read.close()
      },
      get state() {
        return read.state
      },
    }
    return source
  })
}

function readPartitioned(
  pool: Connections,
  method: string,
  rules: Record<string, Rule>,
  args: Arguments,
): Invocation<StreamOptions & PartitionOptions> {
  const statement = readArguments(pool, method, { ...rules, partition: PARTITION_RULE }, args)
  if (!statement.streams) return statement
  statement.streams.close()
  throw cannotSplit('a parameter is a stream, which can be read only once.')
}

/** `timeout` is for each of the statements that the read runs. */
function parallelRead<T>(
  pool: Connections,
  statement: Invocation<StreamOptions & PartitionOptions>,
  timeout: CallOptions['timeout'],
  readRange: ReadRange<T>,
): ParallelRead<Range, T> {
  const { partition, ...options } = statement.options
  const { count = DEFAULT_COUNT } = partition as Partition
  const query = splitQuery(statement.scanned)
  const under = (signal: AbortSignal): Invocation<StreamOptions> => ({
    ...statement,
    options: { ...options, signal, timeout },
  })
  return new ParallelRead(
    pool,
    {
      divide: (scope, signal) =>
        findRanges(scope, under(signal), query, partition as Partition, count * RANGES_PER_CONNECTION),
      read: (scope, [sql, values], signal) => readRange(scope, { ...under(signal), sql, scanned: scan(sql), values }),
    },
    count,
  )
}

/** Gives a check that fails when a range has other columns than the first, as after an ALTER TABLE between two of them. */
function sameColumns(): (columns: Column[]) => void {
  let first: Column[] | undefined
  const agreeing = new WeakSet<Column[]>()
  return (columns) => {
    first ??= columns
    if (agreeing.has(columns)) return
    const differs = ({ name, type }: Column, i: number): boolean => name !== columns[i].name || type !== columns[i].type
    if (columns.length !== first.length || first.some(differs))
      throw new InformixError('The columns of the query changed during the partitioned read.')
    agreeing.add(columns)
  }
}
