// A history keeps a role's call to an actor as an effect, whose result wraps the answer. This finds and unwraps them.
import type { Entry } from '../../../monitor/entries.js';
import type { ErrorData } from '../../core/error-data.js';

/** A call or a tell, a query, or a handler of the actor that plays the role. */
export type ActorCallKind = 'call' | 'query' | 'handler';

interface Recorded {
  readonly outcome: { readonly value: unknown } | { readonly failure: ErrorData };
}

/** `Type.Protocol.Role@hash`. */
const HANDLER = /\..+\..+@[\da-f]{12}$/;

/** A key is a name and a number. That of a parallel branch starts with its lane. */
export const nameInKey = (key: string): string => key.replace(/^\d+\/(?=.*\/)|\/\d+$/g, '');

/** By their keys. The start of a call may have been freed, and then it goes by its result. */
export function actorCallsIn(entries: readonly Entry[]): Map<string, ActorCallKind> {
  const kinds = new Map<string, ActorCallKind>();
  const started = new Set<string>();
  const kindOf = (name: string): ActorCallKind => (HANDLER.test(name) ? 'handler' : 'call');
  for (const entry of entries) {
    if (entry.kind === 'call') started.add(entry.key);
    if (entry.kind === 'call' && entry.actor) kinds.set(entry.key, entry.repeatable ? 'query' : kindOf(entry.name));
    if (entry.kind !== 'outcome' || !isRecorded(entry.result)) continue;
    const name = nameInKey(entry.key);
    if (name.includes('.') && !started.has(entry.key)) kinds.set(entry.key, kindOf(name));
  }
  return kinds;
}

const fieldsOf = (value: unknown): string => (value instanceof Object ? Object.keys(value).join() : '');

const isRecorded = (result: unknown): result is Recorded =>
  fieldsOf(result) === 'outcome,fingerprint' && /^(value|failure)$/.test(fieldsOf((result as Recorded).outcome));

/** Of what a handler gives, it is the role's new state. Its steps follow in the history. */
export function answerIn(result: unknown, kind: ActorCallKind): { value: unknown } | { error: string } {
  if (!isRecorded(result)) return { value: result };
  const { outcome } = result;
  if ('failure' in outcome) return { error: outcome.failure.message };
  return kind === 'handler' ? { value: (outcome.value as { state: unknown }).state } : outcome;
}
