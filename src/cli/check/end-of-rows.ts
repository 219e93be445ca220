import { configOf, factsOf } from '../../internal.ts'
import type { Bench } from './bench.ts'
import { assertUpTo, Mismatch, type Probe, upTo } from './probe.ts'

const KIB = 1024
const ADVICE = 'Set pipeline: false before anything else. Without it, a query can lose rows and report no error.'
/** The sizes of the first fetches of a query, which then stay at `fetchSize`. */
const FIRST_FETCHES = (32 + 128 + 512) * KIB
/** Around the sizes that other clients use, and the limits of 15 and 16 bits. The smallest holds one row. */
const BUFFER_SIZES = [1, 1000, 4 * KIB, 32 * KIB - 1, 32 * KIB, 64 * KIB, 1024 * KIB]
const CHAR_WIDTHS = [256, 1021, 4093, 16_380, 32_000]

/** A result of any size, from a small table that is joined with itself. */
class Grid {
  readonly #bench: Bench
  readonly #table: string
  readonly #side: number

  private constructor(bench: Bench, table: string, side: number) {
    this.#bench = bench
    this.#table = table
    this.#side = side
  }

  /** Makes one that can give up to `rows` rows. */
  static async of(bench: Bench, rows: number): Promise<Grid> {
    const side = Math.ceil(Math.sqrt(rows))
    const table = await bench.table('n int, word varchar(255)')
    await bench.db.executeMany(
      `insert into ${table} values (?, ?)`,
      upTo(side).map((n) => [n, 'x'.repeat(1 + ((n * 37) % 255))]),
    )
    return new Grid(bench, table, side)
  }

  /**
   * Reads `count` rows, and fails unless each comes once. A row is a number, and a value of `type` if one is given.
   * Returns the trace's line for each batch.
   */
  async read(count: number, type?: string, { sorted = false, streamed = false } = {}): Promise<string[]> {
    const { db, trace } = this.#bench
    const number = `(a.n - 1) * ${this.#side} + b.n`
    const select = `select (${number})::int${type ? `, b.word::${type}` : ''} from ${this.#table} a, ${this.#table} b`
    const sql = `${select} where ${number} <= ${count}${sorted ? ' order by 1' : ''}`
    const options = { rowMode: 'array' } as const
    const numbers: number[] = []
    trace.length = 0
    const batches = streamed
      ? db.batches<[number]>(sql, [], options)
      : [(await db.query<[number]>(sql, [], options)).rows]
    for await (const rows of batches) for (const [n] of rows) numbers.push(n)
    if (!sorted) numbers.sort((a, b) => a - b)
    const what = `a query of ${type ?? 'int'} with fetchSize ${configOf(db).fetchSize}`
    assertUpTo(numbers, count, what)
    return trace.filter((line) => line.includes('< TUPLE'))
  }
}

/**
 * The driver takes DONE as the end of a result once it has seen a batch without one, which it looks for while it
 * connects. If a server did send DONE after some other batch, rows would be lost without an error. So these probes read
 * results of many batches in every shape that might make a difference.
 */
export const END_OF_ROWS_PROBES: Probe[] = [
  {
    name: 'end of rows',
    advice: ADVICE,
    async run(bench) {
      const [{ sendsDoneOnlyAtEnd }, config] = [factsOf(bench.db), configOf(bench.db)]
      const grid = await Grid.of(bench, 1000)
      await grid.read(300, 'char(500)', { sorted: true, streamed: true })
      const batches = await grid.read(1000, 'char(1000)')
      const proof = !config.pipeline
        ? 'not looked for, since pipeline is false'
        : sendsDoneOnlyAtEnd
          ? 'seen at connect'
          : 'not seen at connect, so a further fetch confirms the end'
      const done = batches.filter((line) => line.includes('DONE')).length
      return `DONE in ${done} of ${batches.length} batches; the proof that DONE ends a result was ${proof}`
    },
  },
  {
    name: 'end of rows, by buffer size',
    advice: ADVICE,
    async run(bench) {
      for (const fetchSize of BUFFER_SIZES) {
        await bench.reconnect({ fetchSize })
        // A row has 512 bytes, so it fills some of the buffers exactly.
        const count = 3 + Math.ceil((Math.min(FIRST_FETCHES, 2 * fetchSize) + fetchSize) / 512)
        await (await Grid.of(bench, count)).read(count, 'char(508)')
      }
    },
  },
  {
    name: 'end of rows, by row width',
    advice: ADVICE,
    async run(bench) {
      const grid = await Grid.of(bench, 3000)
      for (const width of CHAR_WIDTHS) await grid.read(Math.ceil(FIRST_FETCHES / width) + 3, `char(${width})`)
      // These rows are shorter than their description, and differ in length.
      for (const type of ['varchar(255)', 'lvarchar(30000)']) await grid.read(1500, type)
    },
  },
  {
    name: 'end of rows, in the fullest batches',
    advice: ADVICE,
    async run(bench) {
      // Rows of four bytes put more rows into a batch than 16 bits can count.
      const count = FIRST_FETCHES / 4 + 1000
      await (await Grid.of(bench, count)).read(count)
    },
  },
  {
    name: "end of rows, at a batch's edge",
    advice: ADVICE,
    async run(bench) {
      await bench.reconnect({ fetchSize: 4 * KIB })
      const grid = await Grid.of(bench, 100)
      const [first] = await grid.read(40, 'char(508)')
      const size = Number(/(\d+) rows/.exec(first)?.[1])
      if (!(size < 40)) throw new Mismatch('the server sent more than the buffer holds')
      for (const count of [0, size - 1, size, size + 1, 2 * size, 2 * size + 1]) await grid.read(count, 'char(508)')
    },
  },
  {
    name: 'end of rows, with pipeline: false',
    advice: 'No option helps. Compare the number of rows with COUNT(*) before you rely on a result.',
    async run(bench) {
      await bench.reconnect({ pipeline: false })
      await (await Grid.of(bench, 400)).read(400, 'char(500)')
    },
  },
]
