import { describe, expect, test } from 'vitest'
import { bindInt, command, EOT, FETCH, hex, ID, OPEN, Peer, prepare, start, str } from './peer.ts'

const [BEGIN, COMMIT, EXECUTE, CLOSE, RELEASE, HOLD] = ['0023', '0013', '0007', '000a', '000b', '002b']
const fetch = (size: number): string => `0009 ${size.toString(16).padStart(8, '0')} 0000`
const tuple = (n: number): string => `TUPLE 0000000${n}`

/** A peer whose database has the table `t` with the numbers 1 to 3. */
async function withRows(options = {}) {
  const server = await start(options)
  const peer = await Peer.ready(server)
  await peer.ask(
    command('create table t (n int unique)'),
    ...[1, 2, 3].map((n) => command(`insert into t values (${n})`)),
  )
  if (options.databases) await peer.ask(COMMIT)
  return { server, peer }
}

describe('The login', () => {
  test.each([
    ['a wrong password', {}, { password: 'wrong' }, {}, '', -951],
    ['a wrong server name', {}, { serverName: 'other' }, {}, '', -761],
    ['a locale that does not exist', {}, {}, { DB_LOCALE: 'en_US.klingon' }, '', -23101],
    ['a client without PAM', { pam: [] }, {}, {}, '', -1809],
    ['a missing database', {}, {}, {}, 'missing', -329],
    ['another code set', {}, {}, { DB_LOCALE: 'en_US.819' }, 'test', -23197],
    ['no locale, where one is required', { quirks: { requireLocale: true } }, {}, {}, 'test', -23197],
  ])('refuses %s', async (_, options, change, environment, database, sqlcode) => {
    const server = await start(options)
    const login = { user: 'informix', password: 'secret', serverName: 'informix', ...change }
    expect(await new Peer(server).logIn(login, environment, database)).toMatchObject({ type: 3, sqlcode })
    expect(server.stats().logins).toBe(0)
  })

  test.each([
    ['14.10', 'bdbe9ffe7fb7ffeff8'],
    ['15.0', 'bdbe9ffe7fb7ffefff'],
    ['narrow', 'bdbe9ffe7fb7ddecf8'],
  ])('is followed by the capabilities of %s, whatever is offered', async (capabilities, vector) => {
    const server = await start({ capabilities })
    const peer = new Peer(server)
    await peer.logIn(server)
    expect(await peer.ask('007e 0008 fffc7ffc3c8caa97')).toEqual([`PROTOCOLS ${vector}`])
  })
})

describe('Requests', () => {
  test('may come a byte at a time, or many at once', async () => {
    const { peer } = await withRows()
    for (const byte of hex(prepare('select n from t where n = ?') + EOT)) {
      peer.send(Buffer.of(byte))
      await new Promise(setImmediate)
    }
    expect(await peer.reply()).toEqual(['DESCRIBE type 2 id 0 n', 'DONE 0'])
    peer.send([3, 1].map((n) => ID() + bindInt(n) + OPEN + FETCH + EOT).join(''))
    expect([await peer.reply(), await peer.reply()]).toEqual([
      [tuple(3), 'DONE 1'],
      [tuple(1), 'DONE 1'],
    ])
  })

  test('skip the rest of a chain after an error, but not the next request', async () => {
    const { peer } = await withRows()
    await peer.ask(prepare('insert into t values (?)'))
    peer.send(ID() + [4, 1, 5].map((n) => bindInt(n) + EXECUTE).join('') + EOT + ID() + bindInt(5) + EXECUTE + EOT)
    expect(await peer.reply()).toEqual(['INSERTDONE', 'DONE 1', 'ERR -268'])
    expect(await peer.reply()).toEqual(['INSERTDONE', 'DONE 1'])
  })

  test('get the id of a released statement again', async () => {
    const { peer } = await withRows()
    await peer.ask(prepare('select n from t'), prepare('delete from t'), ID(), RELEASE)
    expect(await peer.ask(ID(), OPEN)).toEqual(['ERR -267'])
    expect(await peer.ask('0004 0009', OPEN)).toEqual(['ERR -258'])
    expect(await peer.ask(prepare('select n from t'), EXECUTE)).toEqual([
      'DESCRIBE type 2 id 0 n',
      'DONE 0',
      'ERR -260',
    ])
    await peer.ask(ID(), RELEASE)
    expect(await peer.ask(prepare('update t set n = 1'))).toEqual(['DESCRIBE type 33 id 0', 'DONE 0'])
  })

  const ansi = (quirks) => ({ databases: { test: { mode: 'ansi' } }, quirks })
  test.each([
    [{}, ['XACTSTAT 1', 'DONE 0', 'DONE 1']],
    [{ noRowsInChain: true }, ['XACTSTAT 1', 'ERR 100', 'DONE 1']],
    [{ noRowsSkipsChain: true, noXactstatInAnsi: true }, ['ERR 100']],
  ])('that hit no row in an ANSI database follow %j', async (quirks, reply) => {
    const { peer } = await withRows(ansi(quirks))
    await peer.ask(prepare('delete from t where n = ?'))
    expect(await peer.ask(ID(), bindInt(9), EXECUTE, bindInt(1), EXECUTE)).toEqual(reply)
  })

  test('for an insert cursor keep the rows before a bad one', async () => {
    const { peer } = await withRows()
    await peer.ask(prepare('insert into t values (?)'))
    expect(await peer.ask(ID(), OPEN)).toEqual(['ERR -255'])
    expect(await peer.ask(ID(), HOLD, OPEN, '0011 00000004 0003 00000004 00000001 00000005')).toEqual([
      'PUTERR 1 ERR -268',
    ])
    expect((await peer.ask(prepare('select n from t where n > 3'), OPEN, FETCH)).slice(2)).toEqual([tuple(4), 'DONE 1'])
  })
})

describe('A cursor', () => {
  test.each([
    [{}, [[tuple(1), tuple(2)], [tuple(3), 'DONE 3'], ['DONE 3']]],
    [{ doneAfterEveryBatch: true }, [[tuple(1), tuple(2), 'DONE 2'], [tuple(3), 'DONE 3'], ['DONE 3']]],
    [{ autoClose: true }, [[tuple(1), tuple(2)], [tuple(3), 'DONE 3', 'CLOSE'], ['DONE 0']]],
    [{ noRowsError: true }, [[tuple(1), tuple(2)], [tuple(3)], ['ERR 100']]],
    [{ maxRowsPerFetch: 1 }, [[tuple(1)], [tuple(2)], [tuple(3), 'DONE 3']]],
  ])('ends its rows as %j says', async (quirks, replies) => {
    const { peer, server } = await withRows({ quirks })
    server.script('scripted', { columns: { n: 'int' }, rows: [[1], [2], [3]] })
    for (const from of ['t', 'scripted']) {
      await peer.ask(prepare(`select n from ${from} order by n`), OPEN)
      for (const reply of replies) expect(await peer.ask(ID(), fetch(8))).toEqual(reply)
      await peer.ask(ID(), RELEASE)
    }
  })

  test.each([
    ['without hold is closed by a commit', '', ['ERR -400']],
    ['with hold outlasts a commit', HOLD, [tuple(2)]],
  ])('%s', async (_, hold, reply) => {
    const { peer } = await withRows()
    await peer.ask(BEGIN, prepare('select n from t order by n'), hold, OPEN, fetch(4), COMMIT)
    expect(await peer.ask(ID(), fetch(4))).toEqual(reply)
  })

  test('scrolls', async () => {
    const { peer } = await withRows()
    await peer.ask(prepare('select n from t order by n'), '0018', OPEN)
    expect(await peer.ask(ID(), '0017 0004 00000000 00001000')).toEqual([tuple(3), 'TUPID 3', 'DONE 3'])
    expect(await peer.ask(ID(), '0017 0006 00000001 00001000')).toEqual([tuple(1), 'TUPID 1'])
    expect(await peer.ask(ID(), '0017 0001 00000002 00001000')).toEqual([tuple(2), tuple(3), 'TUPID 2', 'DONE 3'])
    expect(await peer.ask(ID(), '0017 0006 00000009 00000004')).toEqual(['DONE 3'])
  })

  test('is on the last row sent, so reading ahead deletes the wrong one', async () => {
    const { peer } = await withRows()
    await peer.ask(
      BEGIN,
      prepare('select n from t for update'),
      OPEN,
      fetch(8),
      command('delete from t where current of c'),
    )
    expect(await peer.ask(ID(), OPEN, FETCH)).toEqual([tuple(1), tuple(3), 'DONE 2'])
  })

  test('keeps its TEXT values past the empty fetch at the end, and loses them at CLOSE', async () => {
    const server = await start()
    server.script('notes', { columns: { note: 'text' }, rows: [['abc']] })
    const peer = await Peer.ready(server)
    const [, , row] = await peer.ask(prepare('select note from notes'), OPEN, FETCH)
    const read = `${ID()} 0026 ${row.slice('TUPLE '.length)}`
    expect(await peer.ask(read)).toEqual(['BLOB abc', 'BLOB'])
    expect(await peer.ask(ID(), FETCH, read)).toEqual(['DONE 1', 'BLOB abc', 'BLOB'])
    expect(await peer.ask(ID(), '000a', read)).toEqual(['ERR -602'])
  })

  test('gives a collection as text without RET_TYPE, and refuses its described type', async () => {
    const { peer } = await withRows()
    const [, , row] = await peer.ask(prepare('select set{n} from t where n = 2'), OPEN, FETCH)
    expect(hex(row.slice('TUPLE 0000000010'.length)).toString()).toBe('SET{2          }')
    expect(await peer.ask(ID(), OPEN, `0064 0001 0001 0013 ${str('')} ${str('')} 00000000`)).toEqual(['ERR -9971'])
  })

  test('pads VARCHAR under IFX_PAD_VARCHAR', async () => {
    const peer = await Peer.ready(await start(), { IFX_PAD_VARCHAR: '1' })
    const reply = await peer.ask(prepare("select 'ab'::varchar(4) from sysmaster:sysdual"), OPEN, FETCH)
    expect(reply[2]).toBe('TUPLE 0261622020')
  })
})

describe('A violation drops the link', () => {
  const select = prepare('select n from t')
  const putInto = (column: string): string => `${prepare(`insert into u (${column}) values (?)`)} ${HOLD} ${OPEN}`
  const VARCHAR = '0064 0000 0001 000d 00000002'
  test.each([
    ['half a request', `${select} 0009 0000`, /stalled in a request that began PREPARE/],
    ['RBWORK without its word', `0014 ${EOT}`, /RBWORK/],
    ['a narrow NFETCH', `${select} ${OPEN} 0009 1000 0000 ${EOT}`, /NFETCH/],
    ['an unknown message', `00c8 ${EOT}`, /200/],
    ['a bind of an unknown type', `${select} 0005 0001 0009 0000 0000 0000 ${EOT}`, /type 9/],
    ['a wrong count of markers', `0002 0001 0000 ${str('delete from t')} ${EOT}`, /0 markers/],
    ['a RET_TYPE that converts', `${select} ${OPEN} 0064 0001 0001 0000 00000004 ${EOT}`, /RET_TYPE/],
    ['FETCHBLOB of a NULL', `${select} 0026 ${'00'.repeat(39)}01${'00'.repeat(16)} ${EOT}`, /NULL/],
    ['a write of no bytes', `0061 0002 0001 00000000 7d00 ${EOT}`, /no bytes/],
    ['HOLD for a routine', prepare("execute function ifx_explain('x')") + HOLD + OPEN + EOT, /HOLD/],
    [
      'a decimal image with a leading zero',
      `${prepare('insert into u (d) values (?)')} ${HOLD} ${OPEN} 0011 00000003 0001 c2000100 ${EOT}`,
      /as it is/,
    ],
    ['a VARCHAR image without RET_TYPE', `${putInto('v')} 0011 00000002 0001 0161 ${EOT}`, /Nobody knows how PUT/],
    ['a RET_TYPE for fetching before PUT', `${putInto('v')} 0064 0001 0001 000d 00000002 ${EOT}`, /direction 1/],
    ['a VARCHAR image that is too long', `${putInto('v')} ${VARCHAR} 0011 00000004 0001 03616263 ${EOT}`, /as it is/],
    ['two VARCHAR images in a PUT', `${putInto('v')} ${VARCHAR} 0011 00000002 0002 0161 0162 ${EOT}`, /several rows/],
    [
      'an LVARCHAR image that is too long',
      `${putInto('l')} 0064 0000 0001 002b 0000 0000 00000002 0011 00000008 0001 0000000003616263 ${EOT}`,
      /as it is/,
    ],
    [
      'a letter as the image of a BOOLEAN',
      `${putInto('f')} 0064 0000 0001 002d ${str('informix')} ${str('boolean')} 00000001 0011 00000006 0001 000000000174 ${EOT}`,
      /as it is/,
    ],
    ['an INTERVAL image with too many days', `${putInto('i')} 0011 00000002 0001 c40a ${EOT}`, /as it is/],
    [
      'CLOSE without ID after PUTERR',
      `${prepare('insert into t values (?)')} ${HOLD} ${OPEN} 0011 00000004 0001 00000001 ${EOT} ${CLOSE} ${EOT}`,
      /PUTERR/,
    ],
    [
      'a request behind a client file',
      `${command("insert into u (b) values (filetoblob('f', 'client'))")} ${EOT} ${COMMIT} ${EOT}`,
      /behind/,
    ],
  ])('for %s', async (_, bytes, message) => {
    const { peer, server } = await withRows({ stallTimeout: 100 })
    await peer.ask(
      command(
        'create table u (d decimal(4,0), b blob, v varchar(2), l lvarchar(2), f boolean, i interval day(1) to day)',
      ),
    )
    peer.send(bytes)
    await peer.closed
    expect(server.violations).toEqual([expect.stringMatching(message)])
    expect(server.stats()).toMatchObject({ connections: 0, statements: 0 })
  })
})
