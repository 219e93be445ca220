import type { Token } from '../sql/tokens.ts'
import { encodeQualifier, FIELD, FIELD_NAMES, isValidQualifier, qualifier } from './time/qualifier.ts'

/** Steps through the tokens of a type's declaration. */
export class TypeWords {
  readonly #tokens: Token[]
  /** The index of the next token. */
  at: number

  constructor(tokens: Token[], at = 0) {
    this.#tokens = tokens
    this.at = at
  }

  next(): Token | undefined {
    return this.#tokens[this.at++]
  }

  /** Moves over the next token if it has this text. */
  accept(text: string): boolean {
    if (this.#tokens[this.at]?.text !== text) return false
    this.at++
    return true
  }

  /** Reads the numbers of a size such as `(8)` or `(8, 2)`. If something else comes next, it is left unread. */
  sizes(): number[] {
    const ahead = this.#tokens.slice(this.at, this.at + 5).map((token) => token.text)
    const match = /^\( (\d+) (?:, (\d+) )?\)/.exec(ahead.join(' '))
    if (!match) return []
    this.at += match[2] ? 5 : 3
    return match.slice(1, match[2] ? 3 : 2).map(Number)
  }

  /** Reads a qualifier such as `day(3) to second`, and gives it as an encoded length; undefined if it is not valid. */
  qualifier(isInterval: boolean): number | undefined {
    const field = (): number => 2 * (FIELD_NAMES as readonly unknown[]).indexOf(this.next()?.text)
    const first = field()
    const [lead] = this.sizes()
    let last = this.accept('to') ? field() : -1
    if (first < 0 || last < 0) return undefined
    if (last === FIELD.FRACTION) {
      const [digits = 3] = this.sizes()
      if (digits < 1 || digits > 5) return undefined
      last = FIELD.SECOND + digits
    }
    const fields = { first, last, lead: lead ?? qualifier(first, last).lead }
    return isValidQualifier(fields, isInterval) ? encodeQualifier(fields) : undefined
  }
}
