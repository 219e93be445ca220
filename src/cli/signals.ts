import { mayWaitForDevice } from '../disk/devices.ts'
import { EXIT } from './command.ts'

/** Ctrl-C, a service manager's stop, a terminal or console window that is closed, and Ctrl-Break on Windows. */
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGBREAK']
/** How many milliseconds an orderly stop gets if it may be waiting for a pipe that nobody reads or writes. */
const PIPE_PATIENCE = 4000

/** Calls `stop` at each stop signal, in place of ending the process. */
export function onStopSignal(stop: () => void): void {
  for (const signal of STOP_SIGNALS)
    process.on(signal, () => {
      if (mayWaitForDevice()) setTimeout(exitInterrupted, PIPE_PATIENCE).unref()
      stop()
    })
}

/** Calls `stop` at the first stop signal. A second one ends the process. */
export function onFirstStopSignal(stop: () => void): void {
  let isFirst = true
  onStopSignal(() => {
    if (!isFirst) exitInterrupted()
    isFirst = false
    stop()
  })
}

/** Left to itself, a signal would end the process without the `exit` event, in which a partial file is removed. */
export function exitOnStopSignal(): void {
  onStopSignal(exitInterrupted)
}

/** Ends the process now. Only an unhandled signal ends a thread that waits for a pipe, and a shell shows SIGINT as 130 too. */
export function exitInterrupted(): never {
  if (mayWaitForDevice()) process.once('exit', () => process.removeAllListeners('SIGINT').kill(process.pid, 'SIGINT'))
  process.exit(EXIT.INTERRUPTED)
}
