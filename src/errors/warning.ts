const given = new Set<string>()

/**
 * Emits a process warning, for input that works but may not do what was meant. Each message is given only once, so it
 * must hold none of the user's text.
 */
export function warnOnce(message: string): void {
  if (given.has(message)) return
  given.add(message)
  process.emitWarning(message, 'InformixWarning')
}
