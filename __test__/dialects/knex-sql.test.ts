// The SQL that the Knex client writes. The test server's agreement would be no evidence for it, so each expected text is
// written out from docs/protocol/sql-dialect.md.
import knex from 'knex'
import { describe, expect, test } from 'vitest'
import { InformixClient } from '../../src/dialects/knex/index.ts'
import { typed, UsageError } from '../../src/index.ts'

// Without a pool, nothing can be run.
const db = knex({
  client: InformixClient,
  connection: { timeZone: 'Europe/Berlin' },
  pool: { max: 0 },
  log: { warn() {} },
})
const raw = (...args) => db.raw(...args)
const ONE = 'informix.systables where tabid = 1'
const ROW = `(select 1 as sqli_one from ${ONE}) as sqli_row`
const TEXT = 'cast(? as lvarchar(256))'
const UNLESS = '<unless its key is there>'
const ELSE = '<and only if that finds no row>'
const INT = 'cast(? as integer)'
const NOON = new Date('2026-01-02T11:00:00Z')

const t = () => db('t')
const a = () => db('t').select('a')
const u = () => db('u').select('b')
const create = (define) => db.schema.createTable('t', define)
const alter = (define) => db.schema.alterTable('t', define)
const view = (query) => db.schema.createView('v', (v) => v.as(query))

function native(built) {
  const all = [built.toSQL()].flat().map((one) => one.toNative())
  return [all.map(({ sql }) => sql).join('; '), all.flatMap(({ bindings }) => bindings)]
}

/** Each row is what is built, its SQL, and its parameters if it has any. `around` puts the first two into a statement. */
function expectSql(rows, around = (built, text) => [built, text]) {
  for (const [given, part, values = []] of rows)
    test(part || 'nothing', () => {
      const [built, text] = around(given, part)
      expect(native(built)).toEqual([text, values])
    })
}

/** Each row is what is built, and words of its refusal. */
function expectRefusals(rows) {
  for (const [built, words] of rows)
    test(words, () => {
      expect(() => built.toSQL()).toThrow(UsageError)
      expect(() => built.toSQL()).toThrow(words)
    })
}

describe('queries', () =>
  expectSql([
    [
      db('t as x').withSchema('Ann').select('x.firstName as n', { m: 'b' }),
      'select "x"."firstName" as "n", "b" as "m" from "Ann"."t" as "x"',
    ],
    [db({ x: 't', y: 'u' }).withSchema('o').select('x.*'), 'select "x".* from "o"."t" as "x", "o"."u" as "y"'],
    [t().select(db.ref('a').withSchema('t').as('b')), 'select "t"."a" as "b" from "t"'],
    [t().select('a"; drop ?', 'b\\?').where('c', 1), 'select "a""; drop ?", "b\\?" from "t" where "c" = ?', [1]],
    [
      t()
        .distinct(raw('? as n', [3]))
        .limit(10)
        .offset(5),
      `select skip ? first ? distinct ${INT} as n from "t"`,
      [5, 10, 3],
    ],
    [a().offset(5), 'select skip ? "a" from "t"', [5]],
    [a().limit(2, { skipBinding: true }), 'select first 2 "a" from "t"'],
    [t().first('a'), 'select first ? "a" from "t"', [1]],
    [a().limit(3).clear('limit'), 'select "a" from "t"'],
    [a().orderBy('a').limit(0), 'select * from (select "a" from "t") as sqli_q where 1 = 0'],
    [db.from(u().select(1).limit(2).as('x')), 'select * from (select first ? "b", 1 as sqli_2 from "u") as "x"', [2]],
    [db.select(raw('?', [NOON])), `select cast(? as datetime year to fraction(5)) from ${ONE}`, [NOON]],
    [db.fromRaw('? as x', [u().orderBy('b')]), 'select * from (select "b" from "u" order by "b" asc) as x'],
    [db.select(1).where(true), `select 1 from ${ROW} where 1 = 1`],
    [db.select({ now: db.fn.now(3) }), `select current year to fraction(5) as "now" from ${ONE}`],
    [
      t().select({ n: u().limit(1) }),
      'select (select * from (select first ? "b" from "u") as sqli_q) as "n" from "t"',
      [1],
    ],
    [
      t().select(u().whereColumn('u.k', 't.k').limit(1).as('n')),
      'select (select first ? "b" from "u" where "u"."k" = "t"."k") as "n" from "t"',
      [1],
    ],
    [
      t().count().max('a').max('b').sumDistinct('c as s').avg({ m: 'd' }),
      'select count(*) as "count", max("a") as "max", max("b") as "max_2", sum(distinct "c") as "s", avg("d") as "m" from "t"',
    ],
    [t().count(raw('distinct ??', ['a']), { as: 'n' }), 'select count(distinct "a") as "n" from "t"'],
    [
      a().groupBy('a', 'b').having(raw('count(*)'), '>', 1),
      'select "a" from "t" group by "a", "b" having count(*) > ?',
      [1],
    ],
    [
      a()
        .having((g) => g.having('a', '=', 1).where('b', 2))
        .havingNotNull('c'),
      'select "a" from "t" having ("a" = ? and "b" = ?) and "c" is not null',
      [1, 2],
    ],
    [
      a()
        .select(raw('lower(??) as l', ['b']))
        .groupByRaw('lower(??)', ['b']),
      'select "a", lower("b") as l from "t" group by 2',
    ],
    [
      t()
        .select(raw('YEAR(d) y, ? as c', [1]), raw('mod(a, ?)', [2]), 'b')
        .groupByRaw('mod(a,?), year(d), t.b', [2]),
      'select YEAR(d) y, ? as c, mod(a, ?), "b" from "t" group by 3, 1, t.b',
      [1, 2],
    ],
    [
      t().select(raw('case when a is null then 1 end')).groupByRaw('case when a is null then 1 end'),
      'select case when a is null then 1 end from "t" group by 1',
    ],
    [
      db.from(u().select(raw('b + c'), raw('case when c then 1 end'), raw('f(c) d'), raw('u.e')).as('x')),
      'select * from (select "b", b + c as sqli_2, case when c then 1 end as sqli_3, f(c) d, u.e from "u") as "x"',
    ],
    [
      a()
        .orderBy('a', 'DESC', 'last')
        .orderBy([{ column: 'b', nulls: 'first' }])
        .orderByRaw('c + 1'),
      'select "a" from "t" order by "a" desc nulls last, "b" asc nulls first, c + 1',
    ],
    [
      t().rank('r', [{ column: 'a', order: 'desc' }], 'b'),
      'select rank() over (partition by "b" order by "a" desc) as "r" from "t"',
    ],
    [
      t()
        .rowNumber('r', (w) => w.orderBy('a'))
        .denseRank('d', raw('order by ??', ['b'])),
      'select row_number() over (order by "a" asc) as "r", dense_rank() over (order by "b") as "d" from "t"',
    ],
    [t().first().forUpdate('t'), 'select first ? * from "t" for update', [1]],
    [a().comment('why').hintComment('FULL(t)').limit(1), '/* why */ select /*+ FULL(t) */ first ? "a" from "t"', [1]],
    [t().jsonExtract('doc', '$.a[0].b', 'x'), `select bson_value_lvarchar("doc", 'a.0.b') as "x" from "t"`],
  ]))

describe('joins', () =>
  expectSql(
    [
      [(q) => q.join('u', 't.k', 'u.k'), 'inner join "u" on "t"."k" = "u"."k"'],
      [
        (q) => q.leftOuterJoin('u', { a: 'b' }).rightJoin('v', 'a', '<', 'c'),
        'left outer join "u" on "a" = "b" right join "v" on "a" < "c"',
      ],
      [
        (q) => q.fullOuterJoin('u as x', (j) => j.using(['k', 'l'])),
        'full outer join "u" as "x" on "t"."k" = "x"."k" and "t"."l" = "x"."l"',
      ],
      [(q) => q.join('u', 'u.k', raw('?', [NOON])), 'inner join "u" on "u"."k" = ?', [NOON]],
      [(q) => q.crossJoin('u'), 'inner join "u" on 1 = 1'],
      [
        (q) => q.join(u().as('x'), (j) => j.onVal('b', 1).orOn((g) => g.onNull('b').onIn('c', [2]))),
        'inner join (select "b" from "u") as "x" on "b" = ? or ("b" is null and "c" in (?))',
        [1, 2],
      ],
      [
        (q) => q.join('u', (j) => j.onNotBetween('b', [1, 2]).onExists(u())),
        'inner join "u" on "b" not between ? and ? and exists (select "b" from "u")',
        [1, 2],
      ],
      [
        (q) => q.join('u', (j) => j.onJsonPathEquals('a', '$.x', 'b', '$.y')),
        `inner join "u" on bson_value_lvarchar("a", 'x') = bson_value_lvarchar("b", 'y')`,
      ],
      [
        (q) => q.joinRaw('join lateral ? on 1 = 1', [u().as('x')]),
        'join lateral (select "b" from "u") as "x" on 1 = 1',
      ],
    ],
    (add, text) => [add(a()), `select "a" from "t" ${text}`],
  ))

describe("calls of which Knex's own builder loses a part", () => {
  expectSql([
    [a().whereNot('a', 'in', [1]), 'select "a" from "t" where not ("a" in (?))', [1]],
    [a().where('b', 1).orWhereNot('a', 'is', null), 'select "a" from "t" where "b" = ? or not ("a" is null)', [1]],
    [a().not.andWhere('b', 'in', [1]), 'select "a" from "t" where not ("b" in (?))', [1]],
    [
      a()
        .where(u(), '>', 1)
        .orWhere((q) => q.from('u').max('b'), '<', 2),
      'select "a" from "t" where (select "b" from "u") > ? or (select max("b") as "max" from "u") < ?',
      [1, 2],
    ],
    [
      t().increment({ a: 9007199254740993n }).decrement('b', '1234567890123456.78'),
      'update "t" set "a" = "a" + cast(? as bigint), "b" = "b" - cast(? as decimal(18,2))',
      [9007199254740993n, '1234567890123456.78'],
    ],
    [a().whereColumn('a', 'between', ['b', 'c']), 'select "a" from "t" where "a" between "b" and "c"'],
    [
      a().groupBy('a').havingNull('a').orHavingIn('a', []).havingNotIn('a', []),
      'select "a" from "t" group by "a" having "a" is null or 1 = 0 and 1 = 1',
    ],
    [
      a()
        .clone()
        .join('u', (j) =>
          j
            .onNotIn('b', [])
            .onNull('c')
            .on((g) => g.onIn('b', [])),
        ),
      'select "a" from "t" inner join "u" on 1 = 1 and "c" is null and (1 = 0)',
    ],
  ])

  test('a limit or an offset that is no number is refused', () => {
    for (const call of [
      () => a().limit('ten'),
      () => a().limit(1e21),
      () => a().limit(u()),
      () => a().offset(Number.NaN),
    ])
      expect(call).toThrow('must be a whole number')
  })
})

describe('set operations and WITH', () =>
  expectSql([
    [
      a().groupBy('a').union(u()).unionAll(u(), true),
      'select "a" from "t" group by "a" union select "b" from "u" union all select "b" from "u"',
    ],
    [
      db.intersect(a(), u()).except(u()),
      'select "a" from "t" intersect select "b" from "u" except select "b" from "u"',
    ],
    [
      a().union(u()).orderBy('a').limit(3),
      'select first ? * from (select "a" from "t" union select "b" from "u") as sqli_q order by "a" asc',
      [3],
    ],
    [
      a().union(u().orderBy('b').limit(1)),
      'select "a" from "t" union select * from (select first ? "b" from "u" order by "b" asc) as sqli_q',
      [1],
    ],
    [
      a().except(u().union(u())),
      'select "a" from "t" except select * from (select "b" from "u" union select "b" from "u") as sqli_q',
    ],
    [
      a().except(raw('select b from u union select c from v'), true),
      'select "a" from "t" except select * from (select b from u union select c from v) as sqli_q',
    ],
    [
      db.with('w', u()).withMaterialized('x', ['c'], u()).from('w').offset(1),
      'with "w" as (select "b" from "u"), "x" ("c") as (select "b" from "u") select skip ? * from "w"',
      [1],
    ],
    [
      db.withRecursive('r', (q) => q.select(raw('? as n', [1])).unionAll(db('r').select('n'))).from('r'),
      `with "r" ("n") as (select ${INT} as n from ${ROW} union all select "n" from "r") select * from "r"`,
      [1],
    ],
    [db.with('w', u()).from('t').del(), 'with "w" as (select "b" from "u") delete from "t"'],
  ]))

describe('conditions', () =>
  expectSql(
    [
      [
        (q) => q.where({ a: true, b: null }).orWhereNot('c', '>', 1),
        '"a" = ? and "b" is null or not ("c" > ?)',
        [true, 1],
      ],
      [(q) => q.whereNot((g) => g.where('a', 1).orWhereRaw('b')).where(() => {}), 'not ("a" = ? or b)', [1]],
      [(q) => q.whereIn('a', []).orWhereNotIn('a', []), '1 = 0 or 1 = 1'],
      [
        (q) => q.whereNotIn('a', [1, 2]).whereBetween('b', [3, 4]),
        '"a" not in (?, ?) and "b" between ? and ?',
        [1, 2, 3, 4],
      ],
      [(q) => q.whereIn(raw('?', [1]), [2]), `${INT} in (${INT})`, [1, 2]],
      [(q) => q.whereIn('a', u().orderBy('b')), '"a" in (select "b" from "u")'],
      [
        (q) => q.whereIn('a', u().orderBy('b').limit(2)),
        '"a" in (select * from (select first ? "b" from "u" order by "b" asc) as sqli_q)',
        [2],
      ],
      [
        (q) => q.whereIn('a', u().union(u())),
        '"a" in (select * from (select "b" from "u" union select "b" from "u") as sqli_q)',
      ],
      [
        (q) => q.whereNotExists(u()).where('a', u()),
        'not exists (select "b" from "u") and "a" = (select "b" from "u")',
      ],
      [
        (q) =>
          q.whereIn(
            ['a', 'b'],
            [
              [1, 2],
              [3, 4],
            ],
          ),
        '(("a" = ? and "b" = ?) or ("a" = ? and "b" = ?))',
        [1, 2, 3, 4],
      ],
      [
        (q) => q.whereIn(['a', 'c'], u().select('d')),
        'exists (select 1 from (select "b", "d" from "u") as sqli_q (sqli_1, sqli_2) where sqli_1 = "a" and sqli_2 = "c")',
      ],
      [
        (q) => q.whereNotIn(['a'], u()),
        'not exists (select 1 from (select "b" from "u") as sqli_q (sqli_1) where (sqli_1 = "a" or sqli_1 is null or "a" is null))',
      ],
      [
        (q) => q.whereLike('a', 'x%').whereILike('b', 'y%'),
        `"a" like ? and lower("b") like lower(${TEXT})`,
        ['x%', 'y%'],
      ],
      [
        (q) => q.where('a', '~', 'x').where('a', 'not regexp', 'y'),
        `regex_match("a", ${TEXT}) and not regex_match("a", ${TEXT})`,
        ['x', 'y'],
      ],
      [(q) => q.whereExists(u().orderBy('b').first()), 'exists (select "b" from "u")'],
      [(q) => q.whereExists(u().limit(0)), 'exists (select * from (select "b" from "u") as sqli_q where 1 = 0)'],
      [
        (q) => q.whereRaw("a = '--' -- why").whereRaw("b = '--'").whereNull('c'),
        `a = '--' -- why\n and b = '--' and "c" is null`,
      ],
      [(q) => q.whereIn(raw('(??,??)', ['a', 'b']), [[1, 2]]), '(("a" = ? and "b" = ?))', [1, 2]],
      [(q) => q.where('a', '&', 4), `bitand("a", ${INT}) <> 0`, [4]],
      [
        (q) => q.whereJsonPath('doc', '$.n', '>', 1).whereJsonPath('doc', '$.s', '=', 'x'),
        `bson_value_double("doc", 'n') > ? and bson_value_lvarchar("doc", 's') = ?`,
        [1, 'x'],
      ],
      [
        (q) => q.whereRaw(":c: = :v and b = ':v \\?' and c::int = 1", { c: 'a?', v: 1 }),
        `"a?" = ? and b = ':v ?' and c::int = 1`,
        [1],
      ],
      [(q) => q.whereRaw("a = '?' /* ? */ and ?? = ?", ['b', '?']), `a = '?' /* ? */ and "b" = ?`, ['?']],
    ],
    (add, text) => [add(a()), `select "a" from "t" where ${text}`],
  ))

describe('writes', () => {
  const row = () => t().insert({ k: 1, a: 2 })
  const INSERT = 'insert into "t" ("a", "k") values (?, ?)'
  expectSql([
    [
      t().insert([
        { k: 1, a: 2 },
        { a: 3, k: 4 },
      ]),
      `${INSERT}; ${INSERT}`,
      [2, 1, 3, 4],
    ],
    [t().insert({ a: undefined, b: raw('DEFAULT'), c: u() }), 'insert into "t" ("c") values ((select "b" from "u"))'],
    [
      knex({ client: InformixClient, useNullAsDefault: true })('t').insert({ a: undefined }),
      'insert into "t" ("a") values (?)',
      [null],
    ],
    [t().insert({}), 'insert into "t" ("<its serial column>") values (0)'],
    [t().insert([]), ''],
    [row().returning('id'), INSERT, [2, 1]],
    [
      db.into(raw('?? (??)', ['t', 'a'])).insert(u().limit(1)),
      'insert into "t" ("a") select * from (select first ? "b" from "u") as sqli_q',
      [1],
    ],
    [row().onConflict('k').merge(), `update "t" set "a" = ? where "k" = ? ${ELSE}; ${INSERT}`, [2, 1, 2, 1]],
    [
      row()
        .onConflict('k')
        .merge({ a: raw('a + ??', ['excluded.a']) })
        .where('a', 0),
      `update "t" set "a" = a + ? where "k" = ? and ("a" = ?) ${ELSE}; ${INSERT}`,
      [2, 1, 0, 2, 1],
    ],
    [
      row()
        .onConflict('k')
        .merge({ a: raw("f(?, EXCLUDED.a, 'excluded.a', ?)", [8, 9]) })
        .where('excluded.a', '>', 0),
      `update "t" set "a" = f(?, ?, 'excluded.a', ?) where "k" = ? and (${INT} > ?) ${ELSE}; ${INSERT}`,
      [8, 2, 9, 1, 2, 0, 2, 1],
    ],
    [
      t()
        .insert({ k: 1, a: raw('1 + 1') })
        .onConflict('k')
        .merge({ a: raw('a * ??', ['excluded.a']) }),
      `update "t" set "a" = a * (1 + 1) where "k" = ? ${ELSE}; insert into "t" ("a", "k") values (1 + 1, ?)`,
      [1, 1],
    ],
    [t().select('a').orderBy('a').del(), 'delete from "t"'],
    [row().onConflict('k').ignore(), `select 1 as found from "t" where "k" = ? ${ELSE}; ${INSERT}`, [1, 2, 1]],
    [row().onConflict().ignore(), `${INSERT} ${UNLESS}`, [2, 1]],
    [
      db('t as x').update({ 'x.a': 1, b: undefined }).where('x.k', 2),
      'update "t" as "x" set "a" = ? where "x"."k" = ?',
      [1, 2],
    ],
    [
      t().increment('a', 0.25).decrement('b'),
      `update "t" set "a" = "a" + cast(? as decimal(2,2)), "b" = "b" - ${INT}`,
      [0.25, 1],
    ],
    [
      t().join('u', 't.k', 'u.k').where('b', 1).orWhere('b', 2).del(),
      'delete from "t" where exists (select 1 from "u" where ("t"."k" = "u"."k") and ("b" = ? or "b" = ?))',
      [1, 2],
    ],
    [t().truncate(), 'truncate table "t"'],
  ])
})

describe('columns', () =>
  expectSql(
    [
      [(c) => c.increments(), '"id" serial not null primary key'],
      [(c) => c.bigIncrements('a', { primaryKey: false }), '"a" bigserial not null'],
      [
        (c) => [c.tinyint('a'), c.mediumint('b'), c.integer('c', 11).unsigned(), c.bigint('d')],
        '"a" smallint, "b" integer, "c" integer, "d" bigint',
      ],
      [
        (c) => [c.real('a'), c.float('b', 8, 2), c.double('c'), c.decimal('d'), c.decimal('e', 32, 0)],
        '"a" smallfloat, "b" float, "c" float, "d" decimal(8,2), "e" decimal(32,0)',
      ],
      [
        (c) => [c.string('a'), c.string('b', 256), c.char('c', 3), c.text('d', 'longtext')],
        '"a" varchar(255), "b" lvarchar(256), "c" char(3), "d" text',
      ],
      [(c) => [c.binary('a', 16), c.blob('b'), c.json('c'), c.jsonb('d')], '"a" byte, "b" blob, "c" json, "d" bson'],
      [(c) => c.uuid('a', { primaryKey: true }), '"a" char(36) not null primary key'],
      [
        (c) => [c.timestamp('a'), c.datetime('b', { precision: 0 }), c.time('c')],
        '"a" datetime year to fraction(5), "b" datetime year to second, "c" datetime hour to second',
      ],
      [(c) => c.specificType('a', 'money(8,2)').nullable().comment('left out'), '"a" money(8,2)'],
      [(c) => c.enu('a', ["it's", '\\?']), `"a" varchar(255), check ("a" in ('it''s', '\\?'))`],
      [(c) => c.boolean('a').notNullable().defaultTo(false), `"a" boolean default 'f' not null`],
      [
        (c) => [c.string('a', 9).defaultTo("'?\\?"), c.integer('b').defaultTo(null).notNullable()],
        `"a" varchar(9) default '''?\\?', "b" integer not null`,
      ],
      [
        (c) => [c.date('a').defaultTo(db.fn.now()), c.timestamp('b', { precision: 3 }).defaultTo(db.fn.now())],
        '"a" date default today, "b" datetime year to fraction(3) default current year to fraction(3)',
      ],
      [
        (c) => c.datetime('a', { precision: 0 }).defaultTo(NOON),
        '"a" datetime year to second default datetime(2026-01-02 12:00:00) year to second',
      ],
      [
        (c) => [c.increments('a'), c.integer('b').primary('pk')],
        '"a" serial not null, "b" integer not null, primary key ("b") constraint "pk"',
      ],
      [(c) => c.integer('a').unique(), '"a" integer, unique ("a") constraint "t_a_unique"'],
      [
        (c) =>
          c
            .integer('a')
            .checkPositive('p')
            .checkNotIn([1])
            .checkBetween([
              [1, 2],
              [4, 5],
            ]),
        '"a" integer, check ("a" > 0) constraint "p", check ("a" not in (1)), check ("a" between 1 and 2 or "a" between 4 and 5)',
      ],
      [
        (c) => [c.char('a', 9).checkLength('>', 2), c.check('?? <> ?', ['a', '?'], 'c')],
        `"a" char(9), check (char_length("a") > 2), check ("a" <> '?') constraint "c"`,
      ],
    ],
    (define, text) => [create(define), `create table "t" (${text}) lock mode row`],
  ))

describe('the schema', () => {
  expectSql([
    [
      create((c) => c.integer('a').references('u.id').onDelete('CASCADE').onUpdate('RESTRICT').index()),
      'create table "t" ("a" integer) lock mode row; create index "t_a_index" on "t" ("a"); alter table "t" add constraint foreign key ("a") references "u" ("id") on delete cascade constraint "t_a_foreign"',
    ],
    [
      db.schema.withSchema('o').createTableIfNotExists('t', (c) => c.date('a')),
      'create table if not exists "o"."t" ("a" date) lock mode row',
    ],
    [
      db.schema.dropTable('t').dropTableIfExists('u').dropViewIfExists('v'),
      'drop table "t" restrict; drop table if exists "u" restrict; drop view if exists "v" restrict',
    ],
    [db.schema.withSchema('o').renameTable('t', 'u'), 'rename table "o"."t" to "u"'],
    [db.schema.createSchema('o'), ''],
    [db.schema.raw('update t set a = ?', ['x\ny']), 'update t set a = ?', ['x\ny']],
    [view(t().whereRaw('a-? > 0', [-1])), 'create view "v" as select * from t where a- -1 > 0'],
    [db.schema.raw('alter table ?? modify (a int default ?)', ['t', 1]), 'alter table "t" modify (a int default 1)'],
    [alter((c) => c.integer('a').notNullable().defaultTo(0)), 'alter table "t" add ("a" integer default 0 not null)'],
    [
      alter((c) => c.bigint('a').notNullable().defaultTo(0).alter()),
      'alter table "t" modify ("a" bigint default 0 not null)',
    ],
    [
      alter((c) => c.setNullable('a')),
      'alter table "t" modify ("a" <its definition from the catalog, with the change>)',
    ],
    [
      alter((c) => c.dropColumns('a', 'b').renameColumn('c', 'd')),
      'alter table "t" drop ("a"); alter table "t" drop ("b"); rename column "t"."c" to "d"',
    ],
    [
      alter((c) => c.unique(['a', 'b'], { indexName: 'uq' }).primary('c')),
      'alter table "t" add constraint unique ("a", "b") constraint "uq"; alter table "t" add constraint primary key ("c") constraint "t_pkey"',
    ],
    [
      alter((c) => c.unique('a', { useConstraint: false }).dropIndex('b')),
      'create unique index "t_a_unique" on "t" ("a"); drop index "t_b_index"',
    ],
    [
      alter((c) => c.dropUnique('a').dropForeign('b').dropChecks('c')),
      'alter table "t" drop constraint "t_a_unique"; alter table "t" drop constraint "t_b_foreign"; alter table "t" drop constraint "c"',
    ],
    [
      view(t().select('a', 'order', 'B').where({ c: "'?", d: true }).orderBy('a')),
      `create view "v" as select a, "order", "B" from t where c = '''?' and d = cast('t' as boolean)`,
    ],
    [
      view(a().count('* as n').where('b', NOON).groupBy('a')),
      'create view "v" ("a", "n") as select a, count(*) as n from t where b = datetime(2026-01-02 12:00:00.00000) year to fraction(5) group by a',
    ],
    [
      db.schema.createViewOrReplace('v', (v) => [v.columns(['x']), v.as(a()), v.checkOption()]),
      'drop view if exists "v" restrict; create view "v" ("x") as select a from t with check option',
    ],
  ])

  test('a name that Knex makes up fits 128 bytes, and is the same when it is dropped', () => {
    const long = 'é'.repeat(64)
    const [made, dropped] = ['index', 'dropIndex'].map(
      (method) => /index "(.*?)"/.exec(native(alter((c) => c[method](long)))[0])[1],
    )
    expect([Buffer.byteLength(made) <= 128, dropped]).toEqual([true, made])
  })
})

test('toString writes literals, and leaves question marks in names and values alone', () => {
  const query = db('t?').where({ 'a\\?': "'?", b: true, c: typed(1, 'int'), d: 2n })
  expect(String(query)).toBe(
    `select * from "t?" where "a\\?" = '''?' and "b" = cast('t' as boolean) and "c" = ? and "d" = 2`,
  )
})

describe('refusals of queries', () =>
  expectRefusals([
    [a().offset(raw('1 + 1')), 'an expression as a limit or an offset'],
    [a().limit(-1), 'a whole number that is not negative'],
    [t().join('u', 'a', 'b').pluck('u.id').select('t.id'), 'pluck() before another column'],
    [t().pluck('b as a').select('*'), 'Call pluck() last'],
    [t().pluck('a').select(raw('b a')), 'that may have its name'],
    [
      t()
        .select(raw('mod(a, ?)', [2]))
        .groupByRaw('mod(a, ?)', [3]),
      'Select it too',
    ],
    [t().where(async () => {}), 'cannot be async'],
    [t().distinctOn('a'), 'DISTINCT ON'],
    [t().countDistinct('a', 'b'), 'an aggregate of several columns'],
    [t().count('t.*'), 'an aggregate of whole rows'],
    [a().groupByRaw('lower(a)'), 'GROUP BY an expression that is not selected'],
    [a().orderBy(u()), 'a subquery in ORDER BY'],
    [a().orderBy('a', 'down'), '"down" as a direction'],
    [a().orderBy('a', 'asc', 'first; drop'), 'as the place of NULLs'],
    [a().union(db('u').select(raw('?', [null]))), 'a NULL without a type'],
    [a().union(u()).intersect(u()), 'INTERSECT after another set operation'],
    [db.union(a(), u()).where('a', 1), 'a clause on a set operation'],
    [a().whereIn('a', db.with('w', u()).from('w')), 'WITH inside another statement'],
    [db.with('w', t().del()).from('w'), 'del() inside another statement'],
    [db.withRecursive('r', a().union(db('r'))).from('r'), 'UNION without ALL'],
    [db.withRecursive('r', t().unionAll(db('r'))).from('r'), 'a recursive WITH without the names'],
    [a().outerJoin('u', 'a', 'b'), 'the join type "outer"'],
    [t().leftJoin('u', (j) => j.using('k')), '* in an outer join with USING'],
    [
      a()
        .crossJoin('v')
        .join('u', (j) => j.using('k')),
      'USING unless it joins the first two',
    ],
    ...['forShare', 'forKeyShare', 'forNoKeyUpdate'].map((lock) => [a()[lock](), `${lock}()`]),
    ...['skipLocked', 'noWait'].map((mode) => [a().forUpdate()[mode](), `${mode}()`]),
    [a().orderBy('a').forUpdate(), 'FOR UPDATE with several tables'],
    [a().whereExists(u().forUpdate()), 'FOR UPDATE in a subquery'],
    ...['^', '<<', '<=>', 'match', '@>', '?', 'similar to'].map((op) => [a().where('a', op, 1), `the operator ${op}`]),
    [a().whereIn(['a', 'b'], [[1]]), 'tuples of its size'],
    [a().where('b', undefined), 'Undefined binding(s) detected for the column "b"'],
    [raw('? ?', [1]), 'Expected 1 bindings, saw 2'],
    [db.select(raw('?', [Buffer.alloc(1)])), 'Use typed()'],
    ...['jsonSet', 'jsonInsert', 'jsonRemove'].map((method) => [t()[method]('a', '$.b'), `${method}()`]),
    ...['whereJsonObject', 'whereJsonSupersetOf', 'whereJsonSubsetOf'].map((method) => [
      t()[method]('a', {}),
      `${method}()`,
    ]),
    [t().jsonExtract('a', '$.*'), 'a JSON path'],
    [db('t', { only: true }), 'only() in SELECT'],
    [t().options({ nestTables: true }), 'the option nestTables'],
    [t().where((g) => g.where('a', 1).limit(1)), 'limit() in a group of conditions'],
  ]))

describe('refusals of writes', () => {
  const row = () => t().insert({ k: 1 })
  const set = () => t().update({ a: 1 })
  expectRefusals([
    [set().returning('id'), 'returning() in UPDATE'],
    [t().del('id'), 'returning() in DELETE'],
    [set().join('u', 'a', 'b'), 'join() in UPDATE'],
    [set().limit(1), 'limit() in UPDATE'],
    [set().distinct('a'), 'select() in UPDATE'],
    [t().del().orderBy('a').limit(1), 'limit() in DELETE'],
    [t().truncate().where('a', 1), 'where() in TRUNCATE'],
    [t().update({ a: raw('default') }), 'DEFAULT as the new value'],
    [t().update({ a: undefined }), 'Empty .update() call'],
    [t().update({ 'u.a': 1 }), 'writing to "u.a"'],
    [set().increment('a'), 'two new values for "a"'],
    [t().increment('a', 'x'), 'must be a number'],
    [t().leftJoin('u', 'a', 'b').del(), 'another join than an inner one'],
    [t().join('t', 'a', 'b').del(), 'joins its own table'],
    [t().insert([{ a: 1 }, null, { a: 2 }]), 'A row to insert must be an object'],
    [row().where('a', 1), 'where() in INSERT without merge()'],
    [t().insert({ k: 1, a: '10' }).onConflict('k').merge().where('excluded.a', '>', '9'), 'compared as text'],
    [row().onConflict().merge(), 'an upsert without the columns of its key'],
    [row().onConflict(raw('(k) where a')).ignore(), 'raw SQL in onConflict()'],
    [row().onConflict('k').merge(['a']), 'merging "a" from a row that has no value'],
    [t().insert(u()).onConflict('k').ignore(), 'onConflict() for the rows of a query'],
    [t().insert(u(), 'id'), 'returning() for the rows of a query'],
  ])
})

describe('refusals of the schema', () => {
  const key = (finish) => create((c) => finish(c.integer('a').references('u.id')))
  expectRefusals([
    ...['geometry', 'geography', 'point', 'bit', 'year', 'set'].map((type) => [
      create((c) => c[type]('a')),
      `the type ${type}`,
    ]),
    ...['first', 'after', 'collate', 'checkRegex'].map((word) => [
      alter((c) => c.string('a')[word]('b')),
      `${word}() on a column`,
    ]),
    [create((c) => c.decimal('a', null)), 'a DECIMAL of any size'],
    [create((c) => c.decimal('a', 33)), 'more than 32 digits'],
    [create((c) => c.string('a', 40_000)), 'a VARCHAR of more than'],
    [create((c) => c.enu('a', ['x'], { useNative: true })), 'an enum that is a type of its own'],
    [create((c) => c.uuid('a', { useBinaryUuid: true })), 'the option useBinaryUuid'],
    [create((c) => c.text('a').defaultTo('x')), 'a default for a TEXT column'],
    [create((c) => c.increments().defaultTo(1)), 'a default for a serial column'],
    [create((c) => c.integer('a').defaultTo(raw('1 + 1'))), 'an expression as a default'],
    [create((c) => c.string('a').defaultTo('a\nb')), 'a line break'],
    [create((c) => c.integer('a').unique().index()), 'two keys or indexes on (a)'],
    [create((c) => c.integer('a').references('id')), 'needs references() and inTable()'],
    [key((k) => k.onDelete('SET NULL')), 'ON DELETE SET NULL'],
    [key((k) => k.onUpdate('CASCADE')), 'ON UPDATE CASCADE'],
    [key((k) => k.deferrable('deferred')), 'the option deferrable of foreign()'],
    [alter((c) => c.increments()), 'adding a serial column'],
    [alter((c) => c.integer('a').alterType('bigint')), 'alterType() on a column'],
    [alter((c) => c.index('a', 'i', 'gin')), 'the option indexType of index()'],
    [alter((c) => c.unique('a', { predicate: db.whereNotNull('a') })), 'the option predicate of unique()'],
    [alter((c) => c.index([raw('lower(a)')])), 'raw SQL in a key or an index'],
    [view(a().limit(1)), 'a limit or an offset in a view'],
    [view(a().where('a', Buffer.alloc(1))), 'a literal for'],
    ...'createTableLike createMaterializedView refreshMaterializedView dropMaterializedView alterView renameView dropSchema createExtension'
      .split(' ')
      .map((method) => [db.schema[method]('x'), `${method}()`]),
  ])
})

describe('what a later Knex or a plugin records', () => {
  const recording = (builder, statement) => {
    builder._statements.push(statement)
    return builder
  }
  expectRefusals([
    [recording(t(), { grouping: 'window' }), 'window() in SELECT'],
    ...['where', 'having', 'columns', 'group', 'order', 'with'].map((grouping) => [
      recording(t(), { grouping, type: `${grouping}Novel` }),
      `${grouping}Novel()`,
    ]),
    [Object.assign(t(), { _single: { table: 't', sample: 5 } }), 'sample() in SELECT'],
    [Object.assign(t(), { _method: 'upsert' }), 'upsert()'],
    [create((c) => recording(c, { grouping: 'partitions' })), 'partitions() in createTable()'],
    [alter((c) => recording(c, { grouping: 'alterTable', method: 'cluster', args: [] })), 'cluster() on a table'],
    [create((c) => Object.assign(c._single, { engine: 'x' })), 'the option engine of a table'],
    [create((c) => Object.assign(c.integer('a')._modifiers, { stored: [] })), 'stored() on a column'],
  ])
})
