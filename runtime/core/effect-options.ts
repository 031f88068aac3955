import { UsageError } from './errors.js';

/** What an `undo` is told of the effect that it takes back. */
export interface UndoContext {
  /** The key that the effect ran with. */
  readonly key: string;
  /** What the effect gave, or `undefined` if it threw or never finished. */
  readonly result: unknown;
  /** The id of the session. */
  readonly session: string;
  /** The role that ran the effect, or that started the subsession which did. */
  readonly role: string;
  /** Aborts when this attempt has taken too long, and is given up for another. */
  readonly signal: AbortSignal;
}

/** What an effect means for the world outside. At most one of the three may be given. */
export interface EffectOptions {
  /** Takes the effect back. It runs at least once, and also for an effect that may not have happened. */
  readonly undo?: (context: UndoContext) => unknown;
  /** The effect cannot be taken back, so a session fails rather than go on as if it had not happened. */
  readonly final?: boolean;
  /** The effect changes nothing outside, so a rollback may pass it. */
  readonly repeatable?: boolean;
}

/** The option `effects`: what each effect means, by its name. */
export type Effects = Readonly<Record<string, EffectOptions>>;

const FIELDS = { undo: 'function', final: 'boolean', repeatable: 'boolean' };

export function checkEffects(effects: Effects | undefined): void {
  if (effects === undefined) return;
  if (!isRecord(effects)) throw new UsageError('The option effects must be an object, such as { charge: { undo } }.');
  for (const [name, options] of Object.entries(effects)) {
    if (!isRecord(options))
      throw new UsageError(`The effect ${name} must be declared by an object, such as { undo } or { final: true }.`);
    for (const [field, value] of Object.entries(options)) {
      if (!Object.hasOwn(FIELDS, field))
        throw new UsageError(`The effect ${name} has no option ${field}. It takes undo, final or repeatable.`);
      const type = FIELDS[field as keyof EffectOptions];
      if (value !== undefined && typeof value !== type)
        throw new UsageError(`The option ${field} of the effect ${name} must be a ${type}.`);
    }
    const given = Object.keys(FIELDS).filter((field) => Reflect.get(options, field));
    if (given.length > 1) throw new UsageError(`The effect ${name} has both ${given.join(' and ')}. Keep one of them.`);
  }
}

const isRecord = (value: unknown): boolean => typeof value === 'object' && value !== null && !Array.isArray(value);
