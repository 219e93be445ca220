import { expect, test } from 'vitest'
import { Interval } from '../../src/index.ts'
import { exchange } from './exchange.ts'
import {
  boolean,
  clock,
  date,
  decimal,
  double,
  type Form,
  float,
  int,
  long,
  months,
  nothing,
  seconds,
  short,
  string,
  TYPES,
  timestamp,
} from './forms.ts'
import { describeReleases } from './referee.ts'

const MAX_INT64 = 9223372036854775807n
const NINES = '9'.repeat(32)
const same = (types: string[], form: (value: never) => Form, values: unknown[]) =>
  types.flatMap((type) => values.map((value) => [type, value, form(value as never)]))

const CASES = [
  ...same(['smallint'], short, [0, 32767, -32767]),
  ...same(['integer'], int, [0, 2147483647, -2147483647]),
  ...same(['serial'], int, [2147483647, -1]),
  ...same(['bigint', 'int8'], long, [0n, -2n, 4294967298n, MAX_INT64, -MAX_INT64]),
  ...same(['bigserial', 'serial8'], long, [MAX_INT64]),
  ...same(['float'], double, [0, 0.1, -1.7976931348623157e308, 5e-324]),
  ...same(['smallfloat'], float, [0, -1.5, 3.4028234663852886e38]),
  ...same(['decimal(32,0)'], decimal, [NINES, `-${NINES}`]),
  ...same(['decimal(32,32)'], decimal, [`0.${NINES}`, `-0.${'0'.repeat(31)}1`]),
  ...same(['decimal(32)'], decimal, ['0', '-0.5', `1${'0'.repeat(124)}`, `0.${'0'.repeat(129)}1`]),
  ...same(['decimal(8,3)'], decimal, ['12345.678', '-0.001']),
  ...same(['decimal(5,0)'], (value) => decimal(String(value)), [99999, -100]),
  ['decimal(12,2)', '0.00', decimal('0')],
  ['decimal(12,2)', '-99.90', decimal('-99.9')],
  ['money(16,2)', '-99999999999999.99', decimal('-99999999999999.99')],
  ['money(8,2)', '100.00', decimal('100')],
  ['char(5)', 'ab', string('ab', 'ab   ')],
  ['char(3)', '', string('', '   ')],
  ['nchar(4)', 'é', string('é', 'é  ')],
  ...same(['varchar(255)', 'nvarchar(255)'], string, ['', 'ab  ', "it's 日本 😀", 'x'.repeat(255)]),
  ...same(['lvarchar(32739)'], string, ['', 'odd', 'ab  ', 'é'.repeat(16000)]),
  ...same(['boolean'], boolean, [true, false]),
  ...same(['date'], date, ['1899-12-31', '1899-12-30', '2000-02-29', '9999-12-31', '0001-01-01']),
  ['datetime year to fraction(5)', '2026-06-20 12:34:56.12345', timestamp('2026-06-20 12:34:56.12345')],
  ['datetime year to fraction(3)', '9999-12-31 23:59:59.999', timestamp('9999-12-31 23:59:59.999')],
  ['datetime year to second', '2000-01-01 00:00:00', timestamp('2000-01-01 00:00:00.0')],
  ['datetime year to day', '1900-01-01', timestamp('1900-01-01 00:00:00.0')],
  ...same(['datetime hour to second'], clock, ['00:00:00', '00:05:07', '23:59:59']),
  ['interval year(9) to month', Interval.parse('-3-06'), months('-3-06', -42)],
  ['interval year(9) to month', Interval.parse('100000-11'), months('100000-11', 1200011)],
  ['interval month(4) to month', Interval.parse('1000', 'month to month'), months('83-04', 1000)],
  ['interval day(9) to second', Interval.parse('0 00:00:00'), seconds('0 00:00:00.0', 0n)],
  ['interval day(9) to second', Interval.parse('-3 04:05:06'), seconds('-3 04:05:06.0', -273906n)],
  [
    'interval day(3) to fraction(5)',
    Interval.parse('3 03:27:01.12345'),
    seconds('3 03:27:01.12345', 271621n, 123450000n),
  ],
  ['interval hour(3) to minute', Interval.parse('100:30', 'hour to minute'), seconds('4 04:30:00.0', 361800n)],
] as [string, unknown, Form][]

const NULLABLE = [...new Set(CASES.map(([type]) => type))].filter((type) => !type.includes('serial'))

const FIELDS = ['year', 'month', 'day', 'hour', 'minute', 'second']
const MOMENT = '2026-06-20 12:34:56.12345'
const STARTS = [0, 5, 8, 11, 14, 17, 19]
const QUALIFIERS = STARTS.flatMap((start, first) => [
  ...FIELDS.slice(first).map((last, i) => [`${FIELDS[first]} to ${last}`, MOMENT.slice(start, 4 + 3 * (first + i))]),
  ...[1, 2, 3, 4, 5].map((n) => [`${FIELDS[first] ?? 'fraction'} to fraction(${n})`, MOMENT.slice(start, 20 + n)]),
])

describeReleases('Scalars', (referee) => {
  test.each(CASES.map((row) => [row[0], String(row[1]).slice(0, 40), ...row.slice(1)]))(
    '%s %j goes both ways, and both rows match it',
    async (type, _, ours, theirs) => {
      const table = await exchange(referee, type as string, ours, theirs as Form)
      expect(await referee.column(`select count(*) from ${table} where v = ?`, [ours])).toEqual([2])
    },
  )

  test.each(NULLABLE)('a NULL %s goes both ways', (type) => exchange(referee, type, null, nothing(TYPES.NULL)))

  test('DATETIME has the same fields for both in all 56 qualifiers', async () => {
    expect(QUALIFIERS).toHaveLength(56)
    const table = await referee.table(`writer int, ${QUALIFIERS.map(([fields], i) => `c${i} datetime ${fields}`)}`)
    const texts = QUALIFIERS.map(([, text]) => text)
    const markers = texts.map(() => '?')
    const insert = await referee.jdbc.prepareStatement(`insert into ${table} values (1, ${markers})`)
    const moment = await referee.jvm.java('java.sql.Timestamp').valueOf(MOMENT)
    for (const i of texts.keys()) await insert.setTimestamp(i + 1, moment)
    await insert.executeUpdate()
    await referee.db.query(`insert into ${table} values (2, ${markers})`, texts)

    const select = `select * from ${table} order by writer`
    const { rows } = await referee.db.query(select, [], { rowMode: 'array' })
    expect(rows).toEqual([
      [1, ...texts],
      [2, ...texts],
    ])
    // JDBC fills in the fields that a qualifier lacks, so only its own are compared.
    const read = await referee.read(select, async (result) => {
      const stamps: string[] = []
      for (const [i, text] of texts.entries()) {
        const start = STARTS[[...FIELDS, 'fraction'].indexOf(QUALIFIERS[i][0].split(' ')[0])]
        stamps.push((await result.getTimestamp(i + 2).toString()).slice(start, start + text.length))
      }
      return stamps
    })
    expect(read).toEqual([texts, texts])
  })
})
