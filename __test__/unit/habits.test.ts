import { expect, test } from 'vitest'
import { orderValues, scan } from '../../src/sql/scan.ts'
import { watchWarnings } from '../support/warnings.ts'

test.for([
  ['select 1 from sysmaster :sysdual', []],
  ['select 1 from a :t, b :u, outer c :v join d@srv :owner.w on 1 = 1 where x = ?', [0]],
  ['insert into db :t select db :seq.nextval, db :f(:a) from db\n  :u where b like :b', ['a', 'b']],
  ['drop table if exists db :t', []],
  ['select 1 from db :t where db :t.a = ? and db :f(1) or not db:g(2)', [0]],
  ['update db :t set a = :1', [0]],
  ['merge into db :t using db :u on :a = 1', ['a']],
  ['execute procedure db :p(?)', [0]],
  ['select skip :a first :b distinct :c, case :d when :e then :f else :g end from t limit :h', [...'abcdefgh']],
  [
    'select trim(leading :a from :b), (select :c from t) from t where (not :d) and call between :e and :f',
    [...'abcdef'],
  ],
])('blanks before the colon of a database make no placeholder in %j', ([text, sources]) => {
  expect(scan(text).sources).toEqual(sources)
})

test.for([
  ['{call p(?)}', /\{call …\}.*call\('name'/],
  [' { ? = CALL f(?) };', /\{call …\}/],
  ["select 1 from t where d = {d '2024-12-31'}", /\{d …\}.*mdy/],
  ["{call p({d '2024-12-31'}, ?)}", /\{call …\}/],
  ["select {t '23:59:00'} as a from t", /\{t …\}/],
  ["insert into t values ({ts '2024-12-31 23:59:00.5'})", /\{ts …\}/],
  ["select 1 from t where d >= {d '2024-12-31'} order by 1", /\{d …\}/],
  ['select {fn ucase(a)}, b from t', /\{fn …\}/],
  ['select {fn ucase({fn ltrim(a)})} from t', /\{fn …\}/],
  ['select 1 from {oj t left outer join u on 1 = 1}', /\{oj …\}/],
  ['{ call this weekly }', /empty but for comments/],
  ['{ nothing }', /empty but for comments/],
])('the escape in %s is refused by name, and not skipped as a comment', ([text, words]) => {
  expect(() => scan(text)).toThrow(words)
})

test.for([
  "select '{fn now()}' from t -- {d '2024-12-31'}",
  'select /* {fn now()} */ 1 { fn is short for function } { limit of the range } from t',
  '{call p(1);} select 1 from t',
  '{ call this weekly } select 1 {d means day} from t',
  'select a {fn upper(a) was slow} from t {oj is an outer join in ODBC}',
  'create procedure p() {fn f()} end procedure',
])('%s only resembles an escape', async (text) => {
  const { scan, warnings } = await watchWarnings(() => import('../../src/sql/scan.ts'))
  expect([scan(text).text, warnings]).toEqual([text, []])
})

test.for([
  ['select * from t {limit 5}', '{limit …}'],
  ["select 1 from t where a like 'x%' {escape '!'}", '{escape …}'],
  ['select {fn ucase(a)} upper(a) from t', '{fn …}'],
  ['select {fn now()} * from t', '{fn …}'],
  ["select 1 from t where d = today {d '2024-12-31'}", '{d …}'],
  ["execute procedure p({d '2024-12-31'})", '{d …}'],
])('%s is whole without its braces, and so runs with a warning', async ([text, name]) => {
  const { scan, warnings } = await watchWarnings(() => import('../../src/sql/scan.ts'))
  expect([scan(text).text, warnings]).toEqual([text, [expect.stringContaining(name)]])
})

test.for([
  ['select 1 from t where a = $1', [1], /takes 0 parameters, and got 1\. \$1 is PostgreSQL's.*:1/],
  ['select 1 from t where a=@a', { a: 1 }, /@name is SQL Server's.*:name/],
  ['select 1 from t where a = %s', [1], /%s is Python's/],
  ["select 1 from t where a like '%?%'", [1], /inside quotes/],
  ['select a$1 from db@srv:t', [1], /and got 1\.$/],
])('parameters that do not fit %s bring up its placeholders', ([text, params, words]) => {
  expect(() => orderValues(scan(text), params)).toThrow(words)
})
