import type { Queryable } from '../../index.ts'
import type { Bench } from './bench.ts'
import { assertEqual, column, type Probe, refusal } from './probe.ts'

const LEVELS = ['dirty read', 'committed read', 'last committed', 'cursor stability', 'repeatable read'] as const
const NO_WRITES = 'Do not write to this database with the driver.'
const READ_ONLY = -878

/** A table that a rollback restores, with a way to add a number and to check which numbers it holds. */
async function ledger(bench: Bench) {
  const name = await bench.loggedTable()
  return {
    name,
    add: (db: Queryable, n: unknown) => db.query(`insert into ${name} values (?)`, [n]),
    async expect(numbers: number[]) {
      assertEqual(await column(bench.db, `select n from ${name} order by n`), numbers)
    },
  }
}

/** What one connection can see of its own transactions. */
export const TRANSACTION_PROBES: Probe[] = [
  {
    name: 'commit and rollback',
    needs: ['log'],
    advice: NO_WRITES,
    async run(bench) {
      const { db } = bench
      const { add, expect } = await ledger(bench)
      await db.transaction((tx) => add(tx, 1))
      await db.begin()
      await add(db, 2)
      await db.rollback()
      await expect([1])
    },
  },
  {
    name: 'a failed statement in a transaction',
    needs: ['log'],
    advice: 'Let every error end its transaction: do not catch one and go on.',
    async run(bench) {
      const { add, expect } = await ledger(bench)
      await bench.db.transaction(async (tx) => {
        await add(tx, 1)
        await refusal(add(tx, 'not a number'))
        await add(tx, 2)
      })
      await expect([1, 2])
    },
  },
  {
    name: 'savepoints',
    needs: ['log'],
    advice: 'Do not nest transactions, and let a failed executeMany end the transaction around it.',
    async run(bench) {
      const { add, expect } = await ledger(bench)
      await bench.db.transaction(async (tx) => {
        await add(tx, 1)
        await refusal(tx.transaction((inner) => add(inner, 2).then(() => add(inner, 'not a number'))))
        await tx.transaction((inner) => add(inner, 3))
      })
      await expect([1, 3])
    },
  },
  {
    name: 'transactions in SQL text',
    needs: ['log'],
    advice: 'Use transaction, begin, commit and rollback. Keep BEGIN and COMMIT out of SQL text and routines.',
    async run(bench) {
      const { db } = bench
      const { name, add, expect } = await ledger(bench)
      // The driver learns only from the server's reply what a text of several statements has done in a logged database.
      if (db.database?.mode === 'ansi') await db.query('begin work').then(() => add(db, 1))
      else await db.query(`begin work; insert into ${name} values (1)`)
      const inside = db.inTransaction
      await db.query(`insert into ${name} values (2); commit work`)
      assertEqual({ inside, after: db.inTransaction }, { inside: true, after: false })
      await expect([1, 2])
    },
  },
  {
    name: 'autocommit in an ANSI database',
    needs: ['ansi'],
    advice: 'Set autocommit: false, and call commit yourself.',
    async run(bench) {
      const { db } = bench
      const { name, add, expect } = await ledger(bench)
      await add(db, 1)
      // The driver rolls back after this failure, which must not reach the statement before it.
      await refusal(add(db, 'not a number'))
      assertEqual((await db.query(`delete from ${name} where n = 9`)).rowCount, 0)
      await expect([1])
    },
  },
  {
    name: 'isolation levels are accepted',
    needs: ['log'],
    advice: 'Leave the option isolation out, and put SET ISOLATION into the SQL.',
    async run(bench) {
      const select = `select n from ${await bench.numbers(1)}`
      for (const isolation of LEVELS)
        assertEqual(await bench.db.transaction((tx) => column(tx, select), { isolation }), [1])
    },
  },
  {
    name: 'FOR UPDATE is accepted',
    needs: ['log'],
    advice: "Read rows for update with cursor, in a transaction with isolation: 'repeatable read'.",
    async run(bench) {
      const select = `select n from ${await bench.numbers(1)} for update`
      assertEqual(await bench.db.transaction((tx) => column(tx, select)), [1])
    },
  },
  {
    name: 'a read-only transaction',
    // It may write to temporary tables.
    needs: ['objects', 'log'],
    advice: 'Do not rely on readOnly to keep writes out. Connect as a user who may only read.',
    async run(bench) {
      const insert = `insert into ${await bench.create('table', '(n int)')} values (1)`
      await refusal(
        bench.db.transaction((tx) => tx.query(insert), { readOnly: true }),
        READ_ONLY,
      )
      assertEqual((await bench.db.query(insert)).rowCount, 1)
    },
  },
]
