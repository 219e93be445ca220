import { expect, test } from 'vitest'
import { ColumnBatch } from '../../src/engine/column-batch.ts'
import { connect } from '../../src/index.ts'
import { negotiate, OFFER } from '../../src/protocol/capabilities.ts'
import { SQ } from '../../src/protocol/codes.ts'
import { encodeLogin, readLoginReply } from '../../src/protocol/login.ts'
import { Reader } from '../../src/protocol/reader.ts'
import { Request } from '../../src/protocol/request.ts'
import { sqlType } from '../../src/protocol/sql-type.ts'
import { parseType } from '../../src/types/declaration.ts'
import { describeCaptures } from '../support/captures.ts'
import { listen } from '../support/server.ts'
import { ENGINE, EOT, formatOf, player, rowsOf, tuple } from '../support/wire.ts'

const bytes = (hex) => Buffer.from(hex, 'hex')

async function decode(types, data) {
  const answer = await (await player())([Buffer.concat([tuple(data), EOT])], {
    format: formatOf(types, { trimChar: false }),
  })
  // Otherwise a native decoder that declined everything would pass.
  expect(answer.batches[0] instanceof ColumnBatch).toBe(ENGINE === 'native')
  return rowsOf(answer)[0]
}

/** `1E-130` in plain notation. */
function plain(numeral) {
  const [, sign, exponent] = /^(-?)1E([+-]\d+)$/.exec(numeral) ?? []
  if (!exponent) return numeral
  return exponent > 0 ? `${sign}1${'0'.repeat(exponent)}` : `${sign}0.${'0'.repeat(-exponent - 1)}1`
}

describeCaptures('captured values', 'values', (cases) => {
  test.for(cases)('$id decodes to what the server meant', async ({ context, hex, expected: { value } }) => {
    const declared = parseType(context.sqlType)
    const type = context.encodedLength ? sqlType(context.typeCode, context.encodedLength) : declared
    expect(declared).toEqual(type)
    const [found] = await decode([type], bytes(hex))
    if (value !== null && /BIGINT|INTERVAL/.test(context.sqlType)) expect(String(found)).toBe(value)
    else expect(found).toBe(typeof value === 'string' ? plain(value) : value)
  })
})

describeCaptures('captured rows, collections and opaque values', 'complex', (cases) => {
  test.for(cases)('$id decodes to what the server meant', async ({ id, context, hex, expected }) => {
    const size = (hex.length / 2).toString(16).padStart(8, '0')
    if (context.columns) {
      const types = context.columns.map(({ typeCode, encodedLength = 0, extendedId = 0, typeName = '' }) =>
        sqlType(typeCode, encodedLength, { extendedId, name: typeName }),
      )
      expect((await decode(types, bytes(hex))).map(String)).toEqual(expected.row)
    } else {
      const [type, field] =
        id === 'bson-document'
          ? [parseType('bson'), `00${size}${hex}`]
          : [sqlType(expected.typeEntries[0].type, 0), size + hex]
      expect(await decode([type, parseType('smallint')], bytes(`${field}0007`))).toEqual([expected.value, 7])
    }
  })
})

describeCaptures('captured conversations', 'conversations', (cases) => {
  const { messages } = cases.find(({ id }) => id === 'ids1410-jdbc-select')
  const sent = messages.filter(({ direction }) => direction === 'C->S').map(({ hex }) => hex)
  const replies = messages.filter(({ direction }) => direction === 'S->C').map(({ hex }) => hex)

  test.for(cases)('the login reply of $id is an acceptance', ({ messages: [, { hex, expected }] }) => {
    expect(readLoginReply(new Reader(bytes(hex)))).toEqual({
      outcome: 'accepted',
      server: expected[0].applicationId,
      version: expected[0].version,
    })
  })

  test('our login is JDBC’s, up to the block about the process', () => {
    const { user, password, serverName, environment } = messages[0].expected[0]
    const variables = Object.entries(environment).map(([name, value]) => [name, Buffer.from(value)])
    const ours = encodeLogin({
      user: Buffer.from(user),
      password: Buffer.from(password),
      server: Buffer.from(serverName),
      variables,
      application: Buffer.from('x'),
    })
    const end = sent[0].indexOf('006b00000000') + 12
    expect(ours.toString('hex').slice(4, end)).toBe(sent[0].slice(4, end))
  })

  test('our INFO and COMMAND are JDBC’s', () => {
    const request = () => new Request(negotiate(OFFER, bytes('bdbe9ffe7fb7ffeff8')))
    expect(
      request()
        .info(
          [
            ['DBTEMP', '/tmp'],
            ['SUBQCACHESZ', '10'],
          ].map((pair) => pair.map((text) => Buffer.from(text))),
        )
        .finish()
        .toString('hex'),
    ).toBe(sent[3])
    expect(request().command(Buffer.from('set isolation to dirty read')).finish().toString('hex')).toBe(sent[5])
  })

  test('the real server’s replies carry a whole session, in which we send what JDBC sent', async () => {
    const [accept, protocols, info, opened, , siteDescribed, ok, site, , , , described, , row, end] = replies
    // JDBC makes no confirming fetch after its first query, so the reply to ours is the one from its second.
    const script = [
      accept,
      protocols,
      info,
      opened,
      siteDescribed,
      ok,
      site,
      end,
      ok,
      ok,
      described,
      ok,
      row,
      end,
      ok,
      ok,
      '0038',
    ]
    const heard = []
    const { port } = await listen((socket) =>
      socket.on('data', (chunk) => socket.write(bytes(script[heard.push(chunk.toString('hex')) - 1]))),
    )
    const db = await connect({
      host: '127.0.0.1',
      port,
      database: 'sysmaster',
      pipeline: false,
      statementCacheSize: 0,
      fetchSize: 4096,
    })
    expect([db.server, db.database]).toEqual([
      'informix',
      { name: 'sysmaster', mode: 'logged', locale: 'en_US.819', secondary: false },
    ])
    const { rows, columns, warnings } = await db.query('select tabid, tabname from systables where tabid = 1')
    await db.close()
    expect([rows, columns.map(({ type }) => type), warnings]).toEqual([
      [{ tabid: 1, tabname: 'systables' }],
      ['SERIAL', 'VARCHAR(128)'],
      [],
    ])
    const named = (hex) => hex.replace(/^(000400000003)\w+(0006000c)$/, '$1<name>$2')
    expect([heard[1], heard[3], ...heard.slice(10).map(named)]).toEqual([
      sent[1] + sent[2],
      sent[4],
      ...sent.slice(12).map(named),
    ])
  })
})

describeCaptures('captured messages', 'messages', ([commit, execute]) => {
  test('the reply to a commit ends the transaction, without a DONE', async () => {
    expect(await (await player())([bytes(commit.hex)])).toMatchObject({ levels: [0], counts: [] })
  })

  test('our EXECUTE is JDBC’s', () => {
    expect(new Request({}).id(0).bind([]).add(SQ.EXECUTE).finish().toString('hex')).toBe(execute.hex)
  })
})

describeCaptures('reported messages', 'unconfirmed', (cases) => {
  test('an error has its codes, offset and token', async () => {
    const { error } = await (await player())([bytes(cases.find(({ id }) => id === 'gbase8s-error-206').hex), EOT])
    expect(error).toEqual({ sqlcode: -206, isamcode: -111, offset: 12, token: Buffer.from('x') })
  })
})

describeCaptures('reported observations', 'observations', (cases) => {
  test('a refused login has its code', () => {
    const body = bytes(`${cases.find(({ id }) => id === 'login-rejected-951').hex}000000000000007f`)
    expect(readLoginReply(new Reader(Buffer.concat([Buffer.of(0, body.length + 2), body])))).toMatchObject({
      outcome: 'rejected',
      sqlcode: -951,
    })
  })
})
