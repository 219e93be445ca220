import { expect, test } from 'vitest'
import { OUT } from '../../src/index.ts'
import { decimal, TYPES } from './forms.ts'
import { describeReleases, PROPERTIES } from './referee.ts'

const RESULT_SET = { FORWARD_ONLY: 1003, SCROLL: 1004, READ_ONLY: 1007, HOLD: 1, CLOSE_AT_COMMIT: 2 }
const RETURN_GENERATED_KEYS = 1
const first = (result) => result.getInt(1)

describeReleases('Statements', (referee) => {
  const manual = async (properties = '') => {
    const jdbc = await referee.jvm.connect(referee.server, `${PROPERTIES};${properties}`)
    await jdbc.setAutoCommit(false)
    return jdbc
  }
  const numbers = async (count: number) => {
    const table = await referee.table('n int, filler char(100)')
    await referee.db.executeMany(
      `insert into ${table} (n) values (?)`,
      Array.from({ length: count }, (_, i) => [i + 1]),
    )
    return table
  }

  test('a batch is a chain, and its rows show once it is committed', async () => {
    const table = await referee.table('n int')
    const jdbc = await manual()
    const insert = await jdbc.prepareStatement(`insert into ${table} values (?)`)
    for (const n of [1, 2, 3]) {
      await insert.setInt(1, n)
      await insert.addBatch()
    }
    expect(await insert.executeBatch()).toEqual([1, 1, 1])
    expect(referee.server.log.at(-1).messages.join(' ')).toBe('ID BIND EXECUTE BIND EXECUTE BIND EXECUTE')
    await expect(referee.column(`select n from ${table}`)).rejects.toMatchObject({ isamcode: -107 })
    await jdbc.commit()
    expect(await referee.column(`select n from ${table} order by n`)).toEqual([1, 2, 3])
    await jdbc.close()
  })

  test('both get the same code for a duplicate key', async () => {
    const table = await referee.table('n int primary key')
    const insert = `insert into ${table} values (1)`
    await referee.db.query(insert)
    await expect(referee.db.query(insert)).rejects.toMatchObject({ sqlcode: -268 })
    await expect(referee.jdbc.createStatement().execute(insert)).rejects.toMatchObject({ sqlcode: -268 })
  })

  test('a savepoint undoes only what followed it', async () => {
    const table = await referee.table('n int')
    const jdbc = await manual()
    const insert = (n: number) => jdbc.createStatement().execute(`insert into ${table} values (${n})`)
    await insert(1)
    const savepoint = await jdbc.setSavepoint('first')
    await insert(2)
    await jdbc.rollback(savepoint)
    await jdbc.releaseSavepoint(savepoint)
    await insert(3)
    await jdbc.commit()
    await insert(4)
    await jdbc.rollback()
    expect(await referee.column(`select n from ${table} order by n`)).toEqual([1, 3])
    await jdbc.close()
  })

  test('scroll cursors of both reach the same rows', async () => {
    const select = `select n, filler from ${await numbers(200)} order by n`
    const result = await referee.jdbc.createStatement(RESULT_SET.SCROLL, RESULT_SET.READ_ONLY).executeQuery(select)
    await using cursor = await referee.db.scrollCursor(select)
    const moves = [
      ['next', 1],
      ['last', 200],
      ['prior', 199],
      ['absolute', 77, 77],
      ['relative', 47, -30],
      ['first', 1],
      ['absolute', undefined, 201],
    ]
    for (const [move, expected, ...by] of moves as [string, number][]) {
      expect((await cursor[move](...by))?.n).toBe(expected)
      expect((await result[move === 'prior' ? 'previous' : move](...by)) ? await first(result) : undefined).toBe(
        expected,
      )
    }
    await result.close()
  })

  test('a hold cursor is read on after a commit', async () => {
    const select = `select n, filler from ${await numbers(200)} order by n`
    const jdbc = await manual()
    const result = await jdbc
      .createStatement(RESULT_SET.FORWARD_ONLY, RESULT_SET.READ_ONLY, RESULT_SET.HOLD)
      .executeQuery(select)
    await result.next()
    await jdbc.commit()
    let last = 0
    while (await result.next()) last = await first(result)
    expect(last).toBe(200)
    await jdbc.close()
  })

  test('a prepared query keeps its RET_TYPE when it is opened again', async () => {
    const table = await referee.table('v list(int not null)')
    await referee.db.query(`insert into ${table} values (list{4})`)
    const query = await referee.jdbc.prepareStatement(`select v from ${table}`)
    for (const _ of [1, 2]) {
      const result = await query.executeQuery()
      await result.next()
      expect(await result.getObject(1).toArray()).toEqual([4])
      await result.close()
    }
  })

  test('both get the OUT, INOUT and returned values of a routine', async () => {
    referee.server.routine('split', {
      parameters: [
        { name: 'n', type: 'int' },
        { name: 'label', type: 'varchar(10)', mode: 'out' },
        { name: 'amount', type: 'decimal(8,2)', mode: 'inout' },
      ],
      returns: { doubled: 'int' },
      run: ([n, , amount]) => ({ out: [`é${n}`, -amount], rows: [[2 * n]] }),
    })
    const call = await referee.jdbc.prepareCall('{call split(?, ?, ?)}')
    await call.setInt(1, 4)
    await call.registerOutParameter(2, TYPES.VARCHAR)
    await decimal('1.25').set(call, 3, referee.jvm.java)
    await call.registerOutParameter(3, TYPES.DECIMAL)
    const result = await call.executeQuery()
    await result.next()
    expect([await first(result), await call.getString(2), await call.getBigDecimal(3).toString()]).toEqual([
      8,
      'é4',
      '-1.25',
    ])
    const ours = await referee.db.call('split', [4, OUT, '1.25'])
    expect([ours.rows.map(Object.values), ours.out]).toEqual([[[8]], { label: 'é4', amount: '-1.25' }])
  })

  test.each([
    ['serial(41)', 'getSerial', 41, 43],
    ['serial8(5000000000)', 'getSerial8', 5000000000n, 5000000002n],
    ['bigserial(6000000000)', 'getBigSerial', 6000000000n, 6000000002n],
  ])('both learn the key that %s generates', async (type, getter, start, third) => {
    const insert = `insert into ${await referee.table(`id ${type}, n int`)} (n) values (1)`
    const plain = await referee.jdbc.prepareStatement(insert)
    await plain.executeUpdate()
    expect(await plain[getter]()).toBe(start)
    const asking = await referee.jdbc.prepareStatement(insert, RETURN_GENERATED_KEYS)
    await asking.executeUpdate()
    const keys = await asking.getGeneratedKeys()
    await keys.next()
    expect(await keys.getLong(1)).toBe(BigInt(start) + 1n)
    expect((await referee.db.query(insert)).insertId).toBe(third)
  })
})
