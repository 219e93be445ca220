// @slow
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { fileURLToPath } from 'node:url'
import { CamelCasePlugin } from 'kysely'
import { expect, onTestFinished, test } from 'vitest'
import { camelCase, snakeCase } from '../../src/cli/types/names.ts'
import { Interval } from '../../src/index.ts'
import { runNode, scratchFolder, withFile } from '../support/process.ts'
import { open, serve, setUp } from '../support/server.ts'
import { MAIN } from './terminal.ts'

const ROOT = fileURLToPath(new URL('../../', import.meta.url))

const types = (url, ...args) => runNode([MAIN, 'types', ...args], { env: { INFORMIX_URL: url } })

const TEXT = ["'a'", "'é'"]
const WHOLE = ['1', '2n', "'3'"]
const MOMENT = "new Date('2026-01-02T03:04:05Z')"
const BYTES = ['new Uint8Array([1])', 'Readable.from([Buffer.of(1)])']
const LONG_TEXT = [...TEXT, 'new Uint8Array([97])', "Readable.from(['a'])"]
const DECLARED = `create distinct type price as decimal(8,2); create distinct type label as lvarchar(20);
  create distinct type yes_no as boolean; create distinct type big as bigint; create distinct type day_of as date;
  create opaque type pair (internallength = 2); create row type place (zip_code int, city_name varchar(9))`
const PLACES = [
  "{ zip_code: 1, city_name: 'a' }",
  "{ zip_code: null, city_name: 'é' }",
  '{ zip_code: 1, city_name: null }',
]
/** Each type, and code for the values that are stored in it. The driver must take them, and so must the types. */
const COLUMNS = [
  ...['smallint', 'int', 'float', 'smallfloat'].map((type) => [type, '1']),
  ...['bigint', 'int8', 'big', 'decimal(15,0)', 'decimal(16,0)', 'decimal(5)'].map((type) => [type, ...WHOLE]),
  ...['decimal(8,2)', 'money(8,0)', 'price'].map((type) => [type, ...WHOLE]),
  ...['char(4)', 'nchar(4)', 'varchar(4)', 'nvarchar(4)', 'lvarchar(4)', 'label'].map((type) => [type, ...TEXT]),
  ['boolean', 'true'],
  ['yes_no', 'true'],
  ['date', "'2026-01-02'", MOMENT],
  ['day_of', "'2026-01-02'", MOMENT],
  ['datetime year to day', "'2026-01-02'", MOMENT],
  ['datetime year to fraction(5)', "'2026-01-02 03:04:05.6'", MOMENT],
  ['datetime year to month', "'2026-01'", MOMENT],
  ['datetime month to second', "'01-02 03:04:05'", MOMENT],
  ['datetime hour to minute', "'03:04'", MOMENT],
  ['interval year to month', "'1-02'", "Interval.parse('1-02')"],
  ['interval day(3) to second', "'1 02:03:04'"],
  ['byte', ...BYTES],
  ['blob', ...BYTES],
  ['text', ...LONG_TEXT],
  ['clob', ...LONG_TEXT],
  ['json', '{ a_b: 1 }', '[1]', '1', '2n', 'true', `'"a"'`],
  ['bson', '{ a_b: 1 }', `'{"a": 1}'`],
  ['pair', 'new Uint8Array([1, 2])', "'ab'"],
  ['list(bigint not null)', '[1, 2n]'],
  ['set(varchar(4) not null)', "new Set(['a', 'é'])"],
  ['multiset(date not null)', `[${MOMENT}]`],
  ['list(list(decimal(8,2) not null) not null)', '[[1]]'],
  ['place', ...PLACES],
  ['list(place not null)', `[${PLACES}]`],
  ['list(set(place not null) not null)', `[[${PLACES}]]`],
  [
    'row(home_town place, the_days list(date not null), net_price price)',
    ...PLACES.map((place) => `{ home_town: ${place}, the_days: ['2026-01-02'], net_price: 1 }`),
    '{ home_town: null, the_days: null, net_price: null }',
  ],
]
const DOCUMENTS = COLUMNS.flatMap(([type], i) => (/^[jb]son$/.test(type) ? [i] : []))
const OPTIONS = [
  '',
  'bigint=string&decimal=number',
  'bigint=number&dates=date',
  'lobs=handle&invalidText=replace&trimChar=false',
  // The é that was stored is not ASCII.
  'invalidText=buffer&encoding=ascii',
]
const ODD_NAMES = [
  "it's",
  'a*/b',
  'line\nbreak',
  'back\\slash',
  '@deprecated',
  'class',
  '1st',
  '表',
  '__proto__',
  'Date',
  'date',
]

const HEAD = `import { Readable } from 'node:stream'
import { type Connection, Interval, type Lob } from 'informix-sqli'
import type { Insertable, Kysely, Selectable, Updateable } from 'kysely'
type Same<A, B> = [A, B, 0 extends 1 & A ? 1 : 0] extends [B, A, 0] ? true : false
declare const db: Connection
`

/** The narrowest TypeScript type that holds all these values. */
function typeOf(values) {
  const kindOf = (value) =>
    value === null ? 'null' : typeof value === 'object' ? value.constructor.name : typeof value
  const spell = (kind) => {
    const own = values.filter((value) => kindOf(value) === kind)
    if (kind === 'Array') return `Array<${typeOf(own.flat())}>`
    if (kind !== 'Object') return kind
    return `{ ${Object.keys(own[0]).map((key) => `${key}: ${typeOf(own.map((value) => value[key]))}`)} }`
  }
  return [...new Set(values.map(kindOf))].map(spell).join(' | ')
}

/** Lines that compile only if each column's type is neither narrower nor wider than its values. */
function matching(type, rows) {
  return Object.keys(rows[0]).map((key, i) => {
    const [declared, found] = [`${type}['${key}']`, typeOf(rows.map((row) => row[key]))]
    // A document can have any shape.
    if (DOCUMENTS.includes(i)) return `true satisfies [${found}] extends [${declared}] ? true : false`
    return `true satisfies Same<${declared}, ${found}>`
  })
}

test('the types compile, take what the driver takes, and are those of the values that come back', async () => {
  const server = await serve({ databases: { test: { locale: 'en_US.utf8' } } })
  const db = await open(server.url, { delimident: true })
  await db.query(DECLARED)
  await db.query(`create table all_types (${COLUMNS.map(([type], i) => `c_x${i} ${type}`)})`)
  await db.query('insert into all_types (c_x0) values (null)')
  const inserts = []
  for (const [i, [, ...values]] of COLUMNS.entries()) {
    for (const code of values) {
      const value = new Function('Interval', 'Readable', `return ${code}`)(Interval, Readable)
      await db.query(`insert into all_types (c_x${i}) values (?)`, [value])
      inserts.push(`void ({ c_x${i}: ${code} } satisfies Insertable<K0.AllTypesTable>)`)
    }
  }
  await db.query(`create table orders (id serial, wide bigserial, code char(2) primary key, n int default 1 not null,
    placed date default today not null, note lvarchar); create view codes as select id, code from orders;
    create table old_orders (id serial8)`)
  await db.query("execute procedure ifx_allow_newline('t')")
  const columns = ODD_NAMES.map((name) => `"${name}" int`)
  for (const name of ODD_NAMES) await db.query(`create table "${name}" (${columns})`)

  // The folder is inside the repository, where the imports of the generated files can be resolved.
  mkdirSync(join(ROOT, '.cache'), { recursive: true })
  const folder = mkdtempSync(join(ROOT, '.cache/types-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const lines = [HEAD, ...inserts]
  async function generate(name, options, ...flags) {
    const { code, stdout } = await types(`${server.url}&${options}`, '-o', join(folder, `${name}.ts`), ...flags)
    expect([code, stdout]).toEqual([0, ''])
    lines.push(`import type * as ${name} from './${name}.js'`)
  }
  async function rowsUnder(options) {
    return (await (await open(`${server.url}&${options}`)).query('select * from all_types')).rows
  }
  for (const [i, options] of OPTIONS.entries()) {
    await Promise.all([generate(`P${i}`, options), generate(`K${i}`, options, '--kysely')])
    const rows = await rowsUnder(options)
    lines.push(...matching(`P${i}.AllTypesRow`, rows), ...matching(`Selectable<K${i}.AllTypesTable>`, rows))
  }
  await Promise.all([generate('Arrays', 'rowMode=array'), generate('Camel', '', '--kysely', '--camel-case')])
  const renamed = await new CamelCasePlugin().transformResult({ result: { rows: await rowsUnder('') } })
  lines.push(
    ...matching('Arrays.AllTypesRow', await rowsUnder('rowMode=array')),
    ...matching("Selectable<Camel.Database['allTypes']>", renamed.rows),
    ...ODD_NAMES.flatMap((name) =>
      ['P0.Tables', 'K0.Database'].map(
        (all) =>
          `true satisfies Same<keyof ${all}[${JSON.stringify(name)}], ${ODD_NAMES.map((one) => JSON.stringify(one)).join('|')}>`,
      ),
    ),
    `void (await db.query<P0.OrdersRow>('')).rows[0].code.length
    declare const kysely: Kysely<K0.Database>
    kysely.insertInto('orders').values({ code: 'a' })
    kysely.insertInto('orders').values({ id: 7, wide: 7n, code: 'a', n: 2, placed: new Date(), note: null })
    kysely.updateTable('all_types').set({ c_x${COLUMNS.findIndex(([type]) => type === 'blob')}: {} as Lob })
    true satisfies Same<Selectable<K0.OrdersTable>, { id: number; wide: bigint; code: string; n: number; placed: string; note: string | null }>
    true satisfies Same<Selectable<K0.OldOrdersTable>, { id: bigint }>
    true satisfies Same<keyof Updateable<K0.OrdersTable>, 'code' | 'n' | 'placed' | 'note'>
    true satisfies Same<Selectable<K0.CodesTable>, { id: number | null; code: string | null }>
    true satisfies Same<keyof Updateable<K0.CodesTable> | keyof Insertable<K0.CodesTable>, never>
    // @ts-expect-error The key has no default.
    kysely.insertInto('orders').values({ n: 1 })
    // @ts-expect-error A default does not make a column take NULL.
    kysely.insertInto('orders').values({ code: 'a', n: null })
    // @ts-expect-error The comparison itself can fail.
    true satisfies Same<P0.OrdersRow['n'], number | null>`,
  )
  writeFileSync(join(folder, 'use.ts'), lines.join('\n'))
  const compilerOptions = {
    ...{ strict: true, exactOptionalPropertyTypes: true, noUnusedLocals: true, verbatimModuleSyntax: true },
    ...{ module: 'nodenext', target: 'es2022', lib: ['es2023', 'esnext.disposable'], noEmit: true, skipLibCheck: true },
  }
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }))
  // The compiler has a binary for this machine only, also where the tests run under an emulator.
  const node = process.env.INFORMIX_SQLI_HOST_NODE
  const { code, stdout } = await runNode([join(ROOT, 'node_modules/typescript/bin/tsc'), '--project', folder], { node })
  const told = stdout.replace(/use\.ts\((\d+),\d+\)/g, (_, line) => lines.join('\n').split('\n')[line - 1])
  expect([told, code]).toEqual(['', 0])
}, 180_000)

test('an ANSI database has owners in its keys, and the user’s own tables also without', async () => {
  const { server, db } = await setUp({ user: 'app', databases: { test: { mode: 'ansi' } } })
  await db.query("create table t (a int); create table 'nancy'.t (b int); create table nancy.t (c int)")
  expect((await types(server.url, '--kysely')).stdout).toContain(
    "Database {\n  'NANCY.t': NANCYTTable\n  t: TTable\n  'app.t': TTable\n  'nancy.t': NancyTTable\n}",
  )
  expect((await types(server.url, 'app.*')).stdout).toContain("Tables {\n  t: TRow\n  'app.t': TRow\n}")
})

test('what Kysely cannot name is left out or told', async () => {
  const { server, db } = await setUp({}, { delimident: true })
  await db.query(`create table "a.b" (n int); create table "x as y" (n int); create table "Big" (n int);
    create table log_2024 (line_1 int, a_b int, "aB" int, order_id int)`)
  const { code, stdout, stderr } = await types(server.url, '--kysely', '--camel-case')
  expect([code, stdout.match(/^ {2}\w.*/gm)]).toEqual([
    0,
    ['  line1: number | null', '  orderId: number | null', '  log_2024: Log2024Table'],
  ])
  expect(stderr.replace(/\b(?<=of |: )\w+\./g, '').split('\n')).toEqual([
    'Warning: Big is left out, since Kysely has no way to name it.',
    'Warning: a.b is left out, since Kysely has no way to name it.',
    'Warning: The column "line_1" of log_2024 is read as "line1", but CamelCasePlugin writes that as "line1".',
    'Warning: The columns "a_b" and "aB" of log_2024 are left out, since CamelCasePlugin reads each as "aB".',
    'Warning: x as y is left out, since Kysely has no way to name it.',
    '',
  ])
})

test('names change case as CamelCasePlugin changes them', () => {
  const plugin = new CamelCasePlugin()
  const longer = (names) => names.flatMap((name) => [...'aB_1éÉ'].map((letter) => name + letter))
  const names = [1, 2, 3, 4].reduce((all) => [...all, ...longer(all)], ['']).filter(Boolean)
  expect(names.map(camelCase)).toEqual(names.map((name) => plugin.camelCase(name)))
  expect(names.map(snakeCase)).toEqual(names.map((name) => plugin.snakeCase(name)))
})

test('patterns choose tables, and a mistake leaves the file as it was', async () => {
  const { server, db } = await setUp()
  await db.query('create table orders (n int); create table order_items (n int); create table people (n int)')
  expect((await types(server.url, 'ORDER*', 'orders')).stdout).toContain(
    'Tables {\n  order_items: OrderItemsRow\n  orders: OrdersRow\n}',
  )
  const file = withFile('db.ts', 'older')
  const missing = join(scratchFolder(), 'no/db.ts')
  for (const [args, code, message] of [
    [['orders', 'oder*', '-o', file], 1, 'No table or view matches "oder*".'],
    [['informix://app:secret@127.0.0.1/db'], 1, 'matches (not shown'],
    [['--camel-case', '-o', file], 2, '--camel-case needs --kysely.'],
    [['-o', missing], 2, 'cannot be written'],
  ]) {
    expect(await types(server.url, ...args)).toEqual({ code, stdout: '', stderr: expect.stringContaining(message) })
  }
  expect([readFileSync(file, 'utf8'), existsSync(missing)]).toEqual(['older', false])
})

test('describe shows defaults and checks', async () => {
  const { server, db } = await setUp()
  await db.query("create table t (a char(4) default 'it''s', b int check (b > 0) constraint positive)")
  const { stdout } = await runNode([MAIN, 'describe', 't'], { env: { INFORMIX_URL: server.url } })
  expect(stdout.split('\n').map((line) => line.trimEnd())).toEqual([
    'Table informix.t',
    'column | type    | nullable | default',
    '-------+---------+----------+--------',
    "a      | CHAR(4) | yes      | 'it''s'",
    'b      | INTEGER | yes      |',
    'Check positive (b)',
    '',
  ])
})
