import type { Batch, Engine } from '../engine/engine.ts'
import type { RowFormat } from '../engine/row-format.ts'
import { ProtocolError, UsageError } from '../errors/errors.ts'
import { type Capabilities, negotiate, OFFER } from '../protocol/capabilities.ts'
import { SQ } from '../protocol/codes.ts'
import { LIMIT, within } from '../protocol/limits.ts'
import { type LoginReply, readLoginReply } from '../protocol/login.ts'
import { type Expectation, readMessage, type Source } from '../protocol/messages.ts'
import { Reply } from '../protocol/reply.ts'
import { Request } from '../protocol/request.ts'
import { Input } from './input.ts'
import type { Trace } from './trace.ts'

/** How to read the reply to one request. */
export interface Reading extends Expectation {
  /** The rows that it may hold. */
  format?: RowFormat
  /** Answers the server's requests for a client file. Nothing else is sent until such a reply has ended. */
  files?: { serve(source: Source, answer: Request): Promise<Request> }
  /** The statement that the request belongs to, for the trace. */
  sql?: string
}

/** A reply with its rows. */
export class Answer extends Reply {
  readonly batches: Batch[] = []
}

const NO_READING: Reading = {}
const ignore = (): void => {}

// No engine keeps the process alive, so this timer does for as long as any reply is outstanding.
let keepAlive: NodeJS.Timeout | undefined
let outstanding = 0

/** Keeps the process alive until `work` has settled. */
export function holdProcess(work: Promise<unknown>): Promise<void> {
  keepAlive ??= setInterval(ignore, 2 ** 30)
  if (outstanding++ === 0) keepAlive.ref()
  return work.then(releaseProcess, releaseProcess)
}

function releaseProcess(): void {
  if (--outstanding === 0) keepAlive?.unref()
}

/** Requests and their replies, in order. A request need not wait for the replies before it, which are read as they come. */
export class Link {
  readonly engine: Engine
  capabilities: Capabilities = negotiate(OFFER, Buffer.alloc(0))
  /** Why the link is of no further use. */
  failure: { reason: unknown } | undefined
  /** Sees each reply before whoever waits for it does. */
  onReply: (reply: Reply) => void = ignore
  readonly #input: Input
  readonly #pipeline: boolean
  readonly #trace: Trace | undefined
  /** Settles when the last reply so far has been read. */
  #tail: Promise<void> = Promise.resolve()
  #unanswered = 0
  /** How many of the unanswered requests nothing may be sent behind. */
  #barriers = 0
  #working = 0
  #servingFile = false
  #gathering = false
  readonly #unsent: Buffer[] = []

  constructor(engine: Engine, pipeline: boolean, trace?: Trace) {
    this.engine = engine
    this.#input = new Input(engine)
    this.#pipeline = pipeline
    this.#trace = trace
  }

  /** Starts a request in the layouts of this link. */
  request(): Request {
    return new Request(this.capabilities)
  }

  /** Sends the login packet. Undefined if the peer does not speak SQLI. */
  async login(packet: Buffer): Promise<LoginReply | undefined> {
    this.engine.write(packet)
    const reply = await this.#input.parse(readLoginReply)
    this.#trace?.note(`login ${reply?.outcome ?? 'not answered in SQLI'} on the ${this.engine.name} engine`)
    return reply
  }

  /** Sends a request. The promise fails only if the link does, and need not be handled. */
  send(request: Request, reading = NO_READING): Promise<Answer> {
    return this.sendAll([request], reading)[0]
  }

  /** Sends a request that nobody waits for: with the next one if that comes in this turn of the event loop. */
  sendSoon(request: Request): Promise<Answer> {
    this.#gathering = true
    const answer = this.send(request)
    this.#gathering = false
    return answer
  }

  /** Sends several requests in one write. Each still runs if one before it fails. */
  sendAll(requests: Request[], reading = NO_READING): Promise<Answer>[] {
    const held = this.#barriers > 0 || !this.#pipeline || reading.files !== undefined
    const working = !this.#gathering
    if (!held) this.#write(requests, reading)
    return requests.map((request) => {
      this.#unanswered++
      if (held) this.#barriers++
      if (working) this.#working++
      const answer = this.#tail.then(() => this.#complete(request, reading, held, working))
      this.#tail = holdProcess(answer)
      return answer
    })
  }

  /** Whether a request is unanswered that does more than free something. */
  get isWorking(): boolean {
    return this.#working > 0
  }

  /** Waits until every request so far has its reply, or the link has failed. */
  async drain(): Promise<void> {
    this.#flush()
    while (this.#unanswered > 0) await this.#tail
  }

  /** Refuses a call that could only wait for itself. */
  assertNotServingFile(): void {
    if (this.#servingFile) throw new UsageError('A client file cannot use the connection that is transferring it.')
  }

  /** Whether the link can still be used, as far as that shows without a round trip. */
  isSound(): boolean {
    return !this.failure && (this.#unanswered > 0 || (this.#input.isEmpty && this.engine.isQuiet()))
  }

  /** Asks the server to stop whatever it is running, then closes: the interrupt may land on a later request. */
  cancel(reason: unknown): void {
    if (!this.failure && this.#unanswered > 0) this.engine.interrupt()
    this.destroy(reason)
  }

  /** Closes at once, and fails everything outstanding with `reason`. */
  destroy(reason: unknown): void {
    this.failure ??= { reason }
    this.engine.close(this.failure.reason)
  }

  #write(requests: Request[], reading: Reading): void {
    const parts = requests.map((request) => request.finish())
    if (this.#trace)
      for (const [i, request] of requests.entries()) this.#trace.request(request.tags, parts[i], reading.sql)
    this.#unsent.push(...parts)
    if (!this.#gathering) this.#flush()
    else if (this.#unsent.length === 1) setImmediate(() => this.#flush())
  }

  #flush(): void {
    const parts = this.#unsent.splice(0)
    if (parts.length > 0) this.engine.write(parts.length === 1 ? parts[0] : Buffer.concat(parts))
  }

  async #complete(request: Request, reading: Reading, held: boolean, working: boolean): Promise<Answer> {
    try {
      if (this.failure) throw this.failure.reason
      if (held) this.#write([request], reading)
      const answer = await this.#read(reading)
      this.onReply(answer)
      return answer
    } catch (error) {
      // SQLI has no framing, so after any fault the start of the next reply cannot be found.
      this.destroy(error)
      throw this.failure?.reason
    } finally {
      if (held) this.#barriers--
      if (working) this.#working--
      if (--this.#unanswered === 0) this.#input.trim()
    }
  }

  async #read(reading: Reading): Promise<Answer> {
    const input = this.#input
    const answer = new Answer()
    const start = input.position
    let [rows, transferred] = [0, 0]
    while (!answer.exited) {
      const tag = input.peek()
      if (reading.format && (tag === SQ.TUPLE || tag === undefined)) {
        const read = await input.batch(reading.format)
        if (!read) continue
        answer.batches.push(read.batch)
        answer.warnings |= read.warnings
        rows += read.batch.length
        if (answer.tags.at(-1) !== SQ.TUPLE) answer.tags.push(SQ.TUPLE)
      } else if (tag === undefined) await input.fill(2)
      else {
        input.skipTag()
        if (tag === SQ.EOT) break
        const before = input.position
        const rest =
          tag === SQ.FILE ? this.#serveFile(reading) : readMessage(tag, input, answer, this.capabilities, reading)
        if (rest) await rest
        const isContent = tag === SQ.FILE || (tag === SQ.BLOB && !answer.contentEnded)
        if (isContent) transferred += input.position - before + 2
        else within(answer.tags.push(tag), LIMIT.replyMessages, 'the number of messages in a reply')
      }
      within(input.position - start - transferred, LIMIT.replyBytes, 'the size of a reply')
    }
    this.#trace?.reply(answer, rows, input.position - start)
    return answer
  }

  async #serveFile({ files }: Reading): Promise<void> {
    if (!files) throw new ProtocolError('The server asked for a client file, and the statement has none registered.')
    this.#servingFile = true
    try {
      this.#write([await files.serve(this.#input, this.request())], NO_READING)
    } finally {
      this.#servingFile = false
    }
  }
}
