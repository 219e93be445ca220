// biome-ignore-all lint/suspicious/noControlCharactersInRegex: keys and paste marks are control characters
import { type AsyncCompleter, createInterface, type Interface, type ReadLineOptions } from 'node:readline'
import { PassThrough, Writable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'

const CTRL_C = '\x03'
/** Bracketed paste: after `on`, a terminal sends `start` and `end` around pasted text. */
const PASTE = { on: '\x1b[?2004h', off: '\x1b[?2004l', start: '\x1b[200~', end: '\x1b[201~' }
/** Without those marks, a paste counts as over once nothing has come for so many milliseconds. */
const PASTE_PAUSE = 100
/** Without those marks, so many characters that come at once, with a line break among them, were not typed. */
const PASTE_LENGTH = 8
/** The characters that readline would take for keys. A line break is not among them. */
const CONTROL = /[\x00-\x09\x0b\x0c\x0e-\x1f\x7f\u2028\u2029]/g
/** What stands for a pasted control character in the waiting input. No key sends these sequences. */
const PASTED = { tab: '\x1b[900~', other: '\x1b[901~' }
/** What one key sends. */
const ONE_KEY = /^(.|\x1b(\[[\d;]*|O).)$/su
/** A run of text, which is the first group, or else one key, which may be an escape sequence. */
const NEXT_INPUT = /^(?:([^\x00-\x1f\x7f\u2028\u2029]+)|\x1b(?:\[[\d;]*|O)?[^\x1b]?|\r\n|.)/s
const UNFINISHED_ESCAPE = /\x1b(\[[\d;]*|O)?$/

/** What the user did at a prompt. A line is `refused` when a control character is pasted into it. */
export type Entry = { line: string } | 'cleared' | 'refused' | 'end'

/**
 * The terminal's input. Readline gets one line at a time, and only at a prompt. What is typed or pasted ahead waits
 * here, where it can be dropped, and where Ctrl-C is seen while a statement runs.
 */
export class Keyboard {
  /** Called for a Ctrl-C while no prompt is shown. */
  onInterrupt: () => void = () => {}
  /** What has been typed or pasted, and readline has not had yet. */
  #waiting = ''
  /** The start of an escape sequence whose rest has not come yet. */
  #partialEscape = ''
  /** Whether a bracketed paste is coming in, and what becomes of the rest of it. */
  #paste: 'none' | 'kept' | 'dropped' = 'none'
  /** The same for a paste without marks. It counts as over only when the user presses a key. */
  #unmarkedPaste: 'none' | 'kept' | 'dropped' = 'none'
  #chunksReceived = 0
  #hasEnded = false
  /** Readline and its input, while a prompt is shown. */
  #editor: { readline: Interface; keys: PassThrough; refuse(): void } | undefined

  constructor() {
    process.stdin.on('data', (chunk) => this.#receive(String(chunk))).setEncoding('utf8')
    process.stdin.on('end', () => this.#end()).on('error', () => this.#end())
    process.stdout.write(PASTE.on)
    process.on('exit', () => process.stdout.write(PASTE.off))
    process.stdin.setRawMode(true).resume()
  }

  /** Shows a prompt, and lets the user edit one line. `history` has the newest entry first. */
  read(prompt: string, history: string[], completer: AsyncCompleter): Promise<Entry> {
    return this.#edit({
      output: process.stdout,
      prompt,
      completer,
      history: [...history],
      historySize: history.length + 1,
    })
  }

  /** Asks a login's question. What was typed ahead is no answer to it, and stays. Ctrl-C and Ctrl-D give undefined. */
  async ask(prompt: string, echo: boolean): Promise<string | undefined> {
    const typedAhead = this.#waiting
    this.#waiting = ''
    const hidden = new Writable({ write: (_chunk, _encoding, done) => done() })
    if (!echo) process.stdout.write(prompt)
    const entry = await this.#edit({ output: echo ? process.stdout : hidden, prompt })
    if (typeof entry === 'string') return undefined
    if (!echo) process.stdout.write('\n')
    this.#waiting = typedAhead + this.#waiting
    return entry.line
  }

  /** Takes back a question that is still open, as it is when the login has timed out. */
  dismissQuestion(): void {
    this.#editor?.readline.close()
  }

  #edit(options: Omit<ReadLineOptions, 'input'>): Promise<Entry> {
    if (this.#hasEnded) return Promise.resolve('end')
    const input = new PassThrough()
    const editor = createInterface({ ...options, input, terminal: true })
    return new Promise((resolve) => {
      const finish = (entry: Entry): void => {
        this.#editor = undefined
        resolve(entry)
        editor.close()
      }
      const leaveLine = (mark: string, entry: Entry): void => {
        editor.write(null, { ctrl: true, name: 'e' })
        process.stdout.write(`${mark}\n`)
        finish(entry)
      }
      editor.on('line', (line) => finish({ line }))
      editor.on('SIGINT', () => leaveLine('^C', 'cleared'))
      editor.on('close', () => {
        if (this.#editor?.keys !== input) return
        this.#editor = undefined
        process.stdout.write('\n')
        resolve('end')
      })
      // Readline would suspend the process with the terminal still in raw mode, so Ctrl-Z does nothing.
      editor.on('SIGTSTP', () => {})
      input.on('resume', () => this.#feed())
      editor.prompt()
      this.#editor = { readline: editor, keys: input, refuse: () => leaveLine('', 'refused') }
      this.#feed()
    })
  }

  /** The part of the line being edited that follows the cursor. */
  get afterCursor(): string {
    return this.#editor?.readline.line.slice(this.#editor.readline.cursor) ?? ''
  }

  /** Whether a further line has been typed or pasted ahead. */
  get hasLineWaiting(): boolean {
    return /[\r\n]/.test(this.#waiting)
  }

  /** Whether input is being dropped until the user presses a key. */
  get waitsForKey(): boolean {
    return this.#unmarkedPaste === 'dropped'
  }

  /** Drops all that was typed or pasted ahead, with the rest of a paste that is still coming. Tells whether there was any. */
  async dropInput(): Promise<boolean> {
    for (let seen = -1; seen !== this.#chunksReceived; await sleep(PASTE_PAUSE)) seen = this.#chunksReceived
    const hadInput = /\S/.test(this.#waiting) || this.#paste !== 'none'
    this.#waiting = ''
    if (this.#paste === 'kept') this.#paste = 'dropped'
    if (this.#unmarkedPaste === 'kept') this.#unmarkedPaste = 'dropped'
    return hadInput
  }

  close(): void {
    if (!this.#hasEnded) process.stdin.setRawMode(false)
    process.stdin.pause()
  }

  #end(): void {
    this.#hasEnded = true
    this.#editor?.keys.end()
    this.onInterrupt()
  }

  #receive(chunk: string): void {
    this.#chunksReceived++
    const text = this.#partialEscape + chunk
    // A Ctrl-C that stops a statement is no sign that the paste behind the statement is over.
    const isKey = ONE_KEY.test(text) && (text !== CTRL_C || this.#editor !== undefined)
    const looksPasted = text.length >= PASTE_LENGTH && /[\r\n]/.test(text)
    if (isKey || text.includes(PASTE.start) || this.#paste !== 'none') this.#unmarkedPaste = 'none'
    else if (this.#unmarkedPaste === 'none' && looksPasted) this.#unmarkedPaste = 'kept'
    this.#partialEscape = UNFINISHED_ESCAPE.exec(text)?.[0] ?? ''
    for (const piece of text.slice(0, text.length - this.#partialEscape.length).split(/(\x1b\[20[01]~|\x03)/)) {
      const isPasted = this.#paste !== 'none' || (looksPasted && this.#unmarkedPaste !== 'none')
      if (piece === PASTE.start) this.#paste = 'kept'
      else if (piece === PASTE.end) this.#paste = 'none'
      // A Ctrl-C with nothing behind it is the user's, who may be trying to stop the paste.
      else if (piece === CTRL_C && (!isPasted || text.endsWith(CTRL_C))) this.#interrupt()
      else if (this.#paste !== 'dropped' && !this.waitsForKey) this.#waiting += isPasted ? withoutKeys(piece) : piece
    }
    this.#feed()
  }

  #interrupt(): void {
    this.#waiting = ''
    this.#paste = 'none'
    if (this.#editor) this.#editor.keys.write(CTRL_C)
    else this.onInterrupt()
  }

  /** Hands readline the waiting input until its line ends. It pauses while it looks for completions. */
  #feed(): void {
    while (this.#editor?.keys.readableLength === 0 && !this.#editor.keys.isPaused() && this.#waiting !== '') {
      const [taken, text] = NEXT_INPUT.exec(this.#waiting) as string[]
      this.#waiting = this.#waiting.slice(taken.length)
      if (taken === PASTED.other) this.#editor.refuse()
      // A Tab with more input behind it is part of a paste that has no marks.
      else if (taken === PASTED.tab || (taken === '\t' && this.#waiting !== '')) this.#editor.readline.write('\t')
      // Text is inserted directly. Sent as keys, Node 20 would put it at the end of the line, wherever the cursor is.
      else if (text !== undefined) this.#editor.readline.write(taken)
      else this.#editor.keys.write(taken === '\r\n' ? '\r' : taken)
    }
  }
}

/** Pasted text in which no character can act as a key, as DEL would by deleting the character before it. */
function withoutKeys(pasted: string): string {
  return pasted.replace(CONTROL, (char) => (char === '\t' ? PASTED.tab : PASTED.other))
}
