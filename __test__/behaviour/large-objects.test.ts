import { PassThrough, Readable } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { expect, test } from 'vitest'
import { typed } from '../../src/index.ts'
import { ALL_MODES, all, describeTargets, failure } from '../support/target.ts'

const bytes = (length) => Buffer.alloc(length, Buffer.from(Array.from({ length: 257 }, (_, i) => i)))
// Comparing large buffers element by element takes the test runner seconds.
const hex = (value) => (Buffer.isBuffer(value) ? `bytes ${value.toString('hex')}` : value)

describeTargets('large objects', ALL_MODES, (t) => {
  test.for(['byte', 'blob'])('%s is a Buffer of any length', async (type) => {
    const table = await t.table(`id int, body ${type}, after int`)
    const values = [bytes(1), null, bytes(256), bytes(1025), bytes(1_100_001), ...(type === 'blob' ? [bytes(0)] : [])]
    for (const [id, value] of values.entries()) await t.db.query(`insert into ${table} values (?, ?, 7)`, [id, value])
    const rows = await all(t.db.stream(`select * from ${table} order by id`))
    expect(rows.map(({ body, after }) => [hex(body), after])).toEqual(values.map((value) => [hex(value), 7]))
  })

  test.for(['text', 'clob'])('%s is a string, in INSERT, UPDATE and executeMany', async (type) => {
    const table = await t.table(`id int, body ${type}`)
    await t.db.executeMany(`insert into ${table} (body, id) values (?, ?)`, [
      ['short', 1],
      [null, 2],
    ])
    await t.db.query(`insert into ${table} values (3, ?)`, ['x'.repeat(100_000)])
    await t.db.query(`update ${table} set body = ? where id = ?`, ['é', 2])
    expect(await t.column(`select body from ${table} order by id`)).toEqual(['short', 'é', 'x'.repeat(100_000)])
  })

  test('a stream is a parameter, also one that reads from the same connection', async () => {
    const table = await t.table('id int, body blob, small byte')
    const content = bytes(2_500_000)
    await t.db.query(`insert into ${table} values (1, ?, ?)`, [
      Readable.from([content.subarray(0, 7), content.subarray(7)]),
      Readable.from([bytes(3), bytes(2)]),
    ])
    const lob = await t.value(`select body from ${table}`, [], { lobs: 'handle' })
    await t.db.query(`insert into ${table} (id, body) values (2, ?)`, [
      typed(lob.createReadStream().pipe(new PassThrough()), 'blob'),
    ])
    await t.db.query(`insert into ${table} (id, body) values (3, ?)`, [lob])
    expect((await t.column(`select body from ${table}`)).map((body) => body.equals(content))).toEqual([
      true,
      true,
      true,
    ])
    expect(await t.value(`select small from ${table} where id = 1`)).toEqual(Buffer.of(0, 1, 2, 0, 1))
  })

  test('a stream that fails stores no row', async () => {
    const table = await t.table('body blob')
    const broken = new PassThrough().destroy(new RangeError('disk'))
    await expect(t.db.query(`insert into ${table} values (?)`, [broken])).rejects.toThrow(RangeError)
    expect(await t.value(`select count(*) from ${table}`)).toBe(0)
  })

  test('a handle reads, seeks, writes, truncates and streams', async () => {
    const table = await t.table('body clob')
    await t.db.query(`insert into ${table} values (?)`, ['0123456789'])
    const lob = await t.value(`select body from ${table}`, [], { lobs: 'handle' })
    expect([lob.kind, await lob.size()]).toEqual(['clob', 10])
    lob.seek(4)
    expect([String(await lob.read(2)), lob.position]).toEqual(['45', 6])
    await lob.write('xy')
    expect([String(await lob.read(99)), (await lob.read(1)).length]).toEqual(['89', 0])
    await lob.truncate(9)
    await pipeline(Readable.from(['A', 'B', 'C']), lob.createWriteStream({ start: 8 }))
    expect(String(await buffer(lob.createReadStream({ start: 1, end: 4 })))).toBe('123')
    expect([await lob.text(), await t.value(`select body from ${table}`)]).toEqual(['012345xyABC', '012345xyABC'])
  })

  test('a value above maxLobSize is an error that points to streaming', async () => {
    const table = await t.table('a blob, b byte')
    await t.db.query(`insert into ${table} values (?, ?)`, [bytes(5000), bytes(5000)])
    await expect(t.db.query(`select a from ${table}`, [], { maxLobSize: 4999 })).rejects.toThrow(
      /Column "a".*maxLobSize.*lobs: 'handle'/,
    )
    await expect(t.db.query(`select b from ${table}`, [], { maxLobSize: 4999 })).rejects.toThrow(
      /Column "b".*maxLobSize/,
    )
    expect((await t.value(`select b from ${table}`, [], { maxLobSize: 5000 })).length).toBe(5000)
  })

  test('client files come from and go to what was registered', async () => {
    const table = await t.table('a blob, b clob')
    const uploads = { 'a.bin': bytes(70_000), 'b.txt': Readable.from(['te', 'xt']) }
    await t.db.query(`insert into ${table} values (filetoblob('a.bin', 'client'), filetoclob('b.txt', 'client'))`, [], {
      uploads,
    })
    const sink = new PassThrough()
    const streamed = buffer(sink)
    const files = []
    await t.db.query(`select lotofile(a, 'a.out!', 'client'), lotofile(b, 'b.out', 'client') from ${table}`, [], {
      downloads: { 'a.out!': sink, 'b.out': (content) => files.push(String(content)) },
    })
    expect([(await streamed).equals(bytes(70_000)), files]).toEqual([true, ['text']])
  })

  test('no path is opened for the server', async () => {
    const insert = `insert into ${await t.table('a blob')} values (filetoblob('package.json', 'client'))`
    await expect(t.db.query(insert)).rejects.toThrow('The driver opens no paths')
    expect((await failure(t.db.query(insert, [], { uploads: { other: 'x' } }))).message).toContain(
      'neither uploads nor downloads',
    )
    expect(t.db.closed).toBe(false)
  })
})

describeTargets('large text in UTF-8', { utf8: true }, (t) => {
  test.for(['text', 'clob'])('characters across the chunks of a %s stay whole', async (type) => {
    const table = await t.table(`id int, body ${type}`)
    const text = 'a€😀'.repeat(30_000)
    await t.db.query(`insert into ${table} values (1, ?)`, [text])
    await t.db.query(`insert into ${table} values (2, ?)`, [Readable.from([text.slice(0, 3), text.slice(3)])])
    expect((await t.column(`select body from ${table}`)).map((body) => body === text)).toEqual([true, true])
  })
})
