/// <reference types="node" preserve="true" />

export type { RoutineInfo, Schema, TableColumn, TableInfo, TableSummary } from './catalog/schema.ts'
export type { Client } from './client/client.ts'
export { type Connection, type CreateDatabaseOptions, connect } from './client/connection.ts'
export type { Cursor } from './client/cursor.ts'
export type { TraceContext } from './client/diagnostics.ts'
export type { Lob, LobRange } from './client/lob.ts'
export type { Queryable } from './client/queryable.ts'
export type { ScrollCursor } from './client/scroll-cursor.ts'
export type { Statement } from './client/statement.ts'
export type { Stream } from './client/stream.ts'
export type { Transaction } from './client/transaction.ts'
export type { Xa, Xid } from './client/xa.ts'
export type {
  CursorOptions,
  ExplainOptions,
  ManyOptions,
  Params,
  QueryArguments,
  QueryOptions,
  Row,
  StreamOptions,
  TransactionMode,
  TransactionOptions,
} from './config/call-options.ts'
export type { CallOptions, ConnectOptions, HostOptions, Isolation, PamChallenge, TlsOptions } from './config/options.ts'
export type { EngineName } from './engine/engine.ts'
export { nativeStatus } from './engine/open.ts'
export type { SqlErrorKind } from './errors/catalog.ts'
export { ConnectionError, InformixError, ProtocolError, SqlError, TimeoutError, UsageError } from './errors/errors.ts'
export { XaError } from './errors/xa.ts'
export type { Partition, PartitionOptions, PoolLimits, PoolOptions, PoolStats } from './pool/options.ts'
export { createPool, type Pool } from './pool/pool.ts'
export type { PooledConnection } from './pool/pooled-connection.ts'
export type { DatabaseInfo, DatabaseMode } from './session/session.ts'
export type { ManyResult } from './session/statements/execute-many.ts'
export { type CallResult, OUT } from './session/statements/routines.ts'
export { type SqlFragment, type SqlTag, sql } from './sql/fragment.ts'
export type { CallArguments } from './sql/routine-call.ts'
export { type Typed, typed } from './types/parameter.ts'
export type { Result, Warning } from './types/result.ts'
export type { Column, OpaqueCodec, Parser, ValueOptions } from './types/settings.ts'
export type { Codec } from './types/text/codeset.ts'
export { Interval } from './types/time/interval.ts'
