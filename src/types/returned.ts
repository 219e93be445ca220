import { builtInOpaque, FLOATING_SCALE, isComplex, isOpaque, type SqlType, TYPE } from '../protocol/sql-type.ts'
import type { Returned } from '../protocol/values.ts'
import { descriptorOf } from './descriptors/index.ts'

/**
 * The type as which to read a value that a routine has returned by the fast path. The reply says how the value is
 * encoded, but only the signature knows a DECIMAL's scale, or that bytes are a ROW.
 */
export function typeToRead(declared: SqlType, { type, data }: Returned): SqlType {
  if (!data) return declared
  if (isOpaque(type)) return isComplex(declared) || (!type.name && builtInOpaque(declared)) ? declared : type
  const [sent, wanted] = [descriptorOf(type), descriptorOf(declared)]
  if (sent.family === 'decimal')
    return wanted.family === 'decimal' ? declared : { ...type, length: (32 << 8) | FLOATING_SCALE }
  if (sent.capacity) return wanted.capacity ? declared : { ...type, code: TYPE.VARCHAR }
  return type
}
