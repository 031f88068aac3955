export type { CompiledProtocol } from '../monitor/format/protocol.js';
export { compile, compileFile, formatDiagnostics, type CompileOptions, type CompileResult } from './compile.js';
export type { Diagnostic, Span } from './diagnostics.js';
export { UnreadableFile } from './read.js';
