import fc from 'fast-check'
import { Interval } from '../../src/index.ts'
import { QUALIFIERS } from './qualifiers.ts'

const column = (type, value) => ({ type, value: fc.option(value, { freq: 4 }) })
const digits = (count) => fc.string({ unit: fc.constantFrom(...'0000123456789'), minLength: count, maxLength: count })
const text = (maxLength) =>
  fc.oneof(fc.string({ maxLength }), fc.string({ unit: 'binary', maxLength })).filter((value) => !value.includes('\0'))
const moment = fc
  .tuple(fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true }), digits(5))
  .map(([date, fraction]) => `${date.toISOString().slice(0, 19).replace('T', ' ')}.${fraction}`)
const big = fc.bigInt(1n - 2n ** 63n, 2n ** 63n - 1n)
const finite = { noNaN: true, noDefaultInfinity: true }
const two = (max) => fc.nat(max).map((n) => String(n).padStart(2, '0'))
const sign = fc.constantFrom('', '-')

function decimal(precision, scale) {
  const value = fc.tuple(sign, digits(precision - scale), digits(scale)).map(([minus, whole, fraction]) => {
    const numeral = `${/[1-9]/.test(whole + fraction) ? minus : ''}${BigInt(whole)}${scale ? `.${fraction}` : ''}`
    return scale === 0 && precision <= 15 ? Number(numeral) : numeral
  })
  return column(`decimal(${precision},${scale})`, value)
}

const COLUMN = fc.oneof(
  fc.constantFrom(
    column('smallint', fc.integer({ min: -32767, max: 32767 })),
    column('int', fc.integer({ min: 1 - 2 ** 31 })),
    column('bigint', big),
    column('int8', big),
    column('float', fc.double(finite)),
    column('smallfloat', fc.float(finite)),
    column('boolean', fc.boolean()),
    column(
      'char(40)',
      text(10).map((value) => value.replace(/ +$/, '')),
    ),
    column('varchar(255)', text(60)),
    column('lvarchar', text(200)),
    column(
      'date',
      moment.map((value) => value.slice(0, 10)),
    ),
    column(
      'interval year(8) to month',
      fc
        .tuple(sign, fc.nat(99_999_999), two(11))
        .map(([minus, years, months]) => Interval.parse(`${minus}${years}-${months}`, 'year(8) to month')),
    ),
    column(
      'interval day(7) to fraction(3)',
      fc
        .tuple(sign, fc.nat(9_999_999), two(23), two(59), digits(3))
        .map(([minus, days, hours, part, fraction]) =>
          Interval.parse(`${minus}${days} ${hours}:${part}:${part}.${fraction}`),
        ),
    ),
    column(
      'interval minute(9) to second',
      fc
        .tuple(sign, fc.nat(999_999_999), two(59))
        .map(([minus, minutes, seconds]) => Interval.parse(`${minus}${minutes}:${seconds}`, 'minute(9) to second')),
    ),
  ),
  fc.constantFrom(...QUALIFIERS.map(({ name, cut }) => column(`datetime ${name}`, moment.map(cut)))),
  fc.integer({ min: 1, max: 31 }).chain((precision) => fc.nat(precision).map((scale) => decimal(precision, scale))),
)

/** Declared types of scalar columns, and rows of their values in the driver's default forms. */
export const TABLE = fc.array(COLUMN, { minLength: 1, maxLength: 12 }).chain((columns) =>
  fc.record({
    types: fc.constant(columns.map(({ type }) => type)),
    rows: fc.array(fc.tuple(...columns.map(({ value }) => value)), { maxLength: 20 }),
  }),
)

/** Makes a test server answer `sql` with a table. */
export function scriptTable(server, sql, { types, rows }) {
  const sent = rows.map((row) => row.map((value) => (value instanceof Interval ? String(value) : value)))
  return server.script(sql, { columns: Object.fromEntries(types.map((type, i) => [`c${i}`, type])), rows: sent })
}

/** Repeatable numbers from 0 up to below a bound. */
export function seededRandom(seed) {
  let state = seed
  return (bound) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return Math.floor((state / 2 ** 32) * bound)
  }
}
