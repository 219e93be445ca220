// SQL that was written for another driver. Informix would misread it or give a bare syntax error, so these functions
// name the habit and our way of doing the same.

import { adviceOn } from '../errors/advice.ts'
import { UsageError, usageError } from '../errors/errors.ts'
import { warnOnce } from '../errors/warning.ts'
import { type Token, tokenize } from './tokens.ts'

const COMMENT = /--[^\n]*|\/\*.*?\*\/|\{[^}]*\}/gs
const CALL_ESCAPE = /^\{\s*(\?\s*=\s*)?call\s+[^\s(]+\s*(\(|\}$)/i
/** Tokens that need a value or a table after them, and tokens that cannot begin one. Between the two, one is missing. */
const NEEDS_OPERAND = /^([=<>,(+/|-]|[<>!]=|<>|\|\||select|from|where|and|or|between|like|when|then|else|by)$/
const BEGINS_NO_OPERAND =
  /^([=<>,);/|]|[<>!]=|<>|\|\||::|from|as|where|and|or|between|like|is|then|else|end|order|group)$/

/** The escapes of JDBC and ODBC that stand inside a statement. The patterns are narrow, since braces also hold prose. */
const ESCAPES: [pattern: RegExp, name: string, advice: string][] = [
  [/^\{\s*d\s*'[\d-]+'\s*\}$/i, '{d …}', 'Pass the date as a parameter, or write mdy(12, 31, 2024).'],
  [/^\{\s*t\s*'[\d:]+'\s*\}$/i, '{t …}', 'Pass the time as a parameter, or write datetime(23:59:00) hour to second.'],
  [
    /^\{\s*ts\s*'[\d :.-]+'\s*\}$/i,
    '{ts …}',
    'Pass the timestamp as a parameter, or write datetime(2024-12-31 23:59:00) year to second.',
  ],
  [/^\{\s*fn\s+\w+\s*\(.*[)']\s*\}$/is, '{fn …}', "Call Informix's own function, without the braces and fn."],
  [/^\{\s*escape\s*'.'\s*\}$/i, '{escape …}', 'Write the ESCAPE clause without the braces.'],
  [/^\{\s*oj\s.*\sjoin\s.*\son\b/is, '{oj …}', 'Write the outer join without the braces and oj.'],
  [/^\{\s*limit\s+(\d+|\?)(\s+offset\s+(\d+|\?))?\s*\}$/i, '{limit …}', 'Write select skip 20 first 10 … instead.'],
]

/**
 * Looks for the escapes of JDBC and ODBC, which are comments to Informix. One is refused where the statement cannot run
 * without it. Elsewhere it may really be a comment, as `{limit 5}` is for a clause that was switched off, and so the
 * statement runs with a warning.
 */
export function checkEscapes(sql: string, tokens: Token[]): void {
  if (!sql.includes('{')) return
  for (let i = 0; i <= tokens.length; i++) {
    const gap = sql.slice(tokens[i - 1]?.end ?? 0, tokens[i]?.start)
    for (const comment of gap.match(COMMENT) ?? []) {
      if (CALL_ESCAPE.test(comment) && isOnlyStatement(tokens)) throw usageError('CALL_ESCAPE', aboutEscape('{call …}'))
      const [, name, advice] = ESCAPES.find(([pattern]) => pattern.test(comment)) ?? []
      if (!name || !advice) continue
      if (lacksOperand(tokens, i)) throw new UsageError(`${aboutEscape(name)} ${advice}`)
      warnOnce(`${aboutEscape(name)} ${advice}`)
    }
  }
}

/**
 * Whether nothing but a CALL in braces is there, since one beside other SQL is most likely commented out. An escape
 * among its arguments ends the comment early, and leaves the rest of them as tokens.
 */
function isOnlyStatement(tokens: Token[]): boolean {
  return tokens.every(({ text }) => text === ';') || tokens[0].text === ',' || tokens[0].text === ')'
}

/** Whether the statement is sure to be a syntax error with nothing before the token at `index`. */
function lacksOperand(tokens: Token[], index: number): boolean {
  const [before = '', after = ';'] = [tokens[index - 1]?.text, tokens[index]?.text]
  // A routine may be called without arguments.
  if (before === '(' && after === ')') return /^(values|in)$/.test(tokens[index - 2]?.text)
  return NEEDS_OPERAND.test(before) && BEGINS_NO_OPERAND.test(after)
}

function aboutEscape(name: string): string {
  return `The SQL has ${name}, an escape of JDBC and ODBC. This driver does not translate those, and Informix reads braces as a comment.`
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
      return ` @name is SQL Server's placeholder. ${adviceOn('at-name placeholder')}`
    if (text === '%' && (after?.text === 's' || after?.text === '('))
      return " %s is Python's placeholder. Write ? or :name."
    if (/^['"]%?\?%?['"]$/.test(text))
      return ' A ? inside quotes is text and no placeholder. Remove the quotes, and put any % into the value.'
  }
  return ''
}
