// A compiled statement in the form that Knex's runner takes, and that `toSQL` shows.
import { randomUUID } from 'node:crypto'
import type { Loan } from '../../internal.ts'
import type { Outcome, Plan } from '../plan.ts'
import { joined, type Sql } from '../sql.ts'
import { symbolStarts } from './expressions.ts'
import { type Builder, checkOptions } from './recorded.ts'

/** What Knex's runner takes. In `sql`, a question mark that is no placeholder has a backslash before it. */
export interface Compiled {
  method?: string
  sql: string
  bindings?: readonly unknown[]
  timeout?: number | false
  /** How it runs, unless `sql` says it all. */
  plan?: Plan
  /** Makes what the user gets. Without it that is the driver's own result. */
  output?(outcome: Outcome): unknown
  /** Runs it, if it is a step of a transaction. */
  control?(loan: Loan): Promise<unknown>
}

function escaped({ text, values }: Sql): string {
  if (text.split('?').length - 1 === values.length) return text
  const placeholders = symbolStarts(text)
  return text.replace(/\?/g, (mark, at) => (placeholders.has(at) ? mark : '\\?'))
}

/** SQL for the server, from SQL in Knex's form. */
export const unescaped = (text: string): string => text.replaceAll('\\?', '?')

/** Puts a plan into Knex's form. Its several statements show with semicolons between them. */
export function compiled(builder: Builder, method: string, plan: Plan, output?: Compiled['output']): Compiled {
  for (const options of builder._options ?? []) checkOptions(options, 'options()')
  const whole = joined(plan.statements, '; ')
  const query = {
    method,
    sql: escaped(whole),
    bindings: whole.values,
    options: {},
    timeout: builder._timeout ?? false,
    cancelOnTimeout: builder._cancelOnTimeout ?? false,
    __knexQueryUid: randomUUID(),
  } as const
  return Object.defineProperties(query, {
    plan: { value: plan.isSingle ? undefined : plan },
    output: { value: output },
    toNative: { value: () => ({ sql: whole.text, bindings: whole.values }) },
  })
}
