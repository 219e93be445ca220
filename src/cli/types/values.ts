import { fixedWidth, isComplex, type Member, type SqlType, TYPE } from '../../protocol/sql-type.ts'
import type { Family } from '../../types/descriptors/descriptor.ts'
import { descriptorOf, typeKey } from '../../types/descriptors/index.ts'
import { fieldOf, isLargeObject } from '../../types/read.ts'
import type { Settings } from '../../types/settings.ts'
import { camelCase, propertyKey } from './names.ts'

const NUMERIC_INPUT = 'number | bigint | string'
const BYTES_INPUT = 'Uint8Array | AsyncIterable<Uint8Array>'
const TEXT_INPUT = 'string | Uint8Array | AsyncIterable<string | Uint8Array>'
const IMPORTED = ['Buffer', 'Interval', 'Lob'] as const

/** What a value of each family is read as, and what can be stored in a column of it. */
const SPELLINGS: Record<Exclude<Family, 'complex'>, (type: SqlType, settings: Settings) => [string, string]> = {
  integer: (type, { bigint }) => (Number(fixedWidth(type)) > 4 ? [bigint, NUMERIC_INPUT] : ['number', 'number']),
  float: () => ['number', 'number'],
  // The driver converts the text of a decimal or a date only for some options and declarations.
  decimal: (type, settings) => [fieldOf('', type, settings).convert ? 'number' : 'string', NUMERIC_INPUT],
  moment: (type, settings) => [fieldOf('', type, settings).convert ? 'Date' : 'string', 'string | Date'],
  interval: () => ['Interval', 'Interval | string'],
  boolean: () => ['boolean', 'boolean'],
  text: (type, { invalidText }) => [
    invalidText === 'buffer' ? 'string | Buffer' : 'string',
    isLargeObject(type) ? TEXT_INPUT : 'string',
  ],
  bytes: (type) => ['Buffer', isLargeObject(type) ? BYTES_INPUT : 'Uint8Array | string'],
  document: (type) =>
    typeKey(type) === 'json'
      ? ['unknown', 'object | string | number | bigint | boolean']
      : ['Record<string, unknown>', 'object | string'],
  unknown: () => ['unknown', 'unknown'],
}

/** A TypeScript type that also allows NULL. */
export function orNull(type: string): string {
  if (type === 'unknown') return type
  return type === 'never' ? 'null' : `${type} | null`
}

function arrayOf(element: string): string {
  return /^\w+$/.test(element) ? `${element}[]` : `Array<${element}>`
}

/** Spells the TypeScript types of SQL types under one set of value options. None of them includes NULL. */
export class ValueTypes {
  /** The names that the types so far need from outside the language. */
  readonly used = new Set<(typeof IMPORTED)[number]>()
  readonly #settings: Settings

  constructor(settings: Settings) {
    this.#settings = settings
  }

  /** What a value is read as. `renames` says that Kysely's CamelCasePlugin will have renamed the fields of a ROW. */
  read(type: SqlType, renames: boolean): string {
    return isComplex(type) ? this.#readComplex(type, renames) : this.#noted(this.#scalar(type)[0])
  }

  /** What can be stored in a column. */
  written(type: SqlType): string {
    return isComplex(type) ? this.#writtenComplex(type) : this.#noted(this.#scalar(type)[1])
  }

  #scalar(type: SqlType): [read: string, written: string] {
    const { family, storage } = descriptorOf(type)
    const [read, written] = SPELLINGS[family as keyof typeof SPELLINGS](type, this.#settings)
    return storage === 'smart' ? [this.#settings.lobs === 'handle' ? 'Lob' : read, `${written} | Lob`] : [read, written]
  }

  /** Notes the names that a spelling needs from outside the language. */
  #noted(spelling: string): string {
    for (const name of IMPORTED) if (spelling.includes(name)) this.used.add(name)
    return spelling
  }

  #readComplex({ code, members }: SqlType, renames: boolean): string {
    if (code !== TYPE.ROW) {
      const element = members?.[0].type
      // The plugin looks into an array, but not into an array inside it.
      return arrayOf(element ? this.read(element, renames && element.code === TYPE.ROW) : 'unknown')
    }
    if (!members) return 'Record<string, unknown>'
    // Where two fields get one name, the later replaces the earlier, here as in the value.
    const fields = new Map(members.map(({ name, type }) => [renames ? camelCase(name) : name, type]))
    return objectOf(
      [...fields].map(([name, type]) => ({ name, type })),
      (type) => this.read(type, renames),
    )
  }

  #writtenComplex({ code, members }: SqlType): string {
    if (code === TYPE.ROW) return members ? objectOf(members, (type) => this.#writtenMember(type)) : 'object'
    const element = members ? this.#writtenMember(members[0].type) : 'unknown'
    return `ReadonlyArray<${element}> | ReadonlySet<${element}>`
  }

  /** A ROW or collection is bound as a literal, which has no way to write bytes, large objects or documents. */
  #writtenMember(type: SqlType): string {
    const { bind, literal } = descriptorOf(type)
    if (typeKey(type) === 'opaque') return 'string'
    return bind && !literal ? 'never' : this.written(type)
  }
}

/** Every field allows NULL, since an unnamed ROW has no constraints and a named one is not known to keep to its own. */
function objectOf(fields: Member[], typeOf: (type: SqlType) => string): string {
  return `{ ${fields.map(({ name, type }) => `${propertyKey(name)}: ${orNull(typeOf(type))}`).join('; ')} }`
}
