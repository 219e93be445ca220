/// <reference types="node" preserve="true" />
export { type ExportStream, exportRows } from './export.ts'
export type { ExportOptions, FileFormat } from './export-options.ts'
