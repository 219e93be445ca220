import { UsageError } from '../../errors/errors.ts'
import { parseJson, STRING_OR_NUMBER } from '../../types/composite/documents.ts'
import { parseDigits } from '../../types/numbers/packed.ts'
import { keepsAsFloat } from './exact-numbers.ts'

/** Gives a text back if it is JSON, and throws otherwise. */
export function checkJson(text: string): string {
  try {
    JSON.parse(text)
    return text
  } catch {
    throw new UsageError('It is not JSON.')
  }
}

/** Parses JSON, and refuses a number whose digits the parsing would change. */
export function exactJson(text: string): unknown {
  checkJson(text)
  for (const [token] of text.matchAll(STRING_OR_NUMBER)) {
    const number = /^"|^-?\d+$/.test(token) ? undefined : parseDigits(token)
    if (number && !keepsAsFloat(Number(token), number))
      throw new UsageError(`Its number ${token.slice(0, 60)} would lose digits. Write it as a string.`)
  }
  return parseJson(text)
}
