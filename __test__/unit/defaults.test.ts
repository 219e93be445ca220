import { expect, test } from 'vitest'
import { defaultSql } from '../../src/catalog/defaults.ts'
import { parseType } from '../../src/types/declaration.ts'
import { findCodeSet } from '../../src/types/text/codeset.ts'

const FORMATS = { codeSet: findCodeSet('utf8'), dbDate: 'Y4MD-' }
const literal = (type, stored, formats = FORMATS) =>
  defaultSql('L', typeof stored === 'string' ? stored.padEnd(256) : stored, parseType(type), formats)

// The first two are the examples of IBM's support note on sysdefaults. 2026-01-02 is day 46023, or 0xB3C7, which is
// AACzxw at six bits a character, and 2026-02-01 is day 46053, or AACz5Q.
const READABLE = [
  ['money(10,2)', 'gAAAAAAA 0.00', '0.00'],
  ['varchar(20)', 'null_value', "'null_value'"],
  ['varchar(20)', 'AAAAAA 0', "'AAAAAA 0'"],
  ['nvarchar(20)', "'); drop", "'''); drop'"],
  ['char(9)', ' a b', "' a b'"],
  ['char(9)', '', "' '"],
  ['boolean', 'F', "'f'"],
  ['int', '/////w -1', '-1'],
  ['float', 'P/AAAAAAAAA 1.0e+00', '1.0e+00'],
  // The bytes are c1 01 18 00 00, which is 1.24.
  ['decimal(8,2)', 'wQEYAAA 1.239', '1.239'],
  ['date', 'AACzxw 01/02/2026', "'2026-01-02'"],
  ['date', 'AACz5Q 01/02/2026', "'2026-02-01'"],
  ['date', 'AACzxw 02.01.26', "'2026-01-02'"],
  ['date', 'other 12/31/1999', "'1999-12-31'"],
  ['datetime hour to minute', 'wwMEAA 03:04', 'datetime(03:04) hour to minute'],
  ['interval day(3) to hour', 'xAEC     1 02', 'interval(1 02) day(3) to hour'],
]

test.for(READABLE)('the default of %s that is stored as "%s" is %s, with or without a NUL', ([type, stored, sql]) => {
  expect([literal(type, stored), literal(type, `${stored}\0rest`)]).toEqual([sql, sql])
})

test('a NUL shows where a string ends', () => {
  expect(literal('varchar(9)', 'a  \0')).toBe("'a  '")
  expect(literal('varchar(9)', null)).toBe("''")
  expect(literal('varchar(9)', Buffer.from('61c3a900ff', 'hex'))).toBe("'aé'")
})

test.for([
  ['varchar(9)', ''],
  ['lvarchar', 'x'.repeat(256)],
  ['varchar(9)', Buffer.from('61ff00', 'hex')],
  ['boolean', '\x01'],
  ['int', '7'],
  ['int', 'AAAAAQ 1; drop'],
  ['int', null],
  ['money(8,2)', 'wQwyAAA $12,50'],
  // The bytes are c2 0f 00 00 00, which is 1500, and those of 1.
  ['money(8,2)', 'wg8AAAA 1.500'],
  ['float', 'P/AAAAAAAAA 0.0'],
  ['date', 'other 01/02/2026'],
  ['date', 'AAAAAA 01/02/2026'],
  ['date', 'AACzxw 2 Jan 2026'],
  ['datetime year to day', 'xxQaAQI 01/02/2026'],
  ['interval hour to minute', 'wQE 1'],
  ['json', 'AAAA {}'],
])('the default of %s that is stored as %j is unknown', ([type, stored]) => {
  expect(literal(type, stored)).toBe('unknown')
})

test('a date is written as the session reads it', () => {
  expect(literal('date', 'AACzxw 01/02/2026', { ...FORMATS, dbDate: 'DMY2.' })).toBe("'02.01.2026'")
  expect(literal('date', 'AACzxw 01/02/2026', { ...FORMATS, dbDate: 'Y4MD/C1' })).toBe('unknown')
})

test('a kind of default that the manual does not list is unknown', () => {
  expect(defaultSql('E', null, parseType('int'), FORMATS)).toBe('unknown')
  expect(defaultSql('C', null, parseType('date'), FORMATS)).toBe('unknown')
})
