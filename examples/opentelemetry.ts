// Turns the driver's tracing channels into OpenTelemetry spans, and prints them.
import { subscribe } from 'node:diagnostics_channel'
import { type Span, SpanKind, SpanStatusCode } from '@opentelemetry/api'
import { ConsoleSpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base'
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node'
import { createPool, type TraceContext } from 'informix-sqli'
import { startTestServer } from 'informix-sqli/testing'

const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(new ConsoleSpanExporter())] })
provider.register()
const tracer = provider.getTracer('informix-sqli')
const spans = new WeakMap<TraceContext, Span>()

for (const name of ['connect', 'acquire', 'transaction', 'query']) {
  subscribe(`tracing:informix-sqli:${name}:start`, (message) => {
    const context = message as TraceContext
    const attributes = {
      'db.system.name': 'ibm.informix',
      'db.namespace': context.database,
      'db.query.text': context.sql,
      'server.address': context.host,
      'server.port': context.port,
    }
    spans.set(context, tracer.startSpan(context.operation ?? name, { kind: SpanKind.CLIENT, attributes }))
  })
  subscribe(`tracing:informix-sqli:${name}:asyncEnd`, (message) => {
    const context = message as TraceContext
    const span = spans.get(context)
    if (context.error !== undefined) span?.setStatus({ code: SpanStatusCode.ERROR, message: String(context.error) })
    span?.end()
  })
}

const server = process.env.INFORMIX_URL ? undefined : await startTestServer()
const pool = createPool(server?.url ?? (process.env.INFORMIX_URL as string))
await tracer.startActiveSpan('request', async (span) => {
  await pool.query('select tabname from informix.systables where tabid = ?', [1])
  span.end()
})
await pool.close()
await server?.close()
await provider.shutdown()
