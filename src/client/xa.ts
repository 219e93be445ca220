import { types } from 'node:util'
import { RULES } from '../config/call-options.ts'
import { flag, readOptions } from '../config/check.ts'
import type { CallOptions } from '../config/options.ts'
import { UsageError } from '../errors/errors.ts'
import { MAX_ID_BYTES, NULL_FORMAT, XA_FLAG, type XidBytes } from '../protocol/xa.ts'
import type { Branches } from '../session/transactions/branches.ts'
import { runTransactionStep } from './run-call.ts'
import type { Scope } from './scope.ts'

/** The name of one branch of a global transaction. An id that is a string goes as UTF-8. */
export interface Xid {
  /** A 32-bit integer other than -1, by which a coordinator knows its own branches. */
  formatId: number
  /** From 1 to 64 bytes, which all branches of the global transaction share. */
  globalId: Uint8Array | string
  /** Up to 64 bytes, which tell this branch from the others. */
  branchId: Uint8Array | string
}

const START_RULES = { ...RULES.call, join: flag, resume: flag }
const END_RULES = { ...RULES.call, suspend: flag, fail: flag }
const COMMIT_RULES = { ...RULES.call, onePhase: flag }

/** The steps of a two-phase commit, on a connection with `xa: true`. This is experimental: see docs/two-phase-commit.md. */
export class Xa {
  readonly #scope: Scope

  /** @internal */
  constructor(scope: Scope) {
    this.#scope = scope
  }

  /** Begins a branch, in which every statement runs until `end`. `join` enters an ended one, and `resume` a suspended one. */
  async start(xid: Xid, options?: CallOptions & { join?: boolean; resume?: boolean }): Promise<void> {
    const id = readXid(xid)
    const given = readOptions(options, START_RULES)
    if (given.join && given.resume) throw new UsageError('xa.start takes join or resume, but not both.')
    const flags = given.join ? XA_FLAG.JOIN : given.resume ? XA_FLAG.RESUME : XA_FLAG.NONE
    await this.#run('start', given, (branches) => branches.start(id, flags))
  }

  /** Leaves the branch, and closes its cursors. After `suspend` it can be resumed, and after `fail` only rolled back. */
  async end(xid: Xid, options?: CallOptions & { suspend?: boolean; fail?: boolean }): Promise<void> {
    const id = readXid(xid)
    const given = readOptions(options, END_RULES)
    if (given.suspend && given.fail) throw new UsageError('xa.end takes suspend or fail, but not both.')
    const flags = given.suspend ? XA_FLAG.SUSPEND : given.fail ? XA_FLAG.FAIL : XA_FLAG.SUCCESS
    await this.#run('end', given, (branches) => branches.end(id, flags))
  }

  /** Has the server promise that an ended branch can be committed. A `'read-only'` one is over, and takes no commit. */
  async prepare(xid: Xid, options?: CallOptions): Promise<'prepared' | 'read-only'> {
    const id = readXid(xid)
    return await this.#run('prepare', readOptions(options, RULES.call), (branches) => branches.prepare(id))
  }

  /** Commits a prepared branch or, with `onePhase`, one that is ended and not prepared. */
  async commit(xid: Xid, options?: CallOptions & { onePhase?: boolean }): Promise<void> {
    const id = readXid(xid)
    const given = readOptions(options, COMMIT_RULES)
    await this.#run('commit', given, (branches) => branches.commit(id, given.onePhase ?? false))
  }

  /** Rolls back a branch that is ended or prepared. */
  async rollback(xid: Xid, options?: CallOptions): Promise<void> {
    const id = readXid(xid)
    await this.#run('rollback', readOptions(options, RULES.call), (branches) => branches.rollback(id))
  }

  /** Lets the server drop its record of a branch that it has committed or rolled back by itself. */
  async forget(xid: Xid, options?: CallOptions): Promise<void> {
    const id = readXid(xid)
    await this.#run('forget', readOptions(options, RULES.call), (branches) => branches.forget(id))
  }

  /** All branches that wait for a commit, a rollback or `forget`, those of other coordinators too. */
  async recover(options?: CallOptions): Promise<{ formatId: number; globalId: Buffer; branchId: Buffer }[]> {
    return await this.#run('recover', readOptions(options, RULES.call), (branches) => branches.recover())
  }

  #run<T>(step: string, options: CallOptions, work: (branches: Branches) => Promise<T>): Promise<T> {
    return runTransactionStep(this.#scope, `xa.${step}`, { options, access: 'write' }, ({ session }) =>
      work(session.branches),
    )
  }
}

/** Checks an xid, and copies it, since the call may have to wait for its turn. */
function readXid(xid: Xid): XidBytes {
  if (typeof xid !== 'object' || xid === null) throw new UsageError('An xid is { formatId, globalId, branchId }.')
  const { formatId, globalId, branchId } = xid
  if (typeof formatId !== 'number' || (formatId | 0) !== formatId || formatId === NULL_FORMAT)
    throw new UsageError('The formatId of an xid must be a 32-bit integer other than -1.')
  return { formatId, globalId: readId('globalId', globalId, 1), branchId: readId('branchId', branchId, 0) }
}

function readId(name: string, id: unknown, fewest: number): Buffer {
  if (typeof id !== 'string' && !types.isUint8Array(id))
    throw new UsageError(`The ${name} of an xid must be a Buffer or a string.`)
  const size = Buffer.byteLength(id)
  if (size < fewest || size > MAX_ID_BYTES)
    throw new UsageError(`The ${name} of an xid has ${size} bytes, and must have from ${fewest} to ${MAX_ID_BYTES}.`)
  const bytes = Buffer.from(id as Uint8Array)
  // Half of a surrogate pair would go as U+FFFD, so two different ids would name the same branch.
  if (typeof id === 'string' && bytes.toString() !== id)
    throw new UsageError(`The ${name} of an xid is not well-formed Unicode. Pass a Buffer.`)
  return bytes
}
