import { context, SpanKind, trace } from '@opentelemetry/api';
import type { Attributes, Context, Span, SpanOptions, Tracer } from '@opentelemetry/api';
import type { Activity, Carrier, Ending, Note, SessionTrace, TracedMessage, Work } from '../core/telemetry.js';
import { activityOf } from './activity.js';
import { errorType, recordError } from './errors.js';
import type { Instruments } from './instruments.js';
import { inject, spanContextOf, traceparentOf, type Propagator } from './propagation.js';

/** What all sessions share. */
export interface Tools {
  readonly tracer: Tracer;
  readonly instruments: Instruments;
  readonly propagator: Propagator;
  readonly messageSpans: boolean;
}

/** A family may have thousands of members, so names and metrics have only the family. */
const familyOf = (role: string): string => role.replace(/\[.*/, '');

/**
 * The spans and measurements of one session in one process. Every span is a child of the session's own, whatever
 * context is active, as the runtime does the work of many sessions in one callback.
 */
export class SessionSpans implements SessionTrace {
  #context: Context;
  /** The session's span, while it is open here. */
  #span: Span | undefined;

  constructor(
    readonly tools: Tools,
    readonly id: string,
    readonly protocol: string,
    parent: Context,
  ) {
    this.#context = parent;
  }

  /** Starts the session's span. */
  open(): this {
    this.#span = this.#startSpan(`session ${this.protocol}`);
    this.#context = trace.setSpan(this.#context, this.#span);
    return this;
  }

  carrier(): Carrier | undefined {
    return inject(this.tools.propagator, this.#context);
  }

  within(task: () => void): void {
    context.with(this.#context, task);
  }

  sent(message: TracedMessage): string | undefined {
    return traceparentOf(this.#message('send', message, { kind: SpanKind.PRODUCER })?.spanContext());
  }

  received(message: TracedMessage, traceparent: string | undefined): void {
    const sender = spanContextOf(traceparent);
    this.#message('receive', message, { kind: SpanKind.CLIENT, links: sender ? [{ context: sender }] : [] });
  }

  #message(operation: 'send' | 'receive', { from, to, label }: TracedMessage, options: SpanOptions): Span | undefined {
    const { instruments, messageSpans } = this.tools;
    const role = operation === 'send' ? from : to;
    const destination = `${familyOf(to)}/${label}`;
    const shared = {
      'messaging.system': 'scribble',
      'messaging.operation.name': operation,
      'messaging.operation.type': operation,
      'messaging.destination.name': destination,
    };
    instruments[operation === 'send' ? 'sent' : 'received'].add(1, this.#dimensions(role, shared));
    if (!messageSpans) return undefined;
    const attributes = {
      ...shared,
      'messaging.message.conversation_id': this.id,
      'scribble.message.from': from,
      'scribble.message.to': to,
      'scribble.message.label': label,
    };
    const span = this.#startSpan(`${operation} ${destination}`, role, attributes, options);
    span.end();
    return span;
  }

  begin({ kind, role, name, key }: Work): Activity {
    const named = { 'scribble.effect.name': name };
    const span = this.#startSpan(`${kind} ${name}`, role, { ...named, 'scribble.effect.key': key });
    return activityOf(span, this.#context, this.tools.instruments[kind], this.#dimensions(role, named));
  }

  note(note: Note): void {
    const { instruments } = this.tools;
    switch (note.type) {
      case 'entered':
        instruments.inMemory.add(1, this.#dimensions());
        // Its starter has no telemetry.
        return void (trace.getSpanContext(this.#context) ?? this.open());
      case 'left':
        instruments.inMemory.add(-1, this.#dimensions());
        return this.#close(note.ending);
      case 'started':
        return instruments.started.add(1, this.#dimensions());
      case 'ended':
        return this.#ended(note, note.seconds);
      case 'violation': {
        const { violation: error } = note;
        instruments.violations.add(1, this.#dimensions(error.role, { 'error.type': error.code }));
        return this.#moment('violation', error.role, {}, { error });
      }
      case 'crash':
        return this.#moment('crash', note.role, {}, note);
      case 'lost':
        return this.#moment('lose', note.role, {}, note);
      case 'loaded':
        return this.#moment('load', note.role, {});
      case 'recovery': {
        const how = { 'scribble.recovery.cause': note.cause, 'scribble.recovery.strategy': note.strategy };
        instruments.recoveries.add(1, this.#dimensions(note.role, how));
        return this.#moment('recover', note.role, { ...how, 'scribble.recovery.attempt': note.attempt });
      }
      case 'parked': {
        const why = { 'scribble.parking.reason': note.reason };
        instruments.parkings.add(1, this.#dimensions(note.role, why));
        return this.#moment('park', note.role, why, note);
      }
    }
  }

  #ended(ending: Ending, seconds: number): void {
    const { instruments } = this.tools;
    const { status, error } = ending;
    const failure = status === 'failed' && { 'error.type': errorType(error) };
    const dimensions = this.#dimensions(undefined, { 'scribble.session.status': status, ...failure });
    instruments.ended.add(1, dimensions);
    instruments.sessionDuration.record(seconds, dimensions, this.#context);
    // The span of a stored session may have ended days ago.
    if (!this.#span) endWith(this.#startSpan(`end ${this.protocol}`), ending);
  }

  #close(ending: Ending | undefined): void {
    const span = this.#span;
    if (!span) return;
    this.#span = undefined;
    // A handle may be kept for long, and must not keep what the span has recorded.
    this.#context = trace.setSpanContext(this.#context, span.spanContext());
    endWith(span, ending);
  }

  /** A span and not an event, as the session's span may be in another process, or over. */
  #moment(verb: string, role: string, attributes: Attributes, failure?: { readonly error: unknown }): void {
    const span = this.#startSpan(`${verb} ${familyOf(role)}`, role, attributes);
    if (failure) recordError(span, failure.error);
    span.end();
  }

  #startSpan(name: string, role?: string, more?: Attributes, options?: SpanOptions): Span {
    const attributes: Attributes = { 'scribble.protocol': this.protocol, 'scribble.session.id': this.id, ...more };
    if (role !== undefined) attributes['scribble.role'] = role;
    return this.tools.tracer.startSpan(name, { ...options, attributes }, this.#context);
  }

  /** The attributes of a measurement. */
  #dimensions(role?: string, more?: Attributes): Attributes {
    const attributes: Attributes = { 'scribble.protocol': this.protocol, ...more };
    if (role !== undefined) attributes['scribble.role'] = familyOf(role);
    return attributes;
  }
}

function endWith(span: Span, ending: Ending | undefined): void {
  span.setAttribute('scribble.session.status', ending?.status ?? 'running');
  if (ending?.status === 'failed') recordError(span, ending.error);
  span.end();
}
