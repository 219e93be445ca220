// @first-engine
// What a program gets from each query builder. The same steps are written in each builder's own words.
import { randomBytes } from 'node:crypto'
import { describe, expect, onTestFinished, test } from 'vitest'
import { BUILDERS } from '../support/builders.ts'
import { ALL_MODES, all, describeTargets, failure } from '../support/target.ts'

describeTargets('query builders', ALL_MODES, (target) =>
  describe.each(Object.keys(BUILDERS))('%s', (name) => {
    const hasLog = target.mode !== 'unlogged'
    const WITHOUT_LOG = 'an unlogged database has no transactions'

    /** The builder, with the tables `people` and `pets` under names of their own. */
    async function setUp() {
      const prefix = `sqli_${randomBytes(4).toString('hex')}`
      const names = { people: `${prefix}_people`, pets: `${prefix}_pets` }
      const builder = BUILDERS[name](target.url, names)
      onTestFinished(() => builder.dropTables().finally(builder.close))
      await builder.createTables()
      return builder
    }
    const person = (name, more) => ({ name, email: `${name}@example.test`, ...more })

    test('stores rows with their defaults and ids, and reads them back exactly', async () => {
      const { insertOne, insertMany, people } = await setUp()
      expect(await insertOne(person('a', { balance: '12345678901234567.89', isActive: false }))).toBe(1)
      await insertMany([person('b'), person("c'?"), person('d', { balance: '0.10' })])
      expect(await people()).toEqual([
        { id: 1, ...person('a'), balance: '12345678901234567.89', isActive: false },
        { id: 2, ...person('b'), balance: '0.00', isActive: true },
        { id: 3, ...person("c'?"), balance: '0.00', isActive: true },
        { id: 4, ...person('d'), balance: '0.10', isActive: true },
      ])
    })

    test('an insert of several rows that fails leaves none of them, where there is a log', async () => {
      const { insertMany, people } = await setUp()
      const error = await failure(insertMany([person('a'), person('b', { isActive: false }), person('a')]))
      expect([error.kind, (await people()).length]).toEqual(['integrity', hasLog ? 0 : 2])
    })

    test('an upsert updates the rows that are there and inserts the others', async () => {
      const { insertMany, upsertByEmail, insertNew, people } = await setUp()
      await insertMany([person('a'), person('b')])
      await upsertByEmail([{ ...person('a'), name: 'A' }, person('c')])
      await insertNew([{ ...person('b'), name: 'B' }, person('d')])
      expect((await people()).map(({ name }) => name)).toEqual(['A', 'b', 'c', 'd'])
    })

    test('an upsert that meets a duplicate in another key fails', async () => {
      const { insertMany, upsertByEmail, insertNew } = await setUp()
      await insertMany([person('a')])
      for (const write of [upsertByEmail, insertNew])
        expect((await failure(write([person('b', { id: 1 })]))).kind).toBe('integrity')
    })

    test('pages, joins, counts, calculates and streams', async () => {
      const builder = await setUp()
      await builder.insertMany(['a', 'b', 'c', 'd'].map((name) => person(name, { balance: '12345678901234567.00' })))
      await builder.addPets([2, 2, 3])
      expect([await builder.page(1, 2), await builder.page(0, 0)]).toEqual([['b', 'c'], []])
      expect(await builder.petsByOwner()).toEqual([
        { name: 'b', pets: 2 },
        { name: 'c', pets: 1 },
      ])
      expect(await builder.addToBalance([1, 2], 0.01)).toBe(2)
      expect(await builder.remove([2])).toBe(1)
      expect((await all(builder.stream())).map(({ balance }) => balance.slice(-4))).toEqual(['7.01', '7.00', '7.00'])
      expect(await builder.petsByOwner()).toEqual([{ name: 'c', pets: 1 }])
    })

    test('commits a transaction, and rolls one back wholly or to a savepoint', async (context) => {
      if (!hasLog) context.skip(WITHOUT_LOG)
      const { keepFirstUndoSecond, undoAll, people } = await setUp()
      await keepFirstUndoSecond([person('a'), person('b')], [person('c'), person('d')])
      expect((await failure(undoAll([person('e'), person('f')]))).message).toBe('undo')
      expect((await people()).map(({ name }) => name)).toEqual(['a', 'b'])
    })

    test('a row that was read for update stays locked until the transaction ends', async (context) => {
      if (!hasLog) context.skip(WITHOUT_LOG)
      const { insertMany, whileLocked, names } = await setUp()
      await insertMany([person('a')])
      const other = await target.connect({ lockWait: 0 })
      const change = () => other.query(`update ${names.people} set name = 'x' where id = 1`)
      await whileLocked(1, async () => expect((await failure(change())).kind).toBe('lock'))
      expect((await change()).rowCount).toBe(1)
    })

    test('alters a table, and loses no default and no key on the way', async () => {
      const { alterPets, widenOwner, names } = await setUp()
      await alterPets()
      const { columns, foreignKeys, indexes } = await target.db.schema.table(names.pets)
      expect(columns.map(({ name, nullable, default: byDefault }) => [name, nullable, byDefault])).toEqual([
        ['id', false, undefined],
        ['ownerId', true, undefined],
        ['species', false, "'cat'"],
        ['legs', true, '4'],
      ])
      expect(foreignKeys).toMatchObject([{ columns: ['ownerId'], cascades: true }])
      expect(indexes.map(({ name }) => name)).toContain(`${names.pets}_owner`)
      expect((await failure(widenOwner())).message).toContain('keeping its constraint')
    })
  }),
)
