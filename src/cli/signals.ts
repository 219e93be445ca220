import { EXIT } from './command.ts'

/** Ctrl-C, a service manager's stop, a terminal or console window that is closed, and Ctrl-Break on Windows. */
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGBREAK']

/** Calls `stop` at each stop signal, in place of ending the process. */
export function onStopSignal(stop: () => void): void {
  for (const signal of STOP_SIGNALS) process.on(signal, stop)
}

/** Calls `stop` at the first stop signal. A second one ends the process. */
export function onFirstStopSignal(stop: () => void): void {
  let isFirst = true
  onStopSignal(() => {
    if (!isFirst) process.exit(EXIT.INTERRUPTED)
    isFirst = false
    stop()
  })
}

/** Left to itself, a signal would end the process without the `exit` event, in which a partial file is removed. */
export function exitOnStopSignal(): void {
  onStopSignal(() => process.exit(EXIT.INTERRUPTED))
}
