import { tokenize } from '../../sql/tokens.ts'
import { splitScript } from '../script-statements.ts'

/** What the lines that have been entered so far amount to. */
export type Input =
  | { kind: 'empty' | 'unfinished' | 'quit' }
  | { kind: 'command'; text: string; keepsEarlierLines: boolean }
  | { kind: 'sql'; text: string }

const EXPLAIN = /^\s*\\explain\b/

/** Reads a new line, given the unfinished lines before it, each with its line break. */
export function readInput(earlier: string, line: string): Input {
  const text = earlier + line
  if (/^\s*(quit|exit)\s*;?\s*$/i.test(text)) return { kind: 'quit' }
  if (/^\s*help\s*;?\s*$/i.test(text)) return { kind: 'command', text: '\\?', keepsEarlierLines: false }
  if (/^\s*\\/.test(line) && !EXPLAIN.test(line) && tokenize(earlier).at(-1)?.kind !== 'unclosed') {
    if (/^\s*\\q(uit)?\s*;?\s*$/.test(line)) return { kind: 'quit' }
    return { kind: 'command', text: line, keepsEarlierLines: true }
  }
  const tokens = tokenize(text)
  if (tokens.every((token) => token.text === ';')) return { kind: 'empty' }
  // A word that is put behind the text starts a statement of its own, unless a routine's body is still open.
  if (tokens.at(-1)?.text !== ';' || [...splitScript([`${text}\nnext`])].at(-1)?.text !== 'next')
    return { kind: 'unfinished' }
  return EXPLAIN.test(text) ? { kind: 'command', text, keepsEarlierLines: false } : { kind: 'sql', text }
}
