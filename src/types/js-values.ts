// The kinds of JavaScript value that a parameter can be.
import { types } from 'node:util'
import type { Settings } from './settings.ts'

/** A BLOB or CLOB that is on the server. */
export class SmartObject {
  /** Whether it is a BLOB or a CLOB. */
  readonly kind: 'blob' | 'clob'
  /** @internal */
  readonly locator: Buffer

  /** @internal */
  constructor(kind: 'blob' | 'clob', locator: Buffer) {
    this.kind = kind
    this.locator = locator
  }
}

/** Whether a parameter is a stream, or anything else that gives its bytes or text in pieces. */
export function isStream(value: unknown): value is AsyncIterable<Uint8Array | string> {
  return typeof value === 'object' && value !== null && Symbol.asyncIterator in value
}

/** Whether a value is an object literal, and neither a stream nor an instance of some class. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null || isStream(value)) return false
  const prototype = Object.getPrototypeOf(value)
  return prototype === null || Object.getPrototypeOf(prototype) === null
}

/** What kind of value this is, for an error. Never the value itself, which may be a secret. */
export function kindOf(value: unknown): string {
  if (value === undefined || value === null) return String(value)
  if (isStream(value)) return 'a stream'
  const name = typeof value === 'object' && !isPlainObject(value) ? value.constructor?.name : typeof value
  return `${/^[aeio]/i.test(name) ? 'an' : 'a'} ${name}`
}

/** The bytes of a large object, or of a piece of it; undefined for a value that has none. */
export function contentOf(value: unknown, isText: boolean, { codeSet }: Pick<Settings, 'codeSet'>): Buffer | undefined {
  if (types.isUint8Array(value)) return asBuffer(value)
  return isText && typeof value === 'string' ? codeSet.encode(value) : undefined
}

/** A Buffer over the same memory. */
export function asBuffer(bytes: ArrayBufferView): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength)
}
