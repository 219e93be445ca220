import { expect, test } from 'vitest'
import { OUT } from '../../src/index.ts'
import { ALL_MODES, all, describeTargets, failure } from '../support/target.ts'

const int = (name, rest) => ({ name, type: 'int', ...rest })

describeTargets('routines', ALL_MODES, (t) => {
  const subtract = (context) =>
    t.routine(context, 'function', '(a int, b int default 1) returning int; return a - b; end function', {
      parameters: [int('a'), int('b', { default: 1 })],
      returns: ['int'],
      run: ([a, b]) => ({ rows: [[a - b]] }),
    })

  const series = (context) =>
    t.routine(
      context,
      'function',
      "(top int) returning int as n, char(200) as pad; define i int; for i = 1 to top return i, 'x' with resume; end for; end function",
      {
        parameters: [int('top')],
        returns: { n: 'int', pad: 'char(200)' },
        run: ([top]) => ({ rows: Array.from({ length: top }, (_, i) => [i + 1, 'x']) }),
      },
    )

  const withOut = (context) =>
    t.routine(
      context,
      'function',
      "(n int, out half decimal(8,2), inout note varchar(20)) returning int; if n < 0 then raise exception -746, 0, 'negative'; end if; let half = n / 2; let note = note || '!'; return n + 1; end function",
      {
        parameters: [
          int('n'),
          { name: 'half', type: 'decimal(8,2)', mode: 'out' },
          { name: 'note', type: 'varchar(20)', mode: 'inout' },
        ],
        returns: ['int'],
        run([n, , note]) {
          if (n < 0) throw { sqlcode: -746, token: 'negative' }
          return { rows: [[n + 1]], out: [String(n / 2), note && `${note}!`] }
        },
      },
    )

  test('an unnamed result is one row with one value, by position or by name', async (context) => {
    const name = await subtract(context)
    expect((await t.db.query(`execute function ${name}(?, ?)`, [5, 2])).rows).toEqual([{ '(expression)': 3 }])
    for (const [args, result] of [
      [[5, 2], 3],
      [{ b: 2, a: 9 }, 7],
      [[5], 4],
    ])
      expect(await t.db.call(name, args, { rowMode: 'array' })).toMatchObject({ rows: [[result]], out: {} })
    await expect(t.db.call(name, [1, OUT])).rejects.toThrow('has no OUT parameter')
  })

  test('a routine gives several rows of several values, also across commits', async (context) => {
    const name = await series(context)
    const table = await t.table('n int')
    expect((await t.db.call(name, [2])).rows).toEqual([
      { n: 1, pad: 'x' },
      { n: 2, pad: 'x' },
    ])
    const stream = t.db.stream(`execute function ${name}(?)`, [3000])
    await stream.next()
    await t.db.executeMany(`insert into ${table} values (?)`, [[1]])
    expect((await all(stream)).map(({ n }) => n)).toEqual(Array.from({ length: 2999 }, (_, i) => i + 2))
  })

  test('OUT and INOUT parameters come back by name', async (context) => {
    const name = await withOut(context)
    expect(await t.db.call(name, [5, OUT, 'hi'])).toMatchObject({
      rows: [{ '(expression)': 6 }],
      out: { half: '2.50', note: 'hi!' },
    })
    expect((await t.db.call(name, { note: null, half: OUT, n: 8 })).out).toEqual({ half: '4.00', note: null })
    await expect(t.db.call(name, [OUT, OUT, 'x'])).rejects.toThrow('parameter n of the routine needs a value')
    await expect(t.db.query(`execute function ${name}(?, ?, ?)`, [1, null, 'x'])).rejects.toThrow('call()')
  })

  test('a raised exception has its text, and the next call has its OUT values', async (context) => {
    const name = await withOut(context)
    const error = await failure(t.db.call(name, [-1, OUT, 'a']))
    expect([error.sqlcode, error.kind, error.token, error.message]).toEqual([
      -746,
      'raised',
      'negative',
      'negative (SQLCODE -746).',
    ])
    expect((await t.db.call(name, [2, OUT, 'a'])).out).toEqual({ half: '1.00', note: 'a!' })
  })

  test('a name cannot smuggle SQL in', async () => {
    await expect(t.db.call('f(); drop table x; --')).rejects.toThrow('cannot be written safely')
    await expect(t.db.call('f', { 'a = 1); --': 1 })).rejects.toThrow('cannot be written safely')
  })
})
