import type { Addon } from './addon.ts'
import { ColumnBatch } from './column-batch.ts'
import { LineBatch, linePlan } from './line-batch.ts'
import type { RowFormat } from './row-format.ts'

const FAMILIES = ['utf8', 'single-byte', 'multi-byte', 'custom']
/** What the addon makes of tuples. The numbers match crates/sqli/src/layout.rs. */
const DELIVERY = { COLUMNS: 0, UTF8_COLUMNS: 1, LINES: 2 } as const
const layouts = new WeakMap<RowFormat, object>()
const writtenAsLines = new WeakSet<RowFormat>()

/** A batch from the addon. */
export type NativeBatch = ColumnBatch | LineBatch

/** Tells the addon how to decode the rows of a format. */
export function layoutOf(addon: Addon, format: RowFormat): object {
  let layout = layouts.get(format)
  if (!layout) {
    const { family, table = new Uint16Array() } = format.settings.codeSet
    const columns = format.fields.flatMap(({ shape, width, form, length }) => [shape, width, form, length])
    const lines = linePlan(format)
    if (lines) writtenAsLines.add(format)
    const plan = lines
      ? [DELIVERY.LINES, format.fields.length, ...columns, ...lines]
      : [format.columnar ? DELIVERY.UTF8_COLUMNS : DELIVERY.COLUMNS, ...columns]
    layout = new addon.Layout(Uint16Array.from([FAMILIES.indexOf(family), ...plan]), table)
    layouts.set(format, layout)
  }
  return layout
}

/** The batch at the start of what the addon has made of some tuples. */
export function batchOf(format: RowFormat, result: Buffer): NativeBatch {
  return format.lines && writtenAsLines.has(format) ? new LineBatch(result) : new ColumnBatch(format, result)
}
