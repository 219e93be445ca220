// Cuts a CSV record into its fields.

/** The fields of a record. A field that is empty and has no quotes is null. */
export type Fields = (string | null)[]

/** How a file separates its fields. */
export interface Dialect {
  delimiter: string
  /** Whether blanks around a field are only layout, as in `1, Ann, "Lee, Jo"`. */
  isPadded: boolean
}

/** More fields than any table has columns. A record is split no further, since it is refused all the same. */
export const MAX_FIELDS = 65_536

/**
 * The fields of a record. It is `open` if it ends inside a quoted field, which then goes on in the next line, and else
 * `misquoted` if it has a quote in the wrong place. A quote opens a quoted field only at the field's start.
 */
export function parseRecord(record: string, { delimiter, isPadded }: Dialect): Fields | 'open' | 'misquoted' {
  if (!isPadded && !record.includes('"')) return splitFields(record, delimiter)
  const fields: Fields = []
  let isMisquoted = false
  for (let start = 0, end = -1; end < record.length; start = end + 1) {
    while (isPadded && record[start] === ' ') start++
    const isQuoted = record[start] === '"'
    let close = isQuoted ? record.indexOf('"', start + 1) : start - 1
    const firstQuote = close
    while (isQuoted && close >= 0 && record[close + 1] === '"') close = record.indexOf('"', close + 2)
    if (isQuoted && close < 0) return 'open'
    end = record.indexOf(delimiter, close + 1)
    if (end < 0 || fields.length === MAX_FIELDS) end = record.length
    if (isQuoted) {
      const content = record.slice(start + 1, close)
      fields.push(close === firstQuote ? content : content.replaceAll('""', '"'))
      isMisquoted ||= end > close + 1 && fields.length <= MAX_FIELDS && record.slice(close + 1, end).trim() !== ''
    } else {
      let last = end
      while (isPadded && last > start && record[last - 1] === ' ') last--
      const field = record.slice(start, last)
      fields.push(field === '' ? null : field)
      // In `a, "b"` nobody can tell whether the quotes belong to the value.
      isMisquoted ||= field[0] === ' ' && /^ +"/.test(field)
    }
  }
  return isMisquoted ? 'misquoted' : fields
}

/** Splits a record without quotes. For short lines this loop is faster than `split`. */
export function splitFields(record: string, delimiter: string): Fields {
  const fields: Fields = []
  let start = 0
  for (
    let end = record.indexOf(delimiter);
    end >= 0 && fields.length <= MAX_FIELDS;
    end = record.indexOf(delimiter, start)
  ) {
    fields.push(end === start ? null : record.slice(start, end))
    start = end + 1
  }
  fields.push(start === record.length ? null : record.slice(start))
  return fields
}
