// @first-engine
import { expect, test } from 'vitest'
import { connect, createPool } from '../../src/index.ts'
import { seededRandom } from '../support/arbitrary.ts'
import { amount } from '../support/full-run.ts'
import { ON_PURPOSE, Program, SOURCE } from '../support/random-program.ts'
import { open, serve, settles } from '../support/server.ts'

/** MODEL_PROGRAMS makes it long, and MODEL_SEED picks the first program. */
const PROGRAMS = Number(process.env.MODEL_PROGRAMS ?? amount({ quick: 10, full: 150 }))
const FIRST_SEED = Number(process.env.MODEL_SEED ?? 1)
/** The errors of a stream or cursor that is read after its handle's end. */
const TOO_LATE = /has been released|transaction has ended|(connection|cursor|pool) is closed\.$/
const READERS = /^(stream|cursor|Lob stream)/

const ancestry = (call) => (call ? [call, ...ancestry(call.parent)] : [])
const isInside = (call, outer) => ancestry(call).includes(outer)
const nameOf = (call) => `${call.kind} ${call.number}`

/** Whether a call's writes last, or undefined if its error says that this is unknown. A borrower undoes nothing. */
function isStored(call) {
  const failed = ancestry(call).filter(({ error, kind }) => error && kind !== 'borrow')
  return failed.length === 0 || (failed.every(({ error }) => error.outcomeUnknown) ? undefined : false)
}

function checkOutcomes({ calls, aborted }) {
  for (const call of calls) {
    if (call.mustFail) expect(call.error, nameOf(call)).toBeDefined()
    if (call.source)
      expect(
        call.source.map(({ n }) => n),
        nameOf(call),
      ).toEqual(SOURCE)
    if (!call.error || aborted) continue
    const expected = call.mustFail
      ? call.error === ON_PURPOSE || call.error.sqlcode === -703 || call.error.sqlcode === -391
      : READERS.test(call.kind) && TOO_LATE.test(call.error.message)
    expect(expected, `${nameOf(call)} failed: ${call.error.stack}`).toBe(true)
  }
}

function checkTable({ calls }, rows, isPool) {
  const bodies = new Map(rows.map(({ id, body }) => [id, body]))
  const writerOf = (id) => calls[Math.floor(id / 100) - 1]
  for (const call of calls) {
    const found = call.writes.filter((id) => bodies.has(id))
    expect(found, nameOf(call)).toEqual((isStored(call) ?? found.length > 0) ? call.writes : [])
    if (call.kind === 'upload' && found.length > 0) expect([...bodies.get(found[0])], nameOf(call)).toEqual(SOURCE)
    // A read sees what the earlier calls on its handle have stored. On a pool itself, calls do not wait for each other.
    const earlier = calls.filter(
      (other) => other.parent === call.parent && other.madeAt < call.madeAt && isStored(other),
    )
    if (call.seen && (call.parent || !isPool))
      expect(
        call.seen.map(({ id }) => id),
        nameOf(call),
      ).toEqual(expect.arrayContaining(earlier.flatMap(({ writes }) => writes)))
    // A row that was rolled back may have been seen only from inside a call that was rolled back too.
    for (const { id } of call.seen ?? []) {
      const undone = ancestry(writerOf(id)).filter(({ error }) => error)
      if (!bodies.has(id))
        expect(
          undone.some((outer) => isInside(call, outer)),
          `${nameOf(call)} saw ${id}`,
        ).toBe(true)
    }
  }
}

/** Holds the requests of each session to the queue's rules. */
function checkLog({ calls }, log, isPool) {
  const requests = log.flatMap(({ session, messages, sql }) => {
    const call = calls[/call (\d+)/.exec(sql)?.[1] - 1]
    const starts = messages.some((name) => name === 'OPEN' || name === 'EXECUTE')
    return call && (starts || messages.includes('NFETCH'))
      ? [{ session, call, starts, opens: messages.includes('OPEN') }]
      : []
  })
  // Calls on one handle start in the order in which they were made. A stream starts between its making and its first read.
  const started = [
    ...new Set(requests.filter(({ call, starts, opens }) => starts && !(call.holds && opens)).map(({ call }) => call)),
  ]
  for (const [i, first] of started.entries()) {
    for (const second of started.slice(i + 1)) {
      if (first.parent === second.parent && (first.parent || !isPool))
        expect(first.madeAt, `${nameOf(first)} passed ${nameOf(second)}`).toBeLessThan(second.readAt)
    }
  }
  // Only fetches get into a call that holds the connection, and not even those into a pool's next borrower.
  for (const holder of calls.filter(({ holds, kind }) => holds || kind === 'borrow')) {
    const isBorrower = isPool && !holder.parent
    const isOwn = ({ call, starts, opens }) => isInside(call, holder) && starts && !(call === holder && opens)
    const [from, to] = [requests.findIndex(isOwn), requests.findLastIndex(isOwn)]
    const intruders = requests
      .slice(from, to)
      .filter(
        ({ session, call, starts }) =>
          session === requests[from].session && !isInside(call, holder) && (starts || isBorrower),
      )
    expect(
      intruders.map(({ call }) => nameOf(call)),
      `inside ${nameOf(holder)}`,
    ).toEqual([])
  }
}

function checkLob({ calls, aborted }) {
  let byte = 0
  for (const call of calls) {
    if (call.kind === 'Lob write' && !call.error) byte = call.number
    if (call.kind === 'Lob read' && !call.error && !aborted) expect(call.byte, nameOf(call)).toBe(byte)
  }
}

async function runProgram(server, admin, seed, isPool) {
  await admin.query('delete from target')
  await admin.query('update document set body = ?', [Buffer.of(0)])
  const db = await (isPool ? createPool : connect)(server.url, {
    lockWait: -1,
    isolation: 'committed read',
    ...(isPool && { max: 2 }),
  })
  const lob = isPool ? undefined : (await db.query('select body from document', [], { lobs: 'handle' })).rows[0].body
  // Neighbouring seeds begin with nearly the same numbers, so they are spread.
  const program = new Program(seededRandom(Math.imul(seed, 0x9e3779b1)), {
    lob,
    pool: isPool && db,
    aborts: seed % 3 === 0,
  })
  const unsettled = () => program.calls.filter(({ settled }) => !settled).map(nameOf)
  server.log.length = 0
  let closed = false
  program
    .makeCalls(db)
    .then(() => seed % 2 === 0 || Promise.all(program.calls.map(({ done }) => done)))
    .then(() => db.close())
    .then(() => {
      closed = true
    })
  await expect.poll(() => [closed, unsettled()], { interval: 2, timeout: 10_000 }).toEqual([true, []])
  await settles(server, { connections: 1, transactions: 0 })
  checkLog(program, server.log, isPool)
  checkOutcomes(program)
  checkLob(program)
  checkTable(program, (await admin.query('select * from target')).rows, isPool)
  return program.calls
}

test.for([
  ['connection', 'logged'],
  ['connection', 'ansi'],
  ['pool', 'logged'],
  ['pool', 'ansi'],
])(
  'random concurrent programs on a %s in a database of mode %s keep to the queue’s rules, and store what they report',
  { timeout: 60_000 + PROGRAMS * 1000 },
  async ([handle, mode]) => {
    const server = await serve({ databases: { test: { mode } }, quirks: { maxRowsPerFetch: 2 } })
    const admin = await open(server.url)
    await admin.query('create table source (n int)')
    await admin.query('create table target (id int not null, body blob)')
    await admin.query('create table document (body blob)')
    await admin.query('insert into document values (null)')
    await admin.executeMany(
      'insert into source values (?)',
      SOURCE.map((n) => [n]),
    )
    const succeeded = new Set()
    for (let seed = FIRST_SEED; seed < FIRST_SEED + PROGRAMS; seed++) {
      const calls = await runProgram(server, admin, seed, handle === 'pool').catch((error) => {
        error.message = `With MODEL_SEED=${seed}: ${error.message}`
        throw error
      })
      for (const { kind, error } of calls) if (!error) succeeded.add(kind)
    }
    // The checks would all hold if every call failed.
    if (PROGRAMS >= 10) expect(succeeded.size).toBeGreaterThanOrEqual(14)
  },
)
