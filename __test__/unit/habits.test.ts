import { expect, test } from 'vitest'
import { orderValues, scan } from '../../src/sql/scan.ts'

test.for([
  ['select 1 from sysmaster :sysdual', []],
  ['select 1 from a :t, b :u, outer c :v join d@srv :owner.w on 1 = 1 where x = ?', [0]],
  ['insert into db :t select db :seq.nextval, db :f(:a) from db\n  :u where b like :b', ['a', 'b']],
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
  ["select {t '23:59:00'} a from t", /\{t …\}/],
  ["select {ts '2024-12-31 23:59:00.5'} a from t", /\{ts …\}/],
  ['select {fn ucase(a)} a from t', /\{fn …\}/],
  ["select 1 from t where a like 'x!_' {escape '!'}", /\{escape …\}/],
  ['select 1 from {oj t left outer join u on 1 = 1}', /\{oj …\}/],
  ['delete from t {limit 5}', /\{limit …\}/],
  ['{ nothing }', /empty but for comments/],
])('the escape in %s is refused by name, and not skipped as a comment', ([text, words]) => {
  expect(() => scan(text)).toThrow(words)
})

test.for([
  "select '{fn now()}' from t -- {d '2024-12-31'}",
  'select /* {fn now()} */ 1 { fn is short for function } { limit of the range } from t',
  '{call p(1);} select 1 from t',
  'create procedure p() {fn f()} end procedure',
])('%s only resembles an escape', (text) => {
  expect(scan(text).text).toBe(text)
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
