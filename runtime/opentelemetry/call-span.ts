import { SpanKind, trace, type Context } from '@opentelemetry/api';
import type { Activity, CallTrace, Carrier, TracedCall } from '../core/telemetry.js';
import { activityOf } from './activity.js';
import { inject } from './propagation.js';
import type { Tools } from './session-spans.js';

/** One run of a call to an actor, as a child of whatever made the call. */
export class CallSpan implements CallTrace {
  readonly #context: Context;
  readonly #activity: Activity;

  constructor(
    readonly tools: Tools,
    readonly call: TracedCall,
    parent: Context,
  ) {
    const { type, key, kind, isRetry } = call;
    // The method of a role ends in the hash of its protocol.
    const method = call.method.replace(/@[\da-f]{12}$/, '');
    // The key is no dimension, as there may be millions.
    const dimensions = { 'scribble.actor.type': type, 'scribble.actor.method': method, 'scribble.call.kind': kind };
    const attributes = { ...dimensions, 'scribble.actor.key': key, ...(isRetry && { 'scribble.call.retry': true }) };
    const options = { kind: kind === 'call' || kind === 'query' ? SpanKind.SERVER : SpanKind.CONSUMER, attributes };
    const span = tools.tracer.startSpan(`${kind} ${type}.${method}`, options, parent);
    this.#context = trace.setSpan(parent, span);
    this.#activity = activityOf(span, parent, tools.instruments.actorCall, dimensions);
  }

  within(task: () => void): void {
    this.#activity.within(task);
  }

  end(failure?: { readonly error: unknown }): void {
    this.#activity.end(failure);
  }

  carrier(): Carrier | undefined {
    return inject(this.tools.propagator, this.#context);
  }

  effect(name: string, key: string): Activity {
    const dimensions = { 'scribble.actor.type': this.call.type, 'scribble.effect.name': name };
    const attributes = { ...dimensions, 'scribble.actor.key': this.call.key, 'scribble.effect.key': key };
    const span = this.tools.tracer.startSpan(`effect ${name}`, { attributes }, this.#context);
    return activityOf(span, this.#context, this.tools.instruments.effect, dimensions);
  }
}
