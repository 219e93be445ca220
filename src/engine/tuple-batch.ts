import type { TupleRun } from '../protocol/tuples.ts'
import { type Field, FieldWalker, FORM, finish, misfit, SHAPE, trimmedEnd } from '../types/field.ts'
import type { Batch } from './engine.ts'
import type { RowFormat } from './row-format.ts'

/**
 * How much text is decoded at a time. V8 makes a long substring point into its parent, so a value that the user keeps
 * holds on to its page. Small pages keep it from holding on to the whole batch.
 */
const PAGE_BYTES = 4 * 1024

type Build = (
  walker: TextWalker,
  bounds: number[],
  fields: Field[],
  rows: unknown[],
  start: number,
  end: number,
) => void

/** Cuts plain text out of one string a page, which takes a fraction of the time of decoding each value. */
export class TextWalker extends FieldWalker {
  /** A byte of this value or higher may not mean what it does in Latin-1, so the code set must decode its text. */
  readonly #firstSpecial: number
  #page = ''
  #pageAt = 0

  constructor(bytes: Buffer, { settings: { codeSet } }: RowFormat) {
    super(bytes)
    this.#firstSpecial = codeSet.family === 'custom' ? 0 : codeSet.name === 'iso-8859-1' ? 256 : 128
  }

  /** The value of the text field that was last stepped over. */
  text(field: Field): unknown {
    const { bytes, start } = this
    const end = field.form === FORM.TRIMMED_TEXT ? trimmedEnd(bytes, start, this.end) : this.end
    let seen = 0
    if (this.#firstSpecial === 128) for (let at = start; at < end; at++) seen |= bytes[at]
    if (seen >= this.#firstSpecial || bytes[start] === 0) return field.read(bytes, start, this.end)
    if (end > this.#pageAt + this.#page.length) {
      this.#page = bytes.toString('latin1', start, Math.max(end, start + PAGE_BYTES))
      this.#pageAt = start
    }
    return this.#page.slice(start - this.#pageAt, end - this.#pageAt)
  }

  /** Checks that the fields have filled the tuple. */
  done(): void {
    if (this.at !== this.limit) throw misfit()
  }
}

/** A batch that is still in the server's bytes, from which rows are built directly. */
export class TupleBatch implements Batch {
  readonly length: number
  readonly #format: RowFormat
  readonly #run: TupleRun

  constructor(format: RowFormat, run: TupleRun) {
    this.length = run.bounds.length / 2
    this.#format = format
    this.#run = run
  }

  appendRows(rows: unknown[], start: number, end: number): void {
    const format = this.#format
    const { bytes, bounds } = this.#run
    const walker = new TextWalker(bytes, format)
    const build = format.compile<Build>(generate)
    if (build) build(walker, bounds, format.fields, rows, start, end)
    else {
      for (let row = start; row < end; row++) {
        walker.at = bounds[2 * row]
        walker.limit = bounds[2 * row + 1]
        const values = format.fields.map((field) => walker.read(field))
        walker.done()
        rows.push(format.assemble(values.map((value, i) => finish(format.fields[i], value))))
      }
    }
  }
}

/** The source of the loop in `appendRows`, written out for each column, so that V8 can optimise each for its own type. */
function generate(format: RowFormat): string {
  const reads = format.fields.map(({ shape, width, form }, i) => {
    const isText = form === FORM.TEXT || form === FORM.TRIMMED_TEXT
    const value = isText ? `walker.text(f${i})` : `f${i}.read(bytes, walker.start, walker.end)`
    return `const v${i} = walker.step(${shape}, ${shape === SHAPE.SHORT ? 0 : width}) ? ${value} : null`
  })
  return `function (walker, bounds, fields, rows, start, end) {
    const { bytes } = walker
    ${format.fields.map((_, i) => `const f${i} = fields[${i}]`).join('\n')}
    for (let row = start, at = rows.length; row < end; row++) {
      walker.at = bounds[2 * row]
      walker.limit = bounds[2 * row + 1]
      ${reads.join('\n')}
      walker.done()
      rows[at++] = ${format.literal()}
    }
  }`
}
