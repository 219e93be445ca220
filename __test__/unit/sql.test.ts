import { strict as assert } from 'node:assert'
import { expect, test } from 'vitest'
import { sql } from '../../src/index.ts'
import { orderValues, scan } from '../../src/sql/scan.ts'
import { findOperands } from '../../src/types/numbers/operands.ts'
import { pairTargets } from '../../src/types/targets.ts'
import { LATIN1 } from '../../src/types/text/codeset.ts'

test.for([
  ["select '?', 'it''s :a', \"? \"\" ?\" from t where a = ?", [0]],
  ["select 'back\\', ? from t", [0]],
  ['select ? -- ? :a\n, /* ? */ ? { ? :b } from t', [0, 1]],
  ['select {+ index(t i) ? } a::int, :x::int from db:t, db@srv:owner.t, db:"owner".t', ['x']],
  [
    'select datetime(2020-01-02 03:04:05) year to second, interval(1:30) hour to minute, interval( :30) from t where a=:2 and b in (:1,:2)',
    [1, 0, 1],
  ],
  ['insert into t values (SET{?, ?}, LIST {ROW(?, MULTISET{?})})', [0, 1, 2, 3]],
  ['update t set { which? } a = SET{?} where ? in set{?}', [0, 1, 2]],
  ["CREATE DBA PROCEDURE p(); define a int; let a = 1; select x into :a from t; end procedure document 'why?'", []],
  ["select ? from t where a = 'never closed ?", [0]],
])('the placeholders of %s are %o', ([text, sources]) => {
  expect(scan(text).sources).toEqual(sources)
})

test('a rewritten placeholder keeps its place', () => {
  expect(scan('select :first, :Second from t').text).toBe('select ?     , ?       from t')
})

test.for([
  ['select ?, :a from t', [1], 'mixes the placeholders'],
  ['select :a from t', [1], 'must be an object'],
  ['select :toString from t', {}, ':toString is missing'],
  ['select :3 from t', [1], 'takes 3 parameters, and got 1'],
  ['select 1 from t', { timeout: 5 }, 'Options come after them'],
  [' -- nothing', [], 'empty'],
  ['select 1 from t\0 where a = 1', [], 'NUL'],
])('%s with %o is refused', ([text, params, words]) => {
  expect(() => orderValues(scan(text), params)).toThrow(words)
})

test.for([
  ['insert into o.t (a, b, c) values (?, f(?, 1), ?)', { table: 'o.t', slots: [0, -1, 2], valueCount: 3 }],
  ['update t set a = ?, b = b + ?, c = ? where d = ?', { table: 't', slots: [0, -1, 2] }],
  ['update t set (a, b) = (?, ?::blob)', { slots: [0, -1], columns: ['a', 'b'] }],
  [
    'update t set t.a = b = ?, c = set{?}, d = ?; delete from t where e = ?',
    { slots: [-1, -1, 2], columns: ['a', 'c', 'd'] },
  ],
  ['update t set (a, b) = ((select ?, ? from u))', { slots: [-1, -1] }],
  ["insert into 'o'.t values (?, row(?, ?), 1)", { table: "'o'.t", slots: [0, -1, -1], valueCount: 3 }],
])('in %s a parameter has a column only where it stands alone', ([text, assignment]) => {
  expect(scan(text).assignment).toMatchObject(assignment)
})

test.for([
  ['COMMIT', 'commit'],
  ['/* x */ begin work;', 'begin'],
  ['rollback work to savepoint s', undefined],
  ['close database', 'database'],
  ["select 'commit' from t", undefined],
])('%s controls: %s', ([text, control]) => {
  expect(scan(text).controls[0]).toBe(control)
})

test('a fragment has its values in order, and its names by DELIMIDENT', () => {
  const fragment = sql`select ${sql.identifier('o', 'Größe')} from t where ${sql.join([sql`a = ${1}`, sql`b = ${'x'}`], sql` or `)}`
  expect(fragment.render(false)).toEqual({ text: 'select o.Größe from t where a = ? or b = ?', values: [1, 'x'] })
  expect(fragment.render(true).text).toBe('select "o"."Größe" from t where a = ? or b = ?')
})

test.for([
  ['a keyword that is a value', () => sql.identifier('TODAY').render(false)],
  ['a name with a blank', () => sql.identifier('a b').render(false)],
  ['a name inside a string', () => sql`select '${sql.identifier("a'b")}'`.render(true)],
  ['a name inside a comment', () => sql`select /* ${sql.identifier('*/ 1')} */`.render(true)],
  ['a name with a line break', () => sql.identifier('a\nb')],
  ['an empty list', () => sql.join([])],
  ['a separator that is text', () => sql.join([1], '; drop')],
  ['a string in place of a template', () => sql('select 1')],
])('%s is refused', ([, make]) => {
  expect(make).toThrow(expect.objectContaining({ name: 'UsageError' }))
})

test('a fragment may be wrapped 100,000 times', () => {
  const ids = Array.from({ length: 100_000 }, (_, i) => i)
  let [appended, joined] = [sql`1 = 0`, sql`1 = 0`]
  for (const id of ids) {
    appended = sql`${appended} or id = ${id}`
    joined = sql.join([joined, sql`id = ${id}`], sql` or `)
  }
  const expected = { text: `1 = 0${' or id = ?'.repeat(ids.length)}`, values: ids }
  for (const fragment of [appended, joined]) assert.deepEqual(fragment.render(false), expected)
})

test('a fragment that is used twice gives its values twice', () => {
  const shared = sql`a = ${1}`
  expect(sql`${shared} or ${sql`(${shared})`}`.render(false)).toEqual({ text: 'a = ? or (a = ?)', values: [1, 1] })
})

test.for([
  'select n from t',
  'select n from t for update',
  'select n from t into temp x',
  'insert into t values (?, 1)',
  'update t set n = ? where n = 1',
  'delete from t where current of walk',
])('a WITH clause or a parenthesis in front changes nothing about "%s"', (text) => {
  const facts = (sql) => ({ ...scan(sql), text: undefined })
  expect(facts(`with a (n) as (select n from u union select 1 from v), b as (select 2 from a) ${text}`)).toEqual(
    facts(text),
  )
  if (text.startsWith('select'))
    for (const head of ['', 'with a as (select 1 from u) '])
      expect(facts(head + text.replace('select n from t', '(select n from t) union (select n from u)'))).toEqual(
        facts(text),
      )
})

test.for([
  ['begin work; insert into t values (1); commit', ['begin', undefined, 'commit']],
  [';rollback work;;', ['rollback']],
  ['rollback work to savepoint a; close database', [undefined, 'database']],
  ['create procedure p() begin work; commit work; end procedure; commit work', [undefined, 'commit']],
  ['drop function f; create function f() returning int; commit work; return 1; end function', [undefined, undefined]],
  ["create function f() returning int external name 'x' language c; begin", [undefined, 'begin']],
])('each statement of "%s" is seen, and none in the body of a routine', ([text, controls]) => {
  expect(scan(text).controls).toEqual(controls)
})

test.for([
  ['select 1 from a, b x where x.p = ? and ? < q order by 1', ['x.p from a, b x', 'q from a, b x']],
  [
    'select 1 from a where p not in (?, ?) or not q between ? and ? and f(?)',
    ['p from a', 'p from a', 'q from a', 'q from a', undefined],
  ],
  [
    'update a set p = p * ? where exists (select 1 from b where q >= ?) and r = ?',
    ['p from a', '(select q from b) from a', 'r from a'],
  ],
  ["select ? * p from a where trim(both 'x' from s) = ? for update", ['p from a', "trim(both 'x' from s) from a"]],
  ['delete from a where p = ?; delete from b where p = ?', ['p from a', 'p from b']],
  ['select ? * p as total from a as x where cast(p as int) = ?', ['p from a as x', 'cast(p as int) from a as x']],
  ['select 1 from a where p = -? union select 1 from b where p = ?', ['p from a', 'p from b']],
  ['execute procedure p(a = ?, ?)', [undefined, undefined]],
  ['insert into a values (?, ? + 1)', [undefined, undefined]],
])('in %s the parameters meet %j', ([text, operands]) => {
  const found = findOperands(text).map((query) => query?.replace(/^select | as sqli_operand/g, ''))
  expect(found).toEqual(operands)
})

test.for([
  ['values (f(?, ?), ?, 1)', 'b', [undefined, undefined, 'b']],
  ['values (f(?, ?), ?, 1)', 'a b c', [undefined, undefined, undefined]],
  ['values (?, f(?, ?), 1)', 'a b c', ['a', undefined, undefined]],
  ['values (f(?, ?), ?)', 'x y b', [undefined, undefined, 'b']],
  ['values (f(?, ?), ?)', 'x b', [undefined, undefined, undefined]],
  ['(a, b) values (f(?, ?), ?)', 'x b', [undefined, undefined, 'b']],
  ['values (1, ?, 2)', 'a b c', ['b']],
])('%s described as %s has the columns %j', ([values, names, columns]) => {
  const fields = names.split(' ').map((name) => ({ name }))
  const targets = pairTargets(scan(`insert into t ${values}`).assignment, fields, LATIN1)
  expect(targets.map((target) => target?.column)).toEqual(columns)
})
