import { exportRows } from '../../files/index.ts'
import { Interval, typed } from '../../index.ts'
import type { Bench } from './bench.ts'
import { assertEqual, column, type Probe, refusal, rowsOf } from './probe.ts'

const TOO_LONG = -1279
const AS_DECIMAL = "Bind every numeral and fraction that meets a DECIMAL or MONEY as typed(value, 'decimal')."
const IN_SQL = 'Build such values in the SQL, with ROW(?, ?) or LIST{...} and a cast.'

/** Binds each value to a column of a table, and reads them back. */
async function roundTrip({ db }: Bench, table: string, values: unknown[]): Promise<void> {
  for (const [id, value] of values.entries()) await db.query(`insert into ${table} values (?, ?)`, [id, value])
  assertEqual(await column(db, `select v from ${table} order by id`), values)
}

function roundTripProbe(name: string, type: string, values: unknown[], advice: string): Probe {
  return { name, advice, run: async (bench) => roundTrip(bench, await bench.table(`id int, v ${type}`), values) }
}

/** A DECIMAL that was read must find its row, where a point that groups thousands would make 1.500 find 1500. */
async function findDecimals(bench: Bench): Promise<void> {
  const name = await bench.table('id int, v decimal(8,3)')
  const numerals = ['1.500', '1500.000', '-19.990']
  await roundTrip(bench, name, numerals)
  for (const v of numerals) assertEqual(await column(bench.db, `select v from ${name} where v = ?`, [v]), [v])
}

/** How the server reads the values that the driver binds. */
export const VALUE_PROBES: Probe[] = [
  roundTripProbe(
    'long binds',
    'lvarchar(32000)',
    [255, 256, 4097, 32000].map((length) => 'x'.repeat(length)),
    'Keep text of more than 255 bytes in TEXT or CLOB columns.',
  ),
  roundTripProbe(
    'empty text and trailing blanks',
    'varchar(9)',
    ['', 'a  '],
    'Do not rely on empty text or trailing blanks to come back as they were bound.',
  ),
  {
    name: 'text that is too long',
    advice: 'Check the length of text before you bind it.',
    async run(bench) {
      const { db } = bench
      const name = await bench.table('v varchar(3)')
      const insert = db.query(`insert into ${name} values (?)`, ['abcdef'])
      if (db.database?.mode === 'ansi') return refusal(insert, TOO_LONG).then(() => 'refused')
      const result = await insert.catch((error) => (error.sqlcode === TOO_LONG ? undefined : Promise.reject(error)))
      if (!result) return 'refused, as under STRING_TRUNCATE_ERROR'
      assertEqual([result.warnings, await column(db, `select v from ${name}`)], [[], ['abc']])
      return 'cut without a warning'
    },
  },
  { name: 'decimal text', advice: AS_DECIMAL, run: findDecimals },
  {
    name: 'decimal text, with a comma in DBMONEY',
    advice: `Do not set DBMONEY. ${AS_DECIMAL}`,
    async run(bench) {
      await bench.reconnect({ variables: { ...bench.setting.options.variables, DBMONEY: ',' } })
      await findDecimals(bench)
    },
  },
  {
    name: 'a fraction meets DECIMAL and FLOAT',
    advice: AS_DECIMAL,
    async run(bench) {
      const name = await bench.table('d decimal(8,2), m money(8,2), f float')
      await bench.db.query(`insert into ${name} values (19.99, 19.99, ?)`, [19.99])
      const found: Record<string, number> = {}
      for (const [type, field] of Object.entries({ decimal: 'd', money: 'm', float: 'f' }))
        found[type] = (await bench.db.query(`select d from ${name} where ${field} = ?`, [19.99])).rowCount
      assertEqual(found, { decimal: 1, money: 1, float: 1 })
    },
  },
  {
    name: 'parameters beside expressions',
    advice: 'Where a statement has a ? inside an expression, give all its parameters their types with typed.',
    async run(bench) {
      const { db } = bench
      const name = await bench.table('n int, code varchar(9), m int, body text')
      // If the columns were paired with the parameters by position, the code would go as an integer and lose its zeros.
      await db.query(`insert into ${name} (n, code, m) values (mod(?::int, ?::int), ?, 1)`, [7, 4, '00123'])
      await db.query(`update ${name} set body = ?, n = n + ? where m = 1`, ['words', 2])
      assertEqual(await rowsOf(db, `select n, code, body from ${name}`), [[5, '00123', 'words']])
    },
  },
  roundTripProbe('a collection in a collection', 'list(list(int not null) not null)', [[[1, 2], [3]]], IN_SQL),
  {
    name: 'named ROW types',
    needs: ['objects'],
    advice: IN_SQL,
    async run(bench) {
      const point = await bench.create('row type', '(x int, y varchar(9))')
      await roundTrip(bench, await bench.create('table', `(id int, v ${point})`), [{ y: "a'b", x: 1 }, null])
      await roundTrip(bench, await bench.create('table', `(id int, v list(${point} not null))`), [[{ y: 'c', x: 2 }]])
    },
  },
  {
    name: 'distinct types',
    needs: ['objects'],
    advice: 'Cast each parameter for a distinct column in the SQL, as in ?::decimal(8,2)::price.',
    async run(bench) {
      const cases = [
        ['decimal(8,2)', '1.50'],
        ['varchar(9)', 'word'],
        ['int', 7],
      ]
      for (const [base, value] of cases) {
        const type = await bench.create('distinct type', `as ${base}`)
        await roundTrip(bench, await bench.create('table', `(id int, v ${type})`), [value, null])
      }
    },
  },
  {
    name: 'the fields of UNLOAD text',
    advice: 'Export as CSV, or unload with DB-Access.',
    async run(bench) {
      const { db } = bench
      const columns = 'd decimal(8,3), f float, b boolean, dt date, t datetime year to second, i interval day to hour'
      const row = ['-1.500', 1e-7, true, '2000-02-29', '2026-06-20 00:04:05', Interval.parse('-3 04')]
      const [from, to] = [await bench.table(columns), await bench.table(columns)]
      await db.query(`insert into ${from} values (?, ?, ?, ?, ?, ?)`, row)
      let text = ''
      for await (const piece of exportRows(db, `select * from ${from}`, [], { format: 'unload' })) text += piece
      // LOAD converts each field from text, as the server does here.
      const fields = text.split('|').slice(0, -1)
      await db.query(
        `insert into ${to} values (?, ?, ?, ?, ?, ?)`,
        fields.map((field) => typed(field, 'char(30)')),
      )
      assertEqual(await rowsOf(db, `select * from ${to}`), [row])
    },
  },
]
