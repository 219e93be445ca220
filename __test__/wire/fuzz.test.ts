// @first-engine
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { RowFormat } from '../../src/engine/row-format.ts'
import { InformixError, OUT } from '../../src/index.ts'
import { readLoginReply } from '../../src/protocol/login.ts'
import { Incomplete, Reader } from '../../src/protocol/reader.ts'
import { parseType } from '../../src/types/declaration.ts'
import { scriptTable, seededRandom, TABLE } from '../support/arbitrary.ts'
import { amount } from '../support/full-run.ts'
import { open, relay, serve } from '../support/server.ts'
import { formatOf, player, rowsOf } from '../support/wire.ts'

/** FUZZ_SECONDS makes it a long run with a new seed. */
const seconds = Number(process.env.FUZZ_SECONDS ?? 0)
const seed = Number(process.env.FUZZ_SEED ?? (seconds ? Date.now() % 2 ** 31 : 1))
const EDGES = [0, 1, 12, 14, 0x63, 0x64, 0x7f, 0x80, 0xc0, 0xff]

const COMPLEX = {
  types: ['list(row(x int, tags set(varchar(9) not null)) not null)', 'row(a boolean, b decimal(5,2))', 'json', 'bson'],
  rows: [
    [[{ x: 1, tags: ['a', 'b'] }], { a: true, b: '1.50' }, { k: [1] }, { k: 'v' }],
    [null, null, null, null],
  ],
}

function mutate(original, random) {
  let bytes = Buffer.from(original)
  for (let count = 1 + random(3); count > 0; count--) {
    // Type records are mostly blanks, which are not worth changing.
    let at = random(bytes.length)
    for (let tries = 0; tries < 20 && bytes[at] === 0x20; tries++) at = random(bytes.length)
    const kind = random(10)
    if (kind < 4) bytes[at] = EDGES[random(EDGES.length)]
    else if (kind < 8) bytes[at] ^= 1 << random(8)
    else
      bytes = Buffer.concat([
        bytes.subarray(0, at),
        bytes.subarray(kind === 8 ? at + 1 + random(8) : random(bytes.length)),
      ])
  }
  return bytes
}

/** What comes of some work: its value, or the words of one of our errors. Any other error fails the test. */
async function outcome(work) {
  try {
    return await work()
  } catch (error) {
    if (!(error instanceof InformixError)) throw error
    return `${error.name}: ${error.message}`
  }
}

/** Real replies to change: each table's DESCRIBE and first fetch, and everything else that a conversation has. */
async function record() {
  const server = await serve()
  let heard = []
  const { url } = await relay(server, (client) => ({ down: (chunk) => heard.push(chunk) && client.write(chunk) }))
  const db = await open(url, { pipeline: false, statementCacheSize: 0 })
  const login = heard[0]
  const tables = []
  for (const table of [
    COMPLEX,
    COMPLEX,
    COMPLEX,
    ...fc.sample(TABLE, { seed, numRuns: 40 }).filter(({ rows }) => rows.length > 0),
  ]) {
    scriptTable(server, 'fuzz', table)
    await db.databases()
    heard = []
    await db.query('select fuzz')
    tables.push({ types: table.types.map(parseType), described: heard[0], fetched: heard[2] })
  }
  heard = []
  server.routine('p', {
    parameters: [{ name: 'a', type: 'decimal(4,1)', mode: 'out' }],
    returns: ['lvarchar'],
    run: () => ({ out: ['1.5'], rows: [['x']] }),
  })
  await db.call('p', [OUT])
  await db.query('create table t (id serial8, a byte, b blob)')
  await db.transaction((tx) => tx.query('insert into t values (0, ?, ?)', [Buffer.from('abc'), Buffer.from('def')]))
  await db.query('select * from t')
  await db.databases()
  return { login, tables, others: heard }
}

test(`changed replies give the same rows or the same typed error on both engines (seed ${seed})`, {
  timeout: (seconds + 60) * 1000,
}, async () => {
  const { login, tables, others } = await record()
  const play = await player()
  const random = seededRandom(seed)
  const pick = (items) => items[random(items.length)]
  const ends = Date.now() + seconds * 1000
  const kinds = new Set()
  let rounds = 0
  for (; seconds ? Date.now() < ends : rounds < amount({ quick: 200, full: 700 }); rounds++) {
    const { types, described, fetched } = pick(tables)
    const reading = {
      format: formatOf(types, {
        encoding: pick(['utf8', '819', '1250', 'sjis']),
        invalidText: pick(['error', 'replace', 'buffer']),
      }),
    }
    const changed = mutate(fetched, random)
    const [ours, reference] = [
      await outcome(async () => rowsOf(await play([changed], reading))),
      await outcome(async () => rowsOf(await play([changed], reading, 'js'))),
    ]
    expect(ours, changed.toString('hex')).toEqual(reference)
    kinds.add(typeof ours === 'string' ? ours.split(':')[0] : 'rows')

    // Columns that are described wrongly, over rows that are whole.
    const { description } = await outcome(() => play([mutate(described, random)]))
    if (description?.fields.length > 0) {
      const read = (engine) =>
        outcome(async () =>
          rowsOf(
            await play(
              [fetched],
              { format: new RowFormat(description.fields, reading.format.settings, false) },
              engine,
            ),
          ),
        )
      expect(await read()).toEqual(await read('js'))
    }

    await outcome(() => play([mutate(pick(others), random)], { contentLimit: 100, signature: random(2) === 0 }))
    await outcome(() => readLoginReply(new Reader(mutate(login, random)))).catch((thrown) =>
      expect(thrown).toBeInstanceOf(Incomplete),
    )
  }
  if (seconds) console.log(`${rounds} rounds`)
  expect([...kinds].sort()).toEqual(['ConnectionError', 'ProtocolError', 'UsageError', 'rows'])
})
