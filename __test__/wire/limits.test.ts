import { expect, test } from 'vitest'
import { parseType } from '../../src/types/declaration.ts'
import { setUp } from '../support/server.ts'
import { EOT, formatOf, player, rowsOf, tuple } from '../support/wire.ts'

const bytes = (hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex')
const format = formatOf([parseType('int')])

// None of these is followed by the bytes that it announces: a limit that was not checked first would end in a closed connection.
test.for([
  ['a row of 2 GB', '000e 0000 7fffffff', { format }, 'size of a row'],
  ['a row of negative size', '000e 0000 fffffffe', { format }, 'size of a row'],
  ['column names of 2 GB', '0008 0002 0000 00000000 0004 0001 7fffffff', {}, 'size of the column names'],
  ['a negative number of columns', '0008 0002 0000 00000000 0004 ffff 00000000', {}, 'length of a list'],
  ['a name outside its table', '0008 0002 0000 00000000 0004 0001 00000002 00000009', {}, 'offset of a column name'],
  ['a returned value of 2 GB', '0067 0001 002c 0000 0000 0000 0000 7fffffff', {}, 'size of a value'],
  [
    'more of a smart object than was asked for',
    '0061 0000 00000004 0004 61626364',
    { contentLimit: 2 },
    'do not add up',
  ],
  ['an unknown message', '0bad', {}, 'message 2989'],
  ['rows that were not asked for', '000e 0000 00000000', {}, 'message 14'],
  ['a large object that was not asked for', '0027 0000', {}, 'unasked'],
  ['a request for a client file', '0062 0000', {}, 'none registered'],
  ['messages without end', '0037 00000000 00000000'.repeat(100_001), {}, 'number of messages'],
])('%s is refused', async ([, hex, reading, words]) => {
  await expect((await player())([bytes(hex)], reading)).rejects.toMatchObject({
    name: 'ProtocolError',
    message: expect.stringContaining(words),
  })
})

test('rows without end are refused', async () => {
  const megabyte = Buffer.concat(Array(1024).fill(tuple(Buffer.alloc(1016, 'x'))))
  await expect(
    (await player())(Array(130).fill(megabyte), { format: formatOf([parseType('char(1016)')]) }),
  ).rejects.toThrow('size of a reply')
})

test.for([
  ['short', '000001'],
  ['long', '0000000100'],
])('a row that is too %s for its columns is an error', async ([, hex]) => {
  const answer = await (await player())([Buffer.concat([tuple(bytes(hex)), tuple(bytes('00000001')), EOT])], { format })
  expect(() => rowsOf(answer)).toThrow('do not match the columns')
})

test('a type that is nested too deep is refused', async () => {
  const record = (depth) => Buffer.alloc(414).fill(depth, 3, 4).fill(21, 139, 140)
  const value = Buffer.concat([
    Buffer.alloc(135),
    Buffer.of(40),
    ...Array.from({ length: 40 }, (_, depth) => record(depth)),
    Buffer.alloc(12),
  ])
  const field = Buffer.concat([Buffer.of(0, 0, value.length >> 8, value.length), value])
  const answer = await (await player())([tuple(field), EOT], { format: formatOf([parseType('list')]) })
  expect(() => rowsOf(answer)).toThrow('depth of a nested type')
})

test('a column name is only a name', async () => {
  const { server, db } = await setUp()
  const names = ['__proto__', 'constructor', '"]; throw 1; //', '\u2028', 'a', 'a_2']
  server.script('odd names', {
    columns: Object.fromEntries(names.map((name) => [name, 'int'])),
    rows: [names.map((_, i) => i)],
  })
  const [row] = (await db.query('select odd names')).rows
  expect([Object.entries(row), Object.getPrototypeOf(row)]).toEqual([
    names.map((name, i) => [name, i]),
    Object.prototype,
  ])
})
