// What a role's code is given from outside its session. It goes to the server with the next step, so that a new page can
// bring the code to where it was.
import { copy } from '../../core/copy.js';
import { describeError, reviveError, type ErrorData } from '../../core/error-data.js';
import { messageOf, SessionError } from '../../core/errors.js';
import type { Outcome } from '../../core/actor-port.js';

/** A cue, the end of an effect or a sleep, or the server's refusal of a step. */
export type Input = {
  readonly kind: 'cue' | 'effect' | 'refusal';
  /** That of the cue, or the key of the effect. */
  readonly name: string;
  /** How far into the transcript the code had got. */
  readonly at: number;
} & ({ readonly value: unknown } | { readonly error: ErrorData });

export const outcomeOf = (input: Input): Outcome =>
  'value' in input ? { value: copy(input.value) } : { error: reviveError(input.error) };

/** A call of `cue` that waits for its answer. */
export interface GivenCue {
  readonly name: string;
  readonly args: unknown[];
  resolve(): void;
  reject(error: unknown): void;
}

/** The inputs of one run. */
export class Inputs {
  /** Those that the code had in an earlier run, and has yet to be given again. */
  readonly recorded: Input[] = [];
  /** Those that the server does not have. */
  readonly unsent: Input[] = [];
  /** How often each effect has been called. */
  counts: Map<string, number>;
  /** The cue whose code has not taken a step yet, with what a refusal goes back to. */
  #open: { readonly cue: GivenCue; readonly unsent: number; readonly counts: Map<string, number> } | undefined;

  constructor(
    readonly role: string,
    /** The position after the latest entry that the code has met. */
    public position: number,
    counts: Iterable<readonly [string, number]> = [],
  ) {
    this.counts = new Map(counts);
  }

  get isOpen(): boolean {
    return this.#open !== undefined;
  }

  keyFor(name: string): string {
    const count = (this.counts.get(name) ?? 0) + 1;
    this.counts.set(name, count);
    return `${name}#${count}`;
  }

  add(kind: Input['kind'], name: string, outcome: Outcome): Input {
    const stored = 'value' in outcome ? { value: copy(outcome.value) } : { error: describeError(outcome.error) };
    const input = { kind, name, at: this.position, ...stored };
    this.unsent.push(input);
    return input;
  }

  open(cue: GivenCue): Input {
    this.#open = { cue, unsent: this.unsent.length, counts: new Map(this.counts) };
    return this.add('cue', cue.name, { value: cue.args });
  }

  /** The server has so many of the unsent ones now. */
  confirm(count: number): void {
    this.unsent.splice(0, count);
    if (this.#open) this.#open = { ...this.#open, unsent: Math.max(0, this.#open.unsent - count) };
  }

  accept(): void {
    this.#close()?.resolve();
  }

  /** For a cue whose code is cut short. */
  lapse(): void {
    const { role } = this;
    this.#close()?.reject(
      new SessionError('stale-turn', `${role} has moved on before it could act on the cue.`, { role }),
    );
  }

  /** It is then as if the cue had not come. */
  refuse(cause: unknown): void {
    const { unsent, counts } = this.#open!;
    this.unsent.length = unsent;
    this.counts = counts;
    refuseCue(this.#close()!, this.role, cause);
  }

  #close(): GivenCue | undefined {
    const cue = this.#open?.cue;
    this.#open = undefined;
    return cue;
  }
}

export function refuseCue(cue: GivenCue, role: string, cause: unknown): void {
  cue.reject(
    new SessionError('cue-refused', `${role} refused the cue ${cue.name}: ${messageOf(cause)}`, { role, cause }),
  );
}
