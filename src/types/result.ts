import { WARNING_FLAG } from '../protocol/codes.ts'
import type { Reply } from '../protocol/reply.ts'
import type { Column, Settings } from './settings.ts'

/** Something that the server noted without failing. */
export interface Warning {
  code: 'truncated' | 'null-in-aggregate' | 'column-count' | 'no-where' | 'fragments-skipped' | 'routine'
  message: string
}

/** What a statement gives. */
export interface Result<R> {
  rows: R[]
  columns: Column[]
  /** The rows returned, or else the rows changed. */
  rowCount: number
  /** What an INSERT generated: its SERIAL as a number, or else its SERIAL8 or BIGSERIAL as the `bigint` option says. */
  insertId: number | bigint | string | undefined
  /** The SERIAL8 or BIGSERIAL that an INSERT generated, also in a table that has a SERIAL too. */
  bigInsertId: number | bigint | string | undefined
  warnings: Warning[]
}

const WARNINGS: [flag: number, warning: Warning][] = [
  [WARNING_FLAG.TRUNCATED, { code: 'truncated', message: 'A value was cut to fit.' }],
  [WARNING_FLAG.NULL_IN_AGGREGATE, { code: 'null-in-aggregate', message: 'An aggregate skipped NULLs.' }],
  [WARNING_FLAG.COLUMN_COUNT, { code: 'column-count', message: 'The numbers of columns and values differ.' }],
  [WARNING_FLAG.NO_WHERE, { code: 'no-where', message: 'The UPDATE or DELETE has no WHERE.' }],
  [
    WARNING_FLAG.FRAGMENTS_SKIPPED,
    { code: 'fragments-skipped', message: 'Fragments that are not available were skipped, so rows may be missing.' },
  ],
]

/** The warnings in a reply, or in all the replies to a cursor. */
export function warningsOf(noted: Pick<Reply, 'warnings' | 'routineWarnings'>, { codeSet }: Settings): Warning[] {
  if (noted.warnings === 0 && noted.routineWarnings.length === 0) return []
  const warnings = WARNINGS.filter(([flag]) => noted.warnings & flag).map(([, warning]) => ({ ...warning }))
  for (const { text, token } of noted.routineWarnings)
    warnings.push({ code: 'routine', message: codeSet.decodeLossy(text ?? token) })
  return warnings
}

/** Completes a result. `inserted` is the reply to an INSERT. */
export function resultOf<R>(
  noted: Pick<Reply, 'warnings' | 'routineWarnings'>,
  settings: Settings,
  { rows, columns, rowCount }: Pick<Result<R>, 'rows' | 'columns' | 'rowCount'>,
  inserted?: Reply,
): Result<R> {
  const big = inserted?.bigSerial || undefined
  // The row is already in, so an id that a number cannot hold stays a bigint and does not throw.
  const asNumber = settings.bigint === 'number' && Number.isSafeInteger(Number(big))
  const bigInsertId = big && (asNumber ? Number(big) : settings.bigint === 'string' ? String(big) : big)
  return {
    rows,
    columns,
    rowCount,
    insertId: inserted?.serial || bigInsertId,
    bigInsertId,
    warnings: warningsOf(noted, settings),
  }
}

/** The result of a statement that gives nothing. */
export function emptyResult(): Result<never> {
  return { rows: [], columns: [], rowCount: 0, insertId: undefined, bigInsertId: undefined, warnings: [] }
}
