// SQL that was written for another driver. Informix would misread it or give a bare syntax error, so these functions
// name the habit and our way of doing the same.

import { UsageError } from '../errors/errors.ts'
import { type Token, tokenize } from './tokens.ts'

const COMMENT = /--[^\n]*|\/\*.*?\*\/|\{[^}]*\}/gs
const CALL_ESCAPE = /^\{\s*(\?\s*=\s*)?call\s/i

/** The escapes of JDBC and ODBC that stand inside a statement. The patterns are narrow, since braces also hold prose. */
const ESCAPES: [pattern: RegExp, name: string, advice: string][] = [
  [/^\{\s*d\s*'[\d-]+'\s*\}$/i, '{d …}', 'Pass the date as a parameter, or write mdy(12, 31, 2024).'],
  [/^\{\s*t\s*'[\d:]+'\s*\}$/i, '{t …}', 'Pass the time as a parameter, or write datetime(23:59:00) hour to second.'],
  [
    /^\{\s*ts\s*'[\d :.-]+'\s*\}$/i,
    '{ts …}',
    'Pass the timestamp as a parameter, or write datetime(2024-12-31 23:59:00) year to second.',
  ],
  [/^\{\s*fn\s+\w+\s*\(/i, '{fn …}', "Call Informix's own function, without the braces and fn."],
  [/^\{\s*escape\s*'.'\s*\}$/i, '{escape …}', 'Write the ESCAPE clause without the braces.'],
  [/^\{\s*oj\s.*\sjoin\s/is, '{oj …}', 'Write the outer join without the braces and oj.'],
  [/^\{\s*limit\s+(\d+|\?)(\s+offset\s+(\d+|\?))?\s*\}$/i, '{limit …}', 'Write select skip 20 first 10 … instead.'],
]

/** Refuses a JDBC or ODBC escape. To Informix it is a comment, so the rest would run as another statement than was meant. */
export function refuseEscapes(sql: string, tokens: Token[]): void {
  if (!sql.includes('{')) return
  // A CALL in braces beside other SQL is most likely a statement that was commented out.
  const hasOnlyComments = tokens.every(({ text }) => text === ';')
  for (let i = 0; i <= tokens.length; i++) {
    const gap = sql.slice(tokens[i - 1]?.end ?? 0, tokens[i]?.start)
    for (const comment of gap.match(COMMENT) ?? []) {
      if (hasOnlyComments && CALL_ESCAPE.test(comment))
        throw escapeError('{call …}', "Use call('name', [values]), or write execute procedure name(?).")
      const [, name, advice] = ESCAPES.find(([pattern]) => pattern.test(comment)) ?? []
      if (name && advice) throw escapeError(name, advice)
    }
  }
}

function escapeError(name: string, advice: string): UsageError {
  return new UsageError(
    `The SQL has ${name}, an escape of JDBC and ODBC. This driver does not translate those, and Informix reads braces as a comment. ${advice}`,
  )
}

/** For SQL whose parameters do not fit it: a sentence about another driver's placeholders in it, or an empty string. */
export function placeholderAdvice(sql: string): string {
  const tokens = tokenize(sql)
  for (const [i, { text, start, end }] of tokens.entries()) {
    const before = tokens[i - 1]
    const after = tokens[i + 1]?.start === end ? tokens[i + 1] : undefined
    if (text === '$' && after?.kind === 'number')
      return " $1 is PostgreSQL's placeholder. Write ? or, to number them, :1."
    // In `db@server` the sign touches the name before it.
    if (text === '@' && after?.kind === 'word' && (before?.end !== start || before.kind === 'symbol'))
      return " @name is SQL Server's placeholder. Write :name, and pass an object."
    if (text === '%' && (after?.text === 's' || after?.text === '('))
      return " %s is Python's placeholder. Write ? or :name."
    if (/^['"]%?\?%?['"]$/.test(text))
      return ' A ? inside quotes is text and no placeholder. Remove the quotes, and put any % into the value.'
  }
  return ''
}
