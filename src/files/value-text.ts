import { stringifyJson } from '../types/composite/documents.ts'
import type { Column } from '../types/settings.ts'
import { Interval } from '../types/time/interval.ts'

/** A value that is not NULL as text: bytes as hex digits, and documents, rows and collections as JSON. */
export function textOf(value: unknown): string {
  if (Buffer.isBuffer(value)) return value.toString('hex')
  return typeof value !== 'object' || value instanceof Interval ? String(value) : stringifyJson(value)
}

/** Whether a value is a number. A DECIMAL counts as one, although it is read as a string. */
export function isNumeric(value: unknown, column: Column): boolean {
  return typeof value === 'number' || typeof value === 'bigint' || column.precision !== undefined
}
