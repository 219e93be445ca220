import { UsageError } from '../../errors/errors.ts'
import { parseJson } from '../../types/composite/documents.ts'
import { parseDigits } from '../../types/numbers/packed.ts'
import { keepsAsFloat } from './exact-numbers.ts'

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/g

/** Throws unless a text is JSON. */
export function checkJson(text: string): void {
  try {
    JSON.parse(text)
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
