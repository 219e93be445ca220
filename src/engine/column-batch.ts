import { type Field, FieldWalker, FORM, finish } from '../types/field.ts'
import type { Batch } from './engine.ts'
import type { RowFormat } from './row-format.ts'

/** What the data of a column of variable width holds. The numbers match crates/sqli/src/text.rs. */
export const ENCODING = { UNDECODED: 0, NARROW: 1, WIDE: 2 } as const

const HEADER_WORDS = 4
const COLUMN_WORDS = 5
/**
 * Text is decoded a page at a time, and values are cut out of the page. V8 makes a long substring point into its parent,
 * so a value that the user keeps holds on to its page. Small pages keep it from holding on to the whole batch.
 */
const PAGE_BYTES = 16 * 1024
const PAGE_ROWS = 256

const NUMBERS: Record<number, new (buffer: ArrayBuffer, offset: number, length: number) => View['array']> = {
  [FORM.SMALLINT]: Int16Array,
  [FORM.INTEGER]: Int32Array,
  [FORM.BIGINT]: BigInt64Array,
  [FORM.INT8]: BigInt64Array,
  [FORM.FLOAT]: Float64Array,
  [FORM.SMALLFLOAT]: Float32Array,
}

/** Where a column's parts start in the batch's buffer. */
export interface ColumnParts {
  validity: number
  offsets: number
  values: number
  valuesEnd: number
  encoding: number
}

/** A column as row functions read it. */
interface View extends ColumnParts {
  field: Field
  /** The numbers, or the offsets of values of variable width. */
  array: ArrayLike<number | bigint>
}

/** The values of one column for a run of rows: a string, or for undecoded bytes an object that is sliced like one. */
type Page = { slice(start: number, end: number): unknown }
type Build = (
  bytes: Buffer,
  views: View[],
  pages: (Page | undefined)[],
  rows: unknown[],
  start: number,
  end: number,
) => void

/** The words that start every buffer of the native decoder. */
export class NativeHeader {
  readonly bytes: Buffer
  readonly length: number
  readonly warnings: number
  /** The bytes that the tuples took on the wire. */
  readonly size: number
  /** The bytes that the batch takes of its buffer. */
  readonly byteLength: number

  constructor(bytes: Buffer) {
    this.bytes = bytes
    this.length = bytes.readUInt32LE(0)
    this.warnings = bytes.readUInt32LE(4)
    this.size = bytes.readUInt32LE(8)
    this.byteLength = bytes.readUInt32LE(12)
  }
}

/** A batch that the native decoder has turned into columns; crates/sqli/src/batch.rs describes the buffer. */
export class ColumnBatch extends NativeHeader implements Batch {
  readonly #format: RowFormat
  #views: View[] | undefined

  constructor(format: RowFormat, bytes: Buffer) {
    super(bytes)
    this.#format = format
  }

  parts(column: number): ColumnParts {
    const word = (index: number): number => this.bytes.readUInt32LE(4 * (HEADER_WORDS + COLUMN_WORDS * column + index))
    return { validity: word(0), offsets: word(1), values: word(2), valuesEnd: word(3), encoding: word(4) }
  }

  appendRows(rows: unknown[], start: number, end: number): void {
    this.#views ??= this.#format.fields.map((_, column) => this.#view(column))
    const views = this.#views
    const build = this.#format.compile<Build>(generate)
    const step = Math.max(1, Math.min(PAGE_ROWS, Math.floor((PAGE_BYTES * this.length) / this.byteLength)))
    for (let from = start; from < end; from += step) {
      const to = Math.min(end, from + step)
      const pages = views.map((view) => this.#page(view, from, to))
      if (build) build(this.bytes, views, pages, rows, from, to)
      else
        for (let row = from; row < to; row++)
          rows.push(this.#format.assemble(views.map((view, i) => this.#cell(view, pages[i], from, row))))
    }
  }

  /** The values of one column, as rows would have them. */
  values(column: number): unknown[] {
    const view = this.#view(column)
    const page = this.#page(view, 0, this.length)
    return Array.from({ length: this.length }, (_, row) => this.#cell(view, page, 0, row))
  }

  #view(column: number): View {
    const field = this.#format.fields[column]
    const { validity, offsets, values, valuesEnd, encoding } = this.parts(column)
    const { buffer, byteOffset } = this.bytes
    const Numbers = NUMBERS[field.form]
    const array = Numbers
      ? new Numbers(buffer as ArrayBuffer, byteOffset + values, this.length)
      : new Int32Array(buffer, byteOffset + offsets, (validity - offsets) / 4)
    return { validity, offsets, values, valuesEnd, encoding, field, array }
  }

  #page({ field, array, values, encoding }: View, from: number, to: number): Page | undefined {
    if (!isVariable(field)) return undefined
    const { bytes } = this
    const [first, last] = [array[from] as number, array[to] as number]
    if (encoding === ENCODING.WIDE) return bytes.toString('utf16le', values + 2 * first, values + 2 * last)
    const base = values + first
    if (encoding === ENCODING.NARROW) return bytes.toString('latin1', base, values + last)
    if (field.form !== FORM.RAW) return { slice: (start, end) => field.read(bytes, base + start, base + end) }
    return { slice: (start, end) => new FieldWalker(bytes, base + start, base + end).read(field) }
  }

  #cell({ field, array, validity, values }: View, page: Page | undefined, from: number, row: number): unknown {
    const bit = (bitmap: number): boolean => (this.bytes[bitmap + (row >> 3)] & (1 << (row & 7))) !== 0
    if (!bit(validity)) return null
    if (!page) return finish(field, field.form === FORM.BOOLEAN ? bit(values) : array[row])
    const offset = (index: number): number => (array[index] as number) - (array[from] as number)
    return finish(field, page.slice(offset(row), offset(row + 1)))
  }
}

function isVariable({ form }: Field): boolean {
  return form !== FORM.BOOLEAN && !(form in NUMBERS)
}

/** The source of a function that does what `#cell` does, written out for each column of this row shape. */
function generate(format: RowFormat): string {
  const setup = format.fields.map((field, i) => {
    const common = `const { field: f${i}, array: a${i}, validity: n${i}, values: d${i} } = views[${i}]`
    return isVariable(field) ? `${common}, p${i} = pages[${i}], b${i} = a${i}[start]` : common
  })
  const reads = format.fields.map((field, i) => {
    const fixed = field.form === FORM.BOOLEAN ? `(bytes[d${i} + byte] & bit) !== 0` : `a${i}[row]`
    const value = isVariable(field) ? `p${i}.slice(a${i}[row] - b${i}, a${i}[row + 1] - b${i})` : fixed
    return `const v${i} = bytes[n${i} + byte] & bit ? ${value} : null`
  })
  return `function (bytes, views, pages, rows, start, end) {
    ${setup.join('\n')}
    for (let row = start, at = rows.length; row < end; row++) {
      const byte = row >> 3, bit = 1 << (row & 7)
      ${reads.join('\n')}
      rows[at++] = ${format.literal()}
    }
  }`
}
