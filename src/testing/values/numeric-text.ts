import { localeDefaults, parseDbMoney } from '../../types/text/formats.ts'
import { Fault } from '../fault.ts'

/** How a session reads and writes numbers as text. Of the point and the comma, the one that is not `mark` groups thousands. */
export interface NumberFormat {
  mark: '.' | ','
  /** The currency symbols before and after a MONEY value. */
  front: string
  back: string
}

/** The format of the default locale. */
export const US_NUMBERS: NumberFormat = { mark: '.', front: '$', back: '' }

function formatOf(dbmoney: string): NumberFormat {
  const format = parseDbMoney(dbmoney)
  return { ...format, mark: format.mark ?? '.' }
}

/** The format of a session: by its DBMONEY, else by its CLIENT_LOCALE, else by the server's own DBMONEY. */
export function numberFormat(login: Map<string, string>, serverDbmoney: string | undefined): NumberFormat {
  const [dbmoney, locale] = [login.get('DBMONEY'), login.get('CLIENT_LOCALE')]
  if (dbmoney) return formatOf(dbmoney)
  if (locale) return localeDefaults(locale).mark === ',' ? formatOf(',') : US_NUMBERS
  return serverDbmoney ? formatOf(serverDbmoney) : US_NUMBERS
}

/** Numeric text as a numeral with a point, and without thousands separators or, for MONEY, currency symbols. */
export function plainNumeral(written: string, { mark, front, back }: NumberFormat, isMoney: boolean): string {
  const text = (isMoney ? written.replace(front, '').replace(back, '') : written).trim()
  const separator = mark === '.' ? ',' : '.'
  if (!text.includes(',') && mark === '.') return text
  const [whole, ...rest] = text.split(mark)
  const isGrouped = /^[+-]?\d{1,3}([.,]\d{3})+$/.test(whole)
  if ((whole.includes(separator) && !isGrouped) || rest.join().includes(separator)) throw new Fault(-1213)
  return [whole.replaceAll(separator, ''), ...rest].join('.')
}

/** A numeral with a point as the session writes it. */
export function localNumeral(numeral: string, { mark, front, back }: NumberFormat, isMoney: boolean): string {
  const text = numeral.replace('.', mark)
  return isMoney ? text.replace(/^-?/, (sign) => sign + front) + back : text
}
