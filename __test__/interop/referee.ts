import { afterAll, afterEach, beforeAll, beforeEach, describe, expect } from 'vitest'
import { connect } from '../../src/index.ts'
import { startTestServer } from '../../src/testing/index.ts'
import { RELEASES, startJvm } from './jdbc.ts'

/** LOBCACHE=-1 keeps TEXT and BYTE in memory; 4.50.13 fails to read one that it would put in a temporary file. */
export const PROPERTIES = 'DB_LOCALE=en_US.utf8;DBDATE=Y4MD-;LOBCACHE=-1'

let tables = 0

/** A test server with a connection of each driver, and the JVM. */
export class Referee {
  release = ''
  jvm
  server
  /** Ours. */
  db
  /** IBM's. */
  jdbc

  /** Creates a table with a new name, and gives the name. */
  async table(columns: string, db = this.db): Promise<string> {
    const name = `t${++tables}`
    await db.query(`create table ${name} (${columns})`)
    return name
  }

  /** What `get` makes of each row that JDBC reads. */
  async read(sql: string, get, jdbc = this.jdbc): Promise<unknown[]> {
    const statement = await jdbc.createStatement()
    const result = await statement.executeQuery(sql)
    const values: unknown[] = []
    while (await result.next()) values.push(await get(result))
    await statement.close()
    return values
  }

  /** The first column of each row that our driver reads. */
  async column(sql: string, params: unknown[] = [], db = this.db): Promise<unknown[]> {
    const { rows } = await db.query(sql, params, { rowMode: 'array' })
    return rows.map(([value]) => value)
  }
}

/** Declares the same tests for each release of JDBC. None of them may commit a violation. */
export function describeReleases(title: string, declare: (referee: Referee) => void, options = {}): void {
  describe.each(RELEASES)(`${title}, with JDBC %s`, (release) => {
    const referee = new Referee()
    beforeAll(async () => {
      referee.release = release
      referee.jvm = startJvm(release)
      referee.server = await startTestServer(options)
    })
    beforeEach(async () => {
      referee.db = await connect(referee.server.url)
      referee.jdbc = await referee.jvm.connect(referee.server, PROPERTIES)
    })
    afterEach(async () => {
      await referee.db.close()
      referee.server.dropConnections()
      expect(referee.server.violations.splice(0)).toEqual([])
    })
    afterAll(async () => {
      referee.jvm.stop()

      await referee.server?.close()
    })
    declare(referee)
  })
}
