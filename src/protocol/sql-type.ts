/** Type codes: the low byte of a type word. 43 to 47 name transfer forms of the opaque types 40 and 41. */
export const TYPE = {
  CHAR: 0,
  SMALLINT: 1,
  INTEGER: 2,
  FLOAT: 3,
  SMALLFLOAT: 4,
  DECIMAL: 5,
  SERIAL: 6,
  DATE: 7,
  MONEY: 8,
  NULL: 9,
  DATETIME: 10,
  BYTE: 11,
  TEXT: 12,
  VARCHAR: 13,
  INTERVAL: 14,
  NCHAR: 15,
  NVARCHAR: 16,
  INT8: 17,
  SERIAL8: 18,
  SET: 19,
  MULTISET: 20,
  LIST: 21,
  ROW: 22,
  COLLECTION: 23,
  VARIABLE_OPAQUE: 40,
  FIXED_OPAQUE: 41,
  LVARCHAR: 43,
  SENDRECV: 44,
  BOOLEAN: 45,
  IMPEXP: 46,
  IMPEXPBIN: 47,
  BIGINT: 52,
  BIGSERIAL: 53,
} as const

/** Flags: the high byte of a type word. */
export const TYPE_FLAG = {
  NOT_NULL: 0x100,
  DISTINCT: 0x800,
  NAMED_ROW: 0x1000,
  OF_LVARCHAR: 0x2000,
  OF_BOOLEAN: 0x4000,
} as const

/** Extended ids of the built-in opaque types, by name. */
export const EXTENDED_ID = {
  lvarchar: 1,
  impexp: 3,
  impexpbin: 4,
  boolean: 5,
  blob: 10,
  clob: 11,
  longlvarchar: 24,
  json: 25,
  bson: 26,
} as const

/** The scale of a DECIMAL whose point floats. */
export const FLOATING_SCALE = 0xff
/** Bytes of the in-row descriptor of a BYTE or TEXT value. */
export const DESCRIPTOR_SIZE = 56
/** Bytes of the locator of a BLOB or CLOB. */
export const LOCATOR_SIZE = 72

/** A type as the server describes it. */
export interface SqlType {
  code: number
  flags: number
  /** The encoded length: bytes, precision and scale, or a qualifier. */
  length: number
  extendedId: number
  owner: string
  name: string
  /** For a distinct type over an opaque one: the base's extended id. */
  sourceType: number
  /** The fields of a ROW or the one element of a collection, where they are known. */
  members?: Member[]
}

/** A named type: a column, a parameter or a field of a ROW. */
export interface Member {
  name: string
  type: SqlType
}

/** A type from its type word. */
export function sqlType(word: number, length: number, rest?: Partial<SqlType>): SqlType {
  return { code: word & 0xff, flags: word & 0xff00, length, extendedId: 0, owner: '', name: '', sourceType: 0, ...rest }
}

/** Whether an owner and a name follow this code in BIND and RET_TYPE. */
export function hasTypeName(code: number): boolean {
  return code > TYPE.SERIAL8 && code !== TYPE.BIGINT && code !== TYPE.BIGSERIAL
}

/** Whether this is a ROW or a collection. */
export function isComplex({ code }: SqlType): boolean {
  return code >= TYPE.SET && code <= TYPE.COLLECTION
}

/** Whether values of this type lie in an envelope. */
export function isOpaque({ code }: SqlType): boolean {
  return code >= TYPE.VARIABLE_OPAQUE && code <= TYPE.IMPEXPBIN
}

/** A built-in opaque type. */
export type OpaqueName = keyof typeof EXTENDED_ID

const OPAQUE_NAMES = Object.keys(EXTENDED_ID) as OpaqueName[]

/** The built-in opaque type that `type` is, or is a distinct type of. */
export function builtInOpaque(type: SqlType): OpaqueName | undefined {
  if (!isOpaque(type)) return undefined
  if (type.code === TYPE.LVARCHAR || type.flags & TYPE_FLAG.OF_LVARCHAR) return 'lvarchar'
  if (type.code === TYPE.BOOLEAN) return 'boolean'
  const distinct = (type.flags & TYPE_FLAG.DISTINCT) !== 0
  if (distinct && type.flags & TYPE_FLAG.OF_BOOLEAN) return 'boolean'
  const named = OPAQUE_NAMES.find((name) => name === type.name)
  if (named && (type.owner === '' || type.owner === 'informix')) return named
  // Ids above those of the large objects differ between releases, so only a distinct type has to rely on them.
  const id = distinct ? type.sourceType : type.extendedId
  return distinct || id <= EXTENDED_ID.clob ? OPAQUE_NAMES.find((name) => EXTENDED_ID[name] === id) : undefined
}

/** The types whose width in a tuple does not depend on their declaration. */
const WIDTHS: Record<number, number | undefined> = {
  [TYPE.SMALLINT]: 2,
  [TYPE.INTEGER]: 4,
  [TYPE.SERIAL]: 4,
  [TYPE.SMALLFLOAT]: 4,
  [TYPE.DATE]: 4,
  [TYPE.FLOAT]: 8,
  [TYPE.BIGINT]: 8,
  [TYPE.BIGSERIAL]: 8,
  [TYPE.INT8]: 10,
  [TYPE.SERIAL8]: 10,
}

/** Bytes that every value of the type takes in a tuple, or undefined where that varies or is not known. */
export function fixedWidth({ code, length }: SqlType): number | undefined {
  if (code === TYPE.CHAR || code === TYPE.NCHAR || code === TYPE.BYTE || code === TYPE.TEXT) return length
  const isPacked = code === TYPE.DECIMAL || code === TYPE.MONEY || code === TYPE.DATETIME || code === TYPE.INTERVAL
  return isPacked ? (((length >> 8) & 0xff) + (length & 1) + 3) >> 1 : WIDTHS[code]
}
