import type { MonitorSnapshot } from '../../../monitor/monitor.js';
import { monotonicClock } from '../../core/clock.js';
import { messageOf } from '../../core/errors.js';
import { randomHex, warn } from '../../core/platform.js';
import { encode, encodeWithin } from '../../core/values.js';
import { SAVE_AFTER, voidsMoves } from '../frames.js';
import type { Cursor, Entry, Move, StepMove, Submission } from '../frames.js';
import type { OwnStep } from './endpoint.js';
import { edgeFor, isForMessages, type Asked, type Fibers } from './fibers.js';
import type { Input, InputsSnapshot } from './inputs.js';
import { reject } from './matching.js';
import type { Script, ScriptSnapshot } from './script.js';

/** What a client saves, for a later run to start from. */
export type Saved = readonly [state: unknown, code: MonitorSnapshot, script: ScriptSnapshot, inputs: InputsSnapshot];

/** A move, with what it is made for. */
interface Intent {
  readonly move: Move;
  /** The request of a step. */
  readonly asked?: Asked<OwnStep>;
  /** Those that need not be sent any more, once the server has the move. */
  readonly inputs?: readonly Input[];
}

/** The moves of a run. One is under way at a time, and the transcript shows what has become of it. */
export class Moves {
  #flight: (Intent & { readonly submission: Submission }) | undefined;
  #save: Intent | undefined;
  #savedAt: number;
  /** Characters in the steps since then. */
  #size = 0;
  #hasWarned = false;

  constructor(
    readonly run: Fibers,
    readonly script: Script,
    /** Throws for a move that the server would not take. */
    readonly send: (submission: Submission) => void,
  ) {
    this.#savedAt = script.end;
  }

  /** For a new connection. */
  repeat(): void {
    if (this.#flight) this.send(this.#flight.submission);
  }

  /** Says whether the entry is the move under way. One that it makes void is forgotten, and so made anew if still wanted. */
  land(entry: Entry, size: number): boolean {
    const flight = this.#flight;
    if (entry.type === 'step') this.#size += size;
    if (voidsMoves(entry)) this.#flight = undefined;
    if (!('nonce' in entry) || entry.nonce !== flight?.submission.nonce) return false;
    this.run.inputs.confirm(flight.inputs ?? []);
    if (entry.type === 'save') this.#save = undefined;
    return true;
  }

  /** Throws the error if the code cannot be given it. */
  refused(nonce: string, error: unknown): void {
    const flight = this.#take(nonce);
    if (flight) this.#refuse(flight, error);
  }

  /** Other branches go on meanwhile. */
  postpone(nonce: string, milliseconds: number): void {
    const [fiber, step] = this.#take(nonce)?.asked ?? [];
    if (!step || !fiber!.requests.includes(step)) return;
    step.isEarly = true;
    step.cancel = monotonicClock.at(monotonicClock.now() + milliseconds, () => {
      step.isEarly = false;
      this.run.wake();
    });
  }

  #take(nonce: string): Intent | undefined {
    const flight = this.#flight;
    if (flight?.submission.nonce !== nonce) return undefined;
    this.#flight = undefined;
    return flight;
  }

  #refuse({ move, asked }: Intent, error: unknown): void {
    if (move.type === 'save') return this.#skipSave(error);
    if (!asked) throw error;
    if (!asked[0].requests.includes(asked[1])) return;
    this.run.inputs.add('refusal', '', asked[0].region, { error });
    reject(...asked, error);
  }

  /** It saves only now and then, and where the code has met all that the server has. */
  save(state: unknown): void {
    const { run, script } = this;
    const { inputs, monitor } = run;
    const isDue = script.end - this.#savedAt >= SAVE_AFTER.entries || this.#size >= SAVE_AFTER.characters;
    if (!isDue || script.lines.length > 0 || this.#save) return;
    if (inputs.isOpen || inputs.recorded.length > 0 || run.requests().some(([, { action }]) => action !== 'next'))
      return;
    [this.#savedAt, this.#size] = [script.end, 0];
    try {
      const saved: Saved = [state, monitor.snapshot(), script.snapshot(), inputs.snapshot()];
      const move = { type: 'save', position: script.end, state: encodeWithin(saved, Infinity, () => 'It') } as const;
      this.#save = { move, inputs: [...inputs.unsent] };
    } catch (error) {
      this.#skipSave(error);
    }
  }

  #skipSave(error: unknown): void {
    if (!this.#hasWarned) warn(`The state of ${this.run.name} is not saved. ${messageOf(error)}`, 'SCRIBBLE_NOT_SAVED');
    this.#hasWarned = true;
    this.#save = undefined;
  }

  /** Sends the next move, if none is under way. Says whether it was refused at once. */
  submit(cursor: Cursor, outcome: { readonly result: unknown } | undefined): boolean {
    const intent = this.#flight ? undefined : (this.#leave() ?? this.#save ?? this.#step());
    try {
      if (intent) this.#launch(intent, cursor);
      else if (outcome && !this.#flight) this.#finish(outcome.result, cursor);
      return false;
    } catch (error) {
      this.#refuse(intent!, error);
      return true;
    }
  }

  #launch(intent: Intent, cursor: Cursor): void {
    const submission = { ...intent.move, nonce: randomHex(6), cursor };
    this.send(submission);
    this.#flight = { ...intent, submission };
  }

  #leave(): Intent | undefined {
    const { run, script } = this;
    const rests = script.mayRest && run.requests().some(([, request]) => isForMessages(request));
    const region = script.leftBy(run.monitor)?.index ?? (rests ? 0 : undefined);
    return region === undefined ? undefined : { move: { type: 'leave', region } };
  }

  #step(): Intent | undefined {
    const asked = this.run.steps().find(([, { isEarly }]) => !isEarly);
    if (!asked) return undefined;
    const [{ action, peer, label, from }, inputs] = [edgeFor(asked)!, this.run.inputs.unsentFor(asked[0].region)];
    const step = { action: action as StepMove['action'], peer, label, payload: asked[1].payload };
    return { move: { type: 'step', region: from.region.index, ...step, inputs: encode(inputs) }, asked, inputs };
  }

  /** A result that cannot travel is still the client's own. */
  #finish(result: unknown, cursor: Cursor): void {
    try {
      this.#launch({ move: { type: 'finish', result } }, cursor);
    } catch {
      this.#launch({ move: { type: 'finish' } }, cursor);
    }
  }
}
