import { closeSync, openSync } from 'node:fs'
import { createInterface } from 'node:readline/promises'
import { Writable } from 'node:stream'
import { ReadStream } from 'node:tty'

/** The keyboard of the process's terminal, which is still there when standard input is a pipe. */
const KEYBOARD = process.platform === 'win32' ? '\\\\.\\CONIN$' : '/dev/tty'

/** Whether somebody could see a question and answer it. */
export function canAsk(): boolean {
  if (process.stdin.isTTY) return true
  if (!process.stderr.isTTY) return false
  try {
    closeSync(openSync(KEYBOARD, 'r+'))
    return true
  } catch {
    return false
  }
}

/** Asks on the terminal. The answer is undefined if the user presses Ctrl-C or Ctrl-D. */
export async function ask(prompt: string, echo: boolean): Promise<string | undefined> {
  const input = process.stdin.isTTY ? process.stdin : new ReadStream(openSync(KEYBOARD, 'r+'))
  const hidden = new Writable({ write: (_chunk, _encoding, done) => done() })
  const terminal = createInterface({ input, output: echo ? process.stderr : hidden, terminal: true })
  if (!echo) process.stderr.write(prompt)
  const answer = await new Promise<string | undefined>((resolve, reject) => {
    terminal.on('close', () => resolve(undefined))
    terminal
      .question(prompt)
      .then(resolve, (error) => (error.name === 'AbortError' ? resolve(undefined) : reject(error)))
  })
  terminal.close()
  if (input !== process.stdin) input.destroy()
  if (!echo) process.stderr.write('\n')
  return answer
}
