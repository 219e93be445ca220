import { type Member, sqlType, TYPE, TYPE_FLAG } from '../../protocol/sql-type.ts'
import { unquote } from '../../sql/tokens.ts'
import { parseType } from '../../types/declaration.ts'
import { utcMoment } from '../../types/time/datetime.ts'
import { decodeQualifier } from '../../types/time/qualifier.ts'
import { Fault } from '../fault.ts'
import { SYSTEM_OWNER } from '../store/owners.ts'
import { nullable } from '../store/schema.ts'
import { parseExact, storeDecimal } from '../values/decimal.ts'
import { CONSTRUCTORS } from '../values/literal.ts'
import { storeMoment } from '../values/time.ts'
import {
  BIGINT,
  BOOLEAN,
  compose,
  DATE,
  DECIMAL,
  FLOAT,
  INTEGER,
  kindOf,
  LVARCHAR,
  membersOf,
  TIMESTAMP,
  trimBlanks,
  UNTYPED,
} from '../values/value.ts'
import { callFunction } from './functions.ts'
import {
  arithmetic,
  calculation,
  cast,
  coerce,
  commonType,
  comparable,
  computed,
  constant,
  type Expression,
} from './operators.ts'
import type { Source } from './source.ts'

/** The type of a comparison, which SQLite gives as 0 or 1. Compare with `===` to tell it from other integer types. */
const TRUTH = sqlType(TYPE.INTEGER, 4)
const truth = (sql: string): Expression => ({ sql: `(${sql})`, type: TRUTH })

/** Translates a condition. */
export function condition(source: Source): string {
  return test(source, disjunction(source))
}

/** Translates an expression that gives a value. */
export function expression(source: Source): Expression {
  const result = disjunction(source)
  return result.type === TRUTH ? { sql: `substr('ft', 1 + ${result.sql}, 1)`, type: BOOLEAN } : result
}

function test(source: Source, operand: Expression): string {
  if (operand.type === TRUTH) return operand.sql
  if (!operand.parameter && kindOf(operand.type) !== 'boolean') throw source.syntax()
  return `(${coerce(source, operand, BOOLEAN, 'compare').sql} = 't')`
}

function disjunction(source: Source): Expression {
  let left = conjunction(source)
  while (source.accept('or')) left = truth(`${test(source, left)} or ${test(source, conjunction(source))}`)
  return left
}

function conjunction(source: Source): Expression {
  let left = negation(source)
  while (source.accept('and')) left = truth(`${test(source, left)} and ${test(source, negation(source))}`)
  return left
}

function negation(source: Source): Expression {
  if (source.accept('not')) return truth(`not ${test(source, negation(source))}`)
  if (source.accept('exists')) return truth(`exists (${source.enclosed(() => source.subquery()).sql})`)
  const left = concatenation(source)
  const operator = source.choose('=', '<>', '!=', '<=', '>=', '<', '>')
  if (operator && /^[<>]=?$/.test(operator) && kindOf(left.type) === 'smart') throw source.fault(-615)
  if (operator) return truth(comparable(source, [left, concatenation(source)]).join(` ${operator} `))
  const nullTest = source.choose('is null', 'is not null')
  if (nullTest) return truth(`${left.sql} ${nullTest}`)
  const negated = ['in', 'between', 'like', 'matches'].includes(source.peek(1)) && source.accept('not')
  const sql = membership(source, left)
  return sql === undefined ? left : truth(negated ? `not (${sql})` : sql)
}

function membership(source: Source, left: Expression): string | undefined {
  const word = source.choose('in', 'between', 'like', 'matches')
  if (word === 'between') {
    const low = concatenation(source)
    source.expect('and')
    const [value, from, to] = comparable(source, [left, low, concatenation(source)])
    return `${value} between ${from} and ${to}`
  }
  if (word === 'in' && source.peek(1) === 'select') {
    const inner = source.enclosed(() => source.subquery())
    if (inner.columns.length !== 1) throw source.fault(-574)
    const [value, column] = comparable(source, [left, { sql: 'c1', type: inner.columns[0].type }])
    return `${value} in (select ${column} from (${inner.sql}))`
  }
  if (word === 'in') {
    const [value, ...choices] = comparable(source, [
      left,
      ...source.enclosed(() => source.list(() => expression(source))),
    ])
    return `${value} in (${choices.join(', ')})`
  }
  if (word === undefined) return undefined
  const args = [left, concatenation(source), source.accept('escape') ? primary(source) : constant(LVARCHAR, '\\')]
  const texts = args.map((arg) => coerce(source, arg, LVARCHAR, 'compare'))
  if (word === 'matches') return `rtrim(${texts[0].sql}) glob ${texts[1].sql}`
  return computed(source, ['like'], INTEGER, texts, (values) => {
    const [text, pattern, mark] = values as string[]
    let regular = ''
    for (let i = 0; i < pattern.length; i++) {
      const wildcard = pattern[i] === mark && ++i > 0 ? undefined : { '%': '.*', _: '.' }[pattern[i]]
      regular += wildcard ?? (pattern[i] ?? '').replace(/\W/, '\\$&')
    }
    const matcher = new RegExp(`^${regular}$`, 's')
    return Number(matcher.test(text) || matcher.test(trimBlanks(text)))
  }).sql
}

function concatenation(source: Source): Expression {
  let left = sum(source)
  while (source.accept('||')) {
    const parts = [left, sum(source)].map((part) => coerce(source, part, LVARCHAR, 'compare').sql)
    left = { sql: `(${parts.join(' || ')})`, type: LVARCHAR }
  }
  return left
}

function sum(source: Source): Expression {
  let left = product(source)
  for (let sign = source.choose('+', '-'); sign; sign = source.choose('+', '-')) {
    left = arithmetic(source, sign, left, product(source))
  }
  return left
}

function product(source: Source): Expression {
  let left = postfix(source)
  for (let sign = source.choose('*', '/'); sign; sign = source.choose('*', '/')) {
    left = arithmetic(source, sign, left, postfix(source))
  }
  return left
}

function postfix(source: Source): Expression {
  let value = signed(source)
  for (;;) {
    if (source.accept('::')) value = cast(source, value, source.type())
    else if (value.type.code === TYPE.ROW && source.accept('.')) value = field(source, value)
    else if (source.accept('units')) {
      const unit = source.next().text
      if (!/^(year|month|day|hour|minute|second)$/.test(unit)) throw source.syntax()
      const count = coerce(source, coerce(source, value, INTEGER, 'cast'), LVARCHAR, 'cast')
      value = coerce(source, count, parseType(`interval ${unit}(9) to ${unit}`), 'cast')
    } else return value
  }
}

function field(source: Source, row: Expression): Expression {
  const index = source.column(row.type.members ?? [])
  const { name, type } = (row.type.members as Member[])[index]
  return {
    ...computed(source, ['field', index], type, [row], ([value]) => membersOf(row.type, value)[index].value),
    name,
  }
}

function signed(source: Source): Expression {
  const sign = source.choose('+', '-')
  if (!sign) return primary(source)
  if (source.tokens[source.at]?.kind === 'number') return numeral(source, sign + source.next().text)
  const operand = signed(source)
  return sign === '+'
    ? operand
    : coerce(
        source,
        calculation(source, '*', operand, constant(INTEGER, -1)),
        operand.parameter ? DECIMAL : operand.type,
        'cast',
      )
}

function numeral(source: Source, text: string): Expression {
  const [, whole, fraction, exponent] = /(\d*)(?:\.(\d*))?(e.*)?$/i.exec(
    text.slice(/[+-]/.test(text[0]) ? 1 : 0),
  ) as string[]
  if (fraction === undefined && !exponent && BigInt(whole) < 1n << 63n) {
    return constant(BigInt(whole) < 1n << 31n ? INTEGER : BIGINT, BigInt(text))
  }
  const scale = fraction?.length ?? 0
  const digits = whole.replace(/^0+/, '').length + scale
  const exact = parseExact(text)
  // SQLite's reading of a numeral can be a bit off, so JavaScript reads it.
  if (exponent && digits <= 17)
    return coerce(source, constant(LVARCHAR, `${exact.units}e${-exact.scale}`), FLOAT, 'cast')
  const type = exponent || digits > 32 ? DECIMAL : sqlType(TYPE.DECIMAL, (Math.max(digits, 1) << 8) | scale)
  return constant(type, storeDecimal(exact, type.length))
}

function primary(source: Source): Expression {
  const token = source.tokens[source.at]
  const word = source.peek()
  const parameter = source.parameters.get(token)
  if (parameter) {
    const index = [...source.parameters.keys()].indexOf(source.next())
    const sql = source.database.call(['parameter'], (execution, i) => execution.params[i as number], [String(index)])
    return { sql, type: UNTYPED, parameter }
  }
  if (token?.kind === 'number') return numeral(source, source.next().text)
  if (word === '(') return source.enclosed(() => (source.sees('select') ? subquery(source) : disjunction(source)))
  if (source.peek(1) === '.' && source.peek(3) === '.') return column(source)
  if (!source.seesName) {
    if (token?.kind !== 'string' && token?.kind !== 'quoted') throw source.syntax()
    return text(unquote(source.next()))
  }
  if (source.accept('null')) return constant(UNTYPED, null)
  if (source.accept('case')) return choice(source)
  if (source.accept('cast (')) {
    const value = expression(source)
    source.expect('as')
    const type = source.type()
    source.expect(')')
    return cast(source, value, type)
  }
  if ((word === 'datetime' || word === 'interval') && source.peek(1) === '(') return timeLiteral(source)
  if (CONSTRUCTORS.has(word) && source.peek(1) === (word === 'row' ? '(' : '{')) return construct(source)
  if (source.peek(1) === '(') return callFunction(source, expression)
  if (source.choose('user', 'current_user')) return text(source.session.user)
  if (source.choose('dbservername', 'sitename')) return text(source.session.instance.serverName)
  if (source.choose('today', 'current', 'sysdate')) {
    const now = computed(source, ['now'], TIMESTAMP, [], () =>
      storeMoment(utcMoment(Date.now()), decodeQualifier(TIMESTAMP.length)),
    )
    const usual = word === 'current' ? parseType('datetime year to fraction(3)') : TIMESTAMP
    return coerce(source, now, word === 'today' ? DATE : (source.timeType('datetime') ?? usual), 'cast')
  }
  return column(source)
}

function text(value: string): Expression {
  return constant(value === '' ? sqlType(TYPE.VARCHAR, 1) : sqlType(TYPE.CHAR, value.length), value)
}

function timeLiteral(source: Source): Expression {
  const kind = source.next().text
  const { end } = source.next()
  source.at = Math.max(source.at, source.find(')'))
  const inner = source.text.slice(end, source.next().start)
  const type = source.timeType(kind)
  if (!type) throw source.syntax()
  return { ...coerce(source, constant(LVARCHAR, inner), type, 'cast'), name: '(constant)' }
}

function construct(source: Source): Expression {
  const code = CONSTRUCTORS.get(source.next().text) as number
  const close = source.next().text === '(' ? ')' : '}'
  const given = source.sees(close) ? [] : source.list(() => expression(source))
  source.expect(close)
  // Elements of different types are all turned into text. The column or cast that receives the collection converts them
  // to its own element type.
  const alike =
    given.length > 0 && given.every(({ type }) => kindOf(type) !== 'complex' || type.name === given[0].type.name)
  const element = alike ? commonType(given) : LVARCHAR
  const values = given.map((one) => coerce(source, one, code === TYPE.ROW ? commonType([one]) : element, 'cast'))
  const members =
    code === TYPE.ROW
      ? values.map(({ type }, i) => ({ name: given[i].name?.match(/^\w+$/)?.[0] ?? `field${i + 1}`, type }))
      : [{ name: '', type: { ...element, flags: element.flags | TYPE_FLAG.NOT_NULL } }]
  const sql = source.database.call(
    ['compose'],
    (_, ...parts) => compose(parts),
    values.map((value) => value.sql),
  )
  return { sql, type: source.database.resolve(sqlType(code, 0, { members })) }
}

function choice(source: Source): Expression {
  const subject = source.sees('when') ? undefined : expression(source)
  const tests: string[] = []
  const results: Expression[] = []
  while (source.accept('when')) {
    tests.push(subject ? comparable(source, [subject, expression(source)]).join(' = ') : condition(source))
    source.expect('then')
    results.push(expression(source))
  }
  results.push(source.accept('else') ? expression(source) : constant(UNTYPED, null))
  source.expect('end')
  const type = commonType(results)
  const arms = results.map(
    (result, i) => `${tests[i] ? `when ${tests[i]} then` : 'else'} ${coerce(source, result, type, 'cast').sql}`,
  )
  return { sql: `case ${arms.join(' ')} end`, type }
}

function subquery(source: Source): Expression {
  const { sql, columns } = source.subquery()
  if (columns.length !== 1) throw source.fault(-574)
  const only = source.database.call(
    ['only'],
    (_, count, value) => {
      if (Number(count) > 1) throw new Fault(-284)
      return value
    },
    ['count(*)', 'max(c1)'],
  )
  return { sql: `(select ${only} from (${sql}))`, type: nullable(columns[0].type) }
}

function column(source: Source): Expression {
  const known = (name: string): boolean => source.scopes.flat().some((range) => range.name === name)
  const hasOwner = source.peek(1) === '.' && source.peek(3) === '.' && known(unquote(source.tokens[source.at + 2]))
  const owner = hasOwner ? source.owner() : undefined
  const table = source.peek(1) === '.' && known(unquote(source.tokens[source.at])) ? source.name() : undefined
  if (table) source.expect('.')
  if (['from', 'where', 'select'].includes(source.peek())) throw source.syntax()
  const name = source.name()
  for (const scope of source.scopes.toReversed()) {
    const ranges = scope.filter(
      (range) => (table ?? range.name) === range.name && (!owner || (range.table?.owner ?? SYSTEM_OWNER) === owner),
    )
    const found = ranges.flatMap(({ alias, columns }) =>
      columns.flatMap((one, i) => (one.name === name ? [{ sql: `${alias}.c${i + 1}`, type: one.type, name }] : [])),
    )
    if (found.length > 1) throw source.fault(-324, name)
    if (found.length > 0) return found[0]
    if (name === 'rowid' && ranges[0]?.table) return { sql: `${ranges[0].alias}.rowid`, type: INTEGER, name }
  }
  throw source.fault(source.sees('.') || owner ? -522 : -217, name)
}
