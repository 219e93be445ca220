import { describe, expect, test } from 'vitest'
import { connect, typed } from '../../src/index.ts'
import { open, serve, settles, setUp } from '../support/server.ts'
import { all, failure } from '../support/target.ts'

/** Informix's names for a code set, some text, and its bytes by the published tables. */
const CODE_SETS = [
  ['8859-1 819', 'é\u0080', 'e980'],
  ['8859-2 912', 'Łč', 'a3e8'],
  ['8859-3 57346', 'Ħĝ', 'a1f8'],
  ['8859-4 57347', 'ĸā', 'a2e0'],
  ['8859-5 915', 'Жя', 'b6ef'],
  ['8859-6 1089', 'ب', 'c8'],
  ['8859-7 813', 'Ωά', 'd9dc'],
  ['8859-8 916', 'א', 'e0'],
  ['8859-9 920', 'ğ\u0080', 'f080'],
  ['8859-13 57390', 'ų', 'f8'],
  ['8859-15 57391', '€œ', 'a4bd'],
  ['ASCII 364', 'a~', '617e'],
  ['utf8 57372 UTF8', '€😀', 'e282acf09f9880'],
  ['CP1250 1250', 'Čš', 'c89a'],
  ['cp1251 1251', 'Жя', 'c6ff'],
  ['CP1252 1252', '€’', '8092'],
  ['CP1253 1253', 'Ω', 'd9'],
  ['CP1254 1254', 'ğ€', 'f080'],
  ['CP1255 1255', 'א', 'e0'],
  ['CP1256 1256', 'پ', '81'],
  ['CP1257 1257', 'ų', 'f8'],
  ['CP850 850', 'é', '82'],
  ['CP852 852', 'Ł', '9d'],
  ['CP857 857', 'ğ', 'a7'],
  ['CP864 864', '°٪', '8025'],
  ['CP866 866', 'Ж', '86'],
  ['CP874 57373', 'ก', 'a1'],
  ['sjis-s SJIS 932 57350', '表ｱ', '955cb1'],
  ['ujis 57351', 'あ', 'a4a2'],
  ['big5 57352', '中', 'a4a4'],
  ['ksc KS5601 cp_949 57356', '한', 'c7d1'],
  ['gb GB2312-80 cp936 57357', '中文', 'd6d0cec4'],
  ['GB18030-2000 5488', '中😀', 'd6d09439fc36'],
]

test.for(CODE_SETS)('%s holds %s in values, SQL text, names, large objects and errors', async ([names, text, hex]) => {
  const locales = names.split(' ').map((name) => `xx_XX.${name}`)
  const server = await serve({ databases: Object.fromEntries(locales.map((locale, i) => [`d${i}`, { locale }])) })
  for (const [i, locale] of locales.entries()) {
    const db = await open(server.url, { database: `d${i}`, delimident: true })
    await db.query(`create table t ("${text}" varchar(20), c char(20), l lvarchar, x text, b clob)`)
    await db.query(`insert into t values (?, '${text}', ?, ?, ?)`, [text, text, text, text])
    expect(server.log.findLast(({ binds }) => binds?.length === 4).binds[0].bytes.toString('hex'), locale).toBe(hex)
    expect((await db.query('select * from t')).rows).toEqual([{ [text]: text, c: text, l: text, x: text, b: text }])
    expect((await failure(db.query(`select * from "${text}"`))).token).toBe(text)
  }
})

describe.for([{}, { lenientLocale: true }, { requireLocale: true }])('on a server with the quirks %o', (quirks) => {
  const databases = {
    latin: { locale: 'en_US.819' },
    euro: { locale: 'de_DE.8859-15' },
    china: { locale: 'zh_CN.57372' },
    czech: { locale: 'cs_cz.cp1250' },
  }

  test.for([undefined, 'en_US.819'])(
    'each database is read in its own locale, with locale set to %s',
    async (locale) => {
      const server = await serve({ databases, quirks })
      const db = await open(server.url, { locale })
      for (const [name, text] of [
        ['euro', 'Größe €'],
        ['china', '中文'],
        ['czech', 'Čačak žšđ'],
        ['latin', 'Größe'],
      ]) {
        await db.use(name)
        await db.query('create table t (v varchar(20))')
        await db.query('insert into t values (?)', [text])
        expect([db.database.name, (await db.query('select v from t')).rows]).toEqual([name, [{ v: text }]])
      }
      await settles(server, { connections: 1 })
    },
  )
})

const LATIN = { databases: { test: { locale: 'en_US.819' } } }

test.for([
  ['utf8', 'ä¸\u00adæ\u0096\u0087'],
  ['GB18030-2000', 'ÖÐÎÄ'],
])('encoding %s serves a database whose bytes are not what it declares', async ([encoding, asLatin]) => {
  const { server, db } = await setUp(LATIN, { encoding })
  await db.query('create table t (v varchar(20))')
  await db.query('insert into t values (?)', ['中文'])
  const plain = await open(server.url)
  const read = async (from, options) => (await from.query('select v from t', [], options)).rows[0].v
  expect([await read(db), await read(plain), await read(plain, { encoding }), await read(plain)]).toEqual([
    '中文',
    asLatin,
    '中文',
    asLatin,
  ])
})

test('bytes that are not text fail the call by name, or are replaced, or come raw', async () => {
  const { server, db } = await setUp()
  server.script('mixed', { columns: { note: 'varchar(9)' }, rows: [['é'], [Buffer.of(0x61, 0x92)], ['z']] })
  const notes = async (invalidText) =>
    (await db.query('select mixed', [], { invalidText })).rows.map(({ note }) => note)
  await expect(notes()).rejects.toThrow(/Column "note" holds bytes that are not utf-8 text.*invalidText/)
  await expect(all(db.stream('select mixed'))).rejects.toThrow('Column "note"')
  expect([await notes('replace'), await notes('buffer')]).toEqual([
    ['é', 'a\ufffd', 'z'],
    ['é', Buffer.of(0x61, 0x92), 'z'],
  ])
})

test.for([
  ['1252', 0x81],
  ['ascii', 0xe9],
  ['sjis', 0x81],
])('in code set %s the byte %i alone is no text', async ([name, byte]) => {
  const { server, db } = await setUp({ databases: { test: { locale: `en_US.${name}` } } })
  server.script('bad', { columns: { note: 'char(1)' }, rows: [[Buffer.of(byte)]] })
  await expect(db.query('select bad')).rejects.toThrow('Column "note"')
})

test('an unknown code set is named, and a codec serves it', async () => {
  const server = await serve({ databases: { test: { locale: 'pl_pl.57384' } } })
  await expect(connect(server.url)).rejects.toThrow(/code set "57384".*encoding/)
  const encoding = {
    name: 'mazovia',
    encode: (text) => Buffer.from(text.replaceAll('ą', '\x86'), 'latin1'),
    decode: (bytes) => Buffer.from(bytes).toString('latin1').replaceAll('\x86', 'ą'),
  }
  const db = await open(server.url, { encoding })
  expect((await db.query('select ?::varchar(9) as v from systables where tabid = 1', ['są'])).rows).toEqual([
    { v: 'są' },
  ])
  expect(server.log.findLast(({ binds }) => binds?.length).binds[0].bytes).toEqual(Buffer.of(0x73, 0x86))
})

test('a session without a database lists, creates and opens them, and never stores a question mark', async () => {
  const server = await serve(LATIN)
  const db = await open(server.url.replace('/test', '/'))
  expect(db.database).toBeUndefined()
  await expect(db.query('select 1 from systables')).rejects.toThrow('No database is open')
  await db.createDatabase('wide', { locale: 'en_US.utf8', mode: 'ansi' })
  expect((await db.databases()).sort()).toEqual(['sysmaster', 'test', 'wide'])
  const select = () => db.query('select ?::varchar(9) as v from systables where tabid = 1', ['中文'])
  await db.use('test')
  await expect(select()).rejects.toThrow('U+4E2D has no place in iso-8859-1')
  await expect(db.query("select '中' from systables")).rejects.toThrow('U+4E2D')
  await expect(db.use('missing')).rejects.toMatchObject({ sqlcode: -329 })
  expect(db.database.name).toBe('test')
  await db.use('wide')
  expect([db.database.mode, (await select()).rows]).toEqual(['ansi', [{ v: '中文' }]])
})

describe.for(['logged', 'ansi'])('in a %s database', (mode) => {
  test.for([
    ['database missing', -329, undefined],
    ['create database test', -330, 'test'],
    ['database other and more', -201, 'test'],
  ])('after "%s" has failed, db.database is what the server has open', async ([sql, sqlcode, name]) => {
    const server = await serve({ databases: { test: { mode }, other: {} } })
    for (const autocommit of [true, false]) {
      const db = await open(server.url, { autocommit })
      await expect(db.query(sql)).rejects.toMatchObject({ sqlcode })
      expect([db.database?.name, db.inTransaction]).toEqual([name, false])
      const outcome = await db.query('select tabid from informix.systables where tabid = 1').catch((error) => error)
      expect(outcome).toMatchObject(name ? { rows: [{ tabid: 1 }] } : { sqlcode: -349 })
      if (db.inTransaction) await db.rollback()
      await db.query('database other')
      expect(db.database.name).toBe('other')
    }
  })
})

test('an error’s offset counts characters, not bytes', async () => {
  const { server, db } = await setUp()
  server.script('€', { error: { sqlcode: -201, at: 'prepare' } })
  const text = "select '😀é' from nowhere"
  expect((await failure(db.query(text))).offset).toBe((await failure(db.query(text.replace('😀é', 'abc')))).offset)
})

test('an opaque type is its bytes or its codec’s value, and never shifts the columns after it', async () => {
  const { db } = await setUp()
  await db.query('create opaque type rgb (internallength = 3)')
  await db.query('create table t (colour rgb, after int)')
  const codecs = {
    rgb: { decode: (bytes) => `#${bytes.toString('hex')}`, encode: (text) => Buffer.from(text.slice(1), 'hex') },
  }
  await db.query('insert into t values (?, 1)', ['#010203'], { codecs })
  await db.query('insert into t values (?, 2)', [typed(Buffer.of(4, 5, 6), 'rgb')])
  await expect(db.query('insert into t values (?, 3)', [Buffer.of(1)])).rejects.toThrow('has exactly 3')
  expect((await db.query('select * from t')).rows).toEqual([
    { colour: Buffer.of(1, 2, 3), after: 1 },
    { colour: Buffer.of(4, 5, 6), after: 2 },
  ])
  expect((await db.query('select colour from t', [], { codecs })).rows).toEqual([
    { colour: '#010203' },
    { colour: '#040506' },
  ])
})

test.for(['logged', 'ansi'])(
  'in a %s database an object goes to its column’s sbspace, and a failed INSERT leaves none',
  async (mode) => {
    const { server, db } = await setUp({ databases: { test: { mode } } })
    await db.query('create table t (id int primary key, body blob) put body in (sbspace2)')
    const insert = () => db.query('insert into t values (1, ?)', [Buffer.alloc(1 << 20)])
    await insert()
    await expect(insert()).rejects.toMatchObject({ sqlcode: -268 })
    expect(server.smartObjects()).toEqual([{ size: 1 << 20, sbspace: 'sbspace2' }])
  },
)
