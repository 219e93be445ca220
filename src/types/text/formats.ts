// What DBDATE, DBCENTURY, DBMONEY and a locale say about how dates and numbers are written as text.

/** How a DATE is written. */
export interface DateFormat {
  /** The order of the year, the month and the day, such as `dmy`. */
  order: string
  yearDigits: number
  separator: string
}

/** How a number is written. */
export interface MoneyFormat {
  /** The decimal mark. The other of the point and the comma may group thousands. */
  mark: '.' | ',' | undefined
  /** The currency symbols before and after a MONEY value. */
  front: string
  back: string
}

/** Locales that write a decimal comma. In Switzerland and Latin America the mark differs from place to place. */
const COMMA_LOCALES =
  /^(?!.._ch)(es_es|(bg|ca|cs|da|de|el|et|fi|fr|hr|hu|is|it|lt|lv|nb|nl|no|pl|pt|ro|ru|sh|sk|sl|sr|sv|tr|uk)_)/i
const POINT_LOCALES = /^(en|he|iw|ja|ko|th|zh)_/i

/** Reads a DBDATE such as `DMY4/`; undefined if it is none, or has an era. */
export function parseDbDate(dbDate: string): DateFormat | undefined {
  const [, fields, mark] = /^(y[24](?:md|dm)|(?:md|dm)y[24])([^a-z]?)$/.exec(dbDate.toLowerCase()) ?? []
  if (!fields) return undefined
  // A zero stands for no separator, and Informix takes any character that it does not know for a slash.
  const separator = mark === '0' ? '' : mark === '-' || mark === '.' ? mark : '/'
  return { order: fields.replace(/\d/, ''), yearDigits: fields.includes('2') ? 2 : 4, separator }
}

/** A day such as `2026-06-20` in a format. */
export function spellDay(iso: string, { order, yearDigits, separator }: DateFormat): string {
  const parts = iso.slice(4 - yearDigits).split('-')
  return Array.from(order, (letter) => parts['ymd'.indexOf(letter)]).join(separator)
}

/** A day as text for a server with this DBDATE. The year is always whole, so that DBCENTURY has no say. */
export function inDateFormat(iso: string, dbDate: string): string | undefined {
  const format = parseDbDate(dbDate)
  return format && spellDay(iso, { ...format, yearDigits: 4 })
}

/**
 * The year that a day with a year of two digits has under a DBCENTURY: the nearest in the past (P), the nearest in the
 * future (F) or the closest (C). Any other setting, also one in lower case, means the present century.
 */
export function wholeYear([short, month, day]: number[], dbCentury?: string, now = new Date()): number {
  const year = Math.floor(now.getFullYear() / 100) * 100 + short
  const today = Date.UTC(now.getFullYear(), now.getMonth(), now.getDate())
  const ahead = (candidate: number): number => Date.UTC(candidate, month - 1, day) - today
  if (dbCentury === 'P') return ahead(year) < 0 ? year : year - 100
  if (dbCentury === 'F') return ahead(year) > 0 ? year : year + 100
  const other = ahead(year) < 0 ? year + 100 : year - 100
  return dbCentury === 'C' && Math.abs(ahead(other)) < Math.abs(ahead(year)) ? other : year
}

/** Reads a DBMONEY such as `$.` or `,EUR`. */
export function parseDbMoney(dbMoney: string): MoneyFormat {
  const [, front, mark, back] = /^([^.,]*)([.,])?(.*)$/s.exec(dbMoney) as string[]
  return { front, mark: mark as MoneyFormat['mark'], back }
}

/**
 * What a locale has where DBDATE and DBMONEY are not set, as far as that is sure. Informix takes both from locale
 * files that the driver does not have, and the manual gives the form of a date only for the default locale.
 */
export function localeDefaults(locale = ''): { dbDate?: string; mark?: MoneyFormat['mark'] } {
  if (/^(en_us|c|posix|)([.@]|$)/i.test(locale)) return { dbDate: 'MDY4/', mark: '.' }
  return { mark: COMMA_LOCALES.test(locale) ? ',' : POINT_LOCALES.test(locale) ? '.' : undefined }
}
