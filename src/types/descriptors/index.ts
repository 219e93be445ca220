// Every SQL type, with its descriptor. A new type starts here, and the compiler then names each table that lacks it.
import { builtInOpaque, isOpaque, type SqlType, TYPE } from '../../protocol/sql-type.ts'
import { readComplex } from '../composite/complex.ts'
import { FORM } from '../field.ts'
import { own } from '../settings.ts'
import { boolean, char, lvarchar, varchar } from './characters.ts'
import { type Descriptor, plainText } from './descriptor.ts'
import { simpleObject, smartObject } from './large-objects.ts'
import { bigint, decimal, float, int8, integer, money, smallfloat, smallint } from './numbers.ts'
import { bson, json, longlvarchar, opaque, unknown } from './opaque.ts'
import { date, datetime, interval } from './times.ts'

/** A ROW or collection is bound as a literal, which composite/literal.ts builds from the literals of its members. */
const complex = (code: number): Descriptor => ({
  code,
  family: 'complex',
  reading: ({ settings }, memberField) => ({ form: FORM.RAW, read: readComplex(memberField, settings.codeSet) }),
  text: plainText,
})

/** A type that is read and bound as another. */
const like = (base: Descriptor, code: number): Descriptor => ({ ...base, code, bindsAs: base.bindsAs ?? base.code })

const NAMED = {
  smallint,
  integer,
  bigint,
  int8,
  serial: like(integer, TYPE.SERIAL),
  bigserial: like(bigint, TYPE.BIGSERIAL),
  serial8: like(int8, TYPE.SERIAL8),
  smallfloat,
  float,
  decimal,
  money,
  char,
  nchar: like(char, TYPE.NCHAR),
  varchar,
  nvarchar: like(varchar, TYPE.NVARCHAR),
  lvarchar,
  longlvarchar,
  boolean,
  date,
  datetime,
  interval,
  byte: simpleObject(TYPE.BYTE, 'bytes'),
  text: simpleObject(TYPE.TEXT, 'text'),
  blob: smartObject('blob', 'bytes'),
  clob: smartObject('clob', 'text'),
  json,
  bson,
  row: complex(TYPE.ROW),
  set: complex(TYPE.SET),
  multiset: complex(TYPE.MULTISET),
  list: complex(TYPE.LIST),
}
const SYNONYMS: Record<string, TypeName> = {
  int: 'integer',
  real: 'smallfloat',
  double: 'float',
  dec: 'decimal',
  numeric: 'decimal',
  character: 'char',
}
const DESCRIPTORS = { ...NAMED, collection: complex(TYPE.COLLECTION), opaque, unknown }

/** The name of a built-in type that a column can be declared with. */
export type TypeName = keyof typeof NAMED
/** The key of a table over all types. `opaque` is a type of the user's own, and `unknown` a code that is new to us. */
export type TypeKey = keyof typeof DESCRIPTORS

// These are arrays because binding looks a type up for each value.
const KEYS: TypeKey[] = new Array(256).fill('unknown')
for (const [key, { code }] of Object.entries(DESCRIPTORS)) KEYS[code] = key as TypeKey
const BY_CODE = KEYS.map((key) => DESCRIPTORS[key])

/** The key of a type. A distinct type has the key of its base. */
export function typeKey(type: SqlType): TypeKey {
  if (!isOpaque(type)) return KEYS[type.code]
  const name = builtInOpaque(type)
  return !name || name === 'impexp' || name === 'impexpbin' ? 'opaque' : name
}

/** The descriptor of a type. A distinct type has the descriptor of its base. */
export function descriptorOf(type: SqlType): Descriptor {
  return isOpaque(type) ? DESCRIPTORS[typeKey(type)] : BY_CODE[type.code]
}

/** The descriptor of the built-in type with a name or synonym in lower case. */
export function descriptorNamed(name: string): Descriptor | undefined {
  return own<Descriptor>(NAMED, own(SYNONYMS, name) ?? name)
}

/** The most bytes that a character type holds; undefined for any other type, and for text without a declared limit. */
export function textCapacity(type: SqlType): number | undefined {
  return descriptorOf(type).capacity?.(type.length)
}
