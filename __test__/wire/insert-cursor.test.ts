// @first-engine
// Row images bypass the server's conversions. These tests hold them to what the same values store as parameters.
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Interval, typed } from '../../src/index.ts'
import { TABLE } from '../support/arbitrary.ts'
import { amount, slowTest } from '../support/full-run.ts'
import { open, relay, serve, setUp } from '../support/server.ts'
import { failure } from '../support/target.ts'

const IMAGES = { insertCursor: true }
const sentOf = (server, name) => server.log.flatMap(({ messages }) => messages.filter((one) => one === name)).length

/** Loads rows into a new table, and gives what it then holds or the error, and how the rows went. */
async function load({ server, db }, types, rows, options) {
  await db.query(`create table t (${types.map((type, i) => `c${i} ${type}`)})`)
  server.log.length = 0
  const insert = `insert into t values (${types.map(() => '?')})`
  const outcome = await db.executeMany(insert, rows, options).then(
    ({ rowCount }) => ({ rowCount }),
    (error) => ({ error }),
  )
  const images = server.log.flatMap((request) => request.rows ?? []).length
  const stored = (await db.query('select * from t', [], { rowMode: 'array', trimChar: false, invalidText: 'buffer' }))
    .rows
  await db.query('drop table t')
  return { ...outcome, stored, images }
}

test('random rows of every scalar type all go as images, and are stored as they are by parameters', async () => {
  const target = await setUp()
  const property = fc.asyncProperty(TABLE, async ({ types, rows }) => {
    const [bound, put] = [await load(target, types, rows), await load(target, types, rows, IMAGES)]
    expect(bound).toMatchObject({ rowCount: rows.length, images: 0 })
    expect(put).toEqual({ ...bound, images: rows.length })
  })
  await fc.assert(property, { seed: 20_260_620, numRuns: amount({ quick: 5, full: 200 }) })
})

const spelled = (units, maxLength) => fc.string({ unit: fc.constantFrom(...units), maxLength })
const numbers = fc.oneof(
  fc.constantFrom(0, -0, 32767, -32768, 2 ** 31 - 1, -(2 ** 31), 2 ** 53, 0.1 + 0.2, 1e39, 1e-7, 99.995, Number.NaN),
  fc.constantFrom(2n ** 63n - 1n, -(2n ** 63n), 2n ** 63n, 2n ** 24n + 1n, 10n ** 20n),
  fc.constantFrom(typed(0.1, 'smallfloat'), typed(0.1, 'float'), typed('007', 'int'), typed('1.50', 'decimal')),
  fc.integer({ min: -20_000, max: 20_000 }).map((n) => n / 100),
  fc
    .tuple(fc.constantFrom('', '-', '+'), spelled('00159', 4), fc.constantFrom('', '.'), spelled('0059', 4))
    .map((parts) => parts.join('')),
  spelled('019.-e ', 5),
)
const texts = fc.oneof(
  spelled(['a', ' ', 'é', '€', '😀', '\0', '\x7f', '\x80', '\ud800'], 5),
  fc.constantFrom('t', 'F', true, false, typed('ab', 'char(1)')),
  numbers,
)
/** A time with at most one character changed. */
const nearly = (...samples) =>
  fc
    .tuple(fc.constantFrom(...samples), fc.nat(40), fc.constantFrom(...'012369 :-.', ''))
    .map(([text, at, other]) => text.slice(0, at) + (at <= text.length ? other : '') + text.slice(at + 1))
const NOON = new Date('2024-02-29T12:34:56.789Z')
const dates = fc.constantFrom(
  NOON,
  typed(NOON, 'date'),
  typed(NOON, 'datetime year to hour'),
  typed(NOON, 'datetime year to fraction(2)'),
  typed('2024-02-29 12:34:56', 'datetime year to second'),
)
const spans = fc.constantFrom(
  ...['3 04:05:06', '-10 00:00:00', '3 04:05:06.5', '3 04:05:06.55', '3 04:05', '100:00:00', '2-06'].map((text) =>
    Interval.parse(text),
  ),
)

/** Narrow columns, each with values on both sides of what it holds. */
const AWKWARD = [
  ...['smallint', 'int', 'serial', 'bigint', 'int8', 'serial8', 'float', 'smallfloat'].map((type) => [type, numbers]),
  ...['decimal(4,2)', 'decimal(3,3)', 'decimal(5,1)', 'decimal(3,0)', 'decimal(3)', 'money(4)'].map((type) => [
    type,
    numbers,
  ]),
  ...['char(4)', 'varchar(4)', 'nvarchar(4)', 'lvarchar(4)', 'boolean'].map((type) => [type, texts]),
  ['date', fc.oneof(dates, nearly('2024-02-29', '1900-02-28', '0100-12-31'))],
  ['datetime year to second', fc.oneof(dates, nearly('2024-02-29 23:59:59', '0100-10-30 00:00:00'))],
  ['datetime year to fraction(3)', fc.oneof(dates, nearly('2000-02-29 20:00:50.129'))],
  [
    'datetime hour to minute',
    fc.oneof(nearly('00:09', '23:59'), fc.constant(typed('10:20', 'datetime minute to second'))),
  ],
  ['interval day(1) to fraction(1)', fc.oneof(spans, nearly('-9 23:59:59.9', '0 00:00:00'))],
  ['interval day to minute', fc.oneof(spans, nearly('99 23:59'))],
  ['interval year(1) to month', fc.oneof(spans, nearly('9-11'))],
]

test('a value that may not fit is stored as a parameter would be, or refused by name', async () => {
  const target = await setUp()
  const seen = { image: 0, bound: 0, refused: 0 }
  const cases = fc.constantFrom(...AWKWARD).chain(([type, values]) => fc.tuple(fc.constant(type), values, fc.boolean()))
  const property = fc.asyncProperty(cases, async ([type, value, varies]) => {
    const [types, rows] = [[type, varies ? 'varchar(3)' : 'char(3)'], [[value, 'end']]]
    const [bound, put] = [await load(target, types, rows), await load(target, types, rows, IMAGES)]
    seen[put.error ? 'refused' : put.images ? 'image' : 'bound']++
    if (put.error && !varies && put.error.name === 'UsageError') {
      expect([put.error.message, put.stored]).toEqual([expect.stringMatching(/^Parameter 1 cannot be sent/), []])
    } else expect([put.error?.message, put.stored]).toEqual([bound.error?.message, bound.stored])
  })
  await fc.assert(property, {
    seed: 20_260_621,
    numRuns: amount({ quick: 30, full: 1000 }),
  })
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(0)
})

test('rows keep their order and their numbers where a load goes on with parameters', async () => {
  const target = await setUp({ databases: { test: { mode: 'unlogged' } } })
  const rows = Array.from({ length: 400 }, (_, i) => [i === 390 ? 0 : i, 'x'.repeat(i === 350 ? 201 : 200)])
  const { error, images, stored } = await load(target, ['int unique', 'varchar(200)'], rows, IMAGES)
  expect([images, error.kind, error.rowIndex, error.rowsApplied]).toEqual([350, 'integrity', 390, 390])
  expect(stored).toEqual(Array.from({ length: 390 }, (_, i) => [i, 'x'.repeat(200)]))
  const refused = await load(target, ['int', 'varchar(200)'], rows, { ...IMAGES, longText: 'error' })
  expect(refused.error).toMatchObject({ name: 'UsageError', rowIndex: 350, rowsApplied: 350 })
})

test.for(['logged', 'unlogged'])('names the failing row among images of varying width (%s)', async (mode) => {
  const target = await setUp({ databases: { test: { mode } } })
  const rows = Array.from({ length: 400 }, (_, i) => [i === 333 ? 0 : i, 'x'.repeat(1000 + (i % 50))])
  const { error, stored } = await load(target, ['int unique', 'lvarchar'], rows, IMAGES)
  expect([error.rowIndex, stored.length]).toEqual([333, mode === 'logged' ? 0 : 333])
  await expect.poll(() => target.server.stats()).toMatchObject({ cursors: 0 })
})

test('text goes in the code set of the database, where its bytes decide whether it fits', async () => {
  const target = await setUp({ databases: { test: { locale: 'en_US.819' } } })
  const { stored, images } = await load(target, ['varchar(2)'], [['éé'], ['ab']], IMAGES)
  expect([stored, images]).toEqual([[['éé'], ['ab']], 2])
  expect((await load(target, ['varchar(9)'], [['€']], IMAGES)).error.message).toContain('U+20AC')
})

test.for([
  ['an expression', 'insert into t (n, v) values (? + 1, ?)', [1, 'a'], [2, 'a']],
  ['a constant', "insert into t (n, v) values (?, 'k')", [1], [1, 'k']],
  ['a large object', 'insert into t (n, b) values (?, ?)', [1, Buffer.of(1)], [1, null]],
  ['a server that pads VARCHAR', 'insert into t (n, v) values (?, ?)', [1, 'a'], [1, 'a'], 'bdba9ffe7fb7ffeff8'],
])('a statement goes with parameters for %s', async ([, sql, row, expected, capabilities]) => {
  const { server, db } = await setUp(capabilities && { capabilities: Buffer.from(capabilities, 'hex') })
  await db.query('create table t (n int, v varchar(9), b byte)')
  await db.executeMany(sql, [row], IMAGES)
  expect([sentOf(server, 'PUT'), (await db.query('select n, v from t', [], { rowMode: 'array' })).rows]).toEqual([
    0,
    [expected],
  ])
})

slowTest.for(['smallint', 'varchar(1)'])('more rows than a PUT can count all arrive (%s)', async (type) => {
  const { server, db } = await setUp({ log: false })
  let sum = 0
  server.script('insert into sink', {
    inputs: [type],
    rows([value]) {
      sum += Number(value)
    },
  })
  const rows = Array.from({ length: 70_000 }, (_, i) => [String(i % 10)])
  const { rowCount } = await db.executeMany('insert into sink values (?)', rows, IMAGES)
  expect([rowCount, sum]).toEqual([70_000, 7000 * 45])
})

test.for([7, 100, 10_000])('the replies to many inserts are all counted, in pieces of %i bytes', async (size) => {
  const server = await serve()
  server.script('insert into sink', { inputs: ['int'], rowCount: 0x18001 })
  const { url } = await relay(server, (client) => {
    let sending = Promise.resolve()
    const trickle = async (chunk) => {
      for (let at = 0; at < chunk.length; at += size) {
        client.write(chunk.subarray(at, at + size))
        await new Promise(setImmediate)
      }
    }
    return {
      down(chunk) {
        sending = sending.then(() => trickle(chunk))
      },
    }
  })
  const db = await open(url)
  expect((await db.executeMany('insert into sink values (?)', Array(20).fill([1]))).rowCount).toBe(20 * 0x18001)
})

test('the rows of an array are copied at the call, however many there are', async () => {
  const { server, db } = await setUp({ log: false })
  const seen = []
  server.script('insert into sink', {
    inputs: Array(500).fill('int'),
    rows: (row) => void seen.push(row[0] + row[499]),
  })
  const rows = Array.from({ length: 140 }, (_, i) => Array(500).fill(i))
  const loading = db.executeMany(`insert into sink values (${Array(500).fill('?')})`, rows, IMAGES)
  for (const row of rows) row.fill(-1)
  await loading
  expect(seen).toEqual(rows.map((_, i) => 2 * i))
})

test('a reply that counts too few rows is an error, and one count for all the PUTs is none', async () => {
  const server = await serve()
  let total
  const { url } = await relay(server, (client) => ({
    down(chunk) {
      if (!server.log.at(-1)?.messages.includes('PUT')) return client.write(chunk)
      client.write(Buffer.from(`000f0000${total.toString(16).padStart(8, '0')}${'0'.repeat(16)}000c`, 'hex'))
    },
  }))
  const db = await open(url)
  await db.query('create table t (v varchar(9))')
  const insert = () => db.executeMany('insert into t values (?)', [['a'], ['bc'], ['def']], IMAGES)
  total = 3
  expect((await insert()).rowCount).toBe(3)
  total = 2
  expect((await failure(insert())).message).toContain('answered 2 of 3 rows')
})
