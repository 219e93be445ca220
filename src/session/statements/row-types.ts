import { SqlError, UsageError, usageError } from '../../errors/errors.ts'
import { LIMIT } from '../../protocol/limits.ts'
import { isComplex, type SqlType, TYPE } from '../../protocol/sql-type.ts'
import { plainName } from '../../sql/fragment.ts'
import { scan } from '../../sql/scan.ts'
import { quote } from '../../sql/tokens.ts'
import { parseType, typeText } from '../../types/declaration.ts'
import type { Result } from '../../types/result.ts'
import type { Settings } from '../../types/settings.ts'
import { decodeName } from '../../types/text/codeset.ts'
import type { Session } from '../session.ts'
import type { Query } from './execute.ts'

/** The questions about types that may be put to the server while a statement's values are being bound. */
export interface TypeQueries {
  /** Gives the members of a named ROW type, whose name is written as SQL. */
  rowType(session: Session, name: string): Promise<SqlType>
  run(query: Query): Promise<Result<unknown>>
}

const UNKNOWN_TYPE = -9628
const MEMBER_OWNERS = `select x.name, x.owner from informix.sysattrtypes a, informix.sysxtdtypes x
  where a.extended_id = ? and x.extended_id = a.xtd_type_id`

/** A type with all its members. A ROW's fields go by position, so their order must come from the type. */
export function completeType(
  session: Session,
  root: SqlType,
  { codeSet }: Settings,
  queries: TypeQueries,
): Promise<SqlType> {
  const { lookups } = session.statements

  async function complete(type: SqlType, depth: number): Promise<SqlType> {
    if (depth > LIMIT.nesting) throw new UsageError(`Its type is nested more than ${LIMIT.nesting} deep.`)
    if (type.members) {
      const members = []
      for (const member of type.members) members.push({ ...member, type: await complete(member.type, depth + 1) })
      return { ...type, members }
    }
    if (type.code === TYPE.SENDRECV) return declared(type.owner || (await memberOwner(type.name)), type.name)
    if (!isComplex(type)) return type
    const [owner, name] = [type.owner, type.name].map((bytes) => decodeName(bytes, codeSet).trimEnd())
    if (name.includes('(')) return complete(parseType(name), depth + 1)
    if (type.code === TYPE.ROW && name && name.toLowerCase() !== 'row') return named(owner, name)
    throw new UsageError(
      `The members of its type ${typeText(type)} are not known. Name them, as in typed(value, 'list(int not null)').`,
    )
  }

  async function named(owner: string, name: string): Promise<SqlType> {
    const type = await queries.rowType(session, (owner && `${quote(owner)}.`) + plainName(name))
    return type.code === TYPE.SENDRECV ? { ...type, owner, name } : type
  }

  /** A declaration does not keep whether its owner had quotes, without which an ANSI database has it in upper case. */
  async function declared(owner: string, name: string): Promise<SqlType> {
    const key = `type ${owner}.${name}`
    const owners = [...new Set([owner, owner.toUpperCase(), ''])]
    for (let i = 0; !lookups.has(key); i++) {
      try {
        lookups.set(key, await named(owners[i], name))
      } catch (error) {
        if (!(error instanceof SqlError) || error.sqlcode !== UNKNOWN_TYPE || i === owners.length - 1) throw error
      }
    }
    return lookups.get(key) as SqlType
  }

  /** A described collection or unnamed ROW may name a member's type without the owner, which an ANSI database needs. */
  async function memberOwner(name: string): Promise<string> {
    if (session.database?.mode !== 'ansi' || root.extendedId === 0) return ''
    const key = `members ${root.extendedId}`
    if (!lookups.has(key)) {
      const settings = { ...session.settings, rowMode: 'array', parsers: {}, trimChar: true } as const
      const query = { scanned: scan(MEMBER_OWNERS), values: [root.extendedId], settings, once: true }
      lookups.set(key, (await queries.run(query)).rows)
    }
    const owners = new Set((lookups.get(key) as string[][]).flatMap(([type, owner]) => (type === name ? owner : [])))
    if (owners.size > 1)
      throw usageError('UNTYPED_PARAMETER', `Its members have types named "${name}" of several owners.`)
    return [...owners][0] ?? ''
  }

  return complete(root, 0)
}
