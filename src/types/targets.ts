import type { Member, SqlType } from '../protocol/sql-type.ts'
import type { Assignment } from '../sql/assignment.ts'
import { type CodeSet, decodeName } from './text/codeset.ts'

/** The column that a parameter is stored in, or the parameter of a routine that it is given to. */
export interface Target {
  type: SqlType
  table?: string
  /** The name as the server described it. */
  column?: string
}

/**
 * Pairs the parameters of an INSERT or UPDATE with the fields that DESCRIBE listed. Nothing on the wire ties the two,
 * and it is not known whether a `?` inside an expression is listed. So a parameter that stands alone is paired by the
 * name of its column, or else by position where every layout with that many fields agrees.
 */
export function pairTargets(assignment: Assignment, fields: Member[], codeSet: CodeSet): (Target | undefined)[] {
  const { slots, columns, table, valueCount } = assignment
  const bareCount = slots.filter((slot) => slot >= 0).length
  const count = fields.length
  const names = bareCount === count && count === slots.length ? [] : fields.map(({ name }) => decodeName(name, codeSet))
  let bare = -1
  return slots.map((slot, i) => {
    if (slot < 0) return undefined
    bare++
    const named = names.indexOf(columns[slot] as string)
    const index = named >= 0 && named === names.lastIndexOf(names[named]) ? named : position(slot, i)
    return index === undefined ? undefined : { type: fields[index].type, table, column: fields[index].name }
  })

  function position(slot: number, parameter: number): number | undefined {
    if (count === bareCount) return bare
    if (count === slots.length) return count === valueCount && slot !== parameter ? undefined : parameter
    // Only a list of all columns can be longer than that of the parameters.
    return count > slots.length && count === valueCount ? slot : undefined
  }
}
