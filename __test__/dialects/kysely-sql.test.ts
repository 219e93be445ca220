// The SQL that the Kysely dialect writes. The test server's agreement would be no evidence for it, so each expected text is
// written out from docs/protocol/sql-dialect.md.
import { DefaultQueryCompiler, Kysely, sql } from 'kysely'
import { describe, expect, test } from 'vitest'
import { InformixDialect } from '../../src/dialects/kysely/index.ts'
import { NODES } from '../../src/dialects/kysely/nodes.ts'
import { createPool, Interval, typed, UsageError } from '../../src/index.ts'

// A pool opens no connection until a query is run, and none is run here.
const URL = 'informix://app@127.0.0.1:1/shop'
const db = new Kysely({
  dialect: new InformixDialect({ pool: createPool(URL, { delimident: true, timeZone: 'Europe/Berlin' }) }),
})
const { schema } = db
const ONE = 'informix.systables where tabid = 1'
const ROW = `(select 1 as sqli_one from ${ONE}) as sqli_row`
const [TRUE, FALSE] = ["cast('t' as boolean)", "cast('f' as boolean)"]
const TEXT = 'cast(? as lvarchar(256))'
const UNLESS = '<unless its key is there>'
const ELSE = '<and only if that finds no row>'
const INT = 'cast(? as integer)'

const from = (table = 't') => db.selectFrom(table)
const a = from().select('a')
const u = from('u').select('b')

/** Each row is what is built, its SQL, and its parameters if it has any. `around` puts both into a statement. */
function expectSql(rows, around = (built, text) => [built, text]) {
  test.each(rows.map(([built, text, values = []]) => [text, built, values]))('%s', (part, given, values) => {
    const [built, text] = around(given, part)
    const { sql, parameters } = built.compile()
    expect([sql, parameters]).toEqual([text, values])
  })
}

describe('queries', () =>
  expectSql([
    [
      db.withSchema('Ann').selectFrom('t as x').select('x.firstName as n'),
      'select "x"."firstName" as "n" from "Ann"."t" as "x"',
    ],
    [from().select(sql.id('a"; drop ?').as('x')), 'select "a""; drop ?" as "x" from "t"'],
    [
      a.distinct().where('a', '=', 1).offset(5).limit(10),
      'select skip ? first ? distinct "a" from "t" where "a" = ?',
      [5, 10, 1],
    ],
    [a.offset(5), 'select skip ? "a" from "t"', [5]],
    [a.offset(0).fetch(3), 'select first ? "a" from "t"', [3]],
    [a.top(3), 'select first ? "a" from "t"', [3]],
    [a.limit(null), 'select "a" from "t"'],
    [a.limit(0), 'select * from (select "a" from "t") as sqli_q where 1 = 0'],
    [
      from(a.orderBy('a').limit(2).as('q')).selectAll(),
      'select * from (select first ? "a" from "t" order by "a") as "q"',
      [2],
    ],
    [
      from(
        from()
          .select((eb) => eb.fn.countAll())
          .as('q'),
      ).selectAll(),
      'select * from (select count(*) as sqli_1 from "t") as "q"',
    ],
    [
      a.intersect(u).union(u).except(u).unionAll(u),
      'select "a" from "t" intersect select "b" from "u" union select "b" from "u" except select "b" from "u" union all select "b" from "u"',
    ],
    [
      a.union(u).orderBy('a').limit(3),
      'select first ? * from (select "a" from "t" union select "b" from "u") as sqli_q order by "a"',
      [3],
    ],
    [
      a.union((eb) => eb.parens(u.orderBy('b').limit(1))),
      'select "a" from "t" union select * from (select first ? "b" from "u" order by "b") as sqli_q',
      [1],
    ],
    [
      a.except((eb) => eb.parens(sql`select b from u union select c from v`)),
      'select "a" from "t" except (select b from u union select c from v)',
    ],
    [
      from()
        .select(sql.lit('cat').as('k'))
        .unionAll(from('u').select(sql.lit('hamster').as('k'))),
      `select cast('cat' as lvarchar(256)) as "k" from "t" union all select cast('hamster' as lvarchar(256)) as "k" from "u"`,
    ],
    [
      db
        .withRecursive('c', (q) => from().select(sql.lit(0).as('n')).unionAll(q.selectFrom('c').select('n')))
        .selectFrom('c')
        .selectAll(),
      'with "c" ("n") as (select cast(0 as integer) as "n" from "t" union all select "n" from "c") select * from "c"',
    ],
    [a.limit(sql`3`), 'select first ? "a" from "t"', [3]],
    [
      from(sql`table(multiset${u.orderBy('b')})`.as('q')).selectAll(),
      'select * from table(multiset(select "b" from "u" order by "b")) as "q"',
    ],
    [db.selectNoFrom((eb) => eb.val(1).as('x')), `select ${INT} as "x" from ${ONE}`, [1]],
    [db.selectNoFrom((eb) => eb.lit(1).as('x')).where(sql`1 = 1`), `select 1 as "x" from ${ROW} where 1 = 1`],
    ...['inner', 'left', 'right', 'full'].map((kind) => [
      a[`${kind}Join`]('u', 'u.b', 't.a'),
      `select "a" from "t" ${kind} join "u" on "u"."b" = "t"."a"`,
    ]),
    [a.crossJoin('u'), 'select "a" from "t" inner join "u" on 1 = 1'],
    [
      a.leftJoinLateral(u.as('x'), (join) => join.onTrue()),
      'select "a" from "t" left join lateral (select "b" from "u") as "x" on 1 = 1',
    ],
    [a.crossApply(u.as('x')), 'select "a" from "t" inner join lateral (select "b" from "u") as "x" on 1 = 1'],
    [a.outerApply(u.as('x')), 'select "a" from "t" left join lateral (select "b" from "u") as "x" on 1 = 1'],
    [
      a
        .select((eb) => eb('b', '+', 1).as('c'))
        .groupBy('a')
        .groupBy((eb) => eb('b', '+', 1))
        .having((eb) => eb.fn.countAll(), '>', 2),
      `select "a", "b" + ${INT} as "c" from "t" group by "a", 2 having count(*) > ?`,
      [1, 2],
    ],
    [
      a.orderBy(
        (eb) => eb.fn('lower', ['b']),
        (by) => by.desc().nullsLast(),
      ),
      'select "a" from "t" order by lower("b") desc nulls last',
    ],
    [
      db
        .with(
          (cte) => cte('c').materialized(),
          () => a,
        )
        .selectFrom('c')
        .selectAll()
        .offset(1),
      'with "c" as (select "a" from "t") select skip ? * from "c"',
      [1],
    ],
    [
      db
        .withRecursive('c', (q) => q.selectNoFrom((eb) => eb.val(1).as('n')).unionAll(q.selectFrom('c').select('n')))
        .selectFrom('c')
        .selectAll(),
      `with "c" ("n") as (select ${INT} as "n" from ${ROW} union all select "n" from "c") select * from "c"`,
      [1],
    ],
    [db.with('c', () => a).deleteFrom('u'), 'with "c" as (select "a" from "t") delete from "u"'],
    [a.where('a', '=', 1).forUpdate('t'), 'select "a" from "t" where "a" = ? for update', [1]],
    [
      a.modifyFront(sql`{+ full(t)}`).modifyEnd(sql`-- note`).limit(1),
      'select {+ full(t)} first ? "a" from "t" -- note',
      [1],
    ],
  ]))

describe('values', () =>
  expectSql(
    [
      ...[
        [1, 'integer'],
        [2 ** 31, 'bigint'],
        [1n, 'bigint'],
        [2n ** 63n, 'decimal(32,0)'],
        [0.5, 'float'],
        [true, 'boolean'],
        [null, 'integer'],
        [new Date(0), 'datetime year to fraction(5)'],
        ['x'.repeat(300), 'lvarchar(512)'],
        ['é'.repeat(300), 'lvarchar(2048)'],
        [Interval.parse('1:30', 'hour to minute'), 'interval hour to minute'],
        [typed('2026-01-02', 'date'), 'DATE'],
      ].map(([value, type]) => [(eb) => eb.val(value), `cast(? as ${type})`, [value]]),
      [(eb) => eb.lit(true), TRUE],
      [() => sql.lit("it's \\"), "'it''s \\'"],
      [() => sql.lit(new Date('2026-01-02T03:04:05.678Z')), 'datetime(2026-01-02 04:04:05.67800) year to fraction(5)'],
      [(eb) => eb.cast(eb.val(1), 'int8'), 'cast(? as bigint)', [1]],
      [(eb) => eb.cast('a', 'text'), 'cast("a" as lvarchar(32739))'],
      [(eb) => eb.cast('a', 'varchar'), 'cast("a" as lvarchar(32739))'],
      [(eb) => eb.cast('a', 'varchar(9)'), 'cast("a" as varchar(9))'],
      [(eb) => eb('a', '*', 1.25), '"a" * cast(? as decimal(3,2))', [1.25]],
      [(eb) => eb('a', '-', '10.05'), '"a" - cast(? as decimal(4,2))', ['10.05']],
      [(eb) => eb.neg(eb.lit(-1)), '-(-1)'],
      [() => sql`1 -${sql.lit(-1)}`, '1 - -1'],
      [(eb) => eb(eb('a', '%', 2), '|', eb('b', '&', eb.ref('c'))), `bitor(mod("a", ${INT}), bitand("b", "c"))`, [2]],
      [(eb) => eb('a', '||', 'x'), `"a" || ${TEXT}`, ['x']],
      [(eb) => eb.fn('upper', [eb.val('x')]), `upper(${TEXT})`, ['x']],
      [(eb) => eb.fn('now'), 'current year to fraction(5)'],
      [() => sql`CURRENT_TIMESTAMP`, 'current year to fraction(5)'],
      [(eb) => eb.fn.coalesce('a', 'b'), 'coalesce("a", "b")'],
      [(eb) => eb.fn.coalesce('a', eb.val(0)), `case when "a" is not null then "a" else ${INT} end`, [0]],
      [
        (eb) =>
          eb
            .case()
            .when('a', '=', 1)
            .then('x')
            .when('b', '=', 2)
            .then(null)
            .else(eb('a', '||', eb.ref('b')))
            .end(),
        `case when "a" = ? then ${TEXT} when "b" = ? then null else cast("a" || "b" as lvarchar(32739)) end`,
        [1, 'x', 2],
      ],
      [
        (eb) => eb.case('a').when(1).then(sql.lit('x')).else(false).end(),
        `case "a" when ${INT} then cast('x' as lvarchar(256)) else ${FALSE} end`,
        [1],
      ],
      [(eb) => eb('a', '>', 1), `case when "a" > ? then ${TRUE} when not ("a" > ?) then ${FALSE} end`, [1, 1]],
      [(eb) => eb.fn.sum('a').filterWhere('b', '=', 1), 'sum(case when "b" = ? then "a" end)', [1]],
      [(eb) => eb.fn.countAll().filterWhere('b', '=', 1), 'count(case when "b" = ? then 1 end)', [1]],
      [(eb) => eb.fn.count('a').distinct(), 'count(distinct "a")'],
      [
        (eb) => eb.fn.sum(eb('a', '+', 1)).over((over) => over.partitionBy('b').orderBy('c', 'desc')),
        'sum("a" + 1) over (partition by "b" order by "c" desc)',
      ],
      [(eb) => eb.ref('doc', '->>').key('a').at(0), `bson_value_lvarchar("doc", 'a.0')`],
      [(eb) => eb.ref('doc', '->>$').key("it's"), `bson_value_lvarchar("doc", 'it''s')`],
      [
        () => u.whereRef('u.b', '=', 't.a').orderBy('b').limit(1),
        '(select first ? "b" from "u" where "u"."b" = "t"."a" order by "b")',
        [1],
      ],
    ],
    (build, text) => [from().select((eb) => build(eb).as('x')), `select ${text} as "x" from "t"`],
  ))

const pair = (eb) => eb.refTuple('a', 'b')
const PAIRS = 'from (select "b", "c" from "u") as sqli_q (sqli_1, sqli_2) where'
const FOUND = `exists (select 1 ${PAIRS} sqli_1 = "a" and sqli_2 = "b")`
const MISSING = `not exists (select 1 ${PAIRS} (sqli_1 = "a" or sqli_1 is null or "a" is null) and (sqli_2 = "b" or sqli_2 is null or "b" is null))`

describe('conditions', () =>
  expectSql(
    [
      [
        (eb) => eb('a', '==', 1).and(eb('b', 'in', [2, 3]).or('c', 'like', 'x%')),
        '("a" = ? and ("b" in (?, ?) or "c" like ?))',
        [1, 2, 3, 'x%'],
      ],
      [(eb) => eb(eb.val(1), 'in', [2]), `${INT} in (${INT})`, [1, 2]],
      [(eb) => eb('a', 'in', []), '1 = 0'],
      [(eb) => eb('a', 'not in', []), '1 = 1'],
      [(eb) => eb.between('a', 1, 2), '"a" between ? and ?', [1, 2]],
      [(eb) => eb.ref('ok'), `"ok" = ${TRUE}`],
      [(eb) => eb.not(eb.ref('ok')), `not ("ok" = ${TRUE})`],
      [(eb) => eb.val(false), '1 = 0'],
      [(eb) => eb('a', 'is', null), '"a" is null'],
      [(eb) => eb('a', '=', eb.lit(null)), '"a" = cast(null as lvarchar(256))'],
      [(eb) => eb('ok', 'is', true), `("ok" is not null and "ok" = ${TRUE})`],
      [(eb) => eb('ok', 'is not', false), `("ok" is null or "ok" <> ${FALSE})`],
      [
        (eb) => eb('a', 'is distinct from', eb.ref('b')),
        `not exists (select "a" from ${ROW} intersect select "b" from ${ROW})`,
      ],
      [(eb) => eb('a', 'is distinct from', 1), '("a" is null or "a" <> ?)', [1]],
      [(eb) => eb('a', 'is not distinct from', null), '"a" is null'],
      [(eb) => eb('a', 'is distinct from', typed(null, 'date')), '"a" is not null'],
      [(eb) => eb(eb.val('x'), 'is not distinct from', eb.ref('a')), '("a" is not null and "a" = ?)', ['x']],
      [(eb) => eb('ok', 'is', sql`TRUE`), `("ok" is not null and "ok" = ${TRUE})`],
      [
        (eb) => eb.and([eb.parens(eb('a', '=', 1), sql`or`, eb('a', '=', 2)), eb('b', '=', 3)]),
        '(("a" = ? or "a" = ?) and "b" = ?)',
        [1, 2, 3],
      ],
      [(eb) => eb('a', 'not ilike', 'x'), `lower("a") not like lower(${TEXT})`, ['x']],
      [(eb) => eb('a', 'regexp', 'x'), `regex_match("a", ${TEXT})`, ['x']],
      [(eb) => eb('a', sql`matches`, 'x*'), '"a" matches ?', ['x*']],
      [(eb) => eb(pair(eb), '=', eb.tuple(1, 2)), '("a" = ? and "b" = ?)', [1, 2]],
      [(eb) => eb(pair(eb), '>=', eb.tuple(1, 2)), '("a" > ? or ("a" = ? and "b" >= ?))', [1, 1, 2]],
      [
        (eb) => eb(pair(eb), 'in', [eb.tuple(1, 2), eb.tuple(3, 4)]),
        '(("a" = ? and "b" = ?) or ("a" = ? and "b" = ?))',
        [1, 2, 3, 4],
      ],
      [(eb) => eb(pair(eb), 'in', u.select('c')), FOUND],
      [(eb) => eb(pair(eb), 'not in', u.select('c')), MISSING],
      [
        (eb) => eb.not(eb(pair(eb), 'in', u.select('c'))),
        `not (case when ${FOUND} then 1 when ${MISSING} then 0 end = 1)`,
      ],
      [(eb) => eb.exists(u.orderBy('b')), 'exists (select "b" from "u")'],
      [
        (eb) => eb.exists(u.whereRef('u.b', '=', 't.a').orderBy('b').limit(1)),
        'exists (select "b" from "u" where "u"."b" = "t"."a")',
      ],
      [
        (eb) => eb.exists(u.offset(1).limit(1)),
        'exists (select * from (select skip ? first ? "b" from "u") as sqli_q)',
        [1, 1],
      ],
      [(eb) => eb.exists(u.limit(0)), 'exists (select * from (select "b" from "u") as sqli_q where 1 = 0)'],
      [(eb) => eb('a', '=', eb.fn.any(u)), '"a" = any (select "b" from "u")'],
      [
        (eb) => eb('a', 'in', u.orderBy('b').limit(2)),
        '"a" in (select * from (select first ? "b" from "u" order by "b") as sqli_q)',
        [2],
      ],
      [
        (eb) => eb('a', 'in', u.union(u)),
        '"a" in (select * from (select "b" from "u" union select "b" from "u") as sqli_q)',
      ],
    ],
    (build, text) => [a.where(build), `select "a" from "t" where ${text}`],
  ))

const into = db.insertInto('t')
const row = into.values({ k: 1, a: 2 })
const INSERT = 'insert into "t" ("k", "a") values (?, ?)'
const merge = db.mergeInto('t').using('u', 'u.k', 't.k')
const MERGE = 'merge into "t" using "u" on "u"."k" = "t"."k"'

describe('writes', () =>
  expectSql([
    [row, INSERT, [1, 2]],
    [
      into.values([{ k: 1, a: 2 }, { k: 3 }, { k: 4, a: sql`default` }]),
      `${INSERT}; insert into "t" ("k") values (?); insert into "t" ("k") values (?)`,
      [1, 2, 3, 4],
    ],
    [into.values({ a: sql`today`, b: u }), 'insert into "t" ("a", "b") values (today, (select "b" from "u"))'],
    [into.defaultValues(), 'insert into "t" ("<its serial column>") values (0)'],
    [into.columns(['a']).expression(u), 'insert into "t" ("a") select "b" from "u"'],
    [
      into.columns(['a']).expression(u.limit(1)),
      'insert into "t" ("a") select * from (select first ? "b" from "u") as sqli_q',
      [1],
    ],
    [row.onConflict((on) => on.doNothing()), `${INSERT} ${UNLESS}`, [1, 2]],
    [row.orIgnore(), `${INSERT} ${UNLESS}`, [1, 2]],
    [
      row.onConflict((on) => on.column('k').doNothing()),
      `select 1 as found from "t" where "k" = ? ${ELSE}; ${INSERT}`,
      [1, 1, 2],
    ],
    [
      row.onConflict((on) => on.column('k').doUpdateSet({ k: 1, a: 2 })),
      `update "t" set "a" = ? where "k" = ? ${ELSE}; ${INSERT}`,
      [2, 1, 1, 2],
    ],
    [
      row.onConflict((on) =>
        on
          .column('k')
          .doUpdateSet((eb) => ({ k: eb.ref('excluded.k'), a: eb('t.a', '+', eb.ref('excluded.a')) }))
          .whereRef('t.a', '<', 'excluded.a'),
      ),
      `update "t" set "a" = "t"."a" + ${INT} where "k" = ? and ("t"."a" < ?) ${ELSE}; ${INSERT}`,
      [2, 1, 2, 1, 2],
    ],
    [
      into
        .values({ k: 1, a: sql`1 + 1` })
        .onConflict((on) => on.column('k').doUpdateSet((eb) => ({ a: eb('excluded.a', '*', eb.lit(2)) }))),
      `update "t" set "a" = (1 + 1) * 2 where "k" = ? ${ELSE}; insert into "t" ("k", "a") values (?, 1 + 1)`,
      [1, 1],
    ],
    ...[
      [Buffer.of(1), '?', [Buffer.of(1)]],
      [null, '("t"."a")', []],
    ].map(([a, text, values]) => [
      into
        .values({ k: 1, a })
        .onConflict((on) => on.column('k').doUpdateSet((eb) => ({ a: eb.fn.coalesce('excluded.a', 't.a') }))),
      `update "t" set "a" = ${text} where "k" = ? ${ELSE}; ${INSERT}`,
      [...values, 1, 1, a],
    ]),
    [
      row.onConflict((on) => on.column('k').doUpdateSet({ a: sql`nvl(${sql.ref('excluded.a')}, 'excluded.a')` })),
      `update "t" set "a" = nvl(?, 'excluded.a') where "k" = ? ${ELSE}; ${INSERT}`,
      [2, 1, 1, 2],
    ],
    [
      db.updateTable('t as x').set('x.a', 1).where('x.k', '=', 2),
      'update "t" as "x" set "a" = ? where "x"."k" = ?',
      [1, 2],
    ],
    [db.deleteFrom('t').where('k', '=', 1), 'delete from "t" where "k" = ?', [1]],
    [
      db.deleteFrom('t').using('u').innerJoin('v', 'v.k', 'u.k').whereRef('u.k', '=', 't.k'),
      'delete from "t" where exists (select 1 from "u", "v" where ("v"."k" = "u"."k") and ("u"."k" = "t"."k"))',
    ],
    [
      merge
        .whenNotMatched()
        .thenInsertValues((eb) => ({ k: eb.ref('u.k') }))
        .whenMatched()
        .thenUpdateSet({ a: 1 }),
      `${MERGE} when matched then update set "a" = ? when not matched then insert ("k") values ("u"."k")`,
      [1],
    ],
    [merge.whenMatched().thenDelete().whenNotMatched().thenDoNothing(), `${MERGE} when matched then delete`],
  ]))

describe('columns', () =>
  expectSql(
    [
      ...Object.entries({
        serial: 'serial not null',
        bigserial: 'bigserial not null',
        int2: 'smallint',
        int4: 'integer',
        int8: 'bigint',
        real: 'smallfloat',
        'double precision': 'float',
        'numeric(12, 2)': 'decimal(12,2)',
        varchar: 'varchar(255)',
        'varchar(256)': 'lvarchar(256)',
        'char(3)': 'char(3)',
        text: 'text',
        'varbinary(9)': 'byte',
        bytea: 'byte',
        blob: 'blob',
        uuid: 'char(36)',
        timestamptz: 'datetime year to fraction(5)',
        'timestamp(0)': 'datetime year to second',
        'datetime(3)': 'datetime year to fraction(3)',
        time: 'datetime hour to second',
        json: 'json',
        jsonb: 'bson',
      }).map(([type, text]) => [[type], text]),
      [[sql`interval day to hour`], 'interval day to hour'],
      [['integer', (c) => c.autoIncrement().unsigned().primaryKey()], 'serial not null primary key'],
      [['bigint', (c) => c.generatedAlwaysAsIdentity()], 'bigserial not null'],
      [
        ['varchar(9)', (c) => c.unique().nullsNotDistinct().notNull().defaultTo("it's ?")],
        "varchar(9) default 'it''s ?' not null unique",
      ],
      [['boolean', (c) => c.defaultTo(false)], "boolean default 'f'"],
      [['integer', (c) => c.defaultTo(null).notNull()], 'integer not null'],
      [['date', (c) => c.defaultTo(sql`CURRENT_DATE`)], 'date default today'],
      [
        ['timestamp(3)', (c) => c.defaultTo(sql`now()`)],
        'datetime year to fraction(3) default current year to fraction(3)',
      ],
      [
        ['timestamp(0)', (c) => c.defaultTo(new Date(0))],
        'datetime year to second default datetime(1970-01-01 01:00:00) year to second',
      ],
      [
        ['integer', (c) => c.references('u.k').onDelete('cascade').onUpdate('restrict').check(sql`c > ${0}`)],
        'integer references "u" ("k") on delete cascade check (c > 0)',
      ],
    ],
    (column, text) => [
      schema.createTable('t').addColumn('c', ...column),
      `create table "t" ("c" ${text}) lock mode row`,
    ],
  ))

const table = schema.createTable('t').addColumn('a', 'integer')
const alter = schema.alterTable('t')
const index = schema.createIndex('i').on('t')
const view = schema.createView('v')

describe('definitions', () =>
  expectSql([
    [
      table
        .ifNotExists()
        .addPrimaryKeyConstraint('pk', ['a'])
        .addUniqueConstraint('uq', ['a', 'b'])
        .addCheckConstraint('ck', sql`a > 0`)
        .addForeignKeyConstraint('fk', ['a'], 'u', ['k'], (key) => key.onDelete('cascade')),
      'create table if not exists "t" ("a" integer, primary key ("a") constraint "pk", unique ("a", "b") constraint "uq", check (a > 0) constraint "ck", foreign key ("a") references "u" ("k") on delete cascade constraint "fk") lock mode row',
    ],
    [table.temporary(), 'create temp table "t" ("a" integer) with no log'],
    [table.modifyEnd(sql`in data lock mode page`), 'create table "t" ("a" integer) in data lock mode page'],
    [table.addIndex('i', ['a']), 'create table "t" ("a" integer) lock mode row; create index "i" on "t" ("a")'],
    [
      schema.createTable('c').as(a.where('a', '=', 1)),
      'create table "c" as select "a" from "t" where "a" = 1; alter table "c" lock mode (row)',
    ],
    [schema.createTable('c').temporary().as(a), 'select "a" from "t" into temp "c" with no log'],
    [schema.dropTable('t').ifExists(), 'drop table if exists "t" restrict'],
    [schema.dropTable('t').cascade(), 'drop table "t" cascade'],
    [
      alter
        .addColumn('b', 'integer', (c) => c.notNull().defaultTo(0))
        .dropColumn('c')
        .renameColumn('d', 'e'),
      'alter table "t" add ("b" integer default 0 not null); alter table "t" drop ("c"); rename column "t"."d" to "e"',
    ],
    [alter.modifyColumn('a', 'bigint', (c) => c.notNull()), 'alter table "t" modify ("a" bigint not null)'],
    [alter.addUniqueConstraint('uq', ['a']), 'alter table "t" add constraint unique ("a") constraint "uq"'],
    [alter.dropConstraint('uq'), 'alter table "t" drop constraint "uq"'],
    [alter.renameConstraint('c', 'd'), 'rename constraint "c" to "d"'],
    [schema.withSchema('ann').alterTable('t').renameTo('u'), 'rename table "ann"."t" to "u"'],
    [
      index.unique().ifNotExists().columns(['a desc', 'b']),
      'create unique index if not exists "i" on "t" ("a" desc, "b")',
    ],
    [schema.dropIndex('i').on('t').ifExists(), 'drop index if exists "i"'],
    [
      view.orReplace().as(
        from()
          .select(['a', 'user', 'Big', (eb) => eb('a', '+', 1).as('n')])
          .where('b', '=', "x'"),
      ),
      `drop view if exists "v" restrict; create view "v" ("a", "user", "Big", "n") as select a, "user", "Big", a + 1 as n from t where b = 'x'''`,
    ],
    [schema.dropView('v'), 'drop view "v" restrict'],
    [schema.createSchema('ann'), ''],
  ]))

const where = (build) => () => a.where(build)
const selecting = (build) => () => from().select((eb) => build(eb).as('x'))
const column =
  (...definition) =>
  () =>
    schema.createTable('t').addColumn('c', ...definition)

test.each([
  ['expression as a limit', () => a.limit((eb) => eb('a', '+', 1))],
  ['whole number', () => a.limit(-1)],
  ['whole number', () => a.top(Number.NaN)],
  ['WITH TIES', () => a.fetch(1, 'with ties')],
  ['PERCENT', () => a.top(1, 'percent')],
  ['INTERSECT ALL', () => a.intersectAll(u)],
  ['INTERSECT after another', () => a.union(u).intersect(u)],
  ['EXCEPT ALL', () => a.exceptAll(u)],
  ['NULL without a type', () => a.union(from().select((eb) => eb.val(null).as('a')))],
  ['DISTINCT ON', () => a.distinctOn('a')],
  ['GROUP BY an expression', () => a.groupBy((eb) => eb('a', '+', 1))],
  [
    'GROUP BY an expression',
    () =>
      from()
        .selectAll()
        .select((eb) => eb('a', '+', 1).as('x'))
        .groupBy((eb) => eb('a', '+', 1)),
  ],
  ['subquery in ORDER BY', () => a.orderBy(u)],
  ['COLLATE', () => a.orderBy('a', (by) => by.collate('de'))],
  [
    'WITH inside',
    () =>
      from(
        db
          .with('c', () => a)
          .selectFrom('c')
          .selectAll()
          .as('q'),
      ).selectAll(),
  ],
  [
    'a write inside',
    () =>
      db
        .with('c', (q) => q.deleteFrom('t'))
        .selectFrom('c')
        .selectAll(),
  ],
  [
    'UNION without ALL',
    () =>
      db
        .withRecursive('c', () => a.union(from('c').select('a')))
        .selectFrom('c')
        .selectAll(),
  ],
  ['nth_value', selecting((eb) => eb.fn.agg('nth_value', ['a']).over())],
  ['DISTINCT over several', selecting((eb) => eb.fn.agg('count', ['a', 'b']).distinct())],
  ['ORDER BY in an aggregate', selecting((eb) => eb.fn.max('a').orderBy('b'))],
  ['WITHIN GROUP', selecting((eb) => eb.fn.agg('mode').withinGroupOrderBy('b'))],
  ['json_agg', selecting((eb) => eb.fn.jsonAgg('t'))],
  ['operator ->', selecting((eb) => eb.ref('doc', '->').key('a'))],
  ['dot in a key', selecting((eb) => eb.ref('doc', '->>').key('a.b'))],
  ['counts from the end', selecting((eb) => eb.ref('doc', '->>$').at('last'))],
  ['a Buffer shows none', selecting((eb) => eb.val(Buffer.of(1)))],
  ['at most 32739 bytes', selecting((eb) => eb.val('x'.repeat(40_000)))],
  ['line break', selecting(() => sql.lit('a\nb'))],
  ['FOR UPDATE with', () => a.orderBy('a').forUpdate()],
  ['FOR UPDATE with', () => a.crossJoin('u').forUpdate()],
  ['FOR UPDATE in a subquery', () => a.where('a', 'in', u.forUpdate())],
  ['FOR SHARE', () => a.forShare()],
  ['FOR KEY SHARE', () => a.forKeyShare()],
  ['SKIP LOCKED', () => a.forUpdate().skipLocked()],
  ['NOWAIT', () => a.forUpdate().noWait()],
  ...['^', '<<', '#', '<=>', 'match', '@>', '~*'].map((operator) => [
    `operator ${operator}`,
    where((eb) => eb('a', operator, 1)),
  ]),
  ['between symmetric', where((eb) => eb.betweenSymmetric('a', 1, 2))],
  ['ANY of an array', where((eb) => eb('a', '=', eb.fn.any('list')))],
  ['RETURNING', () => row.returningAll()],
  ['OUTPUT', () => db.deleteFrom('t').output('deleted.a')],
  ['REPLACE', () => db.replaceInto('t').values({ a: 1 })],
  ['REPLACE', () => row.orReplace()],
  ['ON DUPLICATE KEY', () => row.onDuplicateKeyUpdate({ a: 1 })],
  ['name of a constraint', () => row.onConflict((on) => on.constraint('c').doNothing())],
  ['partial index', () => row.onConflict((on) => on.column('k').where('a', '=', 1).doNothing())],
  ['without the columns of its key', () => row.onConflict((on) => on.doUpdateSet({ a: 1 }))],
  ['excluded.b', () => row.onConflict((on) => on.column('k').doUpdateSet((eb) => ({ b: eb.ref('excluded.b') })))],
  ['a stream in an upsert', () => row.onConflict((on) => on.column('k').doUpdateSet({ a: (async function* () {})() }))],
  ['excluded as text', () => row.onConflict((on) => on.column('k').doUpdateSet({ a: sql`EXCLUDED.a + 1` }))],
  ...[
    ['>', '10'],
    ['=', '9.0'],
    ['not in', ['9.0']],
  ].map(([operator, other]) => [
    'two numerals',
    () =>
      into
        .values({ k: 1, a: '9' })
        .onConflict((on) => on.column('k').doUpdateSet({ a: 0 }).where('excluded.a', operator, other)),
  ]),
  ['rows of a query', () => into.expression(u).onConflict((on) => on.doNothing())],
  ['DEFAULT as the new value', () => db.updateTable('t').set({ a: sql`default` })],
  ['UPDATE with FROM', () => db.updateTable('t').from('u').set({ a: 1 })],
  ['several tables', () => db.updateTable(['t', 'u']).set({ a: 1 })],
  ['LIMIT on a write', () => db.updateTable('t').set({ a: 1 }).limit(1)],
  ['ORDER BY on a write', () => db.deleteFrom('t').orderBy('a')],
  ['another join', () => db.deleteFrom('t').using('u').leftJoin('v', 'v.k', 'u.k')],
  ['its own table in USING', () => db.deleteFrom('t').using('t').innerJoin('u', 'u.k', 't.k')],
  ['the table of "id"', () => db.deleteFrom('t').using('u').whereRef('u.k', '=', 't.k').where('id', '=', 1)],
  ['further condition', () => merge.whenMatchedAnd('a', '=', 1).thenDelete()],
  ['BY SOURCE', () => merge.whenNotMatchedBySource().thenDelete()],
  ['two branches', () => merge.whenMatched().thenDoNothing().whenMatched().thenDelete()],
  ['the type int4range', column('int4range')],
  ['the type timetz', column('timetz')],
  ['DECIMAL of any size', column('decimal')],
  ['more than 32 digits', column('decimal(38, 2)')],
  ['default for a TEXT', column('text', (c) => c.defaultTo(''))],
  ['current_date as the default', column('timestamp', (c) => c.defaultTo(sql`current_date`))],
  ['default for a serial', column('serial', (c) => c.defaultTo(1))],
  ['expression as a default', column('uuid', (c) => c.defaultTo(sql`gen_random_uuid()`))],
  ['default of a INTEGER', column('integer', (c) => c.defaultTo('1; drop table t'))],
  ['generated columns', column('integer', (c) => c.generatedAlwaysAs(sql`1`))],
  ['ON DELETE SET NULL', column('integer', (c) => c.references('u.k').onDelete('set null'))],
  ['ON UPDATE CASCADE', column('integer', (c) => c.references('u.k').onUpdate('cascade'))],
  ['deferrable', () => table.addUniqueConstraint('uq', ['a'], (key) => key.deferrable())],
  ['ON COMMIT', () => table.temporary().onCommit('drop')],
  ['adding a serial', () => alter.addColumn('id', 'serial')],
  ["table's schema", () => alter.setSchema('ann')],
  ['partial index', () => index.column('a').where('a', '=', 1)],
  ['USING for an index', () => index.column('a').using('hash')],
  ['expression in place of a column', () => index.expression(sql`lower(a)`)],
  ['limit or an offset in a view', () => view.as(a.limit(1))],
  ['materialized', () => view.materialized().as(a)],
  ['temporary views', () => view.temporary().as(a)],
  ['statements for types', () => schema.createType('e').asEnum(['a'])],
  ['dropping a schema', () => schema.dropSchema('ann')],
  ['control characters', () => from('a\0b').selectAll()],
])('refuses by name: %s', (words, build) => {
  expect(() => build().compile()).toThrow(UsageError)
  expect(() => build().compile()).toThrow(words)
})

test('refuses EXPLAIN before it asks for a connection', () => expect(a.explain()).rejects.toThrow('EXPLAIN'))

test('every kind of node that Kysely compiles is either compiled or refused on purpose', () => {
  const kinds = Object.getOwnPropertyNames(DefaultQueryCompiler.prototype).flatMap(
    (name) => /^visit(.+)/.exec(name)?.[1] ?? [],
  )
  expect(Object.keys(NODES).sort()).toEqual(kinds.map((kind) => `${kind}Node`).sort())
})

test('a part of a query that a later Kysely adds is refused, and not left out', () => {
  const adding = (more) => a.withPlugin({ transformQuery: ({ node }) => ({ ...node, ...more }) })
  expect(() => adding({ sample: 10 }).compile()).toThrow("sample in Kysely's SelectQueryNode")
  expect(() => adding({ where: { kind: 'NewNode' } }).compile()).toThrow("Kysely's NewNode")
})

test('a pool on which a quoted name would be a string is refused', () => {
  expect(() => new InformixDialect({ pool: createPool(URL) })).toThrow('delimident: true')
})
