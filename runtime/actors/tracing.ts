import type { Address } from '../core/reference.js';
import { guarded, runAs, runWithin } from '../core/telemetry-guard.js';
import type { CallTrace, Carrier, Telemetry, TracedCall } from '../core/telemetry.js';
import type { Request } from './request.js';
import type { Method } from './role.js';

/** Tells a telemetry of one run of a call. Nothing that the telemetry does reaches the call. */
export class RunTrace {
  readonly carrier: Carrier | undefined;

  constructor(
    readonly telemetry: Telemetry,
    readonly trace: CallTrace,
  ) {
    this.carrier = guarded(telemetry, () => trace.carrier());
  }

  call(method: Method, self: object, args: unknown[]): unknown {
    return runWithin(this.telemetry, this.trace, () => method(self, ...args));
  }

  effect(name: string, key: string, task: () => unknown): Promise<unknown> {
    return runAs(this.telemetry, () => this.trace.effect(name, key), task);
  }

  end(failure: { readonly error: unknown } | undefined): void {
    guarded(this.telemetry, () => this.trace.end(failure));
  }
}

export function kindOf({ replyTo, reminder }: Request, isQuery: boolean): TracedCall['kind'] {
  return reminder !== undefined ? 'reminder' : !replyTo ? 'tell' : isQuery ? 'query' : 'call';
}

export function traceOf(
  telemetry: Telemetry,
  { type, key }: Address,
  { method, trace: carrier }: { readonly method: string; readonly trace?: Carrier | undefined },
  kind: TracedCall['kind'],
  isRetry: boolean,
): RunTrace | undefined {
  const trace = guarded(telemetry, () => telemetry.call?.({ type, key, method, kind, isRetry }, carrier));
  return trace && new RunTrace(telemetry, trace);
}
