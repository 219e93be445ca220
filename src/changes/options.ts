import { CALL_RULES, CONNECT_RULES, callback, flag, type Rule, type Rules, text, whole } from '../config/check.ts'
import type { ConnectOptions } from '../config/options.ts'

/** A table as `name` or `owner.name`, with all its columns or with some. */
export type TableChoice = string | { name: string; columns?: readonly string[] }

/** The options of `changes`, beside those of `connect`. */
export interface ChangesOptions extends ConnectOptions {
  tables: readonly TableChoice[]
  /** The `position` of the last commit that was handled. Without one, the feed starts now. */
  from?: string | null | undefined
  /** Whether a feed that starts without a position first gives the rows that the tables have. */
  snapshot?: boolean
  /** Whether to turn on the tables' full row logging, which the capture needs. It stays on, and blocks ALTER TABLE. */
  enableRowLogging?: boolean
  /** The longest pause between two looks at a quiet log, in milliseconds. Default 200. */
  pollInterval?: number
  /**
   * Gets each warning of a resume, such as that a table was altered. If it throws, the feed does not start. By default
   * the warnings are process warnings.
   */
  onWarning?: (message: string) => void
  /** Closes the feed. Its loop then throws the signal's reason. */
  signal?: AbortSignal
}

const isList = (value: unknown, accepts: Rule['accepts']): boolean =>
  Array.isArray(value) && value.length > 0 && value.every(accepts)

function isChoice(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return text.accepts(value)
  const { name, columns, ...rest } = value as Record<string, unknown>
  return (
    text.accepts(name) && (columns === undefined || isList(columns, text.accepts)) && Object.keys(rest).length === 0
  )
}

/** @internal */
export const CHANGES_RULES: Rules<ChangesOptions> = {
  ...CONNECT_RULES,
  tables: {
    expected: 'a list of tables, each a name or { name, columns }',
    accepts: (value) => isList(value, isChoice),
    copy: (value) => (Array.isArray(value) ? [...value] : value),
  },
  from: { expected: "a commit's position", accepts: (value) => value === null || text.accepts(value) },
  snapshot: flag,
  enableRowLogging: flag,
  pollInterval: whole(1),
  onWarning: callback,
  signal: CALL_RULES.signal,
}
