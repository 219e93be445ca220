import type { SqlType } from '../protocol/sql-type.ts'
import { parseType } from './declaration.ts'

export { isPlainObject, isStream, kindOf, SmartObject } from './js-values.ts'

/** A parameter with its SQL type, made by `typed`. */
export class Typed {
  /** The value as it was given. */
  readonly value: unknown
  readonly #type: SqlType

  /** @internal */
  constructor(value: unknown, type: SqlType) {
    this.value = value
    this.#type = type
  }

  /** @internal */
  get type(): SqlType {
    return this.#type
  }
}

/**
 * Gives a parameter or a NULL its type, written as one declares it: `typed(text, 'clob')`, `typed(null, 'date')`,
 * `typed([1, 2], 'set(int not null)')`.
 */
export function typed(value: unknown, type: string): Typed {
  return new Typed(value, parseType(type))
}
