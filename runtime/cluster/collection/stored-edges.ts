import { edgeFrom, holderOf, isRoot, partsOf, stepOfHold } from '../../actors/collection/edges.js';
import type { EdgeIndex, Holders, PathStep, Suspects } from '../../actors/collection/edges.js';
import { farewell } from '../../actors/collection/ending.js';
import { plainName } from '../../actors/mover.js';
import { randomHex } from '../../core/platform.js';
import { allow } from '../../core/retry.js';
import type { Change, Glimpse } from '../../durability/store.js';
import { dueTimerPages, type Reading } from '../../durability/timer-pages.js';
import { CONDEMNED, encodeMessage, KIND, mailTimer, scheduleFor, unitOf } from '../actors/unit.js';
import { SessionLog } from '../session/log.js';
import { Owners, type Reviewer } from './owners.js';
import { BORN, GONE, heldIn, HOLDERS, holdersOf, holdingsOf, listingOf } from './units.js';
import { ownerOf, partsOfOwner, STAMP, SUSPECTS } from './units.js';

/** Most actors have a root among their first few holders, or no more than those. */
const FIRST_EDGES = 32;
const PAGE = 2000;

export interface Collecting extends Reviewer {
  readonly placement: { choose(actor: string): string | undefined };
  readonly services: Reviewer['services'] & { readonly collector: { wake(): void } };
  look(actor: string): void;
}

/** The edge that a message has while it is in an inbox. */
export const mailEdge = (id: string): string => edgeFrom('@mail', id);

/** The index of edges in a store, as far as it is only read. */
export class EdgeReader implements Pick<EdgeIndex, 'read' | 'describe'> {
  constructor(readonly ask: Reading) {}

  async read(actors: readonly string[]): Promise<(Holders | undefined)[]> {
    const glimpses = actors.length > 0 ? await this.#peek(actors, FIRST_EDGES) : [];
    for (const [at, actor] of actors.entries())
      while (lacksEdges(glimpses[at])) [glimpses[at]] = await this.#peek([actor], 2 * glimpses[at]!.backlog);
    return glimpses.map(
      (glimpse) =>
        glimpse && {
          edges: [...glimpse.inbox.keys()],
          stamp: glimpse.rows.get(STAMP),
          born: Number(glimpse.rows.get(BORN)),
        },
    );
  }

  #peek(actors: readonly string[], messages: number): Promise<(Glimpse | undefined)[]> {
    return this.ask((store) => store.peek(actors.map((actor) => ({ unit: holdersOf(actor), prefix: '', messages }))));
  }

  async describe(edge: string): Promise<PathStep> {
    const [holder, detail] = partsOf(edge);
    const [kind, name] = partsOfOwner(holder) ?? [];
    if (kind === undefined || kind === 'answers') return { kind: 'call', name: detail };
    if (kind === 'process') return stepOfHold(plainName(name!), detail);
    const stored = await this.ask((store) => store.read(name!, { since: 0 }));
    return { kind, name: SessionLog.of(stored?.log.slice(0, 1) ?? []).opening?.id ?? name! };
  }
}

const lacksEdges = (glimpse: Glimpse | undefined): boolean =>
  !!glimpse && glimpse.inbox.size < glimpse.backlog && ![...glimpse.inbox.keys()].some(isRoot);

/** The same for a process of the cluster. Its changes go into the journal of the actors. */
export class StoredEdges extends EdgeReader implements EdgeIndex {
  readonly holder: string;
  readonly interval: number;
  readonly #owners: Owners;
  /** Tells this process's batches apart. */
  readonly #marks = new WeakMap<object, string>();
  readonly #prefix = randomHex(6);
  #serial = 0;
  #hasHeld = false;

  constructor(readonly process: Collecting) {
    super((call) => process.store.read(call));
    this.holder = ownerOf('process', process.peers.self);
    this.interval = process.peers.heartbeat;
    this.#owners = new Owners(process, this);
  }

  onHeartbeat(): void {
    void this.#owners.dropAnswered();
  }

  /** Its holds need not wait for it to come back. */
  onClose(): void {
    if (this.#hasHeld) this.process.journal.at(holdingsOf(this.holder)).rows.put(GONE, '0');
  }

  notice(): void {
    this.process.journal.wake();
  }

  create(actor: string): void {
    const edits = this.process.journal.at(holdersOf(actor));
    const created = Date.now();
    edits.create = { kind: HOLDERS, name: actor, created };
    edits.rows.put(BORN, String(created));
    this.#suspect(actor);
  }

  add(actor: string, edge: string): void {
    const { journal } = this.process;
    const listing = listingOf(actor, edge);
    this.#hasHeld ||= holderOf(edge) === this.holder;
    journal.at(holdersOf(actor)).inbox.put(edge, '');
    if (listing) journal.at(listing[0]).inbox.put(listing[1], '');
  }

  remove(actor: string, edge: string): void {
    const { journal } = this.process;
    const listing = listingOf(actor, edge);
    journal.at(holdersOf(actor)).inbox.drop(edge);
    if (listing) journal.at(listing[0]).inbox.drop(listing[1]);
    this.#suspect(actor);
  }

  #suspect(actor: string): void {
    const edits = this.process.journal.at(holdersOf(actor));
    if (this.#marks.has(edits)) return;
    const mark = `${this.#prefix}-${++this.#serial}`;
    this.#marks.set(edits, mark);
    edits.rows.put(STAMP, mark);
    edits.timers.put(mark, { due: 0, queue: SUSPECTS });
    this.process.services.collector.wake();
  }

  async expire(thorough: boolean): Promise<void> {
    const { peers, services } = this.process;
    if (thorough) {
      const settled = peers.directory.members().map(([other]) => services.site.ask(other, 'settle'));
      // A process that is silent holds up only what it holds.
      await allow(peers.heartbeat, Promise.allSettled(settled));
    }
    await Promise.all([this.#owners.dropAnswered(), thorough ? this.#owners.reviewAll() : this.#owners.reviewDue()]);
  }

  async suspects(): Promise<Suspects> {
    const marks = new Map<string, string[]>();
    for await (const timers of dueTimerPages(this.ask, [SUSPECTS], PAGE))
      for (const { unit, name } of timers) if (!marks.get(heldIn(unit))?.push(name)) marks.set(heldIn(unit), [name]);
    const clear = (actors: Iterable<string>): void => {
      for (const actor of actors)
        for (const mark of marks.get(actor)!) this.process.journal.at(holdersOf(actor)).timers.drop(mark);
    };
    return { actors: [...marks.keys()], clear };
  }

  async condemn(actors: readonly (readonly [string, Holders])[]): Promise<boolean> {
    const { process } = this;
    const changes = actors.flatMap(([actor, { edges }]): Change[] => {
      const id = process.services.site.context.directory.newId();
      const timers = { put: [[mailTimer(id), scheduleFor(actor, Date.now() + process.peers.heartbeat)] as const] };
      return [
        { unit: holdersOf(actor), seen: 0, ifCurrent: [['', edges.length]], remove: true },
        { unit: unitOf(actor), status: CONDEMNED, inbox: { put: [[id, encodeMessage(farewell(id))]] }, timers },
      ];
    });
    if ((await process.store.commit(changes)) !== 'done') return false;
    for (const [actor] of actors) process.look(actor);
    return true;
  }

  /** It does not wait for a process that is not there. */
  async isFinalising(bornBy: number): Promise<boolean> {
    const units = await this.ask((store) =>
      store.search(KIND, { statuses: [CONDEMNED], before: bornBy + 1, limit: 100 }),
    );
    return units.some(({ name }) => this.process.placement.choose(name) !== undefined);
  }
}
