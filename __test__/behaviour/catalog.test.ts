import { expect, test } from 'vitest'
import { describeTargets } from '../support/target.ts'

describeTargets('the catalog', { modes: ['logged', 'ansi'] }, (t) => {
  test('a table has its columns, keys and indexes', async () => {
    const parent = await t.table('a int, b char(2), primary key (b, a)')
    const child = await t.table(
      `id serial not null primary key, code varchar(20, 5) unique, price money(8,2), ok boolean, body clob, span interval day(3) to minute, pa int, pb char(2), foreign key (pb, pa) references ${parent} (b, a) on delete cascade`,
    )
    await t.db.query(`create index ${child}_ix on ${child} (price desc, pa)`)
    const info = await t.db.schema.table(child.toUpperCase())
    expect(info.columns.map(({ name, type, nullable }) => `${name} ${type}${nullable ? '' : ' NOT NULL'}`)).toEqual([
      'id SERIAL NOT NULL',
      'code VARCHAR(20)',
      'price MONEY(8,2)',
      'ok BOOLEAN',
      'body CLOB',
      'span INTERVAL DAY(3) TO MINUTE',
      'pa INTEGER',
      'pb CHAR(2)',
    ])
    expect(info).toMatchObject({
      name: child,
      kind: 'table',
      primaryKey: { columns: ['id'] },
      uniqueKeys: [{ columns: ['code'] }],
      foreignKeys: [{ columns: ['pb', 'pa'], references: { table: parent, columns: ['b', 'a'] }, cascades: true }],
    })
    expect(info.indexes).toContainEqual({
      name: `${child}_ix`,
      unique: false,
      columns: [
        { name: 'price', descending: true },
        { name: 'pa', descending: false },
      ],
    })
    expect(await t.db.schema.table(`${info.owner}.${parent}`)).toMatchObject({ name: parent })
    expect(await t.db.schema.table('no_such_table_here')).toBeUndefined()
  })

  test('the list of tables has views, and no catalog tables', async () => {
    const view = await t.create('view', `as select n from ${await t.numbers(1)}`)
    const tables = await t.db.schema.tables()
    expect(tables).toContainEqual(expect.objectContaining({ name: view, kind: 'view' }))
    expect(tables.map(({ name }) => name)).not.toContain('systables')
  })

  test('a routine has its parameters and results', async (context) => {
    const parameters = [
      { name: 'a', type: 'int' },
      { name: 'b', type: 'varchar(9)', mode: 'out' },
    ]
    const name = await t.routine(
      context,
      'function',
      '(a int, out b varchar(9)) returning decimal(5,1); return 1; end function',
      { parameters, returns: ['decimal(5,1)'], run() {} },
    )
    expect(await t.db.schema.routines(name)).toMatchObject([
      {
        name,
        kind: 'function',
        parameters: [
          { name: 'a', type: 'INTEGER', mode: 'in' },
          { name: 'b', type: 'VARCHAR(9)', mode: 'out' },
        ],
        returns: ['DECIMAL(5,1)'],
      },
    ])
  })

  test('the open database is among the server’s', async () => {
    expect(await t.db.databases()).toEqual(expect.arrayContaining(['sysmaster', t.db.database.name]))
  })

  test('explain gives a plan and runs nothing', async (context) => {
    const table = await t.numbers(2)
    const plan = await t.db
      .explain(`select * from ${table} where n = 1`)
      .catch((error) =>
        error.message.includes('has no ifx_explain') ? context.skip(error.message) : Promise.reject(error),
      )
    expect(plan).toContain(table)
    await t.db
      .explain(`delete from ${table} where n = 1`)
      .catch((error) => expect(error.message).toContain('gave no plan'))
    expect(await t.value(`select count(*) from ${table}`)).toBe(2)
    await expect(t.db.explain(`drop table ${table}`)).rejects.toThrow('Only one SELECT')
  })
})
