// Values as SQL text, for the places where Informix takes no parameter: defaults, checks and views.
import { types } from 'node:util'
import { UsageError } from '../errors/errors.ts'
import { builtInOpaque, type SqlType, TYPE } from '../protocol/sql-type.ts'
import { quote } from '../sql/tokens.ts'
import { parseType, typeText } from '../types/declaration.ts'
import { descriptorOf } from '../types/descriptors/index.ts'
import { isNumeric, NUMERAL } from '../types/numbers/numerals.ts'
import { kindOf } from '../types/parameter.ts'
import { isLargeObject } from '../types/read.ts'
import { parseMoment, textRange } from '../types/time/datetime.ts'
import { Interval } from '../types/time/interval.ts'
import { decodeQualifier, FIELD, fieldsOf, qualifierText } from '../types/time/qualifier.ts'
import { toWallClock } from '../types/time/time-zone.ts'
import { FALSE, TRUE } from './casts.ts'
import { refuse } from './sql.ts'

/** What stands for `now()` and `current_timestamp`. */
export const NOW = 'current year to fraction(5)'

const SAYS_NOW =
  /^(now\(\)|current_timestamp(\(\d?\))?|current_time|current_date|current|current year to fraction\(5\))$/
const SAYS_CONSTANT = /^(null|user|today|sitename|dbservername|(current|sysdate) [a-z]+ to [a-z]+(\(\d\))?)$/
const SAYS_TIME = /^(datetime|interval) ?\([\d :.+-]+\) ?[a-z]+(\(\d\))? to [a-z]+(\(\d\))?$/
const SAYS_TEXT = /^'([^']*(?:''[^']*)*)'$/

/** A value as a literal in an expression. A `Date` is written as the clocks of `timeZone` show it. */
export function literal(value: unknown, timeZone: string): string {
  if (value === null) return 'null'
  if (typeof value === 'string') return stringLiteral(value)
  if (typeof value === 'boolean') return value ? TRUE : FALSE
  if (typeof value === 'bigint' || Number.isFinite(value)) return String(value)
  if (types.isDate(value)) return `datetime(${wallClock(value, timeZone)}) year to fraction(5)`
  if (value instanceof Interval) return `interval(${value}) ${qualifierText(value.fields).toLowerCase()}`
  return refuse(`a literal for ${typeof value === 'number' ? value : kindOf(value)}`)
}

/** Text in single quotes. A backslash is an ordinary character there. */
export function stringLiteral(text: string): string {
  if (/[\n\0]/.test(text)) refuse('a line break or a NUL in a literal')
  return quote(text)
}

/** `yyyy-mm-dd hh:mm:ss.fffff` */
function wallClock(date: Date, timeZone: string): string {
  const iso = Number.isNaN(date.getTime()) ? '' : new Date(toWallClock(date.getTime(), timeZone)).toISOString()
  if (!/^(?!0000)\d{4}-/.test(iso)) throw new UsageError('A Date must be valid, and lie in the years 1 to 9999.')
  return `${iso.slice(0, 10)} ${iso.slice(11, 23)}00`
}

/** A value as the default of a column with the declared type. There it can have no cast, and a time has the column's fields. */
export function defaultOfValue(value: unknown, declared: string, timeZone: string): string {
  if (value === null) return 'null'
  const type = parseType(declared)
  const wrong = (): never => refuse(`${kindOf(value)} of this form as the default of a ${typeText(type)} column`)
  const { family, literal } = descriptorOf(type)
  if (!literal && (isLargeObject(type) || builtInOpaque(type)))
    refuse(`a default for a ${typeText(type)} column`, type.code === TYPE.TEXT ? 'Use lvarchar(n).' : '')
  if (family === 'moment') return momentDefault(value, type, timeZone) ?? wrong()
  if (family === 'interval') {
    const fields = fieldsOf(type)
    const span = typeof value === 'string' ? Interval.read(value, fields) : value
    if (!(span instanceof Interval) || span.fields.first !== fields.first || span.fields.last !== fields.last) wrong()
    return `interval(${span}) ${qualifierText(fields).toLowerCase()}`
  }
  if (typeof value === 'object') wrong()
  const text = String(value)
  if (family === 'boolean') return /^(true|t|1)$/i.test(text) ? "'t'" : /^(false|f|0)$/i.test(text) ? "'f'" : wrong()
  if (!isNumeric(type)) return stringLiteral(text)
  return typeof value === 'boolean' ? String(Number(value)) : NUMERAL.test(text) ? text : wrong()
}

function momentDefault(value: unknown, type: SqlType, timeZone: string): string | undefined {
  const fields = fieldsOf(type)
  const text = types.isDate(value) ? wallClock(value, timeZone).slice(...textRange(fields)) : value
  if (typeof text !== 'string' || !/^[\d :.-]+$/.test(text) || !parseMoment(text, fields)) return undefined
  return type.code === TYPE.DATE ? quote(text) : `datetime(${text}) ${qualifierText(fields).toLowerCase()}`
}

/** SQL text as the default of a column with the declared type. The other databases' words for "now" are translated. */
export function defaultOfSql(text: string, declared: string, timeZone: string): string {
  const plain = text.trim().toLowerCase().replace(/\s+/g, ' ')
  if (SAYS_NOW.test(plain)) {
    const { code, length } = parseType(declared)
    if (code === TYPE.DATE) return 'today'
    if (code === TYPE.DATETIME) {
      const fields = decodeQualifier(length)
      // CURRENT would store the time of day, where midnight was asked for.
      if (plain === 'current_date' && fields.last > FIELD.DAY)
        refuse('current_date as the default of a column with a time of day', 'Use a date column, or current_timestamp.')
      return `current ${qualifierText(fields).toLowerCase()}`
    }
  }
  if (plain === 'true' || plain === 'false') return defaultOfValue(plain === 'true', declared, timeZone)
  if (SAYS_CONSTANT.test(plain) || SAYS_TIME.test(plain) || NUMERAL.test(plain)) return plain
  const quoted = SAYS_TEXT.exec(text.trim())
  if (quoted) return defaultOfValue(quoted[1].replaceAll("''", "'"), declared, timeZone)
  return refuse('an expression as a default', 'Use a value, user, today or the current time.')
}
