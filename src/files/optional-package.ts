import { UsageError } from '../errors/errors.ts'

/** A format needs a package that is not installed. */
export class MissingPackageError extends UsageError {}

/** Loads the optional peer dependency that a format needs. */
export async function importOptional<T>(name: string, format: string): Promise<T> {
  try {
    return await import(name)
  } catch (cause) {
    // Any other failure comes from a package that is there, and installing it would not help.
    if ((cause as NodeJS.ErrnoException).code !== 'ERR_MODULE_NOT_FOUND') throw cause
    throw new MissingPackageError(
      `The ${format} format needs the package ${name}. Install it beside informix-sqli: npm install ${name}`,
      { cause },
    )
  }
}
