import { expect, test } from 'vitest'
import { Interval, SqlError, typed } from '../../src/index.ts'
import { writeBound } from '../../src/protocol/values.ts'
import { Writer } from '../../src/protocol/writer.ts'
import { bindByType, bindByValue } from '../../src/types/bind.ts'
import { parseJson, serializeBson, stringifyJson } from '../../src/types/composite/documents.ts'
import { DEFAULT_SETTINGS } from '../../src/types/settings.ts'
import { LATIN1 } from '../../src/types/text/codeset.ts'
import { dateText } from '../../src/types/time/datetime.ts'
import { fromWallClock } from '../../src/types/time/time-zone.ts'

const settings = { ...DEFAULT_SETTINGS, codeSet: LATIN1 }

// The bytes are those of docs/protocol/types.md.
test.for([
  ['abc', undefined, '0000 0000 0000 0003 61626300'],
  [42, undefined, '0002 0000 0a00 0000002a'],
  [null, undefined, '0000 ffff 0000'],
  [-2n, 'int8', '0011 0000 1300 ffff 00000002 00000000'],
  ['-1234.56', 'decimal(8,2)', '0005 0000 0002 0004 3d57412c'],
  [0, 'money', '0005 0000 0000 0001 8000'],
  ['2000-02-29', 'date', '0007 0000 0000 00008ee8'],
  ['2026-06-20 12:34:56', 'datetime year to second', '000a 0000 0e0a 0008 c7141a06140c2238'],
  ['-5 04:03:02', 'interval day to second', '000e 0000 084a 0005 3b5e5f606200'],
])('%o as %s is bound as %s', ([value, type, hex]) => {
  const out = new Writer()
  writeBound(out, type ? bindByType(value, typed(value, type).type, settings) : bindByValue(value, settings, true))
  expect(out.finish().toString('hex')).toBe(hex.replaceAll(' ', ''))
})

test('every DATE is spelled as the calendar has it', () => {
  const wrong = []
  for (let day = -693594; day <= 2958464; day += 13)
    if (dateText(day) !== new Date(Date.UTC(1899, 11, 31 + day)).toISOString().slice(0, 10)) wrong.push(day)
  expect(wrong).toEqual([])
})

test('an Interval parses, prints and becomes JSON', () => {
  const span = Interval.parse('-123 4:05:06.5')
  expect({ ...span }).toEqual({
    negative: true,
    years: 0,
    months: 0,
    days: 123,
    hours: 4,
    minutes: 5,
    seconds: 6,
    microseconds: 500000,
  })
  expect([String(span), JSON.stringify([span]), span.qualifier]).toEqual([
    '-123 04:05:06.5',
    '["-123 04:05:06.5"]',
    'DAY(3) TO FRACTION(1)',
  ])
  expect(Interval.parse('90', 'minute to minute').minutes).toBe(90)
  for (const [text, qualifier] of [['1:30'], ['1-12'], ['1 24'], ['1', 'month to day'], ['soon']])
    expect(() => Interval.parse(text, qualifier)).toThrow(expect.objectContaining({ name: 'UsageError' }))
})

test.for([
  ['a repeated time is the earlier one', '2026-10-25T02:30:00Z', '2026-10-25T00:30:00Z'],
  ['a skipped time moves forward', '2026-03-29T02:30:00Z', '2026-03-29T01:30:00Z'],
  ['local mean time has its seconds', '1800-01-01T00:53:28Z', '1800-01-01T00:00:00Z'],
])('in Berlin %s', ([, wall, instant]) => {
  expect(fromWallClock(Date.parse(wall), 'Europe/Berlin')).toBe(Date.parse(instant))
})

test('documents keep long integers, and refuse what they cannot hold', () => {
  const text = '{"a":-9007199254740993,"b":"12345678901234567890","c":1.2345678901234567}'
  expect(parseJson(text)).toEqual({ a: -9007199254740993n, b: '12345678901234567890', c: 1.2345678901234567 })
  expect(stringifyJson(parseJson(text))).toBe(text)
  expect(() => stringifyJson([Number.NaN])).toThrow('NaN')
  expect(() => serializeBson({ a: [2n ** 63n] })).toThrow('more than 64 bits')
})

test.for([
  [
    -268,
    -100,
    'u1',
    'integrity',
    'The unique constraint "u1" already holds this value (SQLCODE -268, ISAM -100: duplicate key).',
  ],
  [-244, -143, '', 'lock', 'The next row of a scan could not be read (SQLCODE -244, ISAM -143: deadlock).'],
  [-271, -131, '', 'other', 'A row could not be inserted (SQLCODE -271, ISAM -131: the disk is full).'],
  [-217, 0, '$&', 'syntax', 'The column "$&" is in none of the tables of the query (SQLCODE -217).'],
  [-31999, 0, 'x', 'other', 'The server reported an error: "x" (SQLCODE -31999).'],
])('SQLCODE %i with ISAM %i has its kind and words', ([sqlcode, isamcode, token, kind, message]) => {
  expect(new SqlError({ sqlcode, isamcode, token })).toMatchObject({ kind, message, retryable: kind === 'lock' })
})

test.for([
  ['JSON', new Map()],
  ['JSON', Uint8Array.of(1)],
  ['JSON', new Date(Number.NaN)],
  ['JSON', () => {}],
  ['BSON', new Set()],
  ['BSON', '\ud83d'],
])('%s refuses %o, which it would change', ([format, value]) => {
  expect(() => bindByType({ a: [value] }, typed(null, format).type, settings)).toThrow(`${format} cannot hold`)
})
