import type { SqlType } from '../../protocol/sql-type.ts'
import { nesting, type Token, tokenize } from '../../sql/tokens.ts'
import { parseType, readType } from '../declaration.ts'

/** The name of the one column of the query in an `Operand`. */
export const OPERAND_COLUMN = 'sqli_operand'

/** What a `?` meets: the type that the SQL gives it, or a query whose column has the type of its other operand. */
export type Operand = SqlType | string | undefined

/** Token indexes, from the first to just after the last. */
type Span = [start: number, end: number]

/** A SELECT, UPDATE or DELETE, with the tokens that list its tables. */
interface Block {
  depth: number
  start?: number
  end?: number
}

/** One level of parentheses, or a CASE up to its END. */
interface Level {
  block: Block
  /** Where the current expression starts. */
  start: number
  /** The left side of the comparison that is being read. */
  left?: Span
  /** `list` is the parentheses after IN, and `range` is a BETWEEN up to its AND. */
  within?: 'list' | 'range'
  /** What each WHEN of a CASE is compared with. The span is empty where each has a condition of its own. */
  subject?: Span
  /** The index of a parameter that is the left side. */
  waiting?: number
}

const words = (list: string): Set<string> => new Set(list.split(' '))
const COMPARISONS = words('= <> != < > <= >= between in')
const ARITHMETIC = words('+ - * /')
const SIGNS = words('+ -')
const TEXT_OPERATORS = words('like matches ||')
const AFTER_TABLES = words('where group having order union intersect except minus into for limit set ;')
const SEPARATORS = new Set([
  ...AFTER_TABLES,
  ...words('select from update and or on when then else end as join inner left right full cross , ) }'),
])
const TEXT = parseType('lvarchar')

/**
 * Finds what each `?` of a statement meets. DESCRIBE does not list the parameters of conditions and expressions, but it
 * gives the type of the other operand once that is selected from the same tables. A query that this gets wrong is one
 * that the server refuses to prepare.
 */
export function findOperands(sql: string): Operand[] {
  const tokens = tokenize(sql)
  const found: (SqlType | { span: Span; block: Block } | undefined)[] = []
  const levels: Level[] = [{ block: { depth: 0 }, start: 0 }]
  const endExpression = (level: Level, end: number): void => {
    if (level.waiting !== undefined) found[level.waiting] = { span: [level.start, end], block: level.block }
    level.waiting = undefined
    level.start = end + 1
  }
  for (const [i, token] of tokens.entries()) {
    const { text } = token
    const depth = levels.length - 1
    const level = levels[depth]
    const [before, after] = [tokens[i - 1]?.text, tokens[i + 1]?.text ?? ';']
    if (text === '?') {
      const isFirst = i === level.start
      const left: Span | undefined = isFirst ? level.left : ARITHMETIC.has(before) ? [level.start, i - 1] : undefined
      const span = left && left[0] < left[1] ? left : undefined
      if (isFirst && !span && (COMPARISONS.has(after) || ARITHMETIC.has(after))) level.waiting = found.length
      found.push(writtenType(tokens, i) ?? (span && { span, block: level.block }))
    } else if (nesting(token) > 0 || text === 'case') {
      // Parentheses around a whole side of a comparison change nothing.
      const left = before === 'in' || (text === '(' && i === level.start) ? level.left : undefined
      levels.push({ block: level.block, start: i + 1, left, within: before === 'in' ? 'list' : undefined })
    } else if (level.waiting !== undefined && before === '?' && i === level.start + 1) level.start = i + 1
    else if (i === level.start && (text === 'not' || (SIGNS.has(text) && after === '?'))) level.start++
    else if (COMPARISONS.has(text)) {
      level.left = [level.start, before === 'not' ? i - 1 : i]
      level.within = text === 'between' ? 'range' : undefined
      endExpression(level, i)
    } else if (SEPARATORS.has(text)) {
      if (text === 'when') level.subject ??= [level.start, i]
      endExpression(level, i)
      const continues = level.within === (text === 'and' ? 'range' : text === ',' ? 'list' : 'nothing')
      if (!continues) level.left = text === 'when' ? level.subject : undefined
      if (level.within === 'range') level.within = undefined
      if (text === 'select' || (text === 'update' && before !== 'for')) level.block = { depth }
      // The FROM of a TRIM lies deeper than that of its query.
      if (level.block.depth === depth) {
        if (text === 'from' || text === 'update') level.block.start ??= i + 1
        else if (AFTER_TABLES.has(text) || text === ')') level.block.end ??= i
      }
      if (text === ';') level.block = { depth }
      if ((nesting(token) < 0 || (text === 'end' && level.subject)) && depth > 0) levels.pop()
    }
  }
  endExpression(levels[0], tokens.length)
  const textOf = ([start, end]: Span): string | undefined =>
    start < end ? sql.slice(tokens[start].start, tokens[end - 1].end) : undefined
  return found.map((one) => {
    if (!one || !('span' in one)) return one
    const { start = tokens.length, end = tokens.length } = one.block
    const [operand, tables] = [textOf(one.span), textOf([start, end])]
    return operand && tables && `select ${operand} as ${OPERAND_COLUMN} from ${tables}`
  })
}

/** The type that a cast, or an operator that takes only text, gives to the parameter at a token. */
function writtenType(tokens: Token[], at: number): SqlType | undefined {
  const [before, after] = [tokens[at - 1]?.text, tokens[at + 1]?.text]
  if (after === '::' || (after === 'as' && tokens[at - 2]?.text === 'cast')) return readType(tokens, at + 2)?.type
  return TEXT_OPERATORS.has(before) || TEXT_OPERATORS.has(after) ? TEXT : undefined
}
