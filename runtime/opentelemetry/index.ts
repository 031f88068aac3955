import { context, metrics, propagation, trace } from '@opentelemetry/api';
import type { MeterProvider, TextMapPropagator, TracerProvider } from '@opentelemetry/api';
import { checkNames } from '../core/options.js';
import type { Telemetry } from '../core/telemetry.js';
import { CallSpan } from './call-span.js';
import { instrumentsOf } from './instruments.js';
import { extract, inject } from './propagation.js';
import { SessionSpans, type Tools } from './session-spans.js';

export type { Telemetry } from '../core/telemetry.js';

/** The options of `openTelemetry`. */
export interface OpenTelemetryOptions {
  /** By default it is the global one. */
  readonly tracerProvider?: TracerProvider;
  /** By default it is the global one, which must have been registered by now. */
  readonly meterProvider?: MeterProvider;
  /** Says what is stored with a session besides its W3C trace context, such as baggage. By default it is the global one. */
  readonly propagator?: TextMapPropagator;
  /** Whether each send and each receive is a span. They are counted either way. Default `true`. */
  readonly messageSpans?: boolean;
}

const SCOPE = 'scribble-ts';

/** Makes the option `telemetry` of `createSystem` and `joinCluster`, which reports to OpenTelemetry. */
export function openTelemetry(options: OpenTelemetryOptions = {}): Telemetry {
  checkNames('openTelemetry', options, ['tracerProvider', 'meterProvider', 'propagator', 'messageSpans']);
  const { tracerProvider = trace, meterProvider = metrics, propagator = propagation, messageSpans = true } = options;
  const instruments = instrumentsOf(meterProvider.getMeter(SCOPE));
  const tools: Tools = { tracer: tracerProvider.getTracer(SCOPE), instruments, propagator, messageSpans };
  return {
    start: (id, protocol) => new SessionSpans(tools, id, protocol, context.active()).open(),
    join: (id, protocol, carrier) => new SessionSpans(tools, id, protocol, extract(propagator, carrier)),
    carrier: () => inject(propagator, context.active()),
    call: (call, carrier) => new CallSpan(tools, call, extract(propagator, carrier)),
    incident: (code) => instruments.incidents.add(1, { 'scribble.incident.code': code }),
  };
}
