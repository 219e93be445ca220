import type { ConnectOptions } from '../config/options.ts'

/**
 * Adds the environment variables that change what SQL means, as DB-Access does. Without them, a script's `'01/02/03'`
 * would be another day, and its `"Name"` a text in place of a column. A setting in the URL comes first.
 */
export function withSqlEnvironment(options: ConnectOptions): ConnectOptions {
  const { DBCENTURY, DBDATE, DBMONEY, DELIMIDENT } = process.env
  const variables = { ...options.variables }
  if (DBCENTURY) variables.DBCENTURY ??= DBCENTURY
  if (DBMONEY) variables.DBMONEY ??= DBMONEY
  return {
    ...options,
    variables,
    dbDate: options.dbDate ?? (DBDATE || undefined),
    delimident: options.delimident ?? (DELIMIDENT ? !/^n/i.test(DELIMIDENT) : undefined),
  }
}
