// What may have happened while no feed was running, and whether a feed can go on from its position all the same.

import { adviceOn } from '../errors/advice.ts'
import { InformixError } from '../errors/errors.ts'
import type { Capture } from './capture.ts'
import type { CapturedTable } from './captured-table.ts'
import { differencesFrom } from './fingerprint.ts'
import type { Origin, StoredPosition } from './position.ts'
import type { Source } from './sources.ts'

const COPY_AGAIN = `start again ${adviceOn('new snapshot')}`

/** Tells the user of something that may have left a copy of the tables stale. */
export type Warn = (message: string) => void

/** Names the table to which something has happened, or the tables among which that table is. */
function oneOf(sources: readonly Source[]): string {
  const names = sources.map(({ table }) => `"${table.name}"`).join(', ')
  return sources.length > 1 ? `one of the tables ${names}` : `the table ${names}`
}

/** Refuses a position whose database or tables are no longer there, though others have their names. */
export function assertSameOrigin(then: Origin, now: Origin, sources: readonly Source[]): void {
  if (then.created && now.created && then.created !== now.created)
    throw new InformixError(
      `The position is from another server, or the database has been created again since. Connect to the position's server, or ${COPY_AGAIN}.`,
    )
  const { replaced } = differencesFrom(then.tables, sources)
  if (replaced.length > 0)
    throw new InformixError(
      `Since the position, ${oneOf(replaced)} was dropped or renamed, and another table has taken its name. A copy would keep the old rows, so ${COPY_AGAIN}.`,
    )
}

/** Warns of each table whose full row logging is off. Once it is on again, the server shows no sign of the gap. */
export async function warnOfLoggingGaps(capture: Capture, warn: Warn): Promise<void> {
  for (const source of await capture.refusedSources())
    warn(
      `Full row logging was off for ${oneOf([source])}, and updates made in that time are not reported. If there may have been any, ${COPY_AGAIN}.`,
    )
}

/** Throws for a table's row that must not be given. `commit` is the place at which the row's transaction has committed. */
export type RowGuard = (table: CapturedTable, commit: bigint) => void

const alteredAndWritten = (sources: readonly Source[]): InformixError =>
  new InformixError(
    `Since the position, ${oneOf(sources)} was altered and also written to. Rows from before the ALTER would be read with the new columns and give wrong values, so ${COPY_AGAIN}.`,
  )

/**
 * Warns of altered tables, and refuses to go on if a row from before the ALTER could be read with the new columns. A
 * server may call its log quiet before it has sent such a row, so this also gives a guard for the running feed.
 */
export async function checkAlterations(
  capture: Capture,
  position: StoredPosition,
  warn: Warn,
): Promise<RowGuard | undefined> {
  const { altered, extended, added, unknown } = differencesFrom(position.origin.tables, capture.sources)
  // No record says which columns its row had, so only a table without waiting rows is safe.
  if (altered.length > 0 && (await capture.hasRowsAfter(position, altered))) throw alteredAndWritten(altered)
  for (const sources of [altered, ...extended.map((source) => [source])].filter(({ length }) => length > 0))
    warn(
      `Since the position, ${oneOf(sources)} was altered. The values that an ALTER gives to old rows are not reported. If a copy needs them, ${COPY_AGAIN}.`,
    )
  if (added.length > 0 && (await capture.hasRowsAfter(position, added)))
    warn(
      `Rows wait in the log for ${oneOf(added)}, which the position does not know. If the table was altered after they were written, they give wrong values, so in that case ${COPY_AGAIN}.`,
    )
  if (unknown.length > 0)
    warn(
      `The list of tables has changed, so the position cannot show whether ${oneOf(unknown)} was altered or created again. If that has happened, waiting rows may give wrong values and a copy may keep old rows, so ${COPY_AGAIN}.`,
    )
  if (altered.length === 0) return undefined
  const lastOld = await capture.lastCommit()
  return (table, commit) => {
    if (commit <= lastOld && altered.some((source) => source.table === table)) throw alteredAndWritten(altered)
  }
}
