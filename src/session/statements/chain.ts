import { SQ } from '../../protocol/codes.ts'
import type { Request } from '../../protocol/request.ts'
import { TYPE } from '../../protocol/sql-type.ts'
import type { Bound } from '../../protocol/values.ts'
import { binder } from './execute.ts'
import type { Load, RowSender } from './load.ts'
import type { Binder } from './parameters.ts'

/** IBM's JDBC driver ends a chain at about this size. */
const REQUEST_BYTES = 32_000
const CALLERS_BYTES = new Set<number>([TYPE.BYTE, TYPE.TEXT, TYPE.SENDRECV])

/** Sends a load's rows as parameters: a BIND and an EXECUTE for each row, and many rows a request. */
export class Chain implements RowSender {
  readonly #load: Load
  readonly #binder: Binder
  #waiting: Bound[][] = []
  #size = 0

  constructor(load: Load) {
    this.#load = load
    this.#binder = binder(load.session, load.query.settings)
  }

  add(values: readonly unknown[]): Promise<void> | undefined {
    const { statement } = this.#load
    const bound = this.#binder.bindAll(values, statement.targets, statement)
    return bound instanceof Promise ? bound.then((waited) => this.#keep(waited)) : this.#keep(bound)
  }

  async finish(): Promise<void> {
    await this.#flush()
    await this.#load.settle()
  }

  abandon(): void {}

  #keep(bound: Bound[]): Promise<void> | undefined {
    this.#size += 6
    for (const entry of bound) {
      this.#size += entry.value instanceof Buffer ? entry.value.length + 9 : 14
      // These may be the input's own buffer, which it may fill again for its next row.
      if (entry.value instanceof Buffer && CALLERS_BYTES.has(entry.code)) entry.value = Buffer.from(entry.value)
    }
    this.#waiting.push(bound)
    return this.#size >= REQUEST_BYTES ? this.#flush() : undefined
  }

  #flush(): Promise<void> {
    const load = this.#load
    const rows = this.#waiting
    this.#waiting = []
    this.#size = 0
    // The request is encoded now, while the server is still busy with the one before.
    const { statement } = load
    const request = this.#request(rows)
    return load.launch(() => this.#send(rows, statement === load.statement ? request : undefined))
  }

  #request(rows: Bound[][]): Request {
    const { session, statement } = this.#load
    const request = session.writeRequest().id(statement.description.id)
    for (const values of rows) request.bind(values).add(SQ.EXECUTE)
    return request
  }

  async #send(rows: Bound[][], encoded: Request | undefined): Promise<void> {
    const load = this.#load
    const blamed = (error: unknown): unknown => {
      load.blame()
      return error
    }
    let repeated = false
    for (let rest = rows; rest.length > 0; ) {
      const { statement } = load
      const request = encoded && rest === rows ? encoded : this.#request(rest)
      const reply = await load.session.send(request, { sql: statement.text })
      const ran = reply.counts.length
      // Code 100 is no error, yet the server may skip the rest; then it is the last thing in the reply.
      const stopped = reply.error ? ran < rest.length : ran === rest.length || reply.noRowsAt === ran - 1
      if (!stopped || ran > rest.length) throw load.miscounted(ran, rest.length)
      const changed = reply.counts.reduce((sum, count) => sum + count, 0)
      load.count(ran, changed, reply.warnings)
      rest = rest.slice(ran)
      try {
        statement.check(reply)
      } catch (error) {
        if (repeated || !statement.mayRepeatAfter(error)) throw blamed(error)
        repeated = true
        await load.replaceStatement()
        // The rows were encoded for columns that have changed.
        if (!(await load.statement.bindsLike(statement, load.query.settings))) throw blamed(error)
      }
    }
  }
}
