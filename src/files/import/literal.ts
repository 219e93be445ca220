// UNLOAD text holds a ROW or collection as a literal. It is taken apart here, so that each member can be checked.
import { UsageError } from '../../errors/errors.ts'
import { isComplex, type Member, type SqlType, TYPE } from '../../protocol/sql-type.ts'
import { baseTypeName, typeText } from '../../types/declaration.ts'
import { fieldsOf, qualifierText } from '../../types/time/qualifier.ts'

const QUOTED = /\s*(?:'([^']*(?:''[^']*)*)'|"([^"]*(?:""[^"]*)*)")/y
const NULL = /\s*null(?=\s*[,)}])/iy
const QUALIFIED = /\s*(?:datetime|interval)\s*\(([^)]*)\)\s*([a-z]+(?:\(\d\))? +to +[a-z]+(?:\(\d\))?)/iy
const BARE = /\s*([^,(){}'"]*[^,(){}'"\s])/y
const OPENING = /\s*([a-z]+)\s*([({])/iy
const COMMA = /\s*,/y
const CLOSING = { '(': /\s*\)/y, '{': /\s*\}/y }

/** Reads a literal such as `LIST{ROW(1,'a')}` as arrays of text and nulls. `type` must have all its members. */
export function parseLiteral(text: string, type: SqlType): unknown[] {
  let at = 0
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at
    const match = pattern.exec(text)
    if (match) at = pattern.lastIndex
    return match
  }
  const refuse = (): never => {
    throw new UsageError(`It is neither JSON nor a literal of ${typeText(type)}.`)
  }

  function member(type: SqlType): unknown {
    if (take(NULL)) return null
    const quoted = take(QUOTED)
    const content = quoted && (quoted[1]?.replaceAll("''", "'") ?? quoted[2].replaceAll('""', '"'))
    if (isComplex(type)) return content === null ? group(type) : parseLiteral(content, type)
    if (content !== null) return content
    const qualified = take(QUALIFIED)
    if (!qualified) return take(BARE)?.[1] ?? refuse()
    // The digits alone would be taken for the member's own fields.
    return withoutDigits(qualified[2]) === withoutDigits(qualifierText(fieldsOf(type))) ? qualified[1] : refuse()
  }

  function group(type: SqlType): unknown[] {
    const isRow = type.code === TYPE.ROW
    const members = type.members as Member[]
    const [, word, bracket] = take(OPENING) ?? refuse()
    if (bracket !== (isRow ? '(' : '{') || word.toLowerCase() !== (isRow ? 'row' : baseTypeName(type))) refuse()
    const values: unknown[] = []
    while (!take(CLOSING[bracket as '(' | '{'])) {
      if (values.length > 0 && !take(COMMA)) refuse()
      values.push(member((members[isRow ? values.length : 0] ?? refuse()).type))
    }
    return values
  }

  const values = group(type)
  return text.slice(at).trim() === '' ? values : refuse()
}

function withoutDigits(qualifier: string): string {
  return qualifier.toLowerCase().replace(/\(\d\)|\s/g, '')
}
