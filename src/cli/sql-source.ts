import { statSync } from 'node:fs'
import { CommandLineError } from './command.ts'
import { readScriptFile } from './script-file.ts'
import { type ScriptStatement, splitScript } from './script-statements.ts'
import { type Survey, survey } from './script-survey.ts'

/** The options that say where the SQL is. */
export const SQL_OPTIONS = { file: { type: 'string', short: 'f' }, 'file-encoding': { type: 'string' } } as const

/** The lines of a command's help that describe those options. */
export const SQL_HELP = `  -f, --file <path>        Read the SQL from a file, or from standard input for "-"
      --file-encoding <x>  The file's code set, such as cp1252, if it is not UTF-8 or UTF-16`

/** A script that has been read through once, in flat memory. */
export interface Script {
  /** Reads it again, as far as its statements are taken. */
  statements(): Iterable<ScriptStatement>
  survey: Survey
  isFile: boolean
}

/** The script that the command line gives or points to. */
export async function readScript(
  positionals: string[],
  values: { file?: string; 'file-encoding'?: string },
): Promise<Script> {
  if (positionals.length + (values.file === undefined ? 0 : 1) !== 1)
    throw new CommandLineError('Give the SQL as one argument, in quotes, or name a file with --file.')
  const [argument] = positionals
  const path = values.file ?? (namesFile(argument) ? argument : undefined)
  const pieces = path === undefined ? () => [argument] : await readScriptFile(path, values['file-encoding'])
  const statements = (): Iterable<ScriptStatement> => splitScript(pieces())
  const found = survey(statements())
  if (found.count === 0) throw new CommandLineError('The SQL holds no statement.')
  return { statements, survey: found, isFile: path !== undefined }
}

/** Whether an argument is a path. No statement is one word with a dot or a slash in it, as `p.spl` and `./setup` are. */
function namesFile(argument: string): boolean {
  if (/^\s*select\s/i.test(argument)) return false
  if (/\.sql$/i.test(argument) || /^[^\s;'"(*]*[./\\][^\s;'"(*]+$/.test(argument)) return true
  try {
    return /\.\w+$/.test(argument) && statSync(argument).isFile()
  } catch {
    return false
  }
}
