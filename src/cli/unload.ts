import { pipeline } from 'node:stream/promises'
import { StringDecoder } from 'node:string_decoder'
import type { Scope } from '../client/scope.ts'
import { startExport } from '../files/export.ts'
import type { Connection, Params, Parser } from '../index.ts'
import type { CodeSet } from '../types/codeset.ts'
import { dateWriter, unloadFormat } from './unload-format.ts'
import type { UnloadStatement } from './unload-statement.ts'
import { writeWhole } from './whole-file.ts'

/** Carries out an UNLOAD, and gives the number of rows that it has written. */
export async function unload(
  db: Connection,
  { path, query, delimiter: given }: UnloadStatement,
  { params = [], signal }: { params?: Params; signal?: AbortSignal },
): Promise<number> {
  const {
    delimiter,
    dbDate,
    decimalMark,
    codeSet = (db.target as Scope).session.settings.codeSet,
  } = unloadFormat(given)
  const withComma: Parser = (value) => String(value).replace('.', ',')
  const numbers = decimalMark === ',' && {
    decimal: withComma,
    money: withComma,
    float: withComma,
    smallfloat: withComma,
  }
  const parsers = { date: dateWriter(dbDate), ...numbers }
  let rowCount = 0
  await writeWhole(path, async (target) => {
    const file = startExport(db, [query, params, { format: 'unload', delimiter, signal }], {
      keepsValueOptions: false,
      parsers,
    })
    await pipeline(file, (pieces) => inCodeSet(pieces, codeSet), target)
    rowCount = file.rowCount
  })
  return rowCount
}

async function* inCodeSet(utf8: AsyncIterable<Buffer>, codeSet: CodeSet): AsyncGenerator<Buffer> {
  const decoder = new StringDecoder()
  for await (const piece of utf8) yield codeSet.family === 'utf8' ? piece : codeSet.encode(decoder.write(piece))
}
