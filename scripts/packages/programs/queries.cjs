// What every toolchain must be able to do with the main entry point. The tables are those of ../servers.js.
// This file loads nothing itself, so it runs unchanged in every runtime and every kind of bundle.

function expectSame(found, expected) {
  const [a, b] = [found, expected].map((value) => JSON.stringify(value))
  if (a !== b) throw new Error(`Expected ${b}, and got ${a}.`)
}

async function query(db) {
  const { rows } = await db.query('select name, doc from towns where name = ?', ['Łódź'])
  expectSame(rows, [{ name: 'Łódź', doc: { river: 'Łódka' } }])
  for (let i = 0; i < 20; i++) expectSame((await db.query('select id from towns where id = ?', [1])).rows, [{ id: 1 }])
  let sum = 0
  for await (const batch of db.batches('select * from bulk')) {
    for (const { n, note } of batch) sum += n + note.length
    // The next fetch piles up meanwhile, so that the socket has to pause and resume.
    await new Promise((resolve) => setTimeout(resolve, 10))
  }
  expectSame(sum, 20_000 * (1 + 200 + 2 + 250))
}

/** Runs small and bulk queries, with and without TLS, on the default engine and on the TypeScript one. Tells which ran. */
exports.runQueries = async ({ connect, nativeStatus, SqlError }, { url, tlsUrl, ca, options }) => {
  const engines = []
  for (const engine of ['auto', 'js']) {
    for (const [target, tls] of [
      [url, false],
      [tlsUrl, { ca }],
    ]) {
      const db = await connect(target, { ...options, engine, tls, fetchSize: 4 << 20, timeout: 30_000 })
      await query(db)
      expectSame(await db.query('select * from nowhere').catch((error) => error instanceof SqlError), true)
      engines.push(db.engine)
      await db.close()
    }
  }
  return { engines, reason: nativeStatus(options).reason }
}
