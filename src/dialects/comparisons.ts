// The comparisons that Informix spells otherwise than the builders do.
import type { Use } from './casts.ts'
import { isCorrelated } from './correlation.ts'
import { joined, refuse, type Sql, sql } from './sql.ts'

/** Two sides with an operator between them. The right side is `bare` where it can take its type from the left. */
export function compare(left: Sql, operator: string, right: (use: Use | 'bare') => Sql): Sql {
  if (/^(=|!=|<>|[<>]=?|(not )?like)$/.test(operator)) return sql`${left} ${operator} ${right('bare')}`
  if (/^(not )?ilike$/.test(operator))
    return sql`lower(${left}) ${operator.replace('ilike', 'like')} lower(${right('compared')})`
  if (/^(~|!~|(not )?(regexp|rlike))$/.test(operator))
    return sql`${/^(!|not)/.test(operator) && 'not '}regex_match(${left}, ${right('compared')})`
  return refuse(`the operator ${operator}`)
}

/**
 * `(a, b) [not] in (query)`, spelled out because Informix has no row values to compare. `isNegated` says that a NOT
 * stands around it, so that false and unknown differ.
 */
export function tupleInQuery(
  sides: Sql[],
  query: Sql,
  { isIn, isNegated }: { isIn: boolean; isNegated?: boolean },
): Sql {
  // The query goes into a derived table, which cannot see an outer query's columns.
  if (isCorrelated(query)) refuse('a correlated subquery after an IN of several columns', 'Use EXISTS.')
  const names = sides.map((_, i) => `sqli_${i + 1}`)
  const table = sql`(${query}) as sqli_q (${names.join(', ')})`
  const exists = (test: (name: string, side: Sql) => Sql): Sql => {
    const tests = names.map((name, i) => test(name, sides[i]))
    return sql`exists (select 1 from ${table} where ${joined(tests, ' and ')})`
  }
  const isFound = exists((name, side) => sql`${name} = ${side}`)
  // With a NULL on either side, a row is not known to differ.
  const isMissing = sql`not ${exists((name, side) => sql`(${name} = ${side} or ${name} is null or ${side} is null)`)}`
  if (!isNegated) return isIn ? isFound : isMissing
  return sql`case when ${isFound} then 1 when ${isMissing} then 0 end = ${isIn ? '1' : '0'}`
}
