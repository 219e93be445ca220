// The test server's clock. It stands for another machine, so it keeps real time when a test has installed fake timers.
// The functions are taken from Node's modules at load, since fake timers replace the globals and the modules' properties.
import { performance } from 'node:perf_hooks'
import timers from 'node:timers'

export const { setTimeout, clearTimeout, setImmediate } = timers

/** Milliseconds since the process started. */
export const now = performance.now.bind(performance)

/** The server's time in Unix seconds. */
export const unixTime = (): number => Math.floor((performance.timeOrigin + now()) / 1000)
