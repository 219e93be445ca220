import type { Queryable } from '../../client/queryable.ts'
import type { Stream, StreamKind } from '../../client/stream.ts'
import { RULES } from '../../config/call-options.ts'
import type { FieldAdapter } from '../../engine/row-format.ts'
import type { Query } from '../../session/statements/execute.ts'
import type { ServerCursor } from '../../session/statements/server-cursor.ts'
import { exactSettings, type Settings } from '../../types/settings.ts'
import type { ReadOptions } from './options.ts'

/** The query whose rows are exported, with its arguments already checked. */
export interface Source {
  db: Queryable
  args: [sql: string, values: readonly unknown[], options: ReadOptions]
  /** Whether the connection's options that change a value's type, such as `bigint`, hold for the text formats. */
  keepsValueOptions: boolean
  /** Rewrite the values of some types for a text format, in place of any parsers of the connection. */
  parsers?: Settings['parsers']
  /** Gathers the cursors that have been read, which hold the server's warnings. */
  cursors: Set<ServerCursor>
}

/** Some bytes of a file, which may be none, and the number of rows that have been read since the last piece. */
export interface Piece {
  bytes: Uint8Array
  rows: number
}

/** A file as it is being made. */
export interface Pieces {
  items: AsyncGenerator<Piece>
  /** The stream that `items` reads. It must be closed too, since a generator that has not started cannot do that. */
  opened?: Stream<unknown>
}

/** Makes the stream of what `take` makes of a source's cursor, or of its several cursors if the read is partitioned. */
export function openSource<T>(source: Source, take: StreamKind<T>['take'], adaptField?: FieldAdapter): Stream<T> {
  const { keepsValueOptions, parsers } = source
  const adjust = (query: Query): Query => {
    const settings = keepsValueOptions ? query.settings : exactSettings(query.settings)
    return {
      ...query,
      adaptField,
      settings: { ...settings, parsers: parsers ?? settings.parsers, rowMode: 'array', lobs: 'value' },
    }
  }
  return openKind(source, { adjust, take, merge: unchanged })
}

/** Makes a stream of some kind over a source. */
export function openKind<T>({ db, args, cursors }: Source, kind: Omit<StreamKind<T>, 'method' | 'rules'>): Stream<T> {
  const take: StreamKind<T>['take'] = (cursor, options) => {
    cursors.add(cursor)
    return kind.take(cursor, options)
  }
  return db.openStream({ ...kind, method: 'exportRows', rules: RULES.stream, take }, args)
}

async function* unchanged<T>(items: AsyncIterable<T>): AsyncGenerator<T> {
  yield* items
}
