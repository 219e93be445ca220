// What the report and the goals share.
export const quantile = (values, at) => values?.toSorted((a, b) => a - b)[Math.round(at * (values.length - 1))]
export const figure = (value) => Number(value.toPrecision(3)).toLocaleString('en-US')

/** A Markdown table, without the rows that have no figure. */
export function table(head, rows) {
  const filled = rows.filter((row) => row.slice(1).some(Boolean))
  return filled.length === 0
    ? ''
    : [head, head.map(() => '---'), ...filled].map((row) => `| ${row.join(' | ')} |`).join('\n')
}
