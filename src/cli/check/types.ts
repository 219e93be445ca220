import { Interval } from '../../index.ts'
import { assertEqual, type Probe, rowsOf } from './probe.ts'

/** A type, a literal of it, and the value that the literal is. */
const TYPES: [type: string, literal: string, value: unknown][] = [
  ['smallint', '-32767', -32767],
  ['integer', '2147483647', 2147483647],
  ['bigint', '-9007199254740993', -9007199254740993n],
  ['int8', '-4294967298', -4294967298n],
  ['smallfloat', '2.5', 2.5],
  ['float', '-0.1', -0.1],
  ['decimal(8,3)', '-12345.678', '-12345.678'],
  ['decimal(32,2)', "'123456789012345678901234567890.01'", '123456789012345678901234567890.01'],
  ['money(8,2)', '0.1', '0.10'],
  ['char(5)', "'ab'", 'ab'],
  ['nchar(5)', "'ab'", 'ab'],
  ['varchar(20)', "'it''s'", "it's"],
  ['nvarchar(20)', "'abc'", 'abc'],
  ['lvarchar', "'odd'", 'odd'],
  ['boolean', "'f'", false],
  ['date', 'mdy(2, 29, 2000)', '2000-02-29'],
  [
    'datetime year to fraction(5)',
    'datetime(2026-06-20 12:34:56.12345) year to fraction(5)',
    '2026-06-20 12:34:56.12345',
  ],
  ['datetime hour to second', 'datetime(00:05:07) hour to second', '00:05:07'],
  ['interval year(3) to month', 'interval(-103-06) year(3) to month', Interval.parse('-103-06')],
  ['interval day to second', 'interval(-5 04:03:02) day to second', Interval.parse('-5 04:03:02')],
  ['list(int not null)', `"LIST{3,1}"`, [3, 1]],
  ['set(varchar(9) not null)', `"SET{'a''b'}"`, ["a'b"]],
  ['multiset(int not null)', `"MULTISET{}"`, []],
  ['row(a int, b list(date not null))', `"ROW(1,LIST{'2000-02-29'})"`, { a: 1, b: ['2000-02-29'] }],
  ['json', `'{"a":[1]}'::json`, { a: [1] }],
  ['bson', `'{"a":"b"}'::json::bson`, { a: 'b' }],
]

const BYTES = Buffer.alloc(70_001, Buffer.from(Array.from({ length: 256 }, (_, i) => i)))
/** Large objects have no literals, so they are checked by storing a value and reading it back. */
const LARGE: [type: string, value: unknown][] = [
  ['byte', BYTES],
  ['text', 'text '.repeat(9000)],
  ['blob', BYTES],
  ['clob', 'clob '.repeat(9000)],
]

function typeProbe(type: string, value: unknown, literal?: string): Probe {
  return {
    name: type,
    advice: literal
      ? 'Do not read or bind this type directly. Cast it to LVARCHAR in the SQL, and bind it as text with a cast.'
      : 'Do not read or write columns of this type with the driver.',
    async run(bench) {
      const { db } = bench
      const name = await bench.table(`id int, v ${type}, tail int`)
      await db.query(`insert into ${name} values (1, ${literal ?? '?'}, 7)`, literal ? [] : [value])
      await db.query(`insert into ${name} values (2, ?, 7)`, [value])
      await db.query(`insert into ${name} values (3, ?, 7)`, [null])
      assertEqual(await rowsOf(db, `select v, tail from ${name} order by id`), [
        [value, 7],
        [value, 7],
        [null, 7],
      ])
    },
  }
}

/** Every built-in type: as a literal, as a parameter and as NULL. */
export const TYPE_PROBES: Probe[] = [
  ...TYPES.map(([type, literal, value]) => typeProbe(type, value, literal)),
  ...LARGE.map(([type, value]) => typeProbe(type, value)),
]
