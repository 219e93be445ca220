import type { RowValues } from '../session/statements/execute-many.ts'

/** How many values one page holds, unless a single row has more. */
const PAGE_VALUES = 65_536

/**
 * Copies the rows of a load, so that the caller may change the originals at once. The values lie in a few long arrays,
 * because keeping an array for each row made the garbage collector take a tenth of a load's time. For the same reason
 * the result gives every row in the same array, which holds only until the next row is taken.
 */
export function copyRows(
  rows: unknown[],
  sources: readonly (number | string)[],
  valuesOf: (row: unknown) => RowValues,
): Iterable<RowValues> {
  const count = rows.length
  const width = sources.length
  const isInOrder = sources.every((source, i) => source === i)
  const pageRows = Math.ceil(PAGE_VALUES / Math.max(1, width))
  const pages: unknown[][] = []
  /** What stands in the place of a row that is not a list of values, by the row's index. */
  const others = new Map<number, RowValues>()
  for (let first = 0; first < count; first += pageRows) {
    const end = Math.min(count, first + pageRows)
    const page = new Array((end - first) * width).fill(null)
    for (let index = first, at = 0; index < end; index++, at += width) {
      if (isInOrder && copyPlainRow(rows[index], width, page, at)) continue
      const values = valuesOf(rows[index])
      if (Array.isArray(values)) for (let i = 0; i < width; i++) page[at + i] = values[i]
      else others.set(index, values)
    }
    pages.push(page)
  }
  const values = new Array(width).fill(null)
  let index = 0
  const next = (): IteratorResult<RowValues> => {
    if (index === count) return { done: true, value: undefined }
    const page = pages[(index / pageRows) | 0]
    const at = (index % pageRows) * width
    for (let i = 0; i < width; i++) values[i] = page[at + i]
    const other = others.size > 0 ? others.get(index) : undefined
    index++
    return { done: false, value: other ?? values }
  }
  return { [Symbol.iterator]: () => ({ next }) }
}

/** Copies an array of `width` values, none of them an object that might be a stream. It declines any other row. */
function copyPlainRow(row: unknown, width: number, page: unknown[], at: number): boolean {
  if (!Array.isArray(row) || row.length !== width) return false
  for (let i = 0; i < width; i++) {
    const value = row[i]
    if (typeof value === 'object' && value !== null) return false
    page[at + i] = value
  }
  return true
}
