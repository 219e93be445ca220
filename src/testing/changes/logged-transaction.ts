import { unixTime } from '../clock.ts'
import type { Log, LogRecord } from './log.ts'

type WithoutTx<R> = R extends unknown ? Omit<R, 'tx'> : never

/** What one transaction writes to the log. As in Informix, one that changes nothing leaves no trace. */
export class LoggedTransaction {
  readonly #log: Log
  /** Its number, and the position after its begin record. */
  #begun: { tx: number; start: bigint } | undefined

  constructor(log: Log) {
    this.#log = log
  }

  /** Writes the begin record, unless that has been done, and gives the transaction's number. */
  begin(): number {
    if (!this.#begun) {
      const tx = this.#log.freeTx()
      this.#log.append({ kind: 'begin', tx, time: unixTime() })
      this.#begun = { tx, start: this.#log.end }
    }
    return this.#begun.tx
  }

  add(change: WithoutTx<Extract<LogRecord, { table: unknown }>>): void {
    this.#log.append({ ...change, tx: this.begin() })
  }

  /** Takes back what it has written since the log ended at `position`. */
  discardFrom(position: bigint): void {
    if (!this.#begun || position === this.#log.end) return
    const { tx, start } = this.#begun
    this.#log.append({ kind: 'discard', tx, from: position > start ? position : start })
  }

  end(kind: 'commit' | 'rollback'): void {
    if (this.#begun) this.#log.append({ kind, tx: this.#begun.tx, time: unixTime() })
    this.#begun = undefined
  }
}
