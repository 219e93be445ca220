import { expect, test } from 'vitest'
import { describeCaptures } from '../support/captures.ts'
import { command, FETCH, hex, ID, OPEN, Peer, prepare, start, str } from './peer.ts'

/** Offsets in the accept: the process id and the host name, which tell one server from another. */
const IDENTITY = [
  [0xa5, 0xa9],
  [0xaf, 0xbb],
]

/** A reply in hex, without what a test server cannot know: the costs, the row id and the warning bit 0x10. */
function comparable(reply: Buffer, isLogin: boolean): string {
  const copy = Buffer.from(reply)
  for (const [from, to] of isLogin ? IDENTITY : []) copy.fill(0, from, to)
  return copy.toString('hex').replace(/000f00([01])(.)(.{8}).{8}(.{8})0037.{16}000c$/, '000f000$2$3 $4 cost 000c')
}

describeCaptures('Captured sessions', 'conversations', (cases) => {
  test.each(['ids1410-jdbc-select', 'ids1410-no-protocols-dbopen'])(
    '%s gets the replies of the real server',
    async (id) => {
      const server = await start({ password: 'xxxxxx' })
      const peer = new Peer(server)
      const { messages } = cases.find((one) => one.id === id)
      for (const [i, message] of messages.entries()) {
        const bytes = hex(message.hex)
        if (message.direction === 'C->S') peer.send(bytes)
        else expect(comparable(await peer.take(bytes.length), i === 1), `message ${i}`).toBe(comparable(bytes, i === 1))
      }
      await peer.closed
      expect(server.violations).toEqual([])
    },
  )
})

describeCaptures('Captured messages', 'messages', (cases) => {
  test('a commit is answered as by the real server', async () => {
    const reply = hex(cases.find(({ id }) => id === 'commit-reply').hex)
    const peer = await Peer.ready(await start())
    await peer.ask('0023')
    peer.send('0013 000c')
    expect(await peer.take(reply.length)).toEqual(reply)
  })
})

describeCaptures('Captured refusals', 'observations', (cases) => {
  test('a wrong password is refused as by a real server', async () => {
    const fragment = hex(cases.find(({ id }) => id === 'login-rejected-951').hex)
    const server = await start()
    const peer = new Peer(server)
    const { packet } = await peer.logIn({ user: server.user, password: 'wrong', serverName: server.serverName })
    expect(packet.subarray(0, fragment.length)).toEqual(fragment)
  })
})

describeCaptures('Captured values', 'values', (cases) => {
  test('each scalar has the bytes that a real server sent for it', async () => {
    const server = await start({ databases: { test: { locale: 'en_US.819' } } })
    const peer = await Peer.ready(server)
    expect(cases).toHaveLength(64)
    const sent: Record<string, string> = {}
    for (const { id, context, expected } of cases) {
      server.script(id, { columns: { v: context.sqlType.replace(/^VARCHAR$/, '$&(255)') }, rows: [[expected.value]] })
      sent[id] = (await peer.ask(prepare(`select '${id}' from t`), OPEN, FETCH, '000b'))[2]
    }
    expect(sent).toEqual(Object.fromEntries(cases.map(({ id, hex }) => [id, `TUPLE ${hex}`])))
  })
})

describeCaptures('Captured complex values', 'complex', (cases) => {
  test.each([
    ['row', 'addr_t'],
    ['row-null', 'addr_t'],
    ['set-integer', 'set(integer not null)'],
    ['multiset-decimal', 'multiset(decimal(8,2) not null)'],
    ['row-nested', 'outer_t'],
    ['set-of-rows', 'set(inner_t not null)'],
  ])('%s has the size and the data block that a real server sent', async (id, type) => {
    const { hex: captured, expected } = cases.find((one) => one.id === id)
    const server = await start()
    const peer = await Peer.ready(server)
    await peer.ask(command('create row type addr_t (street varchar(20), zip char(5))'))
    await peer.ask(command('create row type inner_t (x int, y int)'))
    await peer.ask(command('create row type outer_t (id int, inner inner_t, tail int)'))
    server.script('from t', { columns: { v: type }, rows: [[expected.value]] })
    await peer.ask(prepare('select v from t'))
    const [tuple] = await peer.ask(ID(), OPEN, `0064 0001 0001 002c ${str('')} ${str('')} 00000000`, FETCH)
    const value = tuple.slice('TUPLE '.length + 8)
    expect(value).toHaveLength(captured.length)
    expect(value.slice(2 * (expected.dataOffset - 12))).toBe(captured.slice(2 * (expected.dataOffset - 12)))
  })
})
