import { SqlError, sql, UsageError } from '../../index.ts'
import { quote } from '../../sql/tokens.ts'
import { assertEqual, column, Mismatch, NotRun, type Probe } from './probe.ts'
import { SUBTRACT } from './routines.ts'

const BY_SQL = 'Query the system catalog with SQL of your own, in place of schema.'

/** `explain`, `schema` and owners. The catalog holds the user's own names, so only parts of its answers are compared. */
export const CATALOG_PROBES: Probe[] = [
  {
    name: 'explain',
    advice: 'Pass serverFolder to explain.',
    async run(bench) {
      const { db } = bench
      const name = await bench.numbers(2)
      const plan = await db.explain(`select n from ${name} where n = 1`).catch((error) => {
        const isMissing = error instanceof UsageError && error.cause instanceof SqlError
        throw isMissing ? new NotRun('the server has no ifx_explain') : error
      })
      if (!plan.includes(name) || !plan.includes('Estimated Cost')) throw new Mismatch('the answer is not a plan')
    },
  },
  {
    name: 'explain runs nothing',
    advice: 'Never pass a write to explain without serverFolder: the server runs it.',
    async run(bench) {
      const name = await bench.numbers(2)
      await bench.db.explain(`delete from ${name} where n = 1`).catch((error) => {
        if (!(error instanceof UsageError)) throw error
        // A server may give no plan for a write, which is harmless.
        if (error.cause instanceof SqlError) throw new NotRun('the server has no ifx_explain')
      })
      assertEqual(await column(bench.db, `select n from ${name} order by n`), [1, 2])
    },
  },
  {
    name: 'schema of a table',
    needs: ['objects'],
    advice: BY_SQL,
    async run(bench) {
      const { db } = bench
      // A cascade needs a log.
      const hasLog = db.database?.mode !== 'unlogged'
      const parent = await bench.create('table', '(a int, b char(2), primary key (b, a))')
      const child = await bench.create(
        'table',
        `(id serial not null primary key, code varchar(20, 5) unique, price money(8,2), flag boolean,
          span interval day(3) to minute, pa int, pb char(2),
          foreign key (pb, pa) references ${parent} (b, a)${hasLog ? ' on delete cascade' : ''})`,
      )
      // An index goes with its table.
      await db.query(`create index ${child}_ix on ${child} (price desc, pa)`)
      const table = await db.schema.table(child)
      if (!table || !(await db.schema.tables()).some(({ name }) => name === child))
        throw new Mismatch('a table that was just made is not listed')
      assertEqual(
        table.columns.map(({ type }) => type),
        ['SERIAL', 'VARCHAR(20)', 'MONEY(8,2)', 'BOOLEAN', 'INTERVAL DAY(3) TO MINUTE', 'INTEGER', 'CHAR(2)'],
      )
      assertEqual([table.primaryKey?.columns, table.uniqueKeys.map(({ columns }) => columns)], [['id'], [['code']]])
      assertEqual(
        table.foreignKeys.map(({ columns, references, cascades }) => [columns, references.columns, cascades]),
        [[['pb', 'pa'], ['b', 'a'], hasLog]],
      )
      assertEqual(table.indexes.find(({ name }) => name === `${child}_ix`)?.columns, [
        { name: 'price', descending: true },
        { name: 'pa', descending: false },
      ])
    },
  },
  {
    name: 'schema of a routine',
    needs: ['objects'],
    advice: BY_SQL,
    async run(bench) {
      const [routine] = await bench.db.schema.routines(await bench.create('function', SUBTRACT))
      assertEqual(
        [routine?.kind, routine?.parameters.map(({ name, type, mode }) => `${mode} ${name} ${type}`), routine?.returns],
        ['function', ['in a INTEGER', 'in b INTEGER'], ['INTEGER']],
      )
    },
  },
  {
    name: 'names with an owner',
    needs: ['objects'],
    advice: "Write the owner into the SQL yourself, in single quotes and as the catalog has it: 'owner'.name.",
    async run(bench) {
      const { db } = bench
      // The objects are the user's own, because only a DBA could drop those of another owner.
      const table = await bench.create('table', '(n int)')
      const [owner] = (await column(db, 'select owner from informix.systables where tabname = ?', [table])) as string[]
      assertEqual((await db.query(sql`insert into ${sql.owned(owner, table)} values (1)`)).rowCount, 1)
      const routine = await bench.create('function', SUBTRACT)
      assertEqual((await db.call(`${quote(owner)}.${routine}`, [5, 2], { rowMode: 'array' })).rows, [[3]])
    },
  },
]
