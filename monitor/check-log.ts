import type { Predicate } from './assertions.js';
import type { Policy, Validator } from './checks.js';
import type { CompiledProtocol } from './format/protocol.js';
import type { StandardSchema } from './standard-schema.js';
import * as trace from './trace/index.js';

/** The options of {@link checkLog}. Those that a system also has mean the same here, so one object serves both. */
export interface CheckLogOptions {
  /** Reports each role that has not reached its end when the log is over. */
  readonly complete?: boolean;
  /** Milliseconds by which an action may miss its window. Default 0. */
  readonly tolerance?: number;
  /** Further checks of payload values, by the name of their type. */
  readonly validators?: Readonly<Record<string, Validator | StandardSchema>>;
  /** The functions that assertions call, by name. An assertion that needs a missing one gets a note. */
  readonly predicates?: Readonly<Record<string, Predicate>>;
  /** Judges the annotations that are not assertions. */
  readonly policy?: Policy;
}

/** Checks the text of a log, as `scribble-ts trace` does. */
export function checkLog(protocol: CompiledProtocol, log: string, options: CheckLogOptions = {}): trace.TraceResult {
  const { complete, tolerance = 0, validators = {}, predicates = {}, policy } = options;
  return trace.checkLog(protocol, log, {
    complete,
    tolerance: tolerance / 1000,
    validators: new Map(Object.entries(validators)),
    predicates: new Map(Object.entries(predicates)),
    policy,
  });
}
