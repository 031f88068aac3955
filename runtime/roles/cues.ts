import type { Call, Cued } from '../../monitor/entries.js';
import { areConcurrent, isIncoming, type LinkedRegion } from '../../monitor/machine.js';
import { nextEdges, stepOf } from '../../monitor/violation.js';
import { copy } from '../core/copy.js';
import { messageOf, SessionError, UsageError } from '../core/errors.js';
import { randomHex, warn } from '../core/platform.js';
import { heldBy, withReferences } from './holding.js';
import type { Cue, Request } from './request.js';
import type { CueInput, RoleFiber, RoleState } from './role-state.js';
import { firstKeyOf, isFrom, ownerOf, takeBack } from './undoing.js';

/** A cue whose code is running, and has not sent anything yet. */
interface OpenCue {
  readonly entry: Cued;
  readonly position: number;
  readonly region: LinkedRegion;
  readonly calls: Call[];
}

/** The input from outside for one role: the cues that wait, the one in hand, and those who wait for the role's turn. */
export class CueQueue implements CueInput {
  waiting: Cue[] = [];
  /** What `session.turn` has called the role's present point. */
  turn: string | undefined;
  /** The last cue that the role took has been neither accepted nor refused. It is open, or will be in a replay. */
  undecided: Pick<Cued, 'ticket'> | undefined;
  #open: OpenCue | undefined;
  readonly #watchers = new Set<string>();
  #isCheckDue = false;

  constructor(readonly runner: RoleState) {}

  /** `names` are those of the role's handlers for cues. A function says only later which cues it wants. */
  add(cue: Cue, names: readonly string[] | undefined): void {
    const { ticket, turn } = cue;
    if (ticket && (this.undecided?.ticket === ticket || this.waiting.some((other) => other.ticket === ticket))) return;
    if (names && !names.includes(cue.cue)) {
      const known = names.length > 0 ? `It has ${names.join(', ')}` : 'Add one to `cues`';
      const error = new UsageError(
        `${this.runner.name} has no handler for the cue ${JSON.stringify(cue.cue)}. ${known}.`,
      );
      return this.#report(cue.cue, ticket, error);
    }
    if (turn !== undefined && turn.split('.')[0] !== this.turn) this.#stale(ticket);
    else this.waiting.push(cue);
  }

  /** Somebody waits for an answer from the role. */
  get isAsked(): boolean {
    return this.#watchers.size > 0 || this.waiting.some(({ ticket }) => ticket !== undefined);
  }

  watch(ticket: string): void {
    this.#watchers.add(ticket);
    this.review();
  }

  take(fiber: RoleFiber, request: Request): Cue | undefined {
    const { history } = this.runner;
    const [cue] = this.waiting;
    if (!cue || this.#open || !this.#isWanted(fiber, request)) return undefined;
    if (request.action === 'cued' && request.options!.name !== cue.cue) return undefined;
    if (isForOtherBranch(cue, fiber.region)) return undefined;
    // Whoever gives a cue is outside, and must not be answered from a state that may yet be lost.
    if (this.runner.inputStored() || this.runner.turns?.holds(fiber.region)) return undefined;
    // A new cue is no part of the run that a rollback has undone.
    if (this.runner.prior?.depart()) return undefined;
    this.waiting.shift();
    const { ticket } = cue;
    const branch = fiber.region.owner && { branch: fiber.region.index };
    const entry: Cued = { kind: 'cue', name: cue.cue, args: copy(cue.args), ...(ticket && { ticket }), ...branch };
    this.undecided = entry;
    this.#open = { entry, position: history?.end ?? 0, region: fiber.region, calls: [] };
    history?.add(entry);
    this.giveUpWaits(fiber.region, request);
    return { ...cue, args: withReferences(this.runner, cue.args, fiber.region) };
  }

  giveAgain(fiber: RoleFiber, request: Request, entry: Cued, position: number, isLast: boolean): Cue {
    if (isLast && this.undecided) this.#open = { entry, position, region: fiber.region, calls: [] };
    this.giveUpWaits(fiber.region, request);
    return { cue: entry.name, args: heldBy(this.runner, entry.args as unknown[], fiber.region) };
  }

  #isWanted({ region }: RoleFiber, { action, options }: Request): boolean {
    if (options?.busy) return false;
    if (options?.cues === 'actionable') return this.#canAct(region);
    return action === 'cued' || options?.cues === 'always';
  }

  #canAct(region: LinkedRegion): boolean {
    return this.runner.monitor.active(region).some(({ edges }) => edges.some(({ action }) => !isIncoming(action)));
  }

  noteCall(call: Call, region: LinkedRegion): void {
    this.#openIn(region)?.calls.push(call);
  }

  /** The open cue, unless it is in a parallel branch. */
  #openIn(region: LinkedRegion | undefined): OpenCue | undefined {
    return region && this.#open && areConcurrent(this.#open.region, region) ? undefined : this.#open;
  }

  // How a cue ends.

  accept(region?: LinkedRegion): void {
    const { runner } = this;
    const ticket = this.#close(region)?.entry.ticket;
    if (ticket) runner.host.declare(runner, { type: 'accepted', role: runner.name, ticket });
  }

  acceptFor(key: string): void {
    if (this.#open?.calls.some((call) => `${key}/`.startsWith(`${call.key}/`))) this.accept();
  }

  lapse(region?: LinkedRegion): void {
    this.#stale(this.#close(region)?.entry.ticket);
  }

  #close(region: LinkedRegion | undefined): OpenCue | undefined {
    const open = this.#openIn(region);
    if (!open) return undefined;
    this.#open = this.undecided = undefined;
    this.endTurn();
    return open;
  }

  get isOpen(): boolean {
    return this.#open !== undefined;
  }

  refuse(error: unknown): void {
    const { runner } = this;
    const { entry, position, calls } = this.#open!;
    this.#open = this.undecided = undefined;
    // The cue is not given again, so the answers that it was refused for have to stand.
    runner.timeline?.pin();
    runner.history?.add({ kind: 'refusal', of: position });
    runner.effects.disown(calls);
    const keys = calls.map((call) => firstKeyOf(runner, call));
    const report = (): void => this.#report(entry.name, entry.ticket, error);
    if (keys.length === 0) return report();
    const owner = ownerOf(runner);
    const undone = takeBack(owner, isFrom(keys));
    // The next cue's effects get the same numbers, and other inputs.
    for (const key of keys) owner.effects.compensations.renew(key);
    void undone.then(report);
  }

  #report(cue: string, ticket: string | undefined, cause: unknown): void {
    const { host, name: role } = this.runner;
    const message = `${role} refused the cue ${cue}: ${messageOf(cause)}`;
    host.emit({ type: 'refusal', role, cue, error: cause });
    if (ticket) host.reply(this.runner, ticket, { error: new SessionError('cue-refused', message, { role, cause }) });
    else if (!host.observed) warn(message);
  }

  withdrawUndecided(): void {
    this.#stale(this.undecided?.ticket);
    this.undecided = undefined;
  }

  #stale(ticket: string | undefined): void {
    const { host, name: role } = this.runner;
    if (!ticket) return;
    const error = new SessionError('stale-turn', `${role} has moved on since the turn that this answer is for.`, {
      role,
    });
    host.reply(this.runner, ticket, { error });
  }

  // Turns.

  stepped(region: LinkedRegion, isInterrupted: boolean): void {
    if (isInterrupted) this.lapse(region);
    else this.accept(region);
    this.endTurn();
    this.giveUpWaits(region);
  }

  /** After a rollback. The turn stays if the role has lost no step and no cue. */
  reset(hasMoved: boolean): void {
    this.#open = undefined;
    if (hasMoved) this.endTurn();
  }

  endTurn(): void {
    if (this.turn === undefined) return;
    this.turn = undefined;
    for (const { turn, ticket } of this.waiting) if (turn !== undefined) this.#stale(ticket);
    this.waiting = this.waiting.filter(({ turn }) => turn === undefined);
  }

  /**
   * A call of `cued` that has lost a race must not take a later cue. In a block that the role may interrupt, it goes on
   * waiting through the role's steps, as it may be there to interrupt.
   */
  giveUpWaits(region: LinkedRegion, taker?: Request): void {
    for (const [fiber, request] of this.#requests()) {
      if (request.action !== 'cued' || request === taker || areConcurrent(fiber.region, region)) continue;
      if (request.options!.lasting) continue;
      const mayInterrupt = fiber.region.owner?.edges.some(({ action }) => action === 'send') === true;
      if (!mayInterrupt || (taker && fiber.region === region)) fiber.dequeue(request);
    }
  }

  #requests(): [RoleFiber, Request][] {
    const { root, inner } = this.runner;
    return [...(root ? [root] : []), ...(inner?.values() ?? [])].flatMap((fiber) =>
      fiber.requests.map((request): [RoleFiber, Request] => [fiber, request]),
    );
  }

  /** The requests in which the role waits for a cue, once it has caught up with its history. */
  #listeners(): [RoleFiber, Request][] {
    const { replaying, prior } = this.runner;
    if (replaying || prior?.isBusy || this.#open) return [];
    return this.#requests().filter(([fiber, request]) => this.#isWanted(fiber, request));
  }

  review(): void {
    const { runner } = this;
    if (this.waiting.length > 0) return this.#checkSoon();
    if (this.#watchers.size === 0) return;
    const listener = this.#listeners().find(([{ region }, { action }]) => action === 'cued' || this.#canAct(region));
    if (!listener || runner.prior?.isWaiting || runner.inputStored()) return;
    const [{ region }, { options }] = listener;
    this.turn ??= randomHex(12);
    const turn = options?.name === undefined ? this.turn : `${this.turn}.${region.index}.${options.name}`;
    const allowed = nextEdges(runner.monitor, region).map(stepOf);
    for (const ticket of this.#watchers) runner.host.reply(runner, ticket, viewOf(turn, allowed, options?.view));
    this.#watchers.clear();
  }

  /** Refuses a cue when the role waits for others only. Not at once, as it may be about to wait for that one too. */
  #checkSoon(): void {
    const names = (): string[] => this.#listeners().flatMap(([, { options }]) => options?.name ?? []);
    if (this.#isCheckDue || names().length === 0) return;
    this.#isCheckDue = true;
    this.runner.host.settings.scheduler.defer(() => {
      this.#isCheckDue = false;
      const [cue] = this.waiting;
      const wanted = names();
      if (!cue || wanted.length === 0 || this.runner.inputStored()) return;
      if (!wanted.includes(cue.cue)) {
        const message = `${this.runner.name} waits for ${wanted.join(' or ')}, not for ${JSON.stringify(cue.cue)}.`;
        this.#report(this.waiting.shift()!.cue, cue.ticket, new UsageError(message));
      }
      this.runner.wakeAll();
    });
  }
}

/** Parallel branches may wait for cues with one name. The answer to a turn is for the branch that was shown. */
function isForOtherBranch({ cue, turn }: Cue, { index }: LinkedRegion): boolean {
  const [, branch, ...name] = turn?.split('.') ?? [];
  return branch !== undefined && name.join('.') === cue && Number(branch) !== index;
}

function viewOf(
  turn: string,
  allowed: unknown,
  view: (() => unknown) | undefined,
): { value: unknown } | { error: unknown } {
  try {
    return { value: { turn, state: view?.(), allowed } };
  } catch (error) {
    return { error };
  }
}
