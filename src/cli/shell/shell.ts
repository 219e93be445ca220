import { setTimeout as sleep } from 'node:timers/promises'
import { VERSION } from '../../engine/version.ts'
import { ConnectionError, TimeoutError } from '../../errors/errors.ts'
import { explanationOf } from '../advice.ts'
import { CommandLineError, connectOptions, EXIT, readCommandLine, withConnection } from '../command.ts'
import { locate, ScriptError } from '../script-error.ts'
import { splitScript } from '../script-statements.ts'
import { survey } from '../script-survey.ts'
import { printable, widthOf, wrapWords } from '../terminal-text.ts'
import { runCommand, type ShellSettings } from './commands.ts'
import { Completion } from './completion.ts'
import { ShellConnection } from './connection.ts'
import { History } from './history.ts'
import { readInput } from './input.ts'
import { Keyboard } from './keyboard.ts'

/** How many milliseconds Tab may keep the user waiting, as when the catalog is locked. */
const COMPLETION_PATIENCE = 2000
const TRANSACTION_MARKS = { none: '', open: '*', committing: '*', lost: '!' }

/** The interactive shell. It needs a terminal. */
export async function run(args: string[], help: string): Promise<number> {
  const parsed = readCommandLine(args, { 'explain-folder': { type: 'string' } }, help)
  if (!parsed) return EXIT.DONE
  if (parsed.positionals.length > 0) throw new CommandLineError('Put the command first, and its options after it.')
  const options = await connectOptions(parsed.values)
  await withConnection(options, async (db) => {
    tell(`informix-sqli ${VERSION}, connected to ${printable(db.server)}. Enter \\? for help, \\q to leave.`)
    const settings = { vertical: false, timing: true, explainFolder: parsed.values['explain-folder'] }
    await new Shell(new ShellConnection(db, options), new History(options.password), settings).run()
  })
  return EXIT.DONE
}

class Shell {
  readonly #connection: ShellConnection
  readonly #history: History
  readonly #settings: ShellSettings
  readonly #keyboard = new Keyboard()
  #completion: Completion | undefined

  constructor(connection: ShellConnection, history: History, settings: ShellSettings) {
    this.#connection = connection
    this.#history = history
    this.#settings = settings
  }

  async run(): Promise<void> {
    try {
      await this.#readUntilQuit()
      if (this.#connection.transaction === 'open') tell('The open transaction is rolled back.')
    } finally {
      this.#keyboard.close()
      await this.#connection.db.close({ timeout: 2000 })
    }
  }

  async #readUntilQuit(): Promise<void> {
    let earlier = ''
    let isWarned = false
    for (;;) {
      const entry = await this.#keyboard.read(this.#prompt(earlier), this.#history.entries, (before, done) => {
        void this.#complete(earlier + before).then((names) => done(null, names))
      })
      if (entry === 'cleared') {
        earlier = ''
        continue
      }
      const input = entry === 'end' ? ({ kind: 'quit' } as const) : readInput(earlier, entry.line)
      if (input.kind === 'quit') {
        if (earlier !== '') tell('The unfinished statement was not run.')
        if (isWarned || this.#connection.transaction !== 'open') return
        tell('A transaction is open. Enter COMMIT; to keep it, or leave again to roll it back.')
        await this.#keyboard.dropInput()
      }
      isWarned = input.kind === 'quit'
      if (input.kind === 'unfinished' && entry !== 'end') earlier += `${entry.line}\n`
      else if (input.kind !== 'command' || !input.keepsEarlierLines) earlier = ''
      if (input.kind !== 'command' && input.kind !== 'sql') continue
      this.#history.add(input.text)
      if (!(await this.#carryOut(input))) earlier = ''
    }
  }

  #prompt(earlier: string): string {
    const { db, transaction } = this.#connection
    const place = db.closed ? '(not connected)' : printable(db.database?.name ?? '(no database)')
    const first = place + TRANSACTION_MARKS[transaction]
    return `${earlier === '' ? first : '-'.padStart(widthOf(first))}> `
  }

  async #complete(before: string): Promise<[string[], string]> {
    const nothing: [string[], string] = [[], '']
    this.#completion ??= new Completion(this.#connection.db)
    const names = this.#completion.complete(before, this.#keyboard.afterCursor).catch(() => nothing)
    return await Promise.race([names, sleep(COMPLETION_PATIENCE, nothing, { ref: false })])
  }

  /** Runs an input up to its first failure, and tells whether there was none. */
  async #carryOut({ kind, text }: { kind: 'sql' | 'command'; text: string }): Promise<boolean> {
    const signal = this.#nextInterrupt()
    const statements = kind === 'sql' ? [...splitScript([text])] : []
    let unrun = statements.length - 1
    try {
      if (kind === 'command') await runCommand(this.#connection.db, text, this.#settings, signal)
      survey(statements)
      for (const statement of statements) {
        const started = performance.now()
        this.#completion = undefined
        signal.throwIfAborted()
        await this.#connection.run(statement.text, { vertical: this.#settings.vertical, signal }).catch((error) => {
          throw locate(error, statement, false)
        })
        unrun--
        if (this.#settings.timing) tell(`Time: ${duration(performance.now() - started)}`)
      }
      if (!signal.aborted) return true
      tell('Ctrl-C came too late to stop that.')
    } catch (error) {
      tell(signal.aborted ? stopped(error, this.#connection.db.closed) : `Error: ${explanationOf(error)}`)
    }
    this.#completion = undefined
    for (const note of await this.#connection.recover(this.#nextInterrupt())) tell(note)
    // What was pasted behind the statement counted on its success, and may have been meant for its transaction.
    if ((await this.#keyboard.dropInput()) || unrun > 0) tell('The input that followed was not run.')
    return false
  }

  #nextInterrupt(): AbortSignal {
    const stop = new AbortController()
    this.#keyboard.onInterrupt = () => stop.abort()
    return stop.signal
  }
}

function stopped(error: unknown, isClosed: boolean): string {
  const cause = error instanceof ScriptError ? error.cause : error
  const isInDoubt = (cause instanceof ConnectionError || cause instanceof TimeoutError) && cause.outcomeUnknown
  const doubt = isInDoubt ? ' The outcome is unknown: the write or commit may have taken effect.' : ''
  return `Stopped${isClosed ? ', which closed the connection' : ''}.${doubt}`
}

function duration(milliseconds: number): string {
  return milliseconds < 1000 ? `${milliseconds.toFixed(1)} ms` : `${(milliseconds / 1000).toFixed(2)} s`
}

/** Prints a message. Its first line is prose, and any others show SQL as it was written. */
function tell(message: string): void {
  const [prose, ...excerpt] = message.split('\n')
  process.stdout.write(`${[wrapWords(prose), ...excerpt].join('\n')}\n`)
}
