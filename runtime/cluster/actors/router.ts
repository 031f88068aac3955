import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Backend } from '../../actors/backend.js';
import { Host } from '../../actors/host.js';
import type { Message, Probe, Request, ResumeActorOptions } from '../../actors/request.js';
import { Services } from '../../actors/services.js';
import { TransactionSpeculator } from '../../actors/speculation/speculator.js';
import type { Outcome, Receipt } from '../../core/actor-port.js';
import type { IncidentCode } from '../../core/incidents.js';
import type { StoreClient } from '../../durability/store-client.js';
import type { Change } from '../../durability/store.js';
import { Trials } from '../../durability/trials.js';
import type { Peers } from '../peers/peers.js';
import { Loop } from '../stored/loop.js';
import type { ActorFrame } from '../wire/frames.js';
import { createBox, renewBox } from './box.js';
import { Calls, type Sender } from './calls.js';
import type { ClusterActors, Pending, Route } from './gateway.js';
import { Journal } from './journal.js';
import type { StoredActor } from './keeper.js';
import { Mail } from './mail.js';
import { ClusterMesh, type MeshHost } from './mesh.js';
import { Placement } from './placement.js';
import { RowReader } from './rows.js';
import { ActorStore } from './store.js';
import { ActorSweeper, type Finds } from './sweeper.js';
import { HOST, KIND, receiptKey, unitOf } from './unit.js';
import { visit, type Reason, type Whereabouts } from './visit.js';

/** Milliseconds between two looks at the calls and requests that wait. */
const TICK = 25;
/** So that a step holds the others up for only a moment. */
const MOST_IN_A_STEP = 2000;
/** An actor stays in memory for a reminder that is due so soon. */
const HEARTBEATS_AHEAD = 3;

/** An actor that a transaction or a watch looks for. */
type Sought = readonly [actor: string, onFound: (process: string | undefined) => void];

/**
 * The named actors of this process in a cluster. One loop does all their work on the store, a step at a time: it reads
 * what has come for them, lets them run, and commits what they have done.
 */
export class Router implements Backend, Route, Sender, Finds, MeshHost {
  readonly replays = true;
  readonly store: ActorStore;
  readonly journal: Journal;
  readonly mail: Mail;
  readonly placement: Placement;
  readonly host: Host;
  readonly rowReader: RowReader;
  readonly services: Services;
  readonly speculator: TransactionSpeculator | undefined;
  readonly #mesh: ClusterMesh;
  readonly trials: Trials = new Trials();
  readonly #calls = new Calls(this);
  readonly #sweeper: ActorSweeper;
  readonly #loop = new Loop(() => this.#step());
  // What the next step is to do.
  readonly #looks = new Map<string, Reason>();
  readonly #submitted: Pending[] = [];
  readonly #sought: Sought[] = [];
  #disowned: string[] = [];
  #unloading: 'idle' | 'all' | undefined;
  #isFirstStep = true;
  #ticks: NodeJS.Timeout | undefined;

  constructor(
    readonly peers: Peers,
    client: StoreClient,
    readonly gateway: ClusterActors,
  ) {
    this.store = new ActorStore(client);
    this.journal = new Journal(this.store, () => this.#loop.wake());
    this.mail = new Mail(this.journal, peers);
    this.placement = new Placement(peers, this.store, gateway.environment.directory);
    this.host = new Host(gateway.environment, this);
    this.rowReader = new RowReader(this.store, this.journal);
    this.#mesh = new ClusterMesh(this);
    this.services = new Services(this.host, this.#mesh);
    this.speculator = peers.tuning.speculate ? new TransactionSpeculator(this.services.coordinator) : undefined;
    this.#sweeper = new ActorSweeper(this.store, this.placement, this);
    client.signal.addEventListener('abort', () => {
      clearInterval(this.#ticks);
      this.host.stop();
      gateway.detach(this);
      this.services.stop();
    });
  }

  /** Once the process has joined. */
  start(): void {
    if (!this.peers.isStopped) this.gateway.attach(this);
  }

  get lease(): number {
    return this.peers.tuning.lease;
  }

  get isClosing(): boolean {
    return this.placement.isClosing;
  }

  // The loop.

  async #step(): Promise<void> {
    if (this.#isFirstStep) await this.#calls.recoverLatest();
    this.#isFirstStep = false;
    const calls = this.#submitted.splice(0, MOST_IN_A_STEP);
    const reasons = new Map<string, Reason>();
    for (const [actor, reason] of this.#looks) {
      if (reasons.size === MOST_IN_A_STEP) break;
      reasons.set(actor, reason);
      this.#looks.delete(actor);
    }
    for (const { call, sent } of calls)
      if (!reasons.has(call.target.id)) reasons.set(call.target.id, sent === 'yes' ? 'work' : 'call');
    const sought = this.#sought.splice(0, MOST_IN_A_STEP);
    for (const [actor] of sought) if (!reasons.has(actor)) reasons.set(actor, 'call');
    if (reasons.size > 0) await this.#visit(reasons, calls, sought);
    if (this.#unloading) this.#unload();
    await this.journal.flush();
    if (reasons.size === 0 && this.#disowned.length > 0) await this.#disown();
    if (this.#submitted.length + this.#sought.length + this.#looks.size + this.#disowned.length > 0) this.#loop.wake();
    if (this.#hasWaits && !this.peers.isStopped) this.#ticks ??= setInterval(() => this.#tick(), TICK);
  }

  async #visit(
    reasons: ReadonlyMap<string, Reason>,
    calls: readonly Pending[],
    sought: readonly Sought[],
  ): Promise<void> {
    for (const { box } of calls) if (box && box.renewedAt === undefined) await createBox(this.store, box);
    const [takeMail, receipts] = await Promise.all([
      visit(this, reasons),
      this.store.peek(this.#calls.peeksFor(calls)),
    ]);
    const places = takeMail();
    this.#calls.dispatch(calls, receipts, places);
    for (const [actor, onFound] of sought) onFound(this.#hostOf(actor, places.get(actor)!));
    // Calls that need nothing else are through by then, and share one commit.
    await nextTurn();
  }

  /** Nothing, if it is to be asked again. */
  #hostOf(actor: string, place: Whereabouts): string | undefined {
    const { self } = this.peers;
    if (place.activation) {
      (place.activation.keeper as StoredActor).usedAt = performance.now();
      return this.isClosing ? undefined : self;
    }
    const process = place.owner ?? this.placement.choose(actor);
    return process === self ? undefined : process;
  }

  #unload(): void {
    const { heartbeat, tuning } = this.peers;
    const [usedBefore, dueAfter] = [performance.now() - tuning.idleAfter, Date.now() + HEARTBEATS_AHEAD * heartbeat];
    for (const [actor, activation] of this.host.activations) {
      const keeper = activation.keeper as StoredActor;
      const { hasWork } = keeper;
      const isInUse = keeper.usedAt > usedBefore || hasWork || !!activation.watchers || activation.nextDue < dueAfter;
      if (this.#unloading === 'idle' && isInUse) continue;
      keeper.release();
      this.host.activations.delete(actor);
      if (hasWork) this.journal.after(() => this.look(actor));
    }
    this.#unloading = undefined;
  }

  /** In the loop, as one of them may have been claimed here since. */
  async #disown(): Promise<void> {
    const actors = this.#disowned.splice(0, MOST_IN_A_STEP).filter((actor) => !this.host.activations.has(actor));
    await Promise.all(actors.map((actor) => this.store.commit([{ unit: unitOf(actor), owners: { drop: [HOST] } }])));
  }

  get #hasWaits(): boolean {
    return this.gateway.pending.size > 0 || this.host.deadlocks.hasWaits;
  }

  #tick(): void {
    const now = performance.now();
    for (const pending of this.gateway.pending.values()) if (pending.pollAt <= now) this.submit(pending);
    this.host.deadlocks.tick();
    if (this.#hasWaits) return;
    clearInterval(this.#ticks);
    this.#ticks = undefined;
  }

  // What the member and the sweeper call.

  hear(frame: ActorFrame, from: string): void {
    if (frame.type === 'knock') this.look(frame.actor, 'knock');
    else if (frame.type === 'answered') this.#calls.hear(frame);
    else if (frame.type === 'probe') this.host.probe(frame.probe, true);
    else this.#mesh.hear(frame, from, this.services.site);
  }

  onHeartbeat(): void {
    this.#sweeper.onHeartbeat();
    renewBox(this.journal, this.gateway.box);
    if (this.host.activations.size > 0) this.#unloading ??= 'idle';
    if (this.#unloading ?? this.journal.hasEdits) this.#loop.wake();
  }

  /** Another process has made itself known. */
  onPresence(): void {
    for (const actor of this.placement.takeHomeless()) this.look(actor);
  }

  onGone(process: string): void {
    this.#mesh.onGone(process);
    this.services.site.lose(process);
    this.#sweeper.sweepSoon();
    for (const pending of this.gateway.pending.values()) if (pending.pollAt < Infinity) pending.pollAt = 0;
  }

  look(actor: string, reason: Reason = 'work'): void {
    if (this.#looks.get(actor) !== 'knock') this.#looks.set(actor, reason);
    this.#loop.wake();
  }

  find(actor: string): Promise<string | undefined> {
    this.#loop.wake();
    return new Promise((onFound) => this.#sought.push([actor, onFound]));
  }

  disown(actors: readonly string[]): void {
    this.#disowned = [...actors];
    if (actors.length > 0) this.#loop.wake();
  }

  commitWith(rollback: Change): Promise<void> {
    this.journal.at(rollback.unit).rollback = rollback;
    return this.journal.stored();
  }

  // What the gateway calls.

  submit(pending: Pending): void {
    const { target } = pending.call;
    const known = this.knows(target.type);
    pending.pollAt = Infinity;
    if (known === false) return this.gateway.refuse(pending, this.host.context.directory.unknown(target));
    if (known !== true) return void known.then(() => this.peers.isStopped || this.submit(pending));
    this.#submitted.push(pending);
    this.#loop.wake();
  }

  forget({ unit, key }: Receipt): void {
    this.journal.whenever(unit).rows.drop(receiptKey(key));
  }

  async resume(actor: string, options: ResumeActorOptions): Promise<boolean | undefined> {
    const resumed = this.store
      .read((store) => store.find(KIND, actor))
      .then(async (unit) => {
        if (unit?.status !== 'parked') return false;
        this.send(actor, { kind: 'resume', ...options });
        await this.journal.stored();
        return true;
      });
    return (await this.peers.unlessStopped(resumed))?.value;
  }

  /** Starts no further call, lets those end that wait for no other, and leaves every actor to the other processes. */
  async close(): Promise<void> {
    const { peers, host, placement } = this;
    const { participant } = this.services;
    const isHost = placement.types.length > 0;
    placement.isClosing = participant.isClosing = true;
    if (isHost) peers.advertise();
    const isWorking = (): boolean =>
      participant.isBusy || [...host.activations.values()].some(({ top }) => top?.run && !top.record?.open.size);
    for (const deadline = performance.now() + this.lease / 2; isWorking() && performance.now() < deadline;)
      await sleep(5);
    participant.stop();
    this.#unloading = 'all';
    await peers.unlessStopped(this.#leave());
  }

  async #leave(): Promise<void> {
    const { box } = this.gateway;
    this.#disowned = [];
    this.#submitted.length = 0;
    this.#loop.wake();
    await this.journal.stored();
    // The next step knocks at the other processes.
    await this.journal.stored();
    if (box) await this.store.commit([{ unit: box.unit, remove: true }]);
  }

  // What the actors call.

  now(): number {
    return Date.now();
  }

  knows(type: string): boolean | Promise<void> {
    return this.placement.knows(type);
  }

  weigh(value: unknown, isState: boolean): string | undefined {
    return this.gateway.weigh(value, isState);
  }

  /** Also to an actor that is here. Its inbox is the one order in which it hears from all processes. */
  send(actor: string, message: Message, owner?: string): void {
    // One that has lost the actor since passes the knock on.
    const knock = (): void => (owner === undefined ? this.look(actor) : this.placement.knock(actor, owner));
    this.mail.post(actor, this.host.context.directory.newId(), message, knock);
  }

  answer(request: Request, outcome: Outcome): void {
    this.#calls.answer(request, outcome);
  }

  probe(probe: Probe, afar: boolean): void {
    if (this.host.probe(probe, afar) || !afar) return;
    this.placement.forward(probe);
  }

  stored(): Promise<void> {
    return this.journal.stored();
  }

  report(code: IncidentCode, message: string, actor: string): void {
    this.peers.report(code, message, undefined, actor);
  }
}
