// @slow
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { findBreaks } from '../../scripts/api/check.js'
import { recordRelease } from '../../scripts/api/record.js'
import { root } from '../../scripts/run.js'

const RELEASE = join(root, 'api/0.1.0')
const ERRORS = 'ConnectionError InformixError ProtocolError SqlError TimeoutError UsageError'
const VALUES = {
  index: `connect createPool nativeStatus OUT sql Interval typed ${ERRORS}`,
  arrow: 'recordBatches',
  testing: 'startTestServer',
}

/** A package with the declarations of the first release, after edits of the form `[from, to, file]`. */
function packageWith(edits) {
  // It is inside the repository, so that its imports of other packages resolve.
  mkdirSync(join(root, '.cache'), { recursive: true })
  const folder = mkdtempSync(join(root, '.cache/api-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  cpSync(RELEASE, folder, { recursive: true })
  const exports = {}
  for (const [entry, names] of Object.entries(VALUES)) {
    const files = { types: `./${entry}.d.cts`, default: `./${entry}.cjs` }
    exports[entry === 'index' ? '.' : `./${entry}`] = { import: files, require: files }
    writeFileSync(join(folder, files.default), names.replace(/\w+/g, 'exports.$& = 1;'))
  }
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ exports }))
  for (const [from, to, file = 'declarations.d.cts'] of edits) {
    const before = from === '' ? '' : readFileSync(join(folder, file), 'utf8')
    const after = before.replace(from, to)
    expect(after, `${from} is not in ${file}`).not.toBe(before)
    writeFileSync(join(folder, file), after)
  }
  return folder
}

/** Each row is a kind of change, an edit that makes it, and a fault that it must give. */
const BREAKS = [
  [
    'a type is no longer exported',
    ['  type LobRange,\n', '', 'index.d.cts'],
    'LobRange is no longer exported from ".".',
  ],
  [
    'a value is missing at run time',
    ['exports.typed', 'exports.other', 'index.cjs'],
    'typed is missing from "." at run time, with require.',
  ],
  [
    'an entry point is removed',
    ['"./arrow"', '"./other"', 'package.json'],
    'The entry point "./arrow" is removed for import.',
  ],
  ['a class becomes a type', ['declare class UsageError', 'interface UsageError'], 'UsageError is no longer a value.'],
  ['a method is removed', [/ {2}truncate\(.*/, ''], 'Lob.truncate is removed.'],
  ['an inherited method is removed', [/ {2}databases\(.*/, ''], 'PooledConnection.databases is removed.'],
  [
    'a member of a base class that is not exported is removed',
    [/ {2}get warnings\(.*/, ''],
    'ScrollCursor.warnings is removed.',
  ],
  ['a getter is removed', [/ {2}get inTransaction\(.*/, ''], 'Connection.inTransaction is removed.'],
  ['a setter is removed', [/ {2}set secondary\(.*/, ''], 'TestServer.secondary is now read-only.'],
  ['a static method is removed', [/ {2}static parse\(.*/, ''], 'Interval.parse is removed.'],
  ['a method becomes protected', ['  seek(', '  protected seek('], 'Lob.seek is removed.'],
  [
    'a method named by a symbol is removed',
    [/(dropConnections\(\).*\n.*\n).*asyncDispose.*/, '$1'],
    'TestServer.[Symbol.asyncDispose] is removed.',
  ],
  [
    'a class has another base',
    ['ProtocolError extends InformixError', 'ProtocolError extends Error'],
    'ProtocolError no longer extends InformixError.',
  ],
  [
    'a class loses the default of its type parameter',
    ['class Statement<R = Row>', 'class Statement<R>'],
    'Statement<R> has lost its default.',
  ],
  [
    'a method has another default for its type parameter',
    ['batches<R = Row>', 'batches<R = unknown>'],
    /\.batches<R> has lost its default/,
  ],
  [
    'a type parameter gets a constraint',
    ['transaction<T>', 'transaction<T extends object>'],
    /\.transaction<T> took unknown, and now takes object/,
  ],
  ['an option is removed', ['  batchSize?: number\n', ''], 'StreamOptions.batchSize is removed.'],
  ['a nested option is removed', ['    afterRows?: number\n', ''], 'Script.error.afterRows is removed.'],
  [
    'an option of the Arrow entry point is removed',
    ["'trimChar' | 'encoding'", "'encoding'"],
    'ArrowOptions.trimChar is removed.',
  ],
  ['an option becomes required', ['serverFolder?:', 'serverFolder:'], 'ExplainOptions.serverFolder is now required.'],
  [
    'a required option is added',
    ['  dbspace?: string', '$&\n  owner: string'],
    'CreateDatabaseOptions.owner is new and required.',
  ],
  [
    'an option takes fewer literals',
    ["'primary' | 'secondary' | 'any'", "'primary' | 'any'"],
    'ConnectOptions.target no longer takes "secondary".',
  ],
  ['an exported union loses a member', ["  | 'last committed'\n", ''], 'Isolation no longer takes "last committed".'],
  ['a field of a result is removed', [/ {2}bigInsertId:.*/, ''], 'Result.bigInsertId is removed.'],
  ['an optional field of a result is removed', ['  precision?: number\n', ''], 'Column.precision is removed.'],
  [
    'a field of a result becomes optional',
    ['cascades:', 'cascades?:'],
    'TableInfo.foreignKeys[].cascades is now optional.',
  ],
  [
    'a field of a type that no function uses is removed',
    ['  operation?: string\n', ''],
    'TraceContext.operation is removed.',
  ],
  [
    'a parameter becomes required',
    ['routines(name?: string', 'routines(name: string'],
    'Schema.routines(name) is now required.',
  ],
  ['a parameter is removed', ['commit(options?: CallOptions)', 'commit()'], 'Connection.commit(options) is removed.'],
  [
    'a required parameter is added',
    ['raw(text: string', '$&, trusted: true'],
    'SqlTag.raw(trusted) is new and required.',
  ],
  [
    'a parameter of a method becomes narrower',
    ['write(data: Uint8Array | string', 'write(data: Uint8Array'],
    'Lob.write(data) no longer takes string.',
  ],
  [
    'a parameter takes only a subclass',
    ['db: Queryable', 'db: Connection'],
    'recordBatches(db) took Queryable, and now takes Connection.',
  ],
  ['one way to pass arguments is removed', [' | [fragment: SqlFragment, options?: O]', ''], /^QueryArguments/],
  [
    'a callback gets less',
    ['onConnect?: (connection: Connection)', 'onConnect?: (connection: Client)'],
    'PoolOptions.onConnect(connection) gave Connection, and now gives Client.',
  ],
  [
    'a callback gets unknown in place of any',
    ['value: any', 'value: unknown'],
    /\(value\) gave any, and now gives unknown/,
  ],
  [
    'a result becomes wider',
    ['size(options?: CallOptions): Promise<number', '$& | bigint'],
    'Lob.size() may now give bigint.',
  ],
  ['a result gives a new literal', ["'no-where'", "$& | 'other'"], 'Warning.code may now give "other".'],
  ['a result loses a literal', ["'sequence' | ", ''], 'TableSummary.kind no longer gives "sequence".'],
  ['a result becomes any', ['toJSON(): string', 'toJSON(): any'], 'Interval.toJSON() gave string, and now gives any.'],
  [
    'a result becomes read-only',
    ['  returns: string[]', '  returns: readonly string[]'],
    'RoutineInfo.returns gave string[], and now gives readonly string[].',
  ],
  ['a name does not resolve', ['Stream<arrow.RecordBatch>', 'Stream<Missing>'], /Cannot find name 'Missing'/],
]
const matching = (fault) => (fault instanceof RegExp ? expect.stringMatching(fault) : fault)

test('every kind of break is reported when all are made at once', async () => {
  const faults = await findBreaks(RELEASE, packageWith(BREAKS.map(([, edit]) => edit)))
  // The Arrow entry point cannot be both changed and removed.
  const expected = BREAKS.filter(([kind]) => !/Arrow|only a subclass|not resolve/.test(kind))
  for (const [, , fault] of expected) expect.soft(faults).toContainEqual(matching(fault))
})

test.for(BREAKS)('the check fails when %s', async ([, edit, fault]) => {
  expect(await findBreaks(RELEASE, packageWith([edit]))).toContainEqual(matching(fault))
})

test('additions, wider parameters, narrower results and moved declarations pass', async () => {
  const folder = packageWith([
    ['  typed,\n', '$&  type FileOptions,\n', 'index.d.cts'],
    ['  batchSize?: number', '$&\n  prefetch?: boolean'],
    ['  bigInsertId:', '  elapsed: number\n$&'],
    ["  | 'last committed'\n", "$&  | 'snapshot'\n"],
    ["'primary' | 'secondary' | 'any'", "$& | 'nearest'"],
    ['  maxLifetime: number', '$& | string'],
    ['  databases(', '  ping(): Promise<void>\n$&'],
    ['seek(position: number', 'seek(position?: number | bigint, from?: string'],
    ['  truncate(', '  truncate(): Promise<void>\n$&'],
    ['class Statement<R = Row>', 'class Statement<R = Row, P = unknown>'],
    ['get database(): DatabaseInfo | undefined', 'get database(): DatabaseInfo'],
    ['onConnect?: (connection: Connection', 'onConnect?: (connection: PooledConnection, attempt: number'],
    ['db: Queryable', '$& | string'],
    [/BaseCursor/g, 'AnyCursor'],
    [/export declare class Typed \{.*?\}/s, "import { Typed } from './moved.cjs'\nexport { Typed }"],
    ['', 'export declare class Typed { #private; readonly value: unknown }', 'moved.d.cts'],
  ])
  expect(await findBreaks(RELEASE, folder)).toEqual([])
})

test('a snapshot holds what was added since the last one', async () => {
  const folder = packageWith([['  batchSize?: number', '$&\n  prefetch?: boolean']])
  const snapshot = join(folder, 'snapshot')
  await recordRelease(folder, snapshot)
  expect(await findBreaks(snapshot, folder)).toEqual([])
  expect(await findBreaks(snapshot, packageWith([]))).toEqual(['StreamOptions.prefetch is removed.'])
})
