// The form of the file that an UNLOAD statement writes. As in DB-Access, it comes from the environment.
import { checkFormatOptions } from '../files/export-options.ts'
import { type CodeSet, codeSetName, findCodeSet } from '../types/codeset.ts'

/** How the values in an UNLOAD file are written. */
export interface UnloadFormat {
  delimiter: string
  /** Such as `MDY4/`. */
  dbDate: string
  decimalMark: '.' | ','
  /** That of CLIENT_LOCALE. Without one, a file has the database's own. */
  codeSet: CodeSet | undefined
}

const DBDATE = /^(?:(Y[24])(MD|DM)|(MD|DM)(Y[24]))(.?)$/

/** The format for a statement with this DELIMITER clause. It throws if the environment asks for one that is not known. */
export function unloadFormat(given: string | undefined): UnloadFormat {
  const { env } = process
  const delimiter = given ?? (env.DBDELIMITER || '|')
  const dbDate = (env.DBDATE || 'MDY4/').toUpperCase()
  const decimalMark = env.DBMONEY?.includes(',') ? ',' : '.'
  const codeSet = env.CLIENT_LOCALE ? findCodeSet(codeSetName(env.CLIENT_LOCALE)) : undefined
  if (delimiter.length !== 1) throw new Error('The delimiter must be one character.')
  checkFormatOptions({ format: 'unload', delimiter })
  if (!DBDATE.test(dbDate)) throw new Error('DBDATE must give a day, a month and a year, as MDY4/ and Y4MD- do.')
  if (env.CLIENT_LOCALE && !codeSet) throw new Error('CLIENT_LOCALE must name a known code set, as en_US.utf8 does.')
  if (env.GL_DATE && !env.DBDATE) throw new Error('GL_DATE is set, and this command does not read it. Set DBDATE too.')
  if (env.GL_DATETIME) throw new Error('GL_DATETIME is set, and this command has only the standard form of a DATETIME.')
  return { delimiter, dbDate, decimalMark, codeSet }
}

/** Gives the function that writes `2026-06-20` as a DBDATE has it. */
export function dateWriter(dbDate: string): (iso: string) => string {
  const fields = dbDate.match(/Y[24]|[MD]/g)?.slice(0, 3) as string[]
  const mark = dbDate[4]
  const separator = mark === '0' ? '' : mark === '-' || mark === '.' ? mark : '/'
  return (iso) => {
    const [year, month, day] = iso.split('-')
    const parts: Record<string, string> = { Y4: year, Y2: year.slice(2), M: month, D: day }
    return fields.map((field) => parts[field]).join(separator)
  }
}
