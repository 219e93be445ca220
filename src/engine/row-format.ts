import { isComplex, type Member, type SqlType } from '../protocol/sql-type.ts'
import type { Field } from '../types/field.ts'
import { describeColumn, fieldOf, isLargeObject } from '../types/read.ts'
import type { Column, Settings } from '../types/settings.ts'
import { decodeName } from '../types/text/codeset.ts'

const MAX_COMPILED = 500
/**
 * A generated function has up to seven local variables for each column, all on the stack, which some 20,000 columns
 * overflow. Wider rows than this are built by a loop.
 */
const MAX_COMPILED_COLUMNS = 2000
const compiled = new Map<string, unknown>()

/**
 * Lets a caller that wants columns, such as Arrow, change how a column is read. `columnar` is false where the result
 * has to be built as rows all the same, because it has large objects, ROWs or collections.
 */
export interface FieldAdapter {
  (type: SqlType, field: Field, columnar: boolean): Field
  /** Asks for lines of text in place of columns. Whatever the engine cannot write so, it gives as rows. */
  lines?: LineSyntax
}

/** How rows are written as the lines of a text file. */
export interface LineSyntax {
  format: 'csv' | 'jsonl' | 'unload'
  delimiter: string
  escapeFormulas: boolean
}

/** How the rows of one result are read and built. */
export class RowFormat {
  readonly settings: Settings
  /** The types as the server named them. */
  readonly types: SqlType[]
  readonly columns: Column[]
  readonly fields: Field[]
  /** The caller takes the native decoder's columns as they are, with their text as UTF-8. */
  readonly columnar: boolean
  /** The caller takes the rows as lines of text, where the native engine can write them. */
  readonly lines: LineSyntax | undefined
  /** A column is a large object, so its values must be fetched before the next rows are. */
  readonly hasLargeObjects: boolean
  /** A row may hold a `Pending` in place of a value, which must be loaded before the user sees the row. */
  readonly mayPend: boolean
  readonly #functions = new Map<unknown, unknown>()

  constructor(members: Member[], settings: Settings, padded: boolean, adapt?: FieldAdapter) {
    const names = uniqueNames(members.map((member) => decodeName(member.name, settings.codeSet)))
    this.settings = settings
    this.types = members.map((member) => member.type)
    const named = this.types.map((type) => ({ ...type, name: decodeName(type.name, settings.codeSet) }))
    // The columns are frozen because every result of a cached statement shares them.
    this.columns = Object.freeze(named.map((type, i) => Object.freeze(describeColumn(names[i], type)))) as Column[]
    this.hasLargeObjects = this.types.some(isLargeObject)
    this.mayPend = this.hasLargeObjects || this.types.some(isComplex)
    this.lines = adapt?.lines
    this.columnar = adapt !== undefined && !this.lines && !this.mayPend
    this.fields = named.map((type, i) => {
      const field = fieldOf(names[i], type, settings, padded)
      return adapt ? adapt(type, field, this.columnar) : field
    })
  }

  /** A row from its values, without generated code. */
  assemble(values: unknown[]): unknown {
    return this.settings.rowMode === 'array'
      ? values
      : Object.fromEntries(this.columns.map(({ name }, i) => [name, values[i]]))
  }

  /** The expression for a row whose raw values are in `v0`, `v1`, …, given the fields `f0`, `f1`, …. */
  literal(): string {
    const values = this.fields.map((field, i) =>
      field.convert ? `v${i} === null ? null : f${i}.convert(v${i})` : `v${i}`,
    )
    if (this.settings.rowMode === 'array') return `[${values.join(', ')}]`
    // Names are the server's, so they enter only as string literals; a plain `__proto__` key would set the prototype.
    const keys = this.columns.map(({ name }) => (name === '__proto__' ? '["__proto__"]' : JSON.stringify(name)))
    return `{ ${values.map((value, i) => `${keys[i]}: ${value}`).join(', ')} }`
  }

  /**
   * The function whose source `generate` gives, made once for each row shape; undefined where code generation is
   * disabled or the row is too wide. An object literal builds rows about three times as fast as a loop over keys.
   */
  compile<F>(generate: (format: RowFormat) => string): F | undefined {
    if (this.fields.length > MAX_COMPILED_COLUMNS) return undefined
    if (!this.#functions.has(generate)) this.#functions.set(generate, evaluate(generate(this)))
    return this.#functions.get(generate) as F | undefined
  }
}

function evaluate(source: string): unknown {
  if (!compiled.has(source)) {
    if (compiled.size >= MAX_COMPILED) compiled.clear()
    try {
      compiled.set(source, new Function(`'use strict'; return ${source}`)())
    } catch (error) {
      if (!(error instanceof EvalError)) throw error
    }
  }
  return compiled.get(source)
}

function uniqueNames(names: string[]): string[] {
  const taken = new Set(names)
  const lastSuffix = new Map<string, number>()
  return names.map((name) => {
    let suffix = lastSuffix.get(name)
    if (suffix === undefined) {
      lastSuffix.set(name, 1)
      return name
    }
    while (taken.has(`${name}_${++suffix}`));
    lastSuffix.set(name, suffix)
    taken.add(`${name}_${suffix}`)
    return `${name}_${suffix}`
  })
}
