// Whether a subquery reads a column of an outer query. The compiled text is read, so the user's own SQL counts too.
import { tokenize, unquote } from '../sql/tokens.ts'
import type { Sql } from './sql.ts'
import { isName } from './sql-text.ts'

/** What stands between two parentheses, or in one arm of a set operation. */
interface Level {
  isQuery: boolean
  clause: 'tables' | 'on' | 'other'
  /** The names by which its columns may refer to its tables. */
  tables: string[]
  /** For each column that has a dot, the names before its last dot: `o.t.a` gives `o` and `t`. */
  prefixes: string[][]
}

const JOIN_WORDS = /^(inner|left|right|full|outer|cross|natural|join|lateral)$/
const ENDS_TABLES = /^(where|group|having|order|connect|start|limit|for|into|using|union|intersect|except|minus)$/

const levelIn = (clause: Level['clause']): Level => ({ isQuery: false, clause, tables: [], prefixes: [] })
const unresolved = ({ tables, prefixes }: Level): string[][] =>
  prefixes.filter((names) => !names.some((name) => tables.includes(name)))

/** Whether a query names a column after a table that is none of its own. A column without its table cannot be told. */
export function isCorrelated({ text }: Sql): boolean {
  const tokens = tokenize(`(${text}\n)`)
  const at = (i: number): string => tokens[i]?.text ?? ''
  const levels = [levelIn('other')]
  for (let i = 0; i < tokens.length; i++) {
    const [level, outer] = [levels[levels.length - 1], levels.at(-2)]
    const [before, word] = [at(i - 1), at(i)]
    if (word === '(') {
      const holdsJoin = level.clause === 'tables' && /^(from|join|outer|[,(])$/.test(before)
      levels.push(levelIn(holdsJoin ? 'tables' : 'other'))
    } else if (outer && /^(\)|union|intersect|except|minus)$/.test(word)) {
      outer.prefixes.push(...unresolved(level))
      if (!level.isQuery) outer.tables.push(...level.tables)
      levels.splice(-1, 1, ...(word === ')' ? [] : [levelIn('other')]))
    } else if (word === 'select') Object.assign(level, { isQuery: true, clause: 'other' })
    // A FROM outside a query is that of a function such as TRIM.
    else if (word === 'from' ? level.isQuery : word === 'join' || (word === ',' && level.clause === 'on'))
      level.clause = 'tables'
    else if (word === 'on' || ENDS_TABLES.test(word)) level.clause = word === 'on' ? 'on' : 'other'
    else if (isName(tokens[i]) || tokens[i].kind === 'string') {
      const names = [unquote(tokens[i])]
      for (; at(i + 1) === '.' && tokens[i + 2]; i += 2) names.push(unquote(tokens[i + 2]))
      const [last, next] = [names.pop() as string, at(i + 1)]
      // An alias hides the table's own name.
      const hasAlias = isName(tokens[i + 1]) && next !== 'on' && !JOIN_WORDS.test(next) && !ENDS_TABLES.test(next)
      // A dot also follows a sequence, and the owner of a routine or a type.
      const isColumn = next !== '(' && before !== 'as' && before !== '::' && !/^(next|curr)val$/.test(last)
      if (level.clause === 'tables' && !hasAlias) level.tables.push(last)
      if (level.clause !== 'tables' && names.length > 0 && isColumn) level.prefixes.push(names)
    }
  }
  return levels[0].prefixes.length > 0
}
