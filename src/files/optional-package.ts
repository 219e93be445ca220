import { UsageError } from '../errors/errors.ts'

/** A format needs a package that is not installed. */
export class MissingPackageError extends UsageError {}

/**
 * The error to throw when the optional peer dependency of a format has not loaded. Each format names its package
 * literally and inside a `try`, so that a bundler takes the package if it is installed, and goes on if it is not.
 */
export function loadingError(cause: unknown, name: string, format: string): unknown {
  // Any other failure comes from a package that is there, and installing it would not help.
  if (!/^(ERR_)?MODULE_NOT_FOUND$/.test((cause as NodeJS.ErrnoException).code ?? '')) return cause
  return new MissingPackageError(
    `The ${format} format needs the package ${name}. Install it beside informix-sqli: npm install ${name}`,
    { cause },
  )
}
