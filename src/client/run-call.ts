import { CALL_RULES, readOptions } from '../config/check.ts'
import type { Config } from '../config/config.ts'
import type { CallOptions } from '../config/options.ts'
import { InformixError } from '../errors/errors.ts'
import { Deadline } from '../session/deadline.ts'
import type { Invocation } from './arguments.ts'
import { traced } from './diagnostics.ts'
import { assertNoTransactionLeft } from './guard.ts'
import { type Call, Scope, type Work } from './scope.ts'

/** A pool, as far as a call needs it. */
export interface ConnectionSource {
  readonly guardedAs: 'pool'
  readonly config: Config
  acquire(deadline: Deadline | undefined): Promise<Scope>
  release(scope: Scope): Promise<void>
}

/** Where the calls of a handle run: in its own scope, or each on a connection from a pool. */
export type Target = Scope | ConnectionSource

/**
 * Runs one call under its deadline, and then destroys what is left of the user's streams. A pool gets its connection
 * back.
 */
export async function runCall<T>(target: Target, call: Call, work: Work<T>): Promise<T> {
  let deadline: Deadline | undefined
  let scope: Scope | undefined
  try {
    // The default timeout is for each step of a transaction, and not for the user's code between the steps.
    deadline = Deadline.of(call.options, call.isTransaction ? 0 : target.config.timeout)
    scope = target instanceof Scope ? target : await target.acquire(deadline)
    const result = await scope.run(call, deadline, work)
    if (scope !== target) assertNoTransactionLeft(scope.session)
    call.streams?.close()
    if (call.keepsConnection) scope = undefined
    return result
  } catch (error) {
    call.streams?.close(error)
    throw withCallersStack(error)
  } finally {
    deadline?.dispose()
    if (scope && !(target instanceof Scope)) void target.release(scope)
  }
}

/** Runs the call of a statement, and reports it on the query channel. */
export function runTraced<T>(target: Target, call: Invocation<unknown>, work: Work<T>): Promise<T> {
  return traced('query', target.config, () => runCall(target, call, work), call)
}

/** Runs a whole transaction, or a call that begins or ends a transaction, and reports it on the transaction channel. */
export function runTransactionStep<T>(target: Target, method: string, call: Call, work: Work<T>): Promise<T> {
  return traced('transaction', target.config, () => runCall(target, call, work), { method })
}

/** Runs a call that has no options but `signal` and `timeout`. */
export async function runPlainCall<T>(
  target: Target,
  access: Call['access'],
  options: CallOptions | undefined,
  work: Work<T>,
): Promise<T> {
  return await runCall(target, { options: readOptions(options, CALL_RULES), access }, work)
}

/** Errors are made while replies are read, far from the call. This gives an error a stack that leads to whoever awaits it. */
export function withCallersStack(error: unknown): unknown {
  if (error instanceof InformixError) Error.captureStackTrace(error, withCallersStack)
  return error
}
