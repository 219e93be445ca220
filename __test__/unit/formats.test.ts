import { expect, test } from 'vitest'
import { localeDefaults, parseDbDate, parseDbMoney, spellDay, wholeYear } from '../../src/types/text/formats.ts'

test.for([
  ['MDY4/', '02/01/2026'],
  ['dmy2.', '01.02.26'],
  ['Y4DM-', '2026-01-02'],
  ['Y2MD0', '260201'],
  ['DMY4', '01/02/2026'],
  ['DMY4*', '01/02/2026'],
])('DBDATE %s writes 1 February 2026 as %s', ([dbDate, text]) => {
  expect(spellDay('2026-02-01', parseDbDate(dbDate))).toBe(text)
})

test.for(['', 'MD/', 'MMY4/', 'Y3MD-', 'Y4MD/C1', 'MDY4//'])('"%s" is no DBDATE that can be followed', (dbDate) => {
  expect(parseDbDate(dbDate)).toBeUndefined()
})

test.for([
  [undefined, [99, 12, 31], 2099],
  ['p', [99, 12, 31], 2099],
  ['P', [99, 12, 31], 1999],
  ['P', [26, 6, 19], 2026],
  ['P', [26, 6, 20], 1926],
  ['F', [26, 6, 20], 2126],
  ['F', [26, 6, 21], 2026],
  ['C', [76, 6, 1], 2076],
  ['C', [76, 7, 1], 1976],
  ['C', [0, 1, 1], 2000],
])('on 20 June 2026, DBCENTURY %s puts %j into %i', ([dbCentury, day, year]) => {
  expect(wholeYear(day, dbCentury, new Date(2026, 5, 20, 12))).toBe(year)
})

test.for([
  ['$.', { front: '$', mark: '.', back: '' }],
  [',EUR', { front: '', mark: ',', back: 'EUR' }],
  ['DM', { front: 'DM', mark: undefined, back: '' }],
])('DBMONEY %s is %j', ([dbMoney, format]) => {
  expect(parseDbMoney(dbMoney)).toEqual(format)
})

test.for([
  ['', { dbDate: 'MDY4/', mark: '.' }],
  ['en_us.8859-1', { dbDate: 'MDY4/', mark: '.' }],
  ['en_GB.utf8', { mark: '.' }],
  ['cs_CZ.912', { mark: ',' }],
  ['de_CH.819', {}],
  ['es_MX.819', {}],
])('the locale "%s" is sure to have %j', ([locale, defaults]) => {
  expect(localeDefaults(locale)).toEqual(defaults)
})
