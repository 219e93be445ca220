// The form of the file that a LOAD reads or an UNLOAD writes. As in DB-Access, it comes from the environment.
import { checkFormatOptions } from '../../files/export/options.ts'
import { type CodeSet, codeSetName, findCodeSet } from '../../types/text/codeset.ts'

/** How the values in the file are written. */
export interface TransferFormat {
  delimiter: string
  /** Such as `MDY4/`. */
  dbDate: string
  decimalMark: '.' | ','
  /** That of CLIENT_LOCALE. Without one, a file has the database's own. */
  codeSet: CodeSet | undefined
}

const DBDATE = /^(?:(Y[24])(MD|DM)|(MD|DM)(Y[24]))(.?)$/

/** The format for a statement with this DELIMITER clause. It throws if the environment asks for one that is not known. */
export function transferFormat(given: string | undefined): TransferFormat {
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
  if (dbDate.includes('Y2') && !/^R?$/.test(env.DBCENTURY ?? ''))
    throw new Error('DBCENTURY is set, and this command puts a year of two digits into the present century. Use Y4.')
  if (env.GL_DATETIME) throw new Error('GL_DATETIME is set, and this command has only the standard form of a DATETIME.')
  // Informix takes any other separator for a slash.
  return { delimiter, dbDate: dbDate.replace(/(?<=^.{4})[^-.0]$/, '/'), decimalMark, codeSet }
}
