import type { Scanned } from '../../sql/scan.ts'
import { tokenize } from '../../sql/tokens.ts'

const MAKES = /^(?:create (?:temp|scratch) table (?:if not exists )?|select .* into (?:temp|scratch) )(\S+) /s
const DROPS = /^drop table (?:if exists )?(\S+) (?:cascade |restrict )?(?:; )?$/

/** The temporary table that a text of one statement makes, or the table that it drops. */
export function tableChangeOf({ text, controls, outdatesStatements }: Scanned): { makes?: string; drops?: string } {
  if (!outdatesStatements || controls.length !== 1) return {}
  const words = tokenize(text).reduce((all, token) => `${all}${token.text.replace(/\s/g, '\0')} `, '')
  return { makes: MAKES.exec(words)?.[1], drops: DROPS.exec(words)?.[1] }
}
