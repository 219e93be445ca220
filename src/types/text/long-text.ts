import { types } from 'node:util'
import { UsageError } from '../../errors/errors.ts'
import { builtInOpaque, type SqlType, TYPE } from '../../protocol/sql-type.ts'
import type { Bound } from '../../protocol/values.ts'

const BLANK = 0x20

/** The most bytes that a character type holds; undefined for any other type. */
function capacityOf(type: SqlType): number | undefined {
  if (type.code === TYPE.VARCHAR || type.code === TYPE.NVARCHAR) return type.length & 0xff
  const isText = type.code === TYPE.CHAR || type.code === TYPE.NCHAR || builtInOpaque(type) === 'lvarchar'
  return isText ? type.length : undefined
}

/** The error for bound text of which a type would lose more than trailing blanks. `holder` names the place in it. */
export function wouldBeCut({ code, value }: Bound, type: SqlType, holder: () => string): UsageError | undefined {
  const capacity = capacityOf(type)
  if (code !== TYPE.CHAR || !capacity || !types.isUint8Array(value)) return undefined
  let size = value.length
  while (value[size - 1] === BLANK) size--
  if (size <= capacity) return undefined
  return new UsageError(`It has ${size} bytes, and ${holder()} holds ${capacity}. Shorten it, or use longText: 'cut'.`)
}
