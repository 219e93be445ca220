// @first-engine
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import * as arrow from 'apache-arrow'
import fc from 'fast-check'
import { parquetWriteBuffer } from 'hyparquet-writer'
import { describe, expect, test } from 'vitest'
import { exportRows, importRows } from '../../src/files/index.ts'
import { amount, sample } from '../support/full-run.ts'
import { scratchFolder, withFile } from '../support/process.ts'
import { setUp } from '../support/server.ts'

async function tableOf(columns, mode = 'logged') {
  const { db } = await setUp()
  await db.createDatabase('imports', { mode, locale: 'en_US.utf8' })
  await db.use('imports')
  await db.query(`create table t (${columns})`)
  const rows = async (table = 't') => (await db.query(`select * from ${table}`, [], { rowMode: 'array' })).rows
  return { db, rows, load: (text, options) => importRows(db, 't', Buffer.from(text), options) }
}
const UNLOAD = { format: 'unload' }

describe('importRows', () => {
  test.each(['logged', 'ansi', 'unlogged'])('loads UNLOAD text into a temporary table (%s)', async (mode) => {
    const { db, rows } = await tableOf('id int', mode)
    await db.query('create temp table few (id int, name varchar(9), day date, price money(8,2))')
    const file = Buffer.from('a\\|b\\\nc|1|31.12.26|1.000,5|\n\\ |2|||\r\n|3|01.02.03|7\n')
    const options = { ...UNLOAD, columns: ['NAME', 'id', 'day', 'price'], dateFormat: 'DMY2.', decimalMark: ',' }
    expect(await importRows(db, 'few', file, options)).toMatchObject({ rowCount: 3 })
    expect(await rows('few')).toEqual([
      [1, 'a|b\nc', '2026-12-31', '1000.50'],
      [2, '', null, null],
      [3, null, '2003-02-01', '7.00'],
    ])
    expect(db.inTransaction).toBe(false)
  })

  test.each(['logged', 'ansi'])('joins an open transaction, and a failure undoes only itself (%s)', async (mode) => {
    const { db, rows, load } = await tableOf('id int primary key', mode)
    await db.begin()
    await load('1|\n', UNLOAD)
    await expect(load('2|\n\n1|\n', UNLOAD)).rejects.toMatchObject({ message: /^Line 3: /, rowIndex: 1 })
    await expect(load('2|\n', { ...UNLOAD, commitEvery: 1 })).rejects.toThrow('cannot commit')
    expect(await rows()).toEqual([[1]])
    await db.rollback()
    expect(await rows()).toEqual([])
  })

  test('says how to resume after a failure, and resumes there', async () => {
    const { rows, load } = await tableOf('id int')
    const error = await load('id\n1\n2\n3\nx\n', { commitEvery: 2 }).catch((thrown) => thrown)
    expect(error.message).toBe(
      'Line 5, column "id", value "x": It is not a number. 2 rows of this import stayed in the table. To resume, import the file again with the option skipRows 2.',
    )
    await load('id\n1\n2\n3\n4\n', { skipRows: error.rowsApplied })
    expect(await rows()).toEqual([[1], [2], [3], [4]])
  })

  test.for(['logged', 'unlogged'])(
    'says how many rows stayed when a signal ends a stalled import (%s)',
    async (mode) => {
      const { db } = await tableOf('id int', mode)
      const stop = new AbortController()
      async function* stalled() {
        yield '1|\n2|\n3|\n4|\n5|\n'
        stop.abort()
        await new Promise(() => {})
      }
      await expect(importRows(db, 't', stalled(), { ...UNLOAD, commitEvery: 2, signal: stop.signal })).rejects.toThrow(
        /\. At least 4 rows of this import stayed in the table\. Count them before you resume with the option skipRows\.$/,
      )
    },
  )

  test('refuses what would be changed or is in doubt, and stores nothing', async () => {
    const { db, rows, load } = await tableOf(
      'i int, v varchar(3), d decimal(5,2), f float, day date, at datetime year to second',
    )
    for (const [file, message, options] of [
      ['v\nabc\nabcd', 'Line 3, column "v", value "abcd": It has 4 bytes'],
      ['d\n1.25\n1.255', 'Line 3, column "d", value "1.255": DECIMAL(5,2) cannot hold it exactly.'],
      ['i\n1.5', 'cannot hold it exactly'],
      ['i\n2147483648', 'cannot hold it exactly'],
      ['{"f":9007199254740993}', 'FLOAT cannot hold it exactly', { format: 'jsonl' }],
      ['{"i":1,"i":2}', 'the key "i" twice', { format: 'jsonl' }],
      ['day\n01/02/2026', 'in doubt. Give the format with the option dateFormat'],
      ['day\n2026-02-30', 'not a value of DATE'],
      ['at\n2026-01-02 03:04:05.6', 'would lose a part'],
      ['i;f\n1;1.234', 'the option decimalMark'],
      ['f\n"1,234"', 'the option decimalMark'],
      ["v\n'=1", 'the option escapeFormulas'],
      ['i,v\n1,a\n,\n', 'the option emptyRows'],
      ['i,v\n1,"a\n2,b\n', 'Line 2: It opens a quote'],
      ['i,v\n1,"a"b\n', 'Line 2: It has a quote in the wrong place'],
      ['i,v\n1\n', 'Line 2: It has 1 field, and needs 2'],
      ['i,w\n1,2\n', 'Line 1: The table has no column "w"'],
      ['1,a\n2,b\n', 'is not a header'],
      [`i,v\n"1"${','.repeat(70_000)}`, 'Line 2: It has over 65535 fields'],
      ['1|abc|\n2|ab', 'Line 2: The file ends without the delimiter', { ...UNLOAD, columns: ['i', 'v'] }],
      [Buffer.from('v\na\n\xe9\n', 'latin1'), 'Line 3: It has bytes that are not'],
      [`v\n"${'a\n'.repeat(30)}`, 'Line 2: It is longer than the limit of 20', { maxLineSize: 20 }],
    ])
      await expect(load(file, options), String(file)).rejects.toThrow(message)
    await expect(importRows(db, 't; drop table t', Buffer.from(''))).rejects.toThrow('cannot be written safely')
    expect(await rows()).toEqual([])
  })

  test('reads a file in the ways in which people save it, wherever its chunks end', async () => {
    const { db, rows } = await tableOf('id int not null, full_name varchar(20), price decimal(8,2), day date')
    const clean = 'id,full_name,price,day\n1,"Zoë, A",1234.50,2026-01-31\n2,,,\n'
    const wide = Buffer.from(`\ufeff${clean}`, 'utf16le')
    for (const [file, options] of [
      [`\ufeff${clean}`],
      [wide],
      [wide.subarray(2)],
      [Buffer.from(wide).swap16()],
      [Buffer.from(clean, 'latin1'), { encoding: 'windows-1252' }],
      [clean.replaceAll('\n', '\r')],
      [clean.replace('\n', '\r\n').trimEnd()],
      [`Prices,,,\n\n${clean},,,\n\n`],
      ['sep=;\nDay;ID;Full Name;Price;\n31.01.2026;1;Zoë, A;1.234,50 €;\n;2;;;\n'],
      ['id\tfull_name\tprice\tday\n 1 \tZoë, A\t$1,234.50\tJan 31, 2026\n2\t\t""\t\n'],
      ['1|Zoë, A|1234.5|1/31/26\n2|||\n', { header: false, dateFormat: 'mm/dd/yy' }],
      ['{"ID":1,"full_name":"Zoë, A","price":1234.5,"day":"2026-01-31"}\r\n\r\n{"id":2}', { format: 'jsonl' }],
    ]) {
      await importRows(db, 't', Readable.from([...Buffer.from(file)].map((byte) => Buffer.of(byte))), options)
      expect(await rows(), String(file)).toEqual([
        [1, 'Zoë, A', '1234.50', '2026-01-31'],
        [2, null, null, null],
      ])
      await db.query('delete from t')
    }
  })

  test('reads side files, and none outside the folder', async () => {
    const { db, rows, load } = await tableOf('b blob, c clob')
    const [folder, other] = [scratchFolder(), withFile('other', 'text')]
    writeFileSync(join(folder, 'side'), '0123456789abcdefgé')
    writeFileSync(join(folder, 't.unl'), '1,a,side|10,3,side|\n')
    await importRows(db, 't', join(folder, 't.unl'), UNLOAD)
    for (const path of [other.replaceAll('\\', '/'), '../other'])
      await expect(load(`${path}||\n`, { ...UNLOAD, folder })).rejects.toThrow('outside the folder')
    await expect(load('0,ff,side||\n', { ...UNLOAD, folder })).rejects.toThrow('past the end')
    expect(await rows()).toEqual([[Buffer.from('123456789a'), 'gé']])
  })

  test('reads the literal of a ROW or collection, and checks each member as it does a column', async () => {
    const { rows, load } = await tableOf(
      'r row(n decimal(4,1), s varchar(4), span interval hour to minute), l list(list(date not null) not null)',
    )
    const file = `ROW(1.5 , abc , NULL)|LIST{LIST{'01/31/2026'}}|\nrow(2,'a''b,',INTERVAL(1:30) HOUR TO MINUTE)|LIST{"LIST{}"}|\n`
    await load(file, UNLOAD)
    for (const [row, message, options] of [
      ['ROW(1.55,a,NULL)', 'In its field "n": DECIMAL(4,1) cannot hold it exactly.'],
      ['{"n":1.55,"s":null,"span":null}', 'In its field "n": DECIMAL(4,1) cannot hold it exactly.'],
      ['ROW(1,abcde,NULL)', 'It has 5 bytes'],
      ['ROW(1,a,INTERVAL(1:30) MINUTE TO SECOND)', 'neither JSON nor a literal'],
      ['ROW(1,a,NULL,4)', 'neither JSON nor a literal'],
      ['ROW(1,a,NULL) x', 'neither JSON nor a literal'],
      ['ROW(1,5,NULL)', 'may start decimals', { decimalMark: ',' }],
    ])
      await expect(load(`${row}||\n`, { ...UNLOAD, ...options }), row).rejects.toThrow(message)
    expect((await rows()).map(([{ n, s, span }, list]) => [n, s, span && String(span), list])).toEqual([
      ['1.5', 'abc', null, [['2026-01-31']]],
      ['2.0', "a'b,", '1:30', [[]]],
    ])
  })

  test('takes every row of Arrow data, and refuses digits of a second that would be lost', async () => {
    const { db, rows, load } = await tableOf('at datetime year to fraction(5), span interval hour to second')
    const ipc = (name, type, count, form = 'stream') => {
      const column = arrow.makeVector(arrow.makeData({ type, length: 1, data: BigInt64Array.of(count) }))
      return arrow.tableToIPC(new arrow.Table({ [name]: column }), form)
    }
    const at = (microseconds, form) => ipc('at', new arrow.TimestampMicrosecond(), microseconds, form)
    const options = { format: 'arrow' }
    await expect(load(at(11n), options)).rejects.toThrow('Row 1, column "at": It has more digits')
    await expect(load(ipc('span', new arrow.DurationMillisecond(), 1500n), options)).rejects.toThrow('more digits')
    const other = ipc('span', new arrow.DurationSecond(), 1n)
    await expect(load(Buffer.concat([at(10n), other]), options)).rejects.toThrow('columns change')
    await load(Buffer.concat([at(10n), at(20n)]), options)
    await importRows(db, 't', withFile('t.arrow', at(30n, 'file')), options)
    expect((await rows()).map(([moment]) => moment)).toEqual([1, 2, 3].map((n) => `1970-01-01 00:00:00.0000${n}`))
  })

  test('lets no option about spelling change a decimal or a date of Arrow data', async () => {
    const { rows, load } = await tableOf('share decimal(9,3), whole int')
    const thousandths = (count) =>
      arrow.makeVector(
        arrow.makeData({ type: new arrow.Decimal(3, 9), length: 1, data: Uint32Array.of(count, 0, 0, 0) }),
      )
    const file = arrow.tableToIPC(new arrow.Table({ share: thousandths(1234), whole: thousandths(2000) }))
    await load(file, { format: 'arrow' })
    await load(file, { format: 'arrow', decimalMark: ',' })
    await expect(load(file, { format: 'arrow', dateFormat: 'Y4DM-' })).rejects.toThrow('order year, day, month')
    expect(await rows()).toEqual(Array(2).fill(['1.234', 2]))
  })

  test('reads a duration in Parquet by the unit in its Arrow schema, where pandas puts it', async () => {
    const { rows, load } = await tableOf('span interval second(9) to second')
    const file = (type, count, name = 'span') => {
      const schema = arrow.tableToIPC(new arrow.Table(new arrow.Schema([new arrow.Field(name, type)])))
      const kvMetadata = [{ key: 'ARROW:schema', value: Buffer.from(schema).toString('base64') }]
      return parquetWriteBuffer({ columnData: [{ name, type: 'INT64', data: [count] }], kvMetadata })
    }
    const options = { format: 'parquet' }
    await load(file(new arrow.DurationSecond(), 90n), options)
    await load(file(new arrow.DurationMillisecond(), 90_000n), options)
    await load(file(new arrow.DurationNanosecond(), 90_000_000_000n), options)
    await expect(load(file(new arrow.DurationMillisecond(), 1500n), options)).rejects.toThrow(
      'Row 1, column "span": It has more digits',
    )
    await expect(load(file(new arrow.Int64(), 1n, '__index_level_0__'), options)).rejects.toThrow('index=False')
    expect((await rows()).map(String)).toEqual(['90', '90', '90'])
  })

  test('reads the decimals and bytes inside a list or struct of Parquet', async () => {
    const { rows, load } = await tableOf('prices list(decimal(18,2) not null), doc json')
    const group = (name, repetition_type, more) => ({ name, repetition_type, num_children: 1, ...more })
    const decimal = { type: 'INT64', converted_type: 'DECIMAL', precision: 18, scale: 2 }
    const schema = [
      { name: 'root', num_children: 2 },
      group('prices', 'OPTIONAL', { converted_type: 'LIST' }),
      group('list', 'REPEATED'),
      { name: 'element', repetition_type: 'OPTIONAL', ...decimal },
      group('doc', 'OPTIONAL'),
      { name: 'bytes', repetition_type: 'OPTIONAL', type: 'BYTE_ARRAY' },
    ]
    const columnData = [
      { name: 'prices', data: [[999_999_999_999_999_999n, -5n], null] },
      { name: 'doc', data: [{ bytes: Uint8Array.of(0xab, 1) }, null] },
    ]
    await load(parquetWriteBuffer({ schema, columnData }), { format: 'parquet' })
    expect(await rows()).toEqual([
      [['9999999999999999.99', '-0.05'], { bytes: 'ab01' }],
      [null, null],
    ])
  })

  test('stores a whole double beyond 2^53 with its very digits', async () => {
    const { rows, load } = await tableOf('big bigint, f float')
    const doubles = Float64Array.of(2 ** 62)
    await load(arrow.tableToIPC(arrow.tableFromArrays({ big: doubles, f: doubles.slice() })), { format: 'arrow' })
    expect(await rows()).toEqual([[2n ** 62n, 2 ** 62]])
  })

  const text = fc.string({ unit: fc.constantFrom(...'a é😀",;|\\\n\r\t=-'), maxLength: 8 })
  const moment = fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true })
  const part = (start, end) => moment.map((at) => at.toISOString().replace('T', ' ').slice(start, end))
  const bytes = fc.uint8Array({ minLength: 1 }).map((array) => Buffer.from(array))
  const big = fc.bigInt(1n - 2n ** 63n, 2n ** 63n - 1n)
  const finite = { noNaN: true, noDefaultInfinity: true }
  const SCALARS = {
    smallint: fc.integer({ min: -32767, max: 32767 }),
    int: fc.integer({ min: -2147483647 }),
    bigint: big,
    int8: big,
    float: fc.double(finite).map((number) => number + 0),
    smallfloat: fc.float(finite).map((number) => number + 0),
    'decimal(25,3)': big.map((units) => `${units}e-3`),
    'decimal(20)': big.map((units) => `${units}e-9`),
    'money(22,2)': big.map((units) => `${units}e-2`),
    boolean: fc.boolean(),
    'char(40)': text,
    'nvarchar(40)': text,
    lvarchar: text,
    date: part(0, 10),
    'datetime year to fraction(3)': part(0, 23),
    'datetime year to month': part(0, 7),
    'datetime hour to minute': part(11, 16),
    'datetime month to day': part(5, 10),
    'interval day(3) to second': part(11, 19).map((time) => `-123 ${time}`),
    'interval year to month': fc.nat(11).map((months) => `12-${months}`),
  }
  const LARGE = { text, byte: bytes, json: fc.record({ a: text, b: big }, { noNullPrototype: true }) }
  const NOT_IN_UNLOAD = {
    blob: bytes,
    clob: text,
    bson: fc.record({ a: text, b: fc.nat(99) }, { noNullPrototype: true }),
    'set(varchar(40) not null)': fc.array(text, { maxLength: 1 }),
    'multiset(bigint not null)': fc.array(big, { maxLength: 1 }),
    'list(row(day date, at datetime year to second, yes boolean) not null)': fc.array(
      fc.record({ day: part(0, 10), at: part(0, 19), yes: fc.boolean() }, { noNullPrototype: true }),
      { maxLength: 2 },
    ),
    'list(int not null)': fc.array(fc.nat(99)),
    'row(a int, b decimal(6,2))': fc.record({ a: fc.nat(99), b: fc.constant('1.50') }, { noNullPrototype: true }),
  }

  test.for(
    sample(
      [['csv'], ['jsonl'], ['unload'], ['arrow', 'file'], ['arrow', 'stream'], ['parquet']],
      ([format]) => format === 'csv',
    ),
  )('gives back the table that was exported as %s', async ([format, ipc]) => {
    const { db, rows } = await tableOf('id int')
    const options = format === 'csv' ? { format, escapeFormulas: true, emptyRows: 'null' } : { format }
    for (const types of [SCALARS, { ...LARGE, ...(format === 'unload' ? {} : NOT_IN_UNLOAD) }]) {
      const names = Object.keys(types)
      for (const table of ['one', 'two']) {
        await db.query(`drop table if exists ${table}`)
        await db.query(`create table ${table} (${names.map((type, i) => `c${i} ${type}`)})`)
      }
      const row = fc.tuple(...Object.values(types).map((values) => fc.option(values)))
      const sample = fc.sample(row, { seed: 20261221, numRuns: amount({ quick: 5, full: 100 }) })
      await db.executeMany(`insert into one values (${names.map(() => '?')})`, sample)
      const file = await buffer(exportRows(db, 'select * from one', [], { format, ipc }))
      if (format === 'arrow' || format === 'parquet')
        await expect(importRows(db, 'two', file.subarray(0, -9), options)).rejects.toThrow(
          /cut short|cannot be read as/,
        )
      await importRows(db, 'two', file, options)
      expect(await rows('two')).toEqual(await rows('one'))
    }
  })

  test('takes an export from its own connection', async () => {
    const { db, rows, load } = await tableOf('id int')
    await load('id\n1\n2\n')
    await db.query('create table two (id int)')
    await importRows(db, 'two', exportRows(db, 'select * from t'))
    expect(await rows('two')).toEqual([[1], [2]])
  })
})
