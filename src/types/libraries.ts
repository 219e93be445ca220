// Loads other packages in ways that also work inside an application's bundle.
// Each of the two dependencies is loaded when it is first needed, since most programs need neither. Each is named in
// a plain `require`, since that is what bundlers and file tracers can follow.
import { createRequire } from 'node:module'
import { fileURLToPath } from 'node:url'

let bsonLibrary: typeof import('bson') | undefined
let iconvLibrary: typeof import('iconv-lite') | undefined

/** The package `bson`. */
export function bson(): typeof import('bson') {
  bsonLibrary ??= withNodeModules(() => require('bson') as typeof import('bson'))
  return bsonLibrary
}

/** The package `iconv-lite`. Latin-1 and UTF-8 do without it. */
export function iconv(): typeof import('iconv-lite') {
  iconvLibrary ??= withNodeModules(() => {
    const library: typeof import('iconv-lite') = require('iconv-lite')
    // It loads its code sets, and more of Node's modules with them, when it is first asked for one.
    library.encodingExists('utf8')
    return library
  })
  return iconvLibrary
}

/**
 * Lets a CommonJS package load inside an ES module that esbuild has made. There the package reaches Node's own modules
 * only through a global `require`, so one is lent for the moment of loading. Anywhere else this only calls `load`.
 */
export function withNodeModules<T>(load: () => T): T {
  if (typeof __filename === 'string' || 'require' in globalThis) return load()
  Object.assign(globalThis, { require: createRequire(runningFile()) })
  try {
    return load()
  } finally {
    Reflect.deleteProperty(globalThis, 'require')
  }
}

/** The file that this code runs from. A bundle that is an ES module has no `__filename`, so there the stack tells it. */
export function runningFile(): string {
  if (typeof __filename === 'string') return __filename
  const { prepareStackTrace, stackTraceLimit } = Error
  try {
    Error.stackTraceLimit = 1
    Error.prepareStackTrace = (_, [site]) => site.getFileName()
    const file = String(new Error().stack)
    return file.startsWith('file:') ? fileURLToPath(file) : file
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit })
  }
}
