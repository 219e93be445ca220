import { readFile } from 'node:fs/promises'
import { buffer } from 'node:stream/consumers'
import { decodeTextFile } from '../config/text-file.ts'
import { messageOf } from '../errors/errors.ts'
import { definesRoutine } from '../sql/scan.ts'
import { tokenize } from '../sql/tokens.ts'
import { findCodeSet } from '../types/codeset.ts'
import { CommandLineError } from './command.ts'

/** The options that say where the SQL is. */
export const SQL_OPTIONS = { file: { type: 'string', short: 'f' }, 'file-encoding': { type: 'string' } } as const

/** Their help. */
export const SQL_HELP = `  -f, --file <path>        Read the SQL from a file, or from standard input for "-"
      --file-encoding <x>  The file's code set, such as cp1252, if it is not UTF-8 or UTF-16`

/** One statement of a script, and the line on which it starts. */
export interface ScriptStatement {
  text: string
  line: number
}

/** The statements that the command line gives or points to. */
export async function readStatements(
  positionals: string[],
  values: { file?: string; 'file-encoding'?: string },
): Promise<ScriptStatement[]> {
  if (positionals.length + (values.file === undefined ? 0 : 1) !== 1)
    throw new CommandLineError('Give the SQL as one argument, in quotes, or name a file with --file.')
  const [argument] = positionals
  const path = values.file ?? (/\.sql$/i.test(argument) && !/^\s*select\s/i.test(argument) ? argument : undefined)
  const statements = split(path === undefined ? argument : await readText(path, values['file-encoding']))
  if (statements.length === 0) throw new CommandLineError('The SQL holds no statement.')
  return statements
}

async function readText(path: string, encoding: string | undefined): Promise<string> {
  const codeSet = encoding === undefined ? undefined : findCodeSet(encoding)
  if (encoding !== undefined && !codeSet) throw new CommandLineError(`There is no code set "${encoding}".`)
  const bytes = await (path === '-' ? buffer(process.stdin) : readFile(path)).catch((error) => {
    throw new CommandLineError(`The SQL file cannot be read: ${messageOf(error)}`)
  })
  const text = codeSet ? codeSet.decode(bytes)?.replace(/^\ufeff/, '') : decodeTextFile(bytes)
  if (text !== undefined) return text.replace(/\r\n?/g, '\n')
  throw new CommandLineError(
    `${path} is not ${codeSet?.name ?? 'UTF-8 or UTF-16'} text. Name its code set with --file-encoding, such as cp1252.`,
  )
}

/** Cuts at each semicolon that is outside the body of a routine. */
function split(script: string): ScriptStatement[] {
  const tokens = tokenize(script)
  const statements: ScriptStatement[] = []
  let [line, counted] = [1, 0]
  for (let first = 0, end = 0; first < tokens.length; first = ++end) {
    let inBody = definesRoutine(tokens.slice(first, first + 6))
    for (; end < tokens.length && (inBody || tokens[end].text !== ';'); end++) {
      if (tokens[end].text === 'end' && /^(procedure|function)$/.test(tokens[end + 1]?.text)) inBody = false
      // An external routine may leave out its END.
      if (tokens[end].text === 'external' && tokens[end + 1]?.text === 'name') inBody = false
    }
    if (end === first) continue
    const { start } = tokens[first]
    line += script.slice(counted, start).split('\n').length - 1
    counted = start
    statements.push({ text: script.slice(start, tokens[end - 1].end), line })
  }
  return statements
}
