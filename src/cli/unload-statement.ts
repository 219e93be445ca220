// UNLOAD as it is written in a script. DB-Access carries it out on the client, and so does this command.
import { type Token, tokenize, unquote } from '../sql/tokens.ts'

/** The parts of an UNLOAD. */
export interface UnloadStatement {
  path: string
  delimiter: string | undefined
  /** What comes before it in the statement is blanked out, so that the place of an error is the same in both. */
  query: string
}

function malformed(): never {
  throw new Error("It must have the form UNLOAD TO 'file' [DELIMITER 'c'] SELECT …")
}

/** Reads an UNLOAD, and throws if it is malformed. Any other statement gives undefined. */
export function readUnload(text: string): UnloadStatement | undefined {
  if (!/^unload\b/i.test(text)) return undefined
  const [, to, file] = tokenize(text)
  if (to?.text !== 'to' || !file) malformed()
  // Scripts often leave the path unquoted, and it then ends at the first blank.
  const written = isQuoted(file) ? file.text : text.slice(file.start).split(/\s/, 1)[0]
  const path = isQuoted(file) ? unquote(file) : written
  const pathEnd = file.start + written.length
  const rest = tokenize(text.slice(pathEnd))
  const [, given] = rest[0]?.text === 'delimiter' ? rest.splice(0, 2) : []
  const delimiter = given && (isQuoted(given) ? unquote(given) : malformed())
  if (path === '' || !/^(select|with|\()$/.test(rest[0]?.text)) malformed()
  const start = pathEnd + rest[0].start
  return { path, delimiter, query: ' '.repeat(start) + text.slice(start) }
}

function isQuoted({ kind }: Token): boolean {
  return kind === 'string' || kind === 'quoted'
}
