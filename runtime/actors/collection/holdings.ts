// The edges out of one actor. They are worked out from what it has, when its process is about to commit or to collect.
import { unnamedIn, type Hold, type Holds } from '../../core/holds.js';
import { isUnnamed, spawnerOf, type Address } from '../../core/reference.js';
import type { ActorError } from '../../core/errors.js';
import type { Changes } from '../backend.js';
import type { Call, Entry } from '../call.js';
import type { Installed } from '../install.js';
import { referenceIn } from '../tables/keys.js';
import type { Locks } from '../transactions/locks.js';
import { BUSY, edgeFrom, type EdgeIndex } from './edges.js';

/** An actor in memory, as its references are found. */
export interface Referrer extends Installed {
  readonly address: Address;
  readonly fault: ActorError | undefined;
  readonly locks: Locks | undefined;
  readonly aside: readonly Call[] | undefined;
  readonly timeline: { earlier(): Iterable<readonly [Changes, Call]> } | undefined;
  readonly nextDue: number;
  calls(): Iterable<Call>;
}

export const isCollected = ({ fault }: Pick<Referrer, 'fault'>): boolean => fault?.code === 'actor-collected';

export class Holdings {
  /** What the index has, besides the edges of rows. The actor itself stands for its being busy. */
  readonly held: Set<string> = new Set();
  /** Its `collected` has begun. */
  isCondemned = false;
  #spawned: Set<string> | undefined;
  #rowEdges: [actor: string, row: string, isThere: boolean][] | undefined;
  /** For what a rollback could bring back. That goes with the process. */
  #undoable: Hold | undefined;

  constructor(readonly actor: Referrer) {}

  /** Says whether the child is new, which it is not to a call that runs again. */
  adopt(child: string): boolean {
    if (this.held.has(child) || this.#spawned?.has(child)) return false;
    (this.#spawned ??= new Set()).add(child);
    return true;
  }

  /** For an entry of its tables, which may be that of a reference. */
  noteEntry(key: string, isThere: boolean): void {
    const reference = referenceIn(key);
    if (reference) (this.#rowEdges ??= []).push([...reference, isThere]);
  }

  write(index: EdgeIndex, holds: Holds): void {
    const { actor, held } = this;
    const { id } = actor.address;
    const present = this.#present();
    const edgeTo = (target: string): string => (target === id ? BUSY : id);
    for (const target of present) {
      if (held.has(target)) continue;
      held.add(target);
      index.add(target, edgeTo(target));
      actor.keeper?.holds(target, true);
    }
    for (const target of held.size > present.size ? held : []) {
      const isKnown = this.#isAllKnown || (target === id && !actor.fault);
      if (present.has(target) || !isKnown) continue;
      held.delete(target);
      index.remove(target, edgeTo(target));
      actor.keeper?.holds(target, false);
    }
    for (const [target, row, isThere] of this.#rowEdges ?? [])
      index[isThere ? 'add' : 'remove'](target, edgeFrom(id, row));
    this.#spawned = this.#rowEdges = undefined;
    if (actor.timeline ?? this.#undoable) this.#holdUndoable(holds);
  }

  /** Otherwise the store has a state that this code cannot read, or has yet to be given the migrated one. */
  get #isAllKnown(): boolean {
    const { fault, keeper, state } = this.actor;
    return fault ? isCollected(this.actor) : (keeper?.hasSaved(state) ?? true);
  }

  #present(): Set<string> {
    const { actor } = this;
    const { id } = actor.address;
    const found = unnamedIn(actor.state);
    const [calls, prepared] = [[...actor.calls(), ...(actor.aside ?? [])], actor.locks?.prepared() ?? []];
    for (const call of calls) addCall(call, found);
    for (const changes of prepared) addChanges(changes, found);
    if (actor.nextDue < Infinity) unnamedIn(actor.reminders.all(), found);
    // A call that runs again spawns the same children, so it holds them wherever it has put them.
    const unfinished =
      calls.length > 0 && new Set(calls.flatMap(({ request, record }) => idsOf(request, record?.entries)));
    for (const child of unfinished ? [...this.held, ...(this.#spawned ?? [])] : [])
      if (!found.has(child) && (unfinished as Set<string>).has(spawnerOf(child))) found.add(child);
    const isBusy = calls.length + prepared.length > 0 || actor.nextDue < Infinity;
    if (isBusy && isUnnamed(id) && !this.isCondemned && !isCollected(actor)) found.add(id);
    else found.delete(id);
    return found;
  }

  #holdUndoable(holds: Holds): void {
    const { timeline, address } = this.actor;
    const [earlier, found] = [this.#undoable, new Set([address.id])];
    for (const [changes, call] of timeline?.earlier() ?? []) addCall(call, addChanges(changes, found));
    this.#undoable = timeline && holds.open(`rollback ${address.id}`);
    for (const actor of timeline ? found : []) this.#undoable!.add(actor);
    earlier?.release();
  }

  /** The actor leaves memory, and its edges stay as they were last written. */
  leave(): void {
    this.#undoable?.release();
  }
}

/** A call that has re-entered another is made again if that one throws. */
function idsOf({ id }: Call['request'], entries: readonly Entry[] = []): string[] {
  return [id, ...entries.flatMap((entry) => (entry.kind === 'reentry' ? idsOf(entry.request, entry.entries) : []))];
}

function addCall({ request, base, record }: Call, found: Set<string>): void {
  unnamedIn(request.args, found);
  if (record) unnamedIn([base, record.entries, record.draft], found);
}

function addChanges({ state, reminders, rows }: Changes, found: Set<string>): Set<string> {
  for (const key of rows?.edits.keys() ?? []) {
    const reference = referenceIn(key);
    if (reference) found.add(reference[0]);
  }
  return unnamedIn([state, reminders], found);
}
