// What every toolchain must be able to do with `informix-sqli/arrow` and `informix-sqli/files`.

const SQL = 'select id, name from towns'

/** Exports a table in each format. Tells how each file starts or, if there is none, why. */
exports.runExports = async ({ connect }, { exportRows }, { url, options }) => {
  const db = await connect(url, options)
  const starts = {}
  for (const format of ['csv', 'arrow', 'parquet']) {
    try {
      const pieces = []
      for await (const piece of exportRows(db, SQL, [], { format })) pieces.push(piece)
      starts[format] = Buffer.concat(pieces).toString('utf8', 0, 20)
    } catch (error) {
      starts[format] = error.message
    }
  }
  await db.close()
  return starts
}

/** Whether a record batch has its rows, and is of the very class that the caller has from apache-arrow. */
exports.runArrow = async ({ connect }, { recordBatches }, { RecordBatch }, { url, options }) => {
  const db = await connect(url, options)
  let isRight = false
  for await (const batch of recordBatches(db, SQL))
    isRight ||= batch.constructor === RecordBatch && batch.get(0).name === 'Łódź'
  await db.close()
  return isRight
}
