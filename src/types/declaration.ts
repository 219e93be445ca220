import { UsageError } from '../errors/errors.ts'
import { LIMIT } from '../protocol/limits.ts'
import {
  builtInOpaque,
  DESCRIPTOR_SIZE,
  EXTENDED_ID,
  FLOATING_SCALE,
  fixedWidth,
  isComplex,
  LOCATOR_SIZE,
  type Member,
  type OpaqueName,
  type SqlType,
  sqlType,
  TYPE,
  TYPE_FLAG,
} from '../protocol/sql-type.ts'
import { type Token, tokenize, unquote } from '../sql/tokens.ts'
import {
  decodeQualifier,
  encodeQualifier,
  FIELD,
  FIELD_NAMES,
  isValidQualifier,
  qualifier,
  qualifierText,
} from './time/qualifier.ts'

const CODES = new Map<string, number>(
  Object.entries(TYPE)
    .filter(([, code]) => code !== TYPE.NULL && (code <= TYPE.ROW || code >= TYPE.BIGINT))
    .map(([name, code]) => [name.toLowerCase(), code]),
)
const SYNONYMS = new Map([
  ['int', 'integer'],
  ['real', 'smallfloat'],
  ['double', 'float'],
  ['dec', 'decimal'],
  ['numeric', 'decimal'],
  ['character', 'char'],
])
const OPAQUE = new Map<string, [code: number, length: number]>([
  ['lvarchar', [TYPE.VARIABLE_OPAQUE, 2048]],
  ['longlvarchar', [TYPE.VARIABLE_OPAQUE, 4096]],
  ['json', [TYPE.VARIABLE_OPAQUE, 4096]],
  ['bson', [TYPE.VARIABLE_OPAQUE, 4096]],
  ['boolean', [TYPE.FIXED_OPAQUE, 1]],
  ['blob', [TYPE.FIXED_OPAQUE, LOCATOR_SIZE]],
  ['clob', [TYPE.FIXED_OPAQUE, LOCATOR_SIZE]],
])

/** Reads a type as one declares it. A name that is not built in gives SENDRECV with that name: only the server knows it. */
export function parseType(declaration: string): SqlType {
  if (typeof declaration !== 'string') throw new UsageError('A type is named by a string, such as "decimal(8,2)".')
  const tokens = tokenize(declaration)
  const found = readType(tokens, 0)
  if (found?.end !== tokens.length) throw new UsageError(`"${declaration}" is not an Informix type.`)
  return found.type
}

/** Reads the type that starts at a token, and tells the index of the token after it; undefined if there is none. */
export function readType(tokens: Token[], start: number): { type: SqlType; end: number } | undefined {
  const parser = new TypeParser(tokens, start)
  const type = parser.type(0)
  return type && { type, end: parser.at }
}

class TypeParser {
  readonly #tokens: Token[]
  at: number

  constructor(tokens: Token[], at: number) {
    this.#tokens = tokens
    this.at = at
  }

  type(depth: number): SqlType | undefined {
    const first = this.#tokens[this.at++]
    if (first && this.#accept('.')) {
      const name = this.#tokens[this.at++]
      return name && sqlType(TYPE.SENDRECV, 0, { owner: unquote(first), name: unquote(name) })
    }
    if (first?.kind !== 'word' || depth > LIMIT.nesting) return undefined
    const name = first.text
    if (name === 'double') this.#accept('precision')
    const opaque = OPAQUE.get(name)
    if (opaque) {
      const length = (name === 'lvarchar' ? this.#arguments()[0] : undefined) ?? opaque[1]
      return sqlType(opaque[0], length, { extendedId: EXTENDED_ID[name as OpaqueName], owner: 'informix', name })
    }
    const code = this.#accept('varying') ? TYPE.VARCHAR : CODES.get(SYNONYMS.get(name) ?? name)
    if (code === undefined) return sqlType(TYPE.SENDRECV, 0, { name })
    if (code >= TYPE.SET && code <= TYPE.ROW) return this.#complex(code, depth)
    const length = this.#length(code)
    return length === undefined ? undefined : sqlType(code, length)
  }

  #length(code: number): number | undefined {
    if (code === TYPE.DATETIME || code === TYPE.INTERVAL) return this.#qualifier(code === TYPE.INTERVAL)
    const [size, scale] = this.#arguments()
    switch (code) {
      case TYPE.DECIMAL:
      case TYPE.MONEY: {
        const precision = size ?? 16
        if (precision < 1 || precision > 32 || scale > precision) return undefined
        return (precision << 8) | (scale ?? (code === TYPE.MONEY ? 2 : FLOATING_SCALE))
      }
      case TYPE.CHAR:
      case TYPE.NCHAR:
        return size < 1 || size > 32767 ? undefined : (size ?? 1)
      case TYPE.VARCHAR:
      case TYPE.NVARCHAR:
        return size < 1 || size > 255 ? undefined : (size ?? 1)
      case TYPE.BYTE:
      case TYPE.TEXT:
        return DESCRIPTOR_SIZE
      default:
        return fixedWidth(sqlType(code, 0))
    }
  }

  #qualifier(interval: boolean): number | undefined {
    const first = this.#field()
    const [lead] = this.#arguments()
    let last = this.#accept('to') ? this.#field() : -1
    if (first < 0 || last < 0) return undefined
    if (last === FIELD.FRACTION) {
      const [digits = 3] = this.#arguments()
      if (digits < 1 || digits > 5) return undefined
      last = FIELD.SECOND + digits
    }
    const fields = { first, last, lead: lead ?? qualifier(first, last).lead }
    return isValidQualifier(fields, interval) ? encodeQualifier(fields) : undefined
  }

  #field(): number {
    return 2 * (FIELD_NAMES as readonly string[]).indexOf(this.#tokens[this.at++]?.text)
  }

  #complex(code: number, depth: number): SqlType | undefined {
    if (!this.#accept('(')) return sqlType(code, 0)
    const members: Member[] = []
    do {
      const label = code === TYPE.ROW ? this.#tokens[this.at++] : undefined
      const type = this.type(depth + 1)
      if (!type) return undefined
      if (this.#accept('not') && this.#accept('null')) type.flags |= TYPE_FLAG.NOT_NULL
      members.push({ name: label ? unquote(label) : '', type })
    } while (code === TYPE.ROW && this.#accept(','))
    return this.#accept(')') ? sqlType(code, 0, { members }) : undefined
  }

  /** Reads the numbers of a size such as `(8)` or `(8, 2)`. If something else comes next, it is left unread. */
  #arguments(): number[] {
    const ahead = this.#tokens.slice(this.at, this.at + 5).map((token) => token.text)
    const match = /^\( (\d+) (?:, (\d+) )?\)/.exec(ahead.join(' '))
    if (!match) return []
    this.at += match[2] ? 5 : 3
    return match.slice(1, match[2] ? 3 : 2).map(Number)
  }

  #accept(text: string): boolean {
    if (this.#tokens[this.at]?.text !== text) return false
    this.at++
    return true
  }
}

/** The type's name without its size, in lower case: `decimal`, `lvarchar`, `list`, or the name its creator gave it. */
export function typeName(type: SqlType): string {
  const ownName = type.flags & (TYPE_FLAG.DISTINCT | TYPE_FLAG.NAMED_ROW) && type.name
  return ownName || baseTypeName(type)
}

/** Like `typeName`, but a distinct type goes by its base and a named ROW by `row`. */
export function baseTypeName(type: SqlType): string {
  const builtIn = builtInOpaque(type) ?? [...CODES].find(([, code]) => code === type.code)?.[0]
  return builtIn ?? (type.name || `type ${type.code}`)
}

/** A type as one would declare it, such as `DECIMAL(12,2)`. */
export function typeText(type: SqlType): string {
  const { code, length } = type
  const plain = typeName(type)
  if (plain === type.name && !OPAQUE.has(plain)) return plain
  const name = plain.toUpperCase()
  if (isComplex(type)) {
    const members = type.members?.map((member) =>
      `${member.name} ${typeText(member.type)}${code === TYPE.ROW ? '' : ' NOT NULL'}`.trim(),
    )
    return members ? `${name}(${members.join(', ')})` : type.name || name
  }
  switch (code) {
    case TYPE.CHAR:
    case TYPE.NCHAR:
      return `${name}(${length})`
    case TYPE.VARCHAR:
    case TYPE.NVARCHAR:
      return `${name}(${length & 0xff})`
    case TYPE.DECIMAL:
    case TYPE.MONEY:
      return `${name}(${length >> 8}${(length & 0xff) === FLOATING_SCALE ? '' : `,${length & 0xff}`})`
    case TYPE.DATETIME:
    case TYPE.INTERVAL:
      return `${name} ${qualifierText(decodeQualifier(length))}`
    default:
      return plain === 'lvarchar' ? `${name}(${length})` : name
  }
}
