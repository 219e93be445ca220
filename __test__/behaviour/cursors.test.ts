import { expect, test } from 'vitest'
import { ALL_MODES, all, describeTargets, failure } from '../support/target.ts'

const upTo = (count) => Array.from({ length: count }, (_, i) => i + 1)

describeTargets('streams and cursors', ALL_MODES, (t) => {
  test('query, stream and batches give the same rows over many fetches', async () => {
    const select = `select * from ${await t.numbers(2000)} order by n`
    const { rows } = await t.db.query(select)
    expect(rows.map(({ n }) => n)).toEqual(upTo(2000))
    expect(await all(t.db.stream(select))).toEqual(rows)
    expect((await all(t.db.batches(select))).flat()).toEqual(rows)
    expect(await all(t.db.batches(select.replace('order', 'where n < 0 order')))).toEqual([])
  })

  test('a prepared query gives batches of the size that is asked for', async () => {
    const statement = await t.db.prepare(`select * from ${await t.numbers(1000)} where n > ?`)
    expect((await all(statement.batches([0], { batchSize: 300 }))).map((rows) => rows.length)).toEqual([
      300, 300, 300, 100,
    ])
    const cursor = await statement.cursor([500])
    expect(
      (await Promise.all([cursor.read(400), cursor.read(400), cursor.read(400)])).map((rows) => rows.length),
    ).toEqual([400, 100, 0])
    await cursor.close()
    await expect(cursor.next()).rejects.toThrow('The cursor is closed')
  })

  test('leaving a stream early closes its cursor and frees its table', async () => {
    const table = await t.numbers(2000)
    for await (const { n } of t.db.stream(`select * from ${table} order by n`)) if (n === 2) break
    expect(await t.value(`select count(*) from ${table}`)).toBe(2000)
    await (await t.connect()).query(`alter table ${table} add extra int`)
  })

  test('the same query runs inside its own loop, and two streams interleave', async () => {
    const select = `select * from ${await t.numbers(600)} where n <= ? order by n`
    const second = t.db.stream(select, [600])
    const seen = []
    for await (const { n } of t.db.stream(select, [600])) {
      seen.push(n + (await second.next()).value.n)
      if (n % 250 === 0) expect((await t.db.query(select, [3])).rowCount).toBe(3)
    }
    expect(seen).toEqual(upTo(600).map((n) => 2 * n))
    expect((await second.next()).done).toBe(true)
  })

  test('calls of next that are made at once each get their own row', async () => {
    const stream = t.db.stream(`select n from ${await t.numbers(3)} order by n`, [], { batchSize: 2 })
    expect((await Promise.all(upTo(4).map(() => stream.next()))).map(({ value }) => value?.n)).toEqual([
      1,
      2,
      3,
      undefined,
    ])
  })

  test('a write is not run as a stream', async () => {
    const table = await t.numbers(1)
    expect((await failure(all(t.db.stream(`delete from ${table}`)))).message).toContain('was not run')
    expect(await t.value(`select count(*) from ${table}`)).toBe(1)
  })

  test('a scroll cursor goes to any row', async () => {
    const cursor = await t.db.scrollCursor(`select * from ${await t.numbers(500)} order by n`)
    const moves = [
      ['next', 1],
      ['absolute', 400, 400],
      ['prior', 399],
      ['relative', 2, -397],
      ['last', 500],
      ['next', undefined],
      ['next', undefined],
      ['prior', 500],
      ['absolute', 498, -3],
      ['first', 1],
      ['prior', undefined],
      ['next', 1],
      ['absolute', undefined, 900],
      ['prior', 500],
    ]
    for (const [move, n, argument] of moves) expect([move, (await cursor[move](argument))?.n]).toEqual([move, n])
    expect(cursor.position).toBe(500)
    await cursor.close()
  })

  test('a scroll cursor over no rows finds none', async () => {
    const cursor = await t.db.scrollCursor(`select * from ${await t.table('n int')}`)
    expect([await cursor.last(), await cursor.first(), await cursor.prior()]).toEqual([undefined, undefined, undefined])
    await cursor.close()
  })
})
