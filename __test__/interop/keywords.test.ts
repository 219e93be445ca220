import { expect, onTestFinished, test } from 'vitest'
import { CONNECT_RULES } from '../../src/config/check.ts'
import { findKeyword } from '../../src/config/keywords.ts'
import { connect } from '../../src/index.ts'
import { startTestServer } from '../../src/testing/index.ts'
import { describeReleases } from './referee.ts'

/** A value for a setter, by the name of its parameter's type. */
const SAMPLES = { boolean: true, int: 1, short: 1, long: 1n, 'java.lang.String': '1' }

const unknownAmong = (names: string[]) =>
  names.filter((name) => !findKeyword(name) && !Object.hasOwn(CONNECT_RULES, name.toLowerCase()))

describeReleases('Keywords', (referee) => {
  const urlOf = ({ host, port, serverName, user, password }, properties) =>
    `jdbc:informix-sqli://${host}:${port}/test:INFORMIXSERVER=${serverName};user=${user};password=${password};${properties}`
  const jdbcAt = (url) => referee.jvm.java('java.sql.DriverManager').getConnection(url)

  test('the table has every keyword that getPropertyInfo lists', async () => {
    const { java } = referee.jvm
    const driver = java('com.informix.jdbc.IfxDriver').new()
    const listed = await driver.getPropertyInfo(urlOf(referee.server, ''), java('java.util.Properties').new())
    const field = await java('java.lang.Class').forName('java.sql.DriverPropertyInfo').getField('name')
    const names = await Promise.all(listed.map((info) => field.get(info)))
    expect(names).toContain('USER')
    expect(unknownAmong(names)).toEqual([])
  })

  // getPropertyInfo lists only three keywords. A data source shows the rest, once each of its setters has been called.
  test('the table has every keyword that a data source writes', async () => {
    const filled = async (name) => {
      const source = await referee.jvm.java(name).new()
      for (const method of await source.getClass().getMethods()) {
        const setter = await method.getName()
        const types = setter.startsWith('set') ? await method.getParameterTypes() : []
        const sample = types.length === 1 ? SAMPLES[await types[0].getName()] : undefined
        if (sample !== undefined) await source[setter](sample)
      }
      return source
    }
    const source = await filled('com.informix.jdbcx.IfxDataSource')
    const all = [await source.getDsProperties()]
    // Release 15 has a second set of names.
    if (referee.release.startsWith('15'))
      all.push(await source.toInformixDataSource(), await filled('com.informix.jdbcx.InformixDataSource'))
    const names = (await Promise.all(all.map((properties) => properties.stringPropertyNames().toArray()))).flat()
    expect(names.length).toBeGreaterThan(70)
    expect(unknownAmong(names)).toEqual([])
  })

  test.each(['1U', '2U', '3U', '5U', '3'])('both set the same level for IFX_ISOLATION_LEVEL=%s', async (level) => {
    const url = urlOf(referee.server, `IFX_ISOLATION_LEVEL=${level}`)
    const lastLevel = () => referee.server.log.findLast(({ sql }) => /^set isolation/i.test(sql)).sql.toLowerCase()
    await jdbcAt(url).close()
    const theirs = lastLevel()
    referee.server.log.length = 0
    await (await connect(url)).close()
    expect(lastLevel()).toBe(theirs)
  })

  test.for([
    ['NEWCODESET=GBK,8859-1,819', '中文'],
    ['NEWCODESET=GBK,8859-1,819;DB_LOCALE=en_us.8859-1', '中文'],
    ['NEWCODESET=Big5,8859-1,819:GBK,cp1252,819', '中文'],
    ['NEWCODESET=GBK,utf8,57372', 'ÖÐÎÄ'],
    ['NEWCODESET=GBK,cp1252,819;DB_LOCALE=en_us.8859-1', 'ÖÐÎÄ'],
  ])('under %s both read %s from a Latin-1 database', async ([properties, word], { skip }) => {
    skip(referee.release.startsWith('15'), 'JDBC 15 disregards NEWCODESET')
    const server = await startTestServer({ databases: { test: { locale: 'en_US.819' } } })
    onTestFinished(() => server.close())
    server.script('from words', { columns: { word: 'varchar(9)' }, rows: [[Buffer.from('d6d0cec4', 'hex')]] })
    const jdbc = await jdbcAt(urlOf(server, properties))
    expect(await referee.read('select word from words', (result) => result.getString(1), jdbc)).toEqual([word])
    await using db = await connect(urlOf(server, properties))
    expect(await referee.column('select word from words', [], db)).toEqual([word])
  })
})
