// What a role's code is given from outside its session. It goes to the server with the next step, so that a new page can
// bring the code to where it was.
import { areConcurrent, type LinkedRegion } from '../../../monitor/machine.js';
import type { Outcome } from '../../core/actor-port.js';
import { copy } from '../../core/copy.js';
import { describeError, reviveError, type ErrorData } from '../../core/error-data.js';
import { messageOf, SessionError } from '../../core/errors.js';

/** A cue, the end of an effect or a sleep, or the server's refusal of a step. */
export interface Input {
  readonly kind: 'cue' | 'effect' | 'refusal';
  /** That of the cue, or the key of the effect. */
  readonly name: string;
  /** That of the code which was given it. */
  readonly region: number;
  /** Counts the inputs of the role. */
  readonly seq: number;
  /** How far into the transcript the code had got, and how many lines it had met. Parallel branches meet them out of order. */
  readonly at: number;
  readonly met: number;
  readonly value?: unknown;
  readonly error?: ErrorData;
}

export const outcomeOf = ({ value, error }: Input): Outcome =>
  error ? { error: reviveError(error) } : { value: copy(value) };

export type InputsSnapshot = readonly [seq: number, met: number, counts: readonly (readonly [string, number])[]];

/** A call of `cue` that waits for its answer. */
export interface GivenCue {
  readonly name: string;
  readonly args: unknown[];
  /** The turn that it answers, if it may answer no other. */
  readonly turn: string | undefined;
  resolve(): void;
  reject(error: unknown): void;
}

/** A cue whose code has not taken a step yet, with what a refusal goes back to. */
interface OpenCue {
  readonly cue: GivenCue;
  readonly region: LinkedRegion;
  readonly seq: number;
  readonly counts: Map<string, number>;
}

/** The inputs of one run. */
export class Inputs {
  /** Those that the code had in an earlier run, and has yet to be given again. */
  readonly recorded: Input[] = [];
  /** Those that the server does not have. */
  unsent: Input[] = [];
  met: number;
  #seq: number;
  /** How often each effect has been called. */
  #counts: Map<string, number>;
  #open: OpenCue | undefined;

  constructor(
    readonly role: string,
    readonly regions: readonly LinkedRegion[],
    /** The position after the latest entry that the code has met. */
    public position: number,
    [seq, met, counts]: InputsSnapshot = [0, 0, []],
  ) {
    [this.#seq, this.met, this.#counts] = [seq, met, new Map(counts)];
  }

  snapshot(): InputsSnapshot {
    return [this.#seq, this.met, [...this.#counts]];
  }

  /** Once the server's are recorded. `carried` are those that an earlier run here had not seen confirmed. */
  beginReplay(carried: readonly Input[]): void {
    const known = new Set(this.recorded.map(({ seq }) => seq));
    this.unsent = carried.filter(({ seq }) => seq > this.#seq && !known.has(seq));
    this.recorded.push(...this.unsent);
    this.recorded.sort((a, b) => a.seq - b.seq);
    this.#seq = this.recorded.at(-1)?.seq ?? this.#seq;
  }

  get turn(): string {
    return String(this.met);
  }

  noteLine(position: number): void {
    this.met++;
    this.position = Math.max(this.position, position + 1);
  }

  /** Parallel branches race, so each numbers its own. */
  keyFor(effect: string, { owner, lane }: LinkedRegion): string {
    const name = owner ? `${lane}/${effect}` : effect;
    const count = (this.#counts.get(name) ?? 0) + 1;
    this.#counts.set(name, count);
    return `${name}#${count}`;
  }

  add(kind: Input['kind'], name: string, { index: region }: LinkedRegion, outcome: Outcome): Input {
    const stored =
      'error' in outcome ? { error: describeError(outcome.error) } : outcome.value !== undefined && copy(outcome);
    const input = { kind, name, region, seq: ++this.#seq, at: this.position, met: this.met, ...stored };
    this.unsent.push(input);
    return input;
  }

  /** What a step of this code has to bring along. A cue that another branch may yet refuse stays behind. */
  unsentFor(region: LinkedRegion): Input[] {
    const isElsewhere = this.#open && areConcurrent(this.#open.region, region);
    return this.unsent.filter((input) => !isElsewhere || !this.#isOfOpenCue(input));
  }

  /** The server has these now. A cue among them is thereby accepted. */
  confirm(inputs: readonly Input[]): void {
    const sent = new Set(inputs);
    this.unsent = this.unsent.filter((input) => !sent.has(input));
    if (inputs.some(({ seq }) => seq === this.#open?.seq)) this.accept();
  }

  // The open cue.

  get isOpen(): boolean {
    return this.#open !== undefined;
  }

  open(cue: GivenCue, region: LinkedRegion): Input {
    const input = this.add('cue', cue.name, region, { value: cue.args });
    this.#open = { cue, region, seq: input.seq, counts: new Map(this.#counts) };
    return input;
  }

  /** These two do nothing if the cue is in a branch that is parallel to `region`. */
  accept(region?: LinkedRegion): void {
    this.#close(region)?.resolve();
  }

  /** For a cue whose code is cut short. */
  lapse(region?: LinkedRegion): void {
    this.#close(region)?.reject(staleTurn(this.role));
  }

  /** It is then as if the cue had not come. */
  refuse(cause: unknown): void {
    this.unsent = this.unsent.filter((input) => !this.#isOfOpenCue(input));
    this.#counts = this.#open!.counts;
    refuseCue(this.#close(undefined)!, this.role, cause);
  }

  #isOfOpenCue({ seq, region }: Input): boolean {
    return seq >= this.#open!.seq && !areConcurrent(this.#open!.region, this.regions[region]!);
  }

  #close(region: LinkedRegion | undefined): GivenCue | undefined {
    const open = this.#open;
    if (!open || (region && areConcurrent(open.region, region))) return undefined;
    this.#open = undefined;
    return open.cue;
  }
}

export function refuseCue(cue: GivenCue, role: string, cause: unknown): void {
  const message = `${role} refused the cue ${cue.name}: ${messageOf(cause)}`;
  cue.reject(new SessionError('cue-refused', message, { role, cause }));
}

export const staleTurn = (role: string): SessionError =>
  new SessionError('stale-turn', `${role} has moved on before it could act on the cue.`, { role });
