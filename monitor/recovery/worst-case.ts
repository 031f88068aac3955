import type { Interaction, Protocol } from '../format/protocol.js';
import type { RecoveryGraph } from '../format/recovery.js';
import { flowOf, spread, type Branch, type Flow, type Point } from './flow.js';

/** A role fails just after taking the message `at`, or just before sending it. */
export interface FailurePoint {
  readonly role: string;
  readonly at: number;
}

/** One bit for each role. */
type Roles = bigint;

export type Rule = 'failure' | 'lost' | 'order' | 'both-ends' | 'inputs';

/** One end of an exchange. */
export interface Event {
  readonly point: Point;
  readonly interaction: Interaction;
  readonly role: string;
  readonly bit: Roles;
  readonly sends: boolean;
  /** It can have happened before the failure. */
  possible: boolean;
  /** Why it is undone. Events that were undone earlier in the reasoning have a lower `rank`. */
  cause: { readonly rule: Rule; readonly rank: number; readonly otherEnd: Event | undefined } | undefined;
}

/**
 * What one failure can undo: the mailbox is lost, and every other role has run as far as it can. It applies the rules
 * of `undo.ts` to all paths at once, by passing sets of roles along the flow until nothing changes.
 */
export class WorstCase {
  readonly flow: Flow;
  /** For each point, its send and then its receives. */
  readonly events: readonly (readonly Event[])[];
  /** Receives that never happened, of messages whose send is undone. */
  readonly withdrawn: Event[] = [];
  readonly #failed: Event;
  readonly #retained: ReadonlySet<number>;
  /** For each point, the roles that cannot have got past it on any path. */
  readonly #blocked: Roles[];
  /** Receives at which a role may be left waiting for good. */
  #waits: Event[] = [];
  #rank = 0;

  constructor(protocol: Protocol, graph: RecoveryGraph, { role, at }: FailurePoint) {
    const bits = bitsOf(protocol);
    this.flow = flowOf(graph.steps, at);
    this.#retained = new Set(graph.retained);
    this.events = this.flow.points.map((point) => eventsAt(point, protocol.interactions, bits));
    this.#failed = this.events[this.flow.failure!.index]!.find((event) => event.role === role)!;
    this.#blocked = this.#findPossible();
    this.#fail();
    this.#close();
  }

  /** For each affected role, the events that can be its first undone one, or else those at which it waits. */
  fronts(): Map<string, Event[]> {
    const fronts = new Map<string, Event[]>();
    const add = (event: Event): unknown => fronts.get(event.role)?.push(event) ?? fronts.set(event.role, [event]);
    const undone = this.#onAllPaths((point, roles) => roles | this.#rolesAt(point, ({ cause }) => cause));
    for (const point of this.flow.points) {
      const earlier = meet(point, undone);
      for (const event of this.events[point.index]!) if (event.cause && !(earlier & event.bit)) add(event);
    }
    const waiting = new Set(this.withdrawn.map(({ role }) => role).filter((role) => !fronts.has(role)));
    for (const event of this.#waits) if (waiting.has(event.role)) add(event);
    return fronts;
  }

  #findPossible(): Roles[] {
    const failed = this.#failed;
    const leading = spread([failed.point], (point) => point.before);
    const waits = new Set<Event>();
    const blocked = this.#onAllPaths((point, roles) => {
      if (point.past && !leading.has(point)) return ALL;
      if (point.halts || point === failed.point) roles |= failed.bit;
      const [send] = this.events[point.index]!;
      if (!send) return roles;
      const unsent = (roles & send.bit) !== 0n;
      for (const event of this.events[point.index]!) {
        const free = !(roles & event.bit);
        event.possible = free && !unsent;
        if (free && unsent) waits.add(event);
        else waits.delete(event);
        if (unsent) roles |= event.bit;
      }
      return roles;
    });
    this.#waits = [...waits];
    return blocked;
  }

  /** The greatest solution, in which each point passes on only the roles that reach it by every way. */
  #onAllPaths(pass: (point: Point, roles: Roles) => Roles): Roles[] {
    const sets = this.flow.points.map(() => ALL);
    for (let again = true; again;) {
      again = false;
      for (const point of this.flow.points) {
        const roles = pass(point, meet(point, sets));
        if (roles !== sets[point.index]) again ||= point.after.some(({ index }) => index <= point.index);
        sets[point.index] = roles;
      }
    }
    return sets;
  }

  #fail(): void {
    const failed = this.#failed;
    this.#undo(failed, 'failure');
    const receives = this.events.flat().filter(({ role, sends }) => role === failed.role && !sends);
    for (const receive of receives) {
      if (receive.point.past || this.#retained.has(receive.interaction.id)) continue;
      const send = this.events[receive.point.index]![0]!;
      if (send.possible) this.#undo(send, 'lost', receive);
    }
    if (!failed.sends || this.#followsCheckpoint(failed)) return;
    // What the role took in other parallel branches came before this send as well.
    const beside = this.flow.forks
      .filter((branches) => branches.some((branch) => holds(branch, failed.point)))
      .flatMap((branches) => branches.filter((branch) => !holds(branch, failed.point)));
    for (const receive of receives) {
      if (receive.possible && beside.some((branch) => holds(branch, receive.point))) this.#undo(receive, 'inputs');
    }
  }

  #followsCheckpoint({ point, bit }: Event): boolean {
    while (point.before.length === 1) {
      point = point.before[0]!;
      if (point.kind === 'checkpoint') return true;
      if (this.#rolesAt(point, () => true) & bit) return false;
    }
    return false;
  }

  #close(): void {
    const later = this.flow.points.map(() => 0n);
    const wanted = this.flow.points.map(() => 0n);
    const entering = this.#entering();
    for (let rank = -1, again = false; again || rank < this.#rank;) {
      rank = this.#rank;
      this.#undoInputs(wanted, entering);
      this.#crossBranches(later);
      again = this.#undoLater(later);
    }
  }

  /** One pass backwards is enough, since every loop has a checkpoint. */
  #undoInputs(wanted: Roles[], entering: ReadonlyMap<Point, Roles>): void {
    for (const point of this.flow.points.toReversed()) {
      if (point.kind === 'checkpoint') continue;
      let roles = 0n;
      for (const { index } of point.after) roles |= wanted[index]!;
      if (roles) roles &= ~this.#blocked[point.index]! & (entering.get(point) ?? ALL);
      const events = this.events[point.index]!;
      for (const event of events) if (!event.sends && event.possible && roles & event.bit) this.#undo(event, 'inputs');
      wanted[point.index] = events[0]?.cause ? roles | events[0].bit : roles;
    }
  }

  /** For the last point of each parallel branch, the roles whose way can lead through it: not those of its siblings. */
  #entering(): Map<Point, Roles> {
    const entering = new Map<Point, Roles>();
    for (const branches of this.flow.forks) {
      const members = branches.map((branch) => this.#rolesIn(branch, () => true));
      const outsiders = ~members.reduce((all, roles) => all | roles, 0n);
      branches.forEach(({ last }, index) => entering.set(last, members[index]! | outsiders));
    }
    return entering;
  }

  /** A role's branches interleave, so anything in one can be later than what is undone in another. */
  #crossBranches(later: Roles[]): void {
    for (const branches of this.flow.forks) {
      const undone = branches.map((branch) => this.#rolesIn(branch, this.#hasLater));
      let [once, twice] = [0n, 0n];
      for (const roles of undone) [once, twice] = [once | roles, twice | (once & roles)];
      branches.forEach(({ first }, index) => (later[first.index]! |= twice | (once & ~undone[index]!)));
    }
  }

  /** Says whether something new went round a loop. */
  #undoLater(later: Roles[]): boolean {
    let again = false;
    for (const point of this.flow.points) {
      let roles = later[point.index]!;
      for (const { index } of point.before) roles |= later[index]!;
      for (const event of this.events[point.index]!) {
        if (!event.cause && event.possible && roles & event.bit) this.#undo(event, 'order');
      }
      roles |= this.#rolesAt(point, this.#hasLater);
      if (roles !== later[point.index]) again ||= point.after.some(({ index }) => index <= point.index);
      later[point.index] = roles;
    }
    return again;
  }

  /** The failed role did nothing after its failure, in any branch. */
  readonly #hasLater = (event: Event): boolean => event.cause !== undefined && event !== this.#failed;

  #undo(event: Event, rule: Rule, otherEnd?: Event): void {
    if (event.cause) return;
    event.cause = { rule, rank: this.#rank++, otherEnd };
    const [send, ...receives] = this.events[event.point.index]!;
    if (!event.sends) {
      if (!this.#retained.has(event.interaction.id)) this.#undo(send!, 'both-ends', event);
    } else if (event.possible) {
      for (const receive of receives) {
        if (receive.possible) this.#undo(receive, 'both-ends', event);
        else this.withdrawn.push(receive);
      }
    }
  }

  #rolesAt({ index }: Point, counts: (event: Event) => unknown): Roles {
    let roles = 0n;
    for (const event of this.events[index]!) if (counts(event)) roles |= event.bit;
    return roles;
  }

  #rolesIn({ first, last }: Branch, counts: (event: Event) => unknown): Roles {
    let roles = 0n;
    for (const point of this.flow.points.slice(first.index, last.index)) roles |= this.#rolesAt(point, counts);
    return roles;
  }
}

const ALL: Roles = -1n;

const holds = ({ first, last }: Branch, { index }: Point): boolean => first.index <= index && index <= last.index;

/** What holds on every way to a point. After a join, that is what holds in any branch. */
function meet({ kind, before }: Point, sets: readonly Roles[]): Roles {
  let roles = before.length > 0 ? sets[before[0]!.index]! : 0n;
  for (let at = 1; at < before.length; at++) {
    roles = kind === 'join' ? roles | sets[before[at]!.index]! : roles & sets[before[at]!.index]!;
  }
  return roles;
}

function eventsAt(point: Point, interactions: readonly Interaction[], bits: ReadonlyMap<string, Roles>): Event[] {
  const eventOf = (id: number, sends: boolean): Event => {
    const interaction = interactions[id - 1]!;
    const role = sends ? interaction.from : interaction.to;
    return { point, interaction, role, bit: bits.get(role)!, sends, possible: false, cause: undefined };
  };
  return point.ids.length > 0 ? [eventOf(point.ids[0]!, true), ...point.ids.map((id) => eventOf(id, false))] : [];
}

const bitsByRoles = new WeakMap<Protocol['roles'], Map<string, Roles>>();

function bitsOf({ roles }: Protocol): ReadonlyMap<string, Roles> {
  let bits = bitsByRoles.get(roles);
  if (!bits) bitsByRoles.set(roles, (bits = new Map(roles.map(({ name }, index) => [name, 1n << BigInt(index)]))));
  return bits;
}
