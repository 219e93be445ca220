import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { stripVTControlCharacters } from 'node:util'
import { expect, onTestFinished } from 'vitest'
import { DIST, findPython, IS_WINDOWS, scratchFolder, TERMINAL_PY } from '../support/process.ts'

export const MAIN = fileURLToPath(new URL('cli/main.js', DIST))
/** The command, for a line of the system's shell. */
export const COMMAND = `"${process.execPath}" "${MAIN}"`
export const [PASTE_START, PASTE_END] = ['\x1b[200~', '\x1b[201~']
const AT_PROMPT = /(^|\n)[\w ()'{@-]+[*!]?> $/

/**
 * Runs a line of the system's shell in a pseudo-terminal. A Windows console redraws what it is sent and marks no pastes,
 * so only a test that says `onWindows` runs there, and its line must suit the Command Prompt too.
 */
export function openTerminal(context, line, env, { columns = 80, onWindows = false } = {}) {
  context.skip(
    IS_WINDOWS && !onWindows,
    'it needs a Unix terminal; console.test.ts has the cases for a Windows console',
  )
  const python = findPython()
  context.skip(!python, 'it needs Python for a pseudo-terminal')
  const history = env.INFORMIX_SQLI_HISTORY ?? join(scratchFolder(), 'history')
  const child = spawn(python, [TERMINAL_PY, 'run', String(columns), line], {
    env: { ...process.env, TERM: 'xterm', INFORMIX_PASSWORD: undefined, INFORMIX_SQLI_HISTORY: history, ...env },
  })
  onTestFinished(() => child.kill())
  const closed = once(child, 'close')
  let raw = ''
  let read = 0
  child.stdout.setEncoding('utf8').on('data', (text) => {
    raw += text
  })
  // A Windows console moves the cursor in place of writing a blank at a line's end.
  const withBlanks = (text) => (IS_WINDOWS ? text.replaceAll('\x1b[1C', ' ') : text)
  const unread = () => stripVTControlCharacters(withBlanks(raw.slice(read))).replaceAll('\r', '')
  /** Waits until the new output matches all the patterns, and returns it. */
  const until = async (...patterns) => {
    await expect
      .poll(unread, { interval: 5 })
      .toSatisfy((text) => patterns.every((pattern) => (pattern.test ? pattern.test(text) : text.includes(pattern))))
    const text = unread()
    read = raw.length
    return text
  }
  const press = (keys) => child.stdin.write(keys)
  return {
    history,
    until,
    press,
    raw: () => raw,
    prompt: (...patterns) => until(AT_PROMPT, ...patterns),
    /** Enters one line, and returns what is shown below it, with the next prompt. */
    async enter(text) {
      // Without its marks, a whole line that comes at once would be taken for the rest of an earlier paste.
      press(`${PASTE_START}${PASTE_END}${text}\r`)
      return (await until(AT_PROMPT, '\n')).replace(/^.*\n/, '').replace(/^Time: [\d.]+ m?s$/gm, 'Time')
    },
    exit: async () => ({ code: (await closed)[0], shown: unread() }),
  }
}
