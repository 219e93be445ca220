import { type SqlType, TYPE } from '../../protocol/sql-type.ts'

/** Field codes of a DATETIME or INTERVAL qualifier. As the last field, FRACTION(n) is SECOND + n. */
export const FIELD = { YEAR: 0, MONTH: 2, DAY: 4, HOUR: 6, MINUTE: 8, SECOND: 10, FRACTION: 12 } as const

/** The name of each field. A field's index here is half its code in FIELD. */
export const FIELD_NAMES = ['year', 'month', 'day', 'hour', 'minute', 'second', 'fraction'] as const

/** The character that stands before each field in text, indexed like FIELD_NAMES. */
export const SEPARATORS = ['', '-', '-', ' ', ':', ':', '.'] as const

/** The fields that a DATETIME or INTERVAL has. */
export interface Qualifier {
  first: number
  last: number
  /** How many digits the first field has, such as 3 in `DAY(3) TO SECOND`. */
  lead: number
}

/** Reads the qualifier that Informix packs into the length of a DATETIME or INTERVAL type. */
export function decodeQualifier(length: number): Qualifier {
  const first = (length >> 4) & 15
  const last = length & 15
  return { first, last, lead: ((length >> 8) & 0xff) - last + first }
}

/** Packs a qualifier into a type's length: the number of digits, then the codes of the first and last fields. */
export function encodeQualifier({ first, last, lead }: Qualifier): number {
  return ((last - first + lead) << 8) | (first << 4) | last
}

/** A qualifier whose first field has its usual number of digits. */
export function qualifier(first: number, last: number): Qualifier {
  return { first, last, lead: first === FIELD.YEAR ? 4 : 2 }
}

/** The fields of a DATE. */
export const WHOLE_DAY = qualifier(FIELD.YEAR, FIELD.DAY)

/** The fields of a DATE, DATETIME or INTERVAL type. */
export function fieldsOf({ code, length }: SqlType): Qualifier {
  return code === TYPE.DATE ? WHOLE_DAY : decodeQualifier(length)
}

/** How many digits the qualifier has after the point of the seconds. */
export function fractionDigits({ last }: Qualifier): number {
  return Math.max(0, last - FIELD.SECOND)
}

const INDEXES = [0, 1, 2, 3, 4, 5]

/** Indexes into FIELD_NAMES of the whole fields, that is, all but the fraction. */
export function wholeFields({ first, last }: Qualifier): number[] {
  return INDEXES.slice(first / 2, Math.min(last, FIELD.SECOND) / 2 + 1)
}

/** Whether Informix has such a qualifier. An INTERVAL cannot span months and days. */
export function isValidQualifier({ first, last, lead }: Qualifier, interval: boolean): boolean {
  if (first & 1 || first > FIELD.FRACTION || (last < FIELD.SECOND && last & 1)) return false
  if (first === FIELD.FRACTION ? last <= FIELD.SECOND : last < first) return false
  if (!interval) return lead === qualifier(first, last).lead
  return lead >= 1 && lead <= 9 && (first > FIELD.MONTH || last <= FIELD.MONTH)
}

/** A qualifier as it is declared, such as `DAY(3) TO FRACTION(5)`. */
export function qualifierText(fields: Qualifier): string {
  const { first, last, lead } = fields
  const digits = fractionDigits(fields)
  const from = FIELD_NAMES[first >> 1] + (lead === qualifier(first, last).lead ? '' : `(${lead})`)
  return `${from} to ${digits > 0 ? `fraction(${digits})` : FIELD_NAMES[last >> 1]}`.toUpperCase()
}
