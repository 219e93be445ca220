import { tracingChannel } from 'node:diagnostics_channel'
import type { Config } from '../config/config.ts'
import { bareObject } from '../config/properties.ts'
import { mayHoldPassword, withoutLiterals } from '../sql/scan.ts'

/** What subscribers to the driver's tracing channels get. Parameters and credentials are never in it. */
export interface TraceContext {
  /** As configured: the first host of several. */
  host: string | undefined
  port: number | string | undefined
  server: string | undefined
  database: string | undefined
  /** On `informix-sqli:query` and `informix-sqli:transaction`: the method that was called. */
  operation?: string
  /** On `informix-sqli:query`: the SQL, with its literals left out if it may hold a password. */
  sql?: string
  /** On `informix-sqli:query`, once it has succeeded: the rows returned or changed. */
  rowCount?: number
  /** Set by Node when the operation fails. */
  error?: unknown
}

const CHANNELS = {
  connect: tracingChannel<unknown, TraceContext>('informix-sqli:connect'),
  query: tracingChannel<unknown, TraceContext>('informix-sqli:query'),
  transaction: tracingChannel<unknown, TraceContext>('informix-sqli:transaction'),
  acquire: tracingChannel<unknown, TraceContext>('informix-sqli:acquire'),
}

/**
 * Runs `work`, and reports it to the channel's subscribers if there are any. The span of a stream or a cursor goes on after
 * `work` has opened it, until the promise of `ending` settles.
 */
export function traced<T>(
  name: keyof typeof CHANNELS,
  config: Config,
  work: () => Promise<T>,
  call?: { method: string; sql?: string },
  ending?: (result: T) => Promise<void> | undefined,
): Promise<T> {
  const channel = CHANNELS[name]
  if (!channel.hasSubscribers) return work()
  const { host, port, server } = Object.assign(bareObject(), config, config.hosts?.[0])
  const context: TraceContext = { host, port, server, database: config.database }
  if (call) context.operation = call.method
  if (call?.sql !== undefined) context.sql = mayHoldPassword(call.sql) ? withoutLiterals(call.sql) : call.sql
  return new Promise((resolve, reject) => {
    // Node would publish the result, which is rows or a connection, so the span's own function returns nothing.
    let result: T
    const span = async (): Promise<void> => {
      result = await work()
      if (name === 'query') context.rowCount = (result as { rowCount?: number } | undefined)?.rowCount
      if (!ending) return
      resolve(result)
      await ending(result)
    }
    Promise.resolve(channel.tracePromise(span, context)).then(() => resolve(result), reject)
  })
}
