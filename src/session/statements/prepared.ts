import { isDeepStrictEqual } from 'node:util'
import { type FieldAdapter, RowFormat } from '../../engine/row-format.ts'
import { ProtocolError, SqlError } from '../../errors/errors.ts'
import { SQLCODE, STATEMENT } from '../../protocol/codes.ts'
import type { Description, Reply } from '../../protocol/reply.ts'
import type { Messages } from '../../protocol/request.ts'
import type { SqlType } from '../../protocol/sql-type.ts'
import { type Scanned, scan } from '../../sql/scan.ts'
import { tokenize, unquote } from '../../sql/tokens.ts'
import { findOperands, OPERAND_COLUMN, type Operand } from '../../types/numbers/operands.ts'
import type { Settings } from '../../types/settings.ts'
import { pairTargets, type Target } from '../../types/targets.ts'
import type { CodeSet } from '../../types/text/codeset.ts'
import type { Session } from '../session.ts'

const { SELECT, ROUTINE } = STATEMENT

/** A statement on the server, with what DESCRIBE said about it. */
export class Prepared {
  readonly description: Description
  readonly text: string
  readonly codeSet: CodeSet
  /** What the server warned of while preparing. */
  readonly warnings: number
  /** For each parameter, the column that it is stored in, where the server has described that. */
  readonly targets: (Target | undefined)[]
  readonly #session: Session
  /** The statement no longer fits its tables, as the server has said or a refused value suggests. */
  stale = false
  #format: { of: RowFormat; adapt?: FieldAdapter } | undefined
  #cursorMessages: { naming: Messages; returnTypes: Messages } | undefined
  #operands: Operand[] | undefined
  readonly #operandTypes = new Map<string, SqlType | undefined>()

  constructor(session: Session, scanned: Scanned, codeSet: CodeSet, { description, warnings }: Reply) {
    if (!description) throw new ProtocolError('The server prepared a statement without describing it.')
    this.#session = session
    this.description = description
    this.text = scanned.text
    this.codeSet = codeSet
    this.warnings = warnings
    const { assignment } = scanned
    this.targets = assignment && description.type !== SELECT ? pairTargets(assignment, description.fields, codeSet) : []
    if (description.type === SELECT && description.fields.length === 0)
      throw new ProtocolError('The server described a query without columns.')
  }

  /** For an INSERT or UPDATE the fields are inputs, so only the statement's type tells. */
  get returnsRows(): boolean {
    const { type, fields } = this.description
    return type === SELECT || (type === ROUTINE && fields.length > 0)
  }

  /** The name of its cursor, unless the user gives one. */
  get cursorName(): string {
    return `_sqli${this.description.id}`
  }

  /** What is the same whenever its cursor is opened: the CURNAME with that name, and the RET_TYPE before the first fetch. */
  get cursorMessages(): { naming: Messages; returnTypes: Messages } {
    this.#cursorMessages ??= {
      naming: this.#session.request().cursorName(this.codeSet.encode(this.cursorName)).save(),
      returnTypes: this.#session
        .request()
        .returnTypes(this.description.fields.map(({ type }) => type))
        .save(),
    }
    return this.#cursorMessages
  }

  /** How to read its rows under some settings. */
  format(settings: Settings, adapt?: FieldAdapter): RowFormat {
    const last = this.#format
    if (last && last.adapt === adapt && isSame(last.of.settings, settings)) return last.of
    const of = new RowFormat(this.description.fields, settings, !this.#session.capabilities.shortVarchar, adapt)
    this.#format = { of, adapt }
    return of
  }

  /** The type that a parameter without a column meets, if that can be learnt. The server is asked once for each operand. */
  operandType(index: number, settings: Settings): SqlType | undefined | Promise<SqlType | undefined> {
    this.#operands ??= findOperands(this.text)
    const operand = this.#operands[index]
    if (typeof operand !== 'string') return operand
    return this.#operandTypes.has(operand) ? this.#operandTypes.get(operand) : this.#describeOperand(operand, settings)
  }

  async #describeOperand(sql: string, settings: Settings): Promise<SqlType | undefined> {
    let type: SqlType | undefined
    try {
      const query = { scanned: scan(sql), values: [], settings, once: true }
      const { statement, release } = await this.#session.statements.acquire(query)
      release()
      type = statement.description.fields.find(({ name }) => name === OPERAND_COLUMN)?.type
    } catch (error) {
      if (!(error instanceof SqlError) || error.retryable || error.sqlcode === SQLCODE.LONG_TRANSACTION) throw error
    }
    this.#operandTypes.set(sql, type)
    return type
  }

  /** Whether values that were bound for an older statement of the same text suit this one. */
  async bindsLike(older: Prepared, settings: Settings): Promise<boolean> {
    for (const [sql, type] of older.#operandTypes)
      if (!isDeepStrictEqual(type, await this.#describeOperand(sql, settings))) return false
    return isDeepStrictEqual(this.targets, older.targets)
  }

  /** Returns a reply to this statement, or throws the error in it. */
  check<T extends Reply>(reply: T): T {
    const code = reply.error?.sqlcode
    if (code === SQLCODE.TABLE_CHANGED || code === SQLCODE.ROUTINE_CHANGED) this.stale = true
    return this.#session.check(reply, this)
  }

  /** Whether an error says that the statement is stale, and nothing of it can have taken effect. */
  mayRepeatAfter(error: unknown): boolean {
    if (!this.stale || !(error instanceof SqlError)) return false
    // The error may also come from a statement in the middle of a routine or trigger, after others have run. The server
    // does not undo those for a routine, nor for a trigger in a database without a log.
    if (this.description.type === ROUTINE)
      return error.sqlcode === SQLCODE.ROUTINE_CHANGED && namesChangedObject(this.text, error)
    const isUndone = this.description.type === SELECT || this.#session.database?.mode !== 'unlogged'
    return isUndone || (error.token !== '' && namesChangedObject(this.text, error))
  }
}

function isSame(a: Settings, b: Settings): boolean {
  return a === b || (Object.keys(a) as (keyof Settings)[]).every((key) => a[key] === b[key])
}

/** Whether SQL itself names the table or routine that an error reports as changed, if the error names one. */
export function namesChangedObject(sql: string, { token }: SqlError): boolean {
  const name = token.split(/[.:]/).at(-1)?.trim()
  return !name || tokenize(sql).some((word) => unquote(word) === name)
}
