// @slow
import { expect, test } from 'vitest'
import { ConnectionError, createPool } from '../../src/index.ts'
import { seededRandom } from '../support/arbitrary.ts'
import { open, relay, serve, settles } from '../support/server.ts'

const TASKS = 200
const ACCOUNTS = 20
/** SOAK_ROUNDS makes it long. */
const ROUNDS = Number(process.env.SOAK_ROUNDS ?? 6)

function memory() {
  globalThis.gc()
  const { heapUsed, external } = process.memoryUsage()
  return heapUsed + external
}

test('money that 200 tasks move through a pool of 10, with aborts and dropped connections, is all accounted for', {
  timeout: 60_000 + ROUNDS * 10_000,
}, async () => {
  const random = seededRandom(Number(process.env.SOAK_SEED ?? 5))
  const server = await serve({ log: false })
  const admin = await open(server.url, { lockWait: -1 })
  await admin.query('create table accounts (id int primary key, balance decimal(12,2))')
  await admin.query('create table moves (id int primary key, giver int, taker int, amount int)')
  await admin.executeMany(
    'insert into accounts values (?, 1000)',
    Array.from({ length: ACCOUNTS }, (_, id) => [id]),
  )
  const { url, sockets } = await relay(server, (client, upstream) => {
    const lossy = (to) => (chunk) => (random(400) === 0 ? client.destroy() : to.write(chunk))
    return { up: lossy(upstream), down: lossy(client) }
  })
  const pool = createPool(url, { max: 10, lockWait: -1, acquireTimeout: 0 })
  const seen = new Set()

  async function move(id) {
    const [giver, taker, amount, stopAt] = [random(ACCOUNTS), random(ACCOUNTS), 1 + random(50), random(30)]
    const stop = new AbortController()
    const step = (n) => n === stopAt && setImmediate(() => stop.abort('aborted'))
    step(0)
    const body = async (tx) => {
      step(1)
      await tx.query('update accounts set balance = balance - ? where id = ?', [amount, giver])
      step(2)
      await tx.query('insert into moves values (?, ?, ?, ?)', [id, giver, taker, amount])
      if (stopAt === 3) throw 'changed my mind'
      expect((await tx.query('select id, amount from moves where id = ?', [id])).rows).toEqual([{ id, amount }])
      await tx.query('update accounts set balance = balance + ? where id = ?', [amount, taker])
      step(4)
    }
    const outcome = await pool.transaction(body, { signal: stop.signal }).then(
      () => 'committed',
      (error) => {
        if (typeof error === 'string') return error
        if (!(error instanceof ConnectionError)) throw error
        return error.outcomeUnknown ? 'unknown' : 'dropped'
      },
    )
    seen.add(outcome)
    return outcome
  }

  const expected = Array(ACCOUNTS).fill(1000)
  let early
  for (let round = 0; round < ROUNDS; round++) {
    const outcomes = await Promise.all(Array.from({ length: TASKS }, (_, id) => move(id)))
    await settles(server, { transactions: 0 })
    const { rows } = await admin.query('select * from moves')
    for (const [id, outcome] of outcomes.entries())
      if (outcome !== 'unknown')
        expect([outcome, rows.some((row) => row.id === id)]).toEqual([outcome, outcome === 'committed'])
    for (const { giver, taker, amount } of rows) {
      expected[giver] -= amount
      expected[taker] += amount
    }
    await admin.query('delete from moves')
    expect(pool.stats.size).toBeLessThanOrEqual(10)
    if (round === 1) early = memory()
  }
  const balances = (await admin.query('select balance from accounts order by id')).rows.map(({ balance }) =>
    Number(balance),
  )
  expect([balances, balances.reduce((sum, balance) => sum + balance)]).toEqual([expected, 1000 * ACCOUNTS])
  expect([...seen].sort()).toEqual(['aborted', 'changed my mind', 'committed', 'dropped', 'unknown'])
  expect(server.stats().statements).toBeLessThanOrEqual(11 * 5)
  expect(memory() - early).toBeLessThan(10 * 2 ** 20)
  await Promise.all([pool.close(), admin.close()])
  await settles(server, { connections: 0, statements: 0 })
  await expect.poll(() => sockets.size).toBe(0)
})
