// @first-engine
import knex from 'knex'
import { Model } from 'objection'
import { expect, onTestFinished, test } from 'vitest'
import { InformixClient } from '../../src/dialects/knex/index.ts'
import { serve } from '../support/server.ts'

class Pet extends Model {
  static tableName = 'pets'
}

class Club extends Model {
  static tableName = 'clubs'
  static idColumn = 'code'
}

class Person extends Model {
  static tableName = 'people'
  static relationMappings = {
    pets: { relation: Model.HasManyRelation, modelClass: Pet, join: { from: 'people.id', to: 'pets.ownerId' } },
    sortedPets: {
      relation: Model.HasManyRelation,
      modelClass: Pet,
      modify: (pets) => pets.select('id', 'name').orderBy('name'),
      join: { from: 'people.id', to: 'pets.ownerId' },
    },
    clubs: {
      relation: Model.ManyToManyRelation,
      modelClass: Club,
      join: { from: 'people.id', through: { from: 'members.person', to: 'members.club' }, to: 'clubs.code' },
    },
  }
}

const ANN = { name: 'Ann', pets: [{ name: 'Rex' }, { name: 'Tom' }], clubs: [{ code: 'chess', name: 'Chess' }] }
const STORED = {
  id: 1,
  name: 'Ann',
  pets: [
    { id: 1, name: 'Rex', ownerId: 1 },
    { id: 2, name: 'Tom', ownerId: 1 },
  ],
  clubs: ANN.clubs,
}

async function setUp() {
  const db = knex({ client: InformixClient, connection: (await serve()).url })
  onTestFinished(() => db.destroy())
  await db.schema
    .createTable('people', (t) => {
      t.increments()
      t.string('name').unique()
    })
    .createTable('pets', (t) => {
      t.increments()
      t.string('name')
      t.integer('ownerId').references('people.id')
    })
    .createTable('clubs', (t) => {
      t.string('code', 10).primary()
      t.string('name')
    })
    .createTable('members', (t) => {
      t.integer('person').references('people.id')
      t.string('club', 10).references('clubs.code')
    })
  return { db, ann: await Person.transaction(db, (trx) => Person.query(trx).insertGraph(ANN)) }
}

test('inserts give their models ids', async () => {
  const { db, ann } = await setUp()
  expect(ann.toJSON()).toMatchObject(STORED)
  expect((await Person.query(db).insert({ name: 'Bo' })).toJSON()).toEqual({ id: 2, name: 'Bo' })
  expect((await Pet.query(db).insertAndFetch({})).toJSON()).toEqual({ id: 3, name: null, ownerId: null })
  expect((await Person.query(db).insert({ name: 'Bo' }).onConflict('name').ignore()).id).toBeUndefined()
  expect(await Club.query(db).insert([{ code: 'go' }, { code: 'ski' }])).toMatchObject([
    { code: 'go' },
    { code: 'ski' },
  ])
})

test('a graph is fetched by several queries, or joined in one', async () => {
  const { db } = await setUp()
  const fetched = Person.query(db)
    .withGraphFetched('[pets, clubs]')
    .modifyGraph('pets', (pets) => pets.orderBy('id'))
  const joined = Person.query(db).withGraphJoined('[pets, clubs]').orderBy('pets.id')
  for (const query of [fetched, joined]) expect((await query).map((one) => one.toJSON())).toEqual([STORED])
  const { results, total } = await Pet.query(db).orderBy('id').page(1, 1)
  expect([results.map(({ name }) => name), total]).toEqual([['Tom'], 2])
  const [{ n }] = await Person.query(db).select(Person.relatedQuery('pets').count().as('n'))
  expect(Number(n)).toBe(2)
})

test('a model is saved whole, and a relation with columns and an order is written to', async () => {
  const { db, ann } = await setUp()
  const rex = await Pet.query(db).findById(1)
  expect(await rex.$set({ name: 'Max' }).$query(db).update()).toBe(1)
  expect(await ann.$relatedQuery('sortedPets', db).patch({ name: 'Al' }).where('name', 'Tom')).toBe(1)
  expect((await ann.$relatedQuery('sortedPets', db)).map(({ name }) => name)).toEqual(['Al', 'Max'])
})

test('truncate empties the table of a model', async () => {
  const { db } = await setUp()
  await Pet.query(db).truncate()
  expect(await Pet.query(db)).toEqual([])
})

test('of two columns with one name the last wins, and a name that only looks like a repeat stays', async () => {
  const { db } = await setUp()
  const tom = () => db('pets').join('people', 'people.id', 'ownerId').where('pets.name', 'Tom')
  const TOM = { id: 2, name: 'Tom', ownerId: 1 }
  const model = Pet.query(db).select('people.*', 'pets.*').join('people', 'people.id', 'ownerId').findById(2)
  expect((await model).toJSON()).toEqual(TOM)
  expect(await tom().select('people.*', 'pets.*').stream().toArray()).toEqual([TOM])
  expect(await tom().select('people.name').pluck('pets.name')).toEqual(['Tom'])
  expect(await tom().first('people.name', 'pets.name as name_2')).toEqual({ name: 'Ann', name_2: 'Tom' })
  const mixed = (trx) => tom().transacting(trx).first('people.id', 'pets.id', 'pets.name as id_2')
  expect(await db.transaction(mixed)).toEqual({ id: 2, id_2: 'Tom' })
})

test('a composite key is looked for in a subquery', async () => {
  const { db } = await setUp()
  const toms = Pet.query(db).select('ownerId', 'name').where('name', 'Tom')
  expect(await Pet.query(db).whereInComposite(['ownerId', 'name'], toms)).toMatchObject([{ id: 2 }])
})

test('related rows are read, inserted, patched, related and deleted', async () => {
  const { db, ann } = await setUp()
  const [pets, clubs] = ['pets', 'clubs'].map((relation) => () => ann.$relatedQuery(relation, db))
  expect(await pets().insert({ name: 'Kit' })).toMatchObject({ id: 3, ownerId: 1 })
  const oneOf = (query) => query.where('name', 'Rex').orWhere('name', 'None')
  expect(await pets().patch({ name: 'Max' }).where(oneOf)).toBe(1)
  expect(await pets().delete().where('name', 'Tom')).toBe(1)
  expect((await pets().orderBy('id')).map(({ name }) => name)).toEqual(['Max', 'Kit'])
  await Club.query(db).insert({ code: 'go' })
  await clubs().relate('go')
  expect(await clubs().patch({ name: 'Go' }).where('code', 'go')).toBe(1)
  expect(await clubs().unrelate().where('code', 'chess')).toBe(1)
  expect(await clubs()).toMatchObject([{ code: 'go', name: 'Go' }])
  expect(await Person.query(db).patchAndFetchById(1, { name: 'Anna' })).toMatchObject({ id: 1, name: 'Anna' })
  await Person.query(db).upsertGraph({ id: 1, pets: [{ id: 1, name: 'Rex' }, { name: 'New' }] })
  expect((await pets().orderBy('id')).map(({ name }) => name)).toEqual(['Rex', 'New'])
})
