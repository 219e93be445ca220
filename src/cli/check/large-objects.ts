import { isDeepStrictEqual } from 'node:util'
import { type Lob, SqlError, UsageError } from '../../index.ts'
import { assertEqual, Mismatch, type Probe, rowsOf } from './probe.ts'

const CONTENT = Buffer.alloc(40_001, 'client file ')

function emptyProbe(bytes: string, text: string): Probe {
  return {
    name: `empty ${bytes} and ${text}`,
    advice: 'Store NULL in place of an empty value of these types.',
    async run(bench) {
      const name = await bench.table(`a ${bytes}, b ${text}`)
      await bench.db.query(`insert into ${name} values (?, ?)`, [Buffer.alloc(0), ''])
      const rows = await rowsOf(bench.db, `select a, b from ${name}`)
      // No source says which of the two a server makes of an empty BYTE or TEXT.
      if (bytes === 'byte' && isDeepStrictEqual(rows, [[null, null]])) return 'stored as NULL'
      assertEqual(rows, [[Buffer.alloc(0), '']])
      return undefined
    },
  }
}

/** What the probes of the types leave out about BYTE, TEXT, BLOB, CLOB and documents. */
export const LARGE_OBJECT_PROBES: Probe[] = [
  emptyProbe('byte', 'text'),
  emptyProbe('blob', 'clob'),
  {
    name: 'the handle of a smart object',
    needs: ['objects'],
    advice: "Read and write BLOB and CLOB values whole, without lobs: 'handle'.",
    async run(bench) {
      const { db } = bench
      // The driver asks the catalog for the sbspace of a column, and the catalog knows only real tables.
      const name = await bench.create('table', '(body clob)')
      await db.query(`insert into ${name} values (?)`, ['0123456789'])
      if (db.database?.mode !== 'unlogged') await db.begin()
      const [{ body }] = (await db.query<{ body: Lob }>(`select body from ${name}`, [], { lobs: 'handle' })).rows
      body.seek(4)
      const read = String(await body.read(2))
      await body.write('xy')
      await body.truncate(9)
      assertEqual([read, await rowsOf(db, `select body from ${name}`)], ['45', [['012345xy8']]])
    },
  },
  {
    name: 'client files',
    advice: 'Bind and read BLOB and CLOB values directly, in place of FILETOBLOB and LOTOFILE.',
    async run(bench) {
      const { db } = bench
      const name = await bench.table('body blob')
      const files: Buffer[] = []
      await db.query(`insert into ${name} values (filetoblob('sqli_in', 'client'))`, [], {
        uploads: { sqli_in: CONTENT },
      })
      await db.query(`select lotofile(body, 'sqli_out!', 'client') from ${name}`, [], {
        downloads: { 'sqli_out!': (content) => files.push(content) },
      })
      assertEqual([files, await rowsOf(db, `select body from ${name}`)], [[CONTENT], [[CONTENT]]])
    },
  },
  {
    name: 'a document above 32 KB',
    advice: 'Keep each JSON or BSON document below 32 KB.',
    async run(bench) {
      const name = await bench.table('doc bson')
      const doc = { text: 'x'.repeat(40_000) }
      try {
        await bench.db.query(`insert into ${name} values (?)`, [doc])
      } catch (error) {
        // IBM's manual gives 32 KB as the limit, so a refusal is right too. Only a document that is changed is wrong.
        if (error instanceof SqlError) return `refused with ${error.sqlcode}`
        if (error instanceof UsageError) return 'refused by the driver'
        throw error
      }
      const { rows } = await bench.db.query<{ doc: typeof doc | null }>(`select doc from ${name}`)
      if (rows[0]?.doc?.text !== doc.text) throw new Mismatch('it was accepted, and came back changed')
      return 'stored whole'
    },
  },
]
