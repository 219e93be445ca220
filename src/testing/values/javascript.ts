import { types } from 'node:util'
import { builtInOpaque, type SqlType, TYPE } from '../../protocol/sql-type.ts'
import { bson } from '../../types/libraries.ts'
import { utcMoment } from '../../types/time/datetime.ts'
import { decodeQualifier } from '../../types/time/qualifier.ts'
import { convert, type Setting, spell } from './convert.ts'
import { US_NUMBERS } from './numeric-text.ts'
import { storeMoment } from './time.ts'
import {
  bufferOf,
  compose,
  kindOf,
  LVARCHAR,
  membersOf,
  memberType,
  TIMESTAMP,
  type Typed,
  textOf,
  trimBlanks,
  type Value,
} from './value.ts'

/** Scripts always write dates and numbers in one format, whatever the session's DBDATE and DBMONEY are. */
const ISO = { dbdate: 'Y4MD-', numbers: US_NUMBERS }

/** The settings that are needed to convert values for a script, and to convert those that it returns. */
export interface ScriptSetting extends Setting {
  readObject(id: number): Buffer
}

/** A scripted value as it is stored. A Buffer for a character column gives its bytes unchanged. */
export function fromJavaScript(given: unknown, type: SqlType, setting: Setting): Value {
  if (given === null || given === undefined) return null
  const bytes = (text: unknown): Buffer =>
    types.isUint8Array(given) ? bufferOf(given) : setting.codeSet.encode(String(text))
  const kind = kindOf(type)
  switch (kind) {
    case 'simple':
    case 'opaque':
      return bytes(given)
    case 'smart':
      return setting.createObject(bytes(given))
    case 'json':
      return textOf(bytes(JSON.stringify(given)))
    case 'bson':
      return types.isUint8Array(given) ? given : bson().serialize(given)
    case 'boolean':
      return given && given !== 'f' ? 't' : 'f'
    case 'complex': {
      const fields = given as Record<string, unknown>
      const members = Array.isArray(given) ? given : (type.members ?? []).map(({ name }) => fields[name])
      return compose(members.map((member, i) => fromJavaScript(member, memberType(type, i), setting)))
    }
    default: {
      if (kind === 'float' && typeof given === 'number') return given
      const source: Typed = types.isDate(given)
        ? { type: TIMESTAMP, value: storeMoment(utcMoment(given.getTime()), decodeQualifier(TIMESTAMP.length)) }
        : { type: LVARCHAR, value: textOf(bytes(given)) }
      const { codeSet, createObject, quirks } = setting
      return convert(source, type, 'assign', { ...ISO, ansi: false, warnings: 0, codeSet, createObject, quirks })
    }
  }
}

/** A stored value in the form that the driver gives by default; an INTERVAL as text. */
export function toJavaScript(typed: Typed, setting: ScriptSetting, trim = false): unknown {
  const { type, value } = typed
  if (value === null) return null
  const text = (bytes: Value): string => setting.codeSet.decodeLossy(bufferOf(bytes))
  switch (kindOf(type)) {
    case 'text':
      return text(trim && (type.code === TYPE.CHAR || type.code === TYPE.NCHAR) ? trimBlanks(value as string) : value)
    case 'integer':
      return type.code > TYPE.SERIAL ? BigInt(value as number) : Number(value)
    case 'float':
      return value
    case 'decimal':
      return (type.length & 0xff) === 0 && type.length >> 8 <= 15 ? Number(spell(typed, ISO)) : spell(typed, ISO)
    case 'boolean':
      return value === 't'
    case 'simple':
      return type.code === TYPE.TEXT ? text(value) : bufferOf(value)
    case 'smart': {
      const bytes = setting.readObject(value as number)
      return builtInOpaque(type) === 'clob' ? text(bytes) : bytes
    }
    case 'json':
      return JSON.parse(text(value))
    case 'bson':
      return bson().deserialize(bufferOf(value))
    case 'opaque':
      return bufferOf(value)
    case 'complex': {
      const members = membersOf(type, value).map((member) => toJavaScript(member, setting, true))
      if (type.code !== TYPE.ROW) return members
      return Object.fromEntries(members.map((member, i) => [type.members?.[i].name, member]))
    }
    default:
      return spell(typed, ISO)
  }
}
