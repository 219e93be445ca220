/** Prints rows of text as a Markdown table, whose first row is the heading. */
export function printTable([heading, ...rows]) {
  const widths = heading.map((_, i) => Math.max(...[heading, ...rows].map((row) => (row[i] ?? '').length)))
  const line = (row) => `| ${widths.map((width, i) => (row[i] ?? '').padEnd(width)).join(' | ')} |`
  console.log(['', ...[heading, widths.map((width) => '-'.repeat(width)), ...rows].map(line)].join('\n'))
}
