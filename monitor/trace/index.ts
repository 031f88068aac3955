import type { CompiledProtocol } from '../format/protocol.js';
import { schemaValidator } from '../schemas.js';
import { TraceChecker, type TraceOptions, type TraceSummary } from './checker.js';
import type { LogViolation } from './findings.js';

export { TraceChecker, type TraceOptions } from './checker.js';
export type { LogStep, LogViolation } from './findings.js';

/** The verdict on a whole log. */
export interface TraceResult extends TraceSummary {
  /** Every violation, in the order in which they were found. */
  readonly violations: readonly LogViolation[];
}

/** Checks a whole log. For one that is too large to hold, feed a `TraceChecker`. */
export function checkLog(protocol: CompiledProtocol, log: string, options: TraceOptions = {}): TraceResult {
  const violations: LogViolation[] = [];
  const checker = new TraceChecker(protocol, {
    schemas: schemaValidator,
    ...options,
    onViolation(violation) {
      violations.push(violation);
      options.onViolation?.(violation);
    },
  });
  checker.write(log);
  return { ...checker.finish(), violations };
}
