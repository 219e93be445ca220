import { readFileSync, writeFileSync } from 'node:fs'
import { cpus, totalmem } from 'node:os'
import { runTool } from '../scripts/run.js'
import { JDBC_RELEASE } from './contestant.js'
import { SHAPES } from './shapes.js'

const FETCHERS = {
  'native arrow': 'informix-sqli, native, Arrow',
  'native batches': 'informix-sqli, native, `batches`',
  'native stream': 'informix-sqli, native, `stream`',
  'js batches': 'informix-sqli, TypeScript, `batches`',
  tuned: 'IBM JDBC, tuned',
  default: 'IBM JDBC, defaults',
  python: 'informix-driver (Python)',
  'floor floor': 'Floor: objects from ready columns',
  'floor drain': 'Floor: draining the socket',
}
const CALLERS = {
  native: 'informix-sqli, native',
  js: 'informix-sqli, TypeScript',
  tuned: FETCHERS.tuned,
  default: FETCHERS.default,
}

const quantile = (values, at) => values?.toSorted((a, b) => a - b)[Math.round(at * (values.length - 1))]
const figure = (value) => Number(value.toPrecision(3)).toLocaleString('en-US')

function table(head, rows) {
  const filled = rows.filter((row) => row.slice(1).some(Boolean))
  return filled.length === 0
    ? ''
    : [head, head.map(() => '---'), ...filled].map((row) => `| ${row.join(' | ')} |`).join('\n')
}

/** The tables, in Markdown. */
export function report(results, smallRows) {
  const median = (key) => quantile(results.get(key), 0.5)
  const cell = (key, unit) => {
    const values = results.get(key)
    return values
      ? `${figure(median(key) / unit)} ±${Math.round((50 * (quantile(values, 0.75) - quantile(values, 0.25))) / median(key))}%`
      : ''
  }
  const six = (who, link = 0) => median(`fetch ${link} six ${who}`)
  const inserts = (peer) => median('insert 0 six native') / median(`insert 0 six ${peer}`)
  const scale = (what) => median(`scale large ${what}`) / median(`scale small ${what}`)
  const targets = [
    [
      '`batches`, native: time against the floor for objects',
      six('floor floor') / six('native batches'),
      'at most',
      1.2,
    ],
    [
      '`batches`, native: rate against the TypeScript engine',
      six('native batches') / six('js batches'),
      'at least',
      1.3,
    ],
    ['`batches`, native: rate against tuned JDBC', six('native batches') / six('tuned'), 'at least', 1.5],
    ['`batches`, native: rate against informix-driver', six('native batches') / six('python'), 'at least', 8],
    ['Arrow: time against draining the socket', six('floor drain') / six('native arrow'), 'at most', 3],
    ['Arrow: rate against rows on the TypeScript engine', six('native arrow') / six('js batches'), 'at least', 5],
    ['Arrow: rate against tuned JDBC', six('native arrow') / six('tuned'), 'at least', 8],
    ['`stream`: rate against `batches`', six('native stream') / six('native batches'), 'at least', 0.6],
    ['TypeScript engine: rate against informix-driver', six('js batches') / six('python'), 'at least', 4],
    [
      '`batches` at 1 ms: rate against JDBC with its defaults',
      six('native batches', 1) / six('default', 1),
      'at least',
      10,
    ],
    [
      'One-row query at 1 ms: rate against tuned JDBC',
      median('lookup 1 six native') / median('lookup 1 six tuned'),
      'at least',
      1.5,
    ],
    [
      'One-row query on loopback: latency against the TypeScript engine',
      median('lookup 0 six js') / median('lookup 0 six native'),
      'at most',
      1.3,
    ],
    ['`executeMany`: rate against JDBC’s batch', inserts('default'), 'at least', 1],
    ['`executeMany`: rate against JDBC’s insert cursor, as tuned', inserts('tuned'), 'at least', 1],
    ['Ten times the rows: time a row', 1 / scale('rate'), 'at most', 1.25],
    ['Ten times the rows: peak memory', scale('peak'), 'at most', 1.25],
    ['Event loop during `stream`: 99th percentile of delay, in ms', median('delay') / 1000, 'at most', 10],
  ].filter(([, value]) => Number.isFinite(value))
  const peak = (size) => `${Math.round(median(`scale ${size} peak`) / 2 ** 20)} MB`
  const parts = [
    `Measured on ${cpus().length} cores of ${cpus()[0].model.trim()} with ${Math.round(totalmem() / 2 ** 30)} GB, ${process.platform} ${process.arch}, Node ${process.versions.node}, IBM JDBC ${JDBC_RELEASE}.\nEach figure is a median, with half the range between the quartiles.`,
    table(
      ['Fetch, thousand rows a second', ...Object.values(SHAPES).map(({ title }) => title), 'Six columns at 1 ms'],
      Object.entries(FETCHERS).map(([who, title]) => [
        title,
        ...[...Object.keys(SHAPES).map((shape) => `0 ${shape}`), '1 six'].map((where) =>
          cell(`fetch ${where} ${who}`, 1000),
        ),
      ]),
    ),
    table(
      [
        'Other work',
        'One-row queries a second',
        'The same at 1 ms',
        'Thousand rows inserted a second',
        'The same at 1 ms',
        'All numbers, insert cursor',
      ],
      Object.entries(CALLERS).map(([who, title]) => [
        title,
        cell(`lookup 0 six ${who}`, 1),
        cell(`lookup 1 six ${who}`, 1),
        cell(`insert 0 six ${who}`, 1000),
        cell(`insert 1 six ${who}`, 1000),
        cell(`insert 0 numbers ${who === 'native' ? 'native put' : who}`, 1000),
      ]),
    ),
    results.has('delay') &&
      `A process that streams ${figure(smallRows)} rows peaks at ${peak('small')} resident, and one that streams ten times as many at ${peak('large')}.`,
    table(
      ['Goal, on the six-column row', 'Measured', 'Goal', 'Met'],
      targets.map(([title, value, bound, goal]) => [
        title,
        figure(value),
        `${bound} ${goal}`,
        (bound === 'at most' ? value <= goal : value >= goal) ? 'yes' : '**no**',
      ]),
    ),
  ]
  return parts.filter(Boolean).join('\n\n')
}

function chart(results) {
  const bars = Object.entries(FETCHERS)
    .filter(([who]) => !who.startsWith('floor'))
    .map(([who, title]) => ({
      title: title.replaceAll('`', ''),
      rate: quantile(results.get(`fetch 0 six ${who}`), 0.5) / 1e6,
    }))
  const longest = Math.max(...bars.map(({ rate }) => rate))
  const rows = bars.map(({ title, rate }, i) => {
    const [y, width] = [48 + 28 * i, Math.max(1, Math.round((400 * rate) / longest))]
    return `  <text x="250" y="${y + 14}" text-anchor="end">${title}</text>
  <rect x="260" y="${y}" width="${width}" height="20" fill="${title.startsWith('informix-sqli') ? '#2b6cb0' : '#8a94a0'}"/>
  <text x="${266 + width}" y="${y + 14}">${figure(rate)}</text>`
  })
  const title = 'Million rows a second: six columns from a replaying server on loopback'
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 720 ${60 + 28 * bars.length}" font-family="sans-serif" font-size="13" fill="#1a202c" role="img">
  <title>${title}</title>
  <rect width="100%" height="100%" fill="#ffffff"/>
  <text x="360" y="26" text-anchor="middle" font-weight="bold">${title}</text>
${rows.join('\n')}
</svg>
`
}

/** Replaces the figures in docs/performance.md, and draws its chart. */
export function writeDocs(text, results) {
  const page = new URL('../docs/performance.md', import.meta.url)
  writeFileSync(
    page,
    readFileSync(page, 'utf8').replace(/(?<=<!-- figures -->\n).*(?=<!-- end of figures -->)/s, () => `${text}\n`),
  )
  writeFileSync(new URL('performance.svg', page), chart(results))
  runTool('@biomejs/biome', 'biome', ['format', '--write', 'docs/performance.md'])
}
