import type { Settings, ValueOptions } from '../types/settings.ts'
import {
  type Codec,
  type CodeSet,
  codeSetName,
  customCodeSet,
  findCodeSet,
  isSameCodeSet,
} from '../types/text/codeset.ts'
import { NO_OPTIONS, VALUE_RULES } from './check.ts'
import type { ConnectOptions } from './options.ts'

const VALUE_OPTIONS = Object.keys(VALUE_RULES) as (keyof ValueOptions)[]
const customSets = new WeakMap<Codec, CodeSet>()

/** Settings with options laid over them. If nothing changes it is the same object, so cached row formats still fit. */
export function withOptions(base: Settings, options: ValueOptions): Settings {
  if (options === NO_OPTIONS) return base
  let merged = base
  for (const name of VALUE_OPTIONS) {
    const value = options[name]
    if (value === undefined) continue
    if (name === 'encoding') merged = { ...merged, codeSet: codeSetOf(value as string | Codec) }
    else if (name === 'parsers' || name === 'codecs')
      merged = { ...merged, [name]: { ...base[name], ...(value as object) } }
    else if (value !== base[name]) merged = { ...merged, [name]: value }
  }
  return merged
}

/** The code set of the text under a locale: the one that `encodings` has in place of the locale's, or else that. */
export function codeSetOfLocale(
  { encodings = {} }: Pick<ConnectOptions, 'encodings'>,
  locale: string,
): CodeSet | undefined {
  const declared = codeSetName(locale)
  const [, real = declared] = Object.entries(encodings).findLast(([name]) => isSameCodeSet(name, declared)) ?? []
  return findCodeSet(real)
}

function codeSetOf(encoding: string | Codec): CodeSet {
  if (typeof encoding === 'string') return findCodeSet(encoding) as CodeSet
  if (!customSets.has(encoding)) customSets.set(encoding, customCodeSet(encoding))
  return customSets.get(encoding) as CodeSet
}
