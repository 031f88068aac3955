import type { LinkedRegion, Machine } from '../../../monitor/machine.js';
import { Monitor } from '../../../monitor/monitor.js';
import { Violation, type Fault } from '../../../monitor/violation.js';
import { Scheduler } from '../../core/scheduler.js';
import { decode } from '../../core/values.js';
import type { Handlers, RoleFunction } from '../../roles/behaviour.js';
import { closeInner, type BlockFiber } from '../../roles/blocks.js';
import { MOST_UNACKNOWLEDGED, type Cursor, type Entry, type News, type Submission } from '../frames.js';
import { giveUpCues } from './cues.js';
import { Call, ClientEndpoint, OwnStep, untilSent } from './endpoint.js';
import { followsStep, isForMessages, type Asked, type Fibers } from './fibers.js';
import { playHandlers } from './handlers.js';
import { Inputs, type GivenCue, type Input } from './inputs.js';
import { answerAlone, giveRecorded, loseOpening, meetLine, mismatch } from './matching.js';
import { Moves, type Saved } from './moves.js';
import { Outside } from './outside.js';
import { Script } from './script.js';

/** Milliseconds for which the code may keep a replay waiting. */
const LONGEST_STALL = 5000;

/** What is played. */
export interface Part {
  readonly session: string;
  readonly hash: string;
  readonly machine: Machine;
  readonly behaviour: RoleFunction | Handlers;
}

/** What a run needs of its player, which outlives it. */
export interface RunHost {
  readonly part: Part;
  readonly cues: GivenCue[];
  /** Throws for a move that the server would not take. */
  submit(submission: Submission): void;
  acknowledge(position: number): void;
  /** The code has caught up, and has gone as far as it can. */
  onRest(): void;
  /** The code has to run again: with these inputs after those that the server has, or else since another client has moved. */
  restart(unsent?: readonly Input[]): void;
  fail(error: unknown): void;
}

/**
 * One run of a client's role code. It follows the role's transcript, first as a replay and then as it grows. It does one thing
 * in each turn of the event loop, so that the code is through with that before the next, and a race ends alike in every run.
 */
export class Run implements Fibers {
  readonly session: string;
  readonly machine: Machine;
  readonly name: string;
  readonly monitor: Monitor;
  readonly host: Fibers['host'] = { settings: { scheduler: new Scheduler() } };
  readonly inputs: Inputs;
  readonly moves: Moves;
  readonly saved: unknown;
  inner: Map<LinkedRegion, BlockFiber> | undefined;
  shown: unknown;
  deadline: number = Infinity;
  cursor!: Cursor;
  /** Present once the code has returned. */
  outcome: { readonly result: unknown } | undefined;
  readonly #root: ClientEndpoint;
  readonly #script: Script;
  readonly #outside: Outside;
  #status: 'reading' | 'resting' | 'awake' | 'stopped' = 'reading';
  #acknowledged: number;
  #stall: ReturnType<typeof setTimeout> | undefined;

  constructor(
    readonly player: RunHost,
    { position, state }: NonNullable<News['start']>,
    readonly carried: readonly Input[],
  ) {
    const { session, machine } = player.part;
    const [saved, code, script, inputs] = state === undefined ? [] : decode<Saved>(state);
    [this.session, this.machine, this.name, this.saved] = [session, machine, machine.role.name, saved];
    (this.monitor = new Monitor(machine)).restore(code);
    this.inputs = new Inputs(this.name, machine.regions, position, inputs);
    this.#script = new Script(machine, position, script);
    this.moves = new Moves(this, this.#script, (submission) => player.submit(submission));
    this.#outside = new Outside(this, player.cues);
    this.#acknowledged = position;
    this.#root = this.fork(machine.root);
  }

  // What the server says.

  hear({ entries, cursor, hasMore, timeLeft }: News): void {
    for (const text of entries) if (!this.#add(text)) return this.player.restart();
    [this.cursor, this.deadline] = [cursor, Date.now() + timeLeft];
    // Not sooner, as a step has the inputs that led to it, and those may have come before any earlier entry.
    if (this.#status === 'reading' && !hasMore) this.#start();
  }

  /** Says no for a move that another client has made meanwhile, with inputs that this code has not had. */
  #add(text: string): boolean {
    const entry = decode<Entry>(text);
    const isForeign = !this.moves.land(entry, text.length) && (entry.type === 'step' || entry.type === 'save');
    if (isForeign && this.#status !== 'reading') return false;
    if (isForeign && entry.type === 'step') this.inputs.recorded.push(...decode<Input[]>(entry.inputs));
    this.#script.add(entry);
    return true;
  }

  // The code.

  #start(): void {
    const [{ inputs, carried, player }, me] = [this, this.#root];
    const { behaviour } = player.part;
    this.#status = 'resting';
    inputs.beginReplay(carried);
    const playing = typeof behaviour === 'function' ? untilSent(behaviour)(me) : playHandlers(behaviour, me);
    playing.then((result) => this.#returned(result)).catch((error: unknown) => this.#threw(error));
  }

  #returned(result: unknown): void {
    this.#root.assertOpen();
    this.monitor.settle();
    if (!this.monitor.mayStop) throw this.violation({ code: 'unfinished', happened: 'returned' });
    this.inputs.accept();
    this.outcome = { result };
    this.wake();
  }

  #threw(error: unknown): void {
    if (this.#status === 'stopped') return;
    if (!this.inputs.isOpen) return this.player.fail(error);
    // A function cannot go on from where it was, so a replay takes it back to just before the cue.
    this.inputs.refuse(error);
    this.player.restart(this.inputs.unsent);
  }

  stop(reason: unknown): void {
    this.#status = 'stopped';
    clearTimeout(this.#stall);
    this.inputs.lapse();
    this.#root.close(() => reason);
    closeInner(this, this.machine.root, () => reason);
  }

  fork(region: LinkedRegion): ClientEndpoint {
    return new ClientEndpoint(this, region);
  }

  fiberFor(region: LinkedRegion): ClientEndpoint {
    const fiber = this.inner?.get(region) as ClientEndpoint | undefined;
    return fiber ?? (region.owner ? this.fiberFor(region.owner.region) : this.#root);
  }

  requests(): Asked[] {
    const fibers = [this.#root, ...(this.inner?.values() ?? [])] as ClientEndpoint[];
    return fibers.flatMap((fiber) => fiber.requests.map((request): Asked => [fiber, request]));
  }

  steps(): Asked<OwnStep>[] {
    const isFirstStep = (asked: Asked): asked is Asked<OwnStep> => asked[1] instanceof OwnStep && !followsStep(asked);
    return this.requests()
      .filter(isFirstStep)
      .sort(([, a], [, b]) => a.serial - b.serial);
  }

  stepping(region: LinkedRegion): void {
    giveUpCues(this, region);
  }

  /** The code has yet to get to where an earlier run was, or to be told of its latest step. */
  get isBehind(): boolean {
    return this.#status === 'reading' || this.inputs.recorded.length > 0 || this.#script.steps > 0;
  }

  violation(fault: Fault, within?: LinkedRegion): Violation {
    return new Violation(this.session, this.monitor, fault, within);
  }

  save(state: unknown): void {
    this.moves.save(state);
  }

  // The turns.

  moved(): void {
    this.wake();
  }

  wake(): void {
    if (this.#status !== 'resting') return;
    this.#status = 'awake';
    this.host.settings.scheduler.defer(() => {
      if (this.#status !== 'awake') return;
      this.#status = 'resting';
      try {
        this.#takeTurn();
      } catch (error) {
        this.player.fail(error);
      }
    });
  }

  #takeTurn(): void {
    if (this.#advance()) {
      clearTimeout(this.#stall);
      this.#stall = undefined;
      return this.wake();
    }
    this.#acknowledge();
    if (!this.isBehind) return this.player.onRest();
    const giveUp = (): void => this.player.fail(mismatch(this.name, 'does not do what it did before'));
    this.#stall ??= setTimeout(giveUp, LONGEST_STALL);
  }

  /** Only once the code needs what is still to come. So a slow one holds its senders back, and gets to save. */
  #acknowledge(): void {
    const { lines, end } = this.#script;
    // Code that waits for a cue may be waiting for an interrupt as well.
    const needsMore = this.requests().some(
      ([, one]) => isForMessages(one) || (lines.length === 0 && !(one instanceof Call)),
    );
    if (needsMore && end - this.#acknowledged >= MOST_UNACKNOWLEDGED / 2)
      this.player.acknowledge((this.#acknowledged = end));
  }

  /** Does one thing for the code, and says whether there was one. */
  #advance(): boolean {
    const { isBehind } = this;
    const { lines } = this.#script;
    if (answerAlone(this) || loseOpening(this, lines)) return true;
    // A cue would be spent on a race that is over.
    if (!isBehind && lines.some(({ entry }) => 'verdict' in entry) && this.#meetLine()) return true;
    if (isBehind ? giveRecorded(this) : this.#outside.giveNext()) return true;
    return this.#meetLine() || (!isBehind && this.moves.submit(this.cursor, this.outcome));
  }

  #meetLine(): boolean {
    const { inputs } = this;
    const line = this.#script.meetNext(this.monitor, inputs.recorded[0]?.at ?? Infinity, (one) => meetLine(this, one));
    if (line) inputs.noteLine(line.position);
    return line !== undefined;
  }
}
