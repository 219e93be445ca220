import { expect, test } from 'vitest'
import { typed } from '../../src/index.ts'
import { bindByType, bindByValue } from '../../src/types/bind.ts'
import { DEFAULT_SETTINGS } from '../../src/types/settings.ts'
import { findCodeSet } from '../../src/types/text/codeset.ts'

const MiB = 1024 * 1024
const settings = { ...DEFAULT_SETTINGS, codeSet: findCodeSet('utf8') }
const bind = (value, type, more) => bindByType(value, typed(value, type).type, { ...settings, ...more })
/** What BSON adds to one string under a key of one letter: two lengths, a type, the key and three NULs. */
const BSON_OVERHEAD = 4 + 4 + 1 + 1 + 3

test('a BSON document of 16 MiB is sent whole', () => {
  const { value } = bind({ a: 'x'.repeat(16 * MiB - BSON_OVERHEAD) }, 'bson')
  expect([value.length, value.readInt32LE(), value.toString('latin1', value.length - 3)]).toEqual([
    16 * MiB,
    16 * MiB,
    'x\0\0',
  ])
})

test.for([
  ['one byte more', () => ({ a: 'x'.repeat(16 * MiB - BSON_OVERHEAD + 1) })],
  ['a long string', () => ({ a: 'x'.repeat(20 * MiB) })],
  ['long bytes', () => new Map([['a', Buffer.alloc(20 * MiB)]])],
  ['long JSON text', () => `{"a":"${'x'.repeat(20 * MiB)}"}`],
])('a BSON document with %s is refused', ([, make]) => {
  expect(() => bind(make(), 'bson')).toThrow('at most 16777216')
})

test.for([{ '\ud83d': 1 }, new Map([['\ud83d', 1]])])('half of a character in a key of %o is refused', (document) => {
  expect(() => bind(document, 'bson')).toThrow('half of a character')
})

test('JSON text that is cut short is refused without a search from each of its quotes', () => {
  expect(() => bind(`[1234567890123456,"${'\\"'.repeat(MiB)}`, 'bson')).toThrow(SyntaxError)
})

test("every byte of a codec's wider array is sent", () => {
  const codecs = { point: { encode: (numbers) => Float64Array.from(numbers), decode: String } }
  expect(bind([1, 2], 'point', { codecs }).value).toEqual(Buffer.from(Float64Array.of(1, 2).buffer))
})

test("a type's name and owner are sent in the database's code set", () => {
  const { owner, name } = bind(Buffer.of(1), '"é".点')
  expect([owner, name].map((bytes) => Buffer.from(bytes, 'latin1').toString('hex'))).toEqual(['c3a9', 'e782b9'])
})

test('a value whose length does not fit 31 bits is refused', () => {
  // The pages are never touched, so this takes no memory.
  const huge = new Uint8Array(2 ** 31)
  expect(() => void bindByValue(huge, settings, true)).toThrow('at most 2147483647')
  for (const type of ['byte', 'text', 'json', 'bson', 'point'])
    expect(() => void bind(huge, type)).toThrow('at most 2147483647')
})
