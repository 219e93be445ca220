// The rules for SELECT that both builders share. Each expected text is written out from docs/protocol/sql-dialect.md.
import knex from 'knex'
import { Kysely, sql } from 'kysely'
import { describe, expect, test } from 'vitest'
import { isCorrelated } from '../../src/dialects/correlation.ts'
import { InformixClient } from '../../src/dialects/knex/index.ts'
import { InformixDialect } from '../../src/dialects/kysely/index.ts'
import { createPool } from '../../src/index.ts'

// Neither builder opens a connection until a query is run, and none is run here.
const kx = knex({ client: InformixClient })
const ky = new Kysely({
  dialect: new InformixDialect({ pool: createPool('informix://app@127.0.0.1:1/shop', { delimident: true }) }),
})
const textOf = (query) => (query.compile ? query.compile().sql : query.toSQL().sql)

test.each([
  ['select y from u where x = t.a', true],
  ['select "i"."b" from "t" as "i" where "i"."a" = "t"."a"', true],
  ['select i.b from t i where i.a = T.a', true],
  ['select t.* from u', true],
  ['select y from u as t2, v where t = t.a', true],
  ['select y from u join v on v.x = t.a', true],
  ['select y from u where x = o.t.a', true],
  ['select y from u where x = t.a and exists (select 1 from t)', true],
  ['select t.a from t union select y from u where x = t.a', true],
  ['select y from u, table(f(t.a)) as q', true],
  ["select trim(both 'x' from t.s) from u", true],
  ['select t.a from t', false],
  ['select T.a from "t" -- u.x', false],
  ["select 'u.x', 1.5 from t /* u.x */", false],
  ['select o.t.a, t.b from o.t', false],
  ["select t.a from 'o'.t", false],
  ['select t.a, u.x from shop@far:o.t, o.u where t.a = u.x', false],
  ['select t.a from t left join u on u.x = t.a, v where v.x = 1', false],
  ['select v.x from t, outer (u, outer v) where u.x = t.a', false],
  ['select v.x from t join (u join v on v.x = u.x) on u.x = t.a', false],
  ['select q.y from (select u.y from u) as q (y)', false],
  ['select a from t where exists (select 1 from u where u.x = t.a)', false],
  ['select o.f(a), s.nextval, a::o.kind, cast(a as o.kind), t.address.city from t', false],
])('whether %s reads an outer query: %s', (text, expected) => expect(isCorrelated({ text, values: [] })).toBe(expected))

describe('a correlated subquery with a limit stays out of a derived table', () => {
  test('where it reads the outer table under an alias', () =>
    expect(textOf(kx('t').select(kx('t as i').select('i.b').where('i.a', kx.ref('t.a')).limit(1).as('b')))).toBe(
      'select (select first ? "i"."b" from "t" as "i" where "i"."a" = "t"."a") as "b" from "t"',
    ))

  test('where only raw SQL names the outer table', () =>
    expect(
      textOf(ky.selectFrom('t').select(ky.selectFrom('u').select('y').where(sql`x = "t"."a"`).limit(1).as('y'))),
    ).toBe('select (select first ? "y" from "u" where x = "t"."a") as "y" from "t"'))
})

describe('a correlated subquery that would need a derived table is refused', () => {
  const inKnex = () => kx('u').select('x').where('u.x', kx.ref('t.a'))
  const inKysely = ky.selectFrom('u').select('x').whereRef('u.x', '=', 't.a')
  const t = ky.selectFrom('t').selectAll()
  test.each([
    ['several columns, in Knex', kx('t').whereIn(['a', 'b'], inKnex().select('y'))],
    ['several columns, in Kysely', t.where((eb) => eb(eb.refTuple('a', 'b'), 'in', inKysely.select('y')))],
    ['a limit of 0', kx('t').whereIn('a', inKnex().limit(0))],
    ['a limit on a union', t.where('a', 'in', inKysely.union(inKysely).limit(1))],
    ['a limit in an arm', kx('t').whereIn('a', kx('v').select('x').union(inKnex().limit(1)))],
  ])('%s', (_, query) => expect(() => textOf(query)).toThrow('a correlated subquery'))
})

describe('a NULL in a comparison does not make a number of the other side', () => {
  const NULL = 'cast(null as lvarchar(256))'
  const BOUND = 'cast(? as lvarchar(256))'
  test.each([
    [(eb) => eb('s', 'in', ['ab', sql.lit(null)]), `"s" in (?, ${NULL})`],
    [(eb) => eb(eb.val(null), '=', eb.ref('s')), `${BOUND} = "s"`],
    [(eb) => eb('s', 'ilike', null), `lower("s") like lower(${BOUND})`],
    [(eb) => eb(eb.fn('nullif', ['s', eb.val(null)]), '=', 'a'), `nullif("s", ${BOUND}) = ?`],
  ])('in Kysely: %#', (where, text) =>
    expect(textOf(ky.selectFrom('t').select('s').where(where))).toBe(`select "s" from "t" where ${text}`),
  )

  test('in Knex', () => {
    expect(textOf(kx('t').where(kx.raw('?', [null]), kx.ref('s')))).toBe(`select * from "t" where ${BOUND} = "s"`)
    const view = kx.schema.createView('v', (v) => v.as(kx('t').whereIn('s', ['ab', null])))
    expect(view.toSQL()[0].sql).toBe(`create view "v" as select * from t where s in ('ab', ${NULL})`)
  })
})

describe('a row of the result holds 32,767 bytes', () => {
  const twice = (item) => ky.selectFrom('t').select((eb) => [item(eb).as('a'), item(eb).as('b')])

  test('so a text is cast to little more than its length', () =>
    expect(textOf(twice((eb) => eb.val('x'.repeat(5000))))).toBe(
      'select cast(? as lvarchar(5120)) as "a", cast(? as lvarchar(5120)) as "b" from "t"',
    ))

  test.each([
    ['long values', twice((eb) => eb.val('x'.repeat(17_000)))],
    ['casts to text', twice((eb) => eb.cast('s', 'text'))],
    ['long results of a CASE', twice((eb) => eb.case().when('n', '=', 1).then('x'.repeat(17_000)).end())],
    ['long values in Knex', kx('t').select(['a', 'b'].map((name) => kx.raw(`? as ${name}`, ['x'.repeat(17_000)])))],
  ])('and two %s are refused', (_, query) => expect(() => textOf(query)).toThrow('a row of more than 32767 bytes'))

  test('and a cast inside a function takes none of them', () =>
    expect(textOf(twice((eb) => eb.fn('length', [eb.cast('s', 'text')])))).toContain('lvarchar(32739)'))
})

test("a condition in the user's own SQL can be tested with IS", () =>
  expect(textOf(ky.selectFrom('t').select('s').where(sql`s is null`, 'is not', false))).toBe(
    'select "s" from "t" where case when not (s is null) then 1 else 0 end = 0',
  ))
