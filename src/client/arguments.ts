import { types } from 'node:util'
import type { FileOptions } from '../config/call-options.ts'
import { type ManyOptions, type QueryArguments, type QueryOptions, RULES } from '../config/call-options.ts'
import { type Rule, readOptions } from '../config/check.ts'
import { UsageError } from '../errors/errors.ts'
import type { Rows, RowValues } from '../session/statements/execute-many.ts'
import { SqlFragment } from '../sql/fragment.ts'
import { type CallArguments, type RoutineCall, routineCall } from '../sql/routine-call.ts'
import { orderValues, type Scanned, scan } from '../sql/scan.ts'
import { ArrowRows, isArrow } from '../types/arrow/rows.ts'
import { isStream } from '../types/parameter.ts'
import { assertAllowed, assertSwitchAllowed } from './guard.ts'
import { copyRows } from './row-list.ts'
import type { Target } from './run-call.ts'
import type { Call } from './scope.ts'
import { UserStreams } from './user-streams.ts'

/** A statement as its caller gave it: checked, and copied so that the caller may change the original at once. */
export interface Invocation<O> extends Call {
  /** The method that was called, and its SQL or routine, for the query channel. */
  method: string
  sql: string
  scanned: Scanned
  values: readonly unknown[]
  options: O & Call['options']
}

/** The options of a call, still unchecked. They follow the parameters of a text, and a fragment has its own parameters. */
export function optionsAmong<O>([sql, second, third]: QueryArguments<O>): O | undefined {
  return (sql instanceof SqlFragment ? second : third) as O | undefined
}

/** Checks the arguments of a method that takes SQL with its parameters. */
export function readArguments<O extends object>(
  target: Target,
  method: string,
  rules: Record<string, Rule>,
  args: QueryArguments<O>,
): Invocation<O> {
  const [sql, second] = args
  const isFragment = sql instanceof SqlFragment
  const given = optionsAmong(args) as (O & FileOptions) | undefined
  const streams = new UserStreams()
  try {
    const { text, values: params } = isFragment ? sql.render(target.config.delimident) : { text: sql, values: second }
    const options = readOptions(given, rules)
    const scanned = scanFor(target, method, text, options)
    if (isFragment && scanned.text !== text)
      throw new UsageError('A fragment takes its values by interpolation, and cannot hold :name or :1.')
    const values = orderValues(scanned, params).map(streams.adopt)
    streams.adoptFiles(options)
    const access = scanned.isQuery && !scanned.forUpdate ? 'read' : 'write'
    return {
      method,
      sql: scanned.text,
      scanned,
      values,
      options,
      access,
      isPositioned: scanned.positioned,
      streams: streams.ifAny,
    }
  } catch (error) {
    throw destroyStreamsIn(error, isFragment ? sql.values : second, given?.uploads)
  }
}

/** Checks the arguments of `executeMany`. The rows of an array or a Set are copied now, and any others as they come. */
export function readManyArguments(
  target: Target,
  sql: string | SqlFragment,
  source: Iterable<unknown> | AsyncIterable<unknown>,
  given: ManyOptions | undefined,
): Invocation<ManyOptions> & { rows: Rows } {
  if (isArrow(source)) return readManyArguments(target, sql, [source], given)
  const streams = new UserStreams()
  const isCollection = Array.isArray(source) || types.isSet(source) || types.isMap(source)
  try {
    const options = readOptions(given, RULES.many)
    const scanned = scanFor(target, 'executeMany', textOf(target, sql))
    if (!isStream(source) && (typeof source !== 'object' || !(source && Symbol.iterator in source)))
      throw new UsageError('The rows must be an array or another iterable.')
    const valuesOf = (row: unknown): RowValues => {
      if (isArrow(row)) return new ArrowRows(row, scanned.sources)
      try {
        return streams.adoptAll(orderValues(scanned, row))
      } catch (error) {
        return destroyStreamsIn(error, row) as Error
      }
    }
    const rows = isCollection
      ? copyRows([...(source as Iterable<unknown>)], scanned.sources, valuesOf)
      : streams.adoptRows(source, valuesOf)
    return {
      method: 'executeMany',
      sql: scanned.text,
      scanned,
      values: [],
      rows,
      options,
      access: 'write',
      streams: streams.ifAny,
    }
  } catch (error) {
    for (const row of isCollection ? (source as Iterable<unknown>) : [[source]]) destroyStreamsIn(error, row)
    throw error
  }
}

/** Checks the arguments of `call`. */
export function readCallArguments(
  target: Target,
  name: string,
  args: CallArguments,
  given: QueryOptions | undefined,
): Invocation<QueryOptions> & RoutineCall {
  const streams = new UserStreams()
  try {
    const options = readOptions(given, RULES.values)
    if (typeof name !== 'string' || typeof args !== 'object' || args === null)
      throw new UsageError('call takes the name of a routine, then its arguments as an array or an object.')
    const routine = routineCall(name, args)
    const scanned = scanFor(target, 'call', `execute procedure ${routine.target}`)
    const values = routine.values.map(streams.adopt)
    return { ...routine, method: 'call', sql: name, scanned, values, options, access: 'write', streams: streams.ifAny }
  } catch (error) {
    throw destroyStreamsIn(error, args)
  }
}

/** The text of SQL whose parameters come later. */
export function textOf({ config }: Target, sql: string | SqlFragment): string {
  const { text, values } = sql instanceof SqlFragment ? sql.render(config.delimident) : { text: sql, values: [] }
  if (values.length > 0)
    throw new UsageError('Here a fragment cannot hold values. Write placeholders, and pass the values apart.')
  return text
}

/** Scans SQL, and refuses it if it must not run through this method of this handle. */
export function scanFor(target: Target, method: string, text: unknown, files?: FileOptions): Scanned {
  if (typeof text !== 'string') throw new UsageError('The SQL must be a string or an sql`…` fragment.')
  const scanned = scan(text)
  if (scanned.switchesUser && target.config.trustedContext) assertSwitchAllowed(target.guardedAs, method)
  assertAllowed(scanned, target.guardedAs, method, files)
  return scanned
}

/** Destroys the streams among the arguments of a call that `error` refuses, and returns that error. */
export function destroyStreamsIn(error: unknown, ...containers: unknown[]): unknown {
  const streams = new UserStreams()
  for (const container of containers) {
    if (typeof container !== 'object' || !container || ArrayBuffer.isView(container)) continue
    for (const value of isStream(container) ? [container] : Object.values(container)) streams.adopt(value)
  }
  streams.close()
  return error
}
