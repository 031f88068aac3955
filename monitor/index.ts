// What is useful without the runtime, and also runs in a browser: reading a compiled protocol and checking a log.
export { checkLog, type CheckLogOptions } from './check-log.js';
export { FormatError, parseCompiled } from './format/parse/index.js';
export type { CompiledProtocol } from './format/protocol.js';
export type { LogViolation, TraceResult } from './trace/index.js';
