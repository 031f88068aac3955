import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Activation } from '../../actors/activation.js';
import type { Backend } from '../../actors/backend.js';
import { Host } from '../../actors/host.js';
import { halt } from '../../actors/outstanding.js';
import type { Message, Probe, Request, ResumeActorOptions } from '../../actors/request.js';
import { Services } from '../../actors/services.js';
import { TransactionSpeculator } from '../../actors/speculation/speculator.js';
import type { Outcome, Receipt } from '../../core/actor-port.js';
import type { IncidentCode } from '../../core/incidents.js';
import type { StoreClient } from '../../durability/store-client.js';
import type { Change } from '../../durability/store.js';
import { Trials } from '../../durability/trials.js';
import { StoredEdges } from '../collection/stored-edges.js';
import type { Peers } from '../peers/peers.js';
import { Balancer } from '../placement/balancer.js';
import { Idleness } from '../placement/idleness.js';
import { Loop } from '../stored/loop.js';
import type { ActorFrame } from '../wire/frames.js';
import { claimBox, createBox, renewBox } from './box.js';
import { Calls, type Sender } from './calls.js';
import { finishCalls, handOver } from './closing.js';
import { claimCall, disclaimCall } from './claims.js';
import { Copies } from './copies.js';
import { Departures } from './departures.js';
import { Finder } from './finder.js';
import type { ClusterActors, Pending, Route } from './gateway.js';
import { Journal } from './journal.js';
import { Mail } from './mail.js';
import { ClusterMesh, type MeshHost } from './mesh.js';
import { Pacer } from './pacer.js';
import { Placement } from './placement.js';
import { RowReader } from './rows.js';
import { ActorStore } from './store.js';
import { ActorSweeper, type Finds } from './sweeper.js';
import { ALIVE, creationOf, KIND, receiptKey, unitOf } from './unit.js';
import { visit, type Reason, type Whereabouts } from './visit.js';

/** Milliseconds between two looks at the calls and requests that wait. */
const TICK = 25;
/** So that a step holds the others up for only a moment. */
const MOST_IN_A_STEP = 2000;
/** An actor's steps, as the scheduler counts them: one to begin a call, and one to find that no other waits. */
const STEPS_IN_A_CALL = 2;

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
  readonly edges: StoredEdges;
  readonly departures: Departures = new Departures(this);
  readonly copies: Copies;
  readonly idleness: Idleness;
  readonly balancer: Balancer;
  readonly #mesh: ClusterMesh;
  readonly trials: Trials = new Trials();
  readonly pacer: Pacer = new Pacer();
  readonly #calls = new Calls(this);
  readonly #finder = new Finder(this);
  readonly #sweeper: ActorSweeper;
  readonly #loop = new Loop(() => this.#step());
  // What the next step is to do.
  readonly #looks = new Map<string, Reason>();
  readonly #submitted: Pending[] = [];
  readonly #sought: Sought[] = [];
  /** How many calls have been submitted, and are in no queue or inbox yet. */
  #undispatched = 0;
  #hasSpawned = false;
  #isFirstStep = true;
  #ticks: NodeJS.Timeout | undefined;

  constructor(
    readonly peers: Peers,
    client: StoreClient,
    readonly gateway: ClusterActors,
    /** Whether the process is reading or writing a session. */
    readonly hasSessionWork: () => boolean,
  ) {
    this.store = new ActorStore(client);
    this.journal = new Journal(
      this.store,
      () => this.#loop.wake(),
      () => this.host.ledger.write(),
    );
    this.mail = new Mail(this);
    this.placement = new Placement(peers, this.store, gateway.environment.directory);
    this.edges = new StoredEdges(this);
    this.host = new Host(gateway.environment, this, this.edges, (actor) => this.departures.delete(actor));
    this.host.ledger.isOn = true;
    this.rowReader = new RowReader(this.store, this.journal);
    this.#mesh = new ClusterMesh(this);
    this.services = new Services(this.host, this.#mesh);
    const { site } = this.services;
    this.copies = new Copies(this, site);
    this.idleness = new Idleness(this, site);
    this.balancer = new Balancer(this, site);
    site.offer({
      move: (_, actor, to) => this.departures.request(actor, to),
      outlive: (_, process) => site.unlessLost(process, halt).catch(() => this.#mesh.confirmed()),
    });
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
    if (this.peers.isStopped) return;
    claimBox(this.journal, this.gateway.box, this.peers.self);
    this.gateway.attach(this);
    if (this.gateway.environment.holds.counts.size > 0) this.#loop.wake();
  }

  get lease(): number {
    return this.peers.tuning.lease;
  }

  get isClosing(): boolean {
    return this.placement.isClosing;
  }

  get isAtWork(): boolean {
    const { gateway, placement, services } = this;
    const isLooking = this.#loop.isRunning || this.#finder.isAtWork || this.#sweeper.isAtWork || placement.hasHomeless;
    return isLooking || gateway.isAtWork || services.participant.isBusy || this.hasSessionWork();
  }

  get framesSent(): number {
    return this.peers.sent - this.#mesh.sent;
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
    // An unnamed actor that the store does not have would be taken for one that has been collected.
    if (reasons.size > 0 && this.#hasSpawned) await this.#flush();
    if (reasons.size > 0) await this.#visit(reasons, calls, sought);
    this.departures.prepare();
    await this.#flush();
    await this.departures.finish(reasons.size === 0);
    if (this.#submitted.length + this.#sought.length + this.#looks.size > 0 || this.departures.hasChores)
      this.#loop.wake();
    if (this.#hasWaits && !this.peers.isStopped) this.#ticks ??= setInterval(() => this.#tick(), TICK);
  }

  #flush(): Promise<void> {
    this.#hasSpawned = false;
    return this.journal.flush();
  }

  async #visit(
    reasons: ReadonlyMap<string, Reason>,
    calls: readonly Pending[],
    sought: readonly Sought[],
  ): Promise<void> {
    for (const { box } of calls)
      if (box && box.renewedAt === undefined) await createBox(this.store, box, this.peers.self);
    const [takeMail, receipts] = await Promise.all([
      visit(this, reasons),
      this.store.peek(this.#calls.peeksFor(calls)),
    ]);
    const places = takeMail();
    this.#calls.dispatch(calls, receipts, places);
    this.#undispatched -= calls.length;
    for (const [actor, onFound] of sought) onFound(this.#hostOf(actor, places.get(actor)!));
    // Calls that need nothing else are through by then, and share one commit. Any other has to be stored as a request.
    await nextTurn();
    await this.host.context.scheduler.afterPauses(STEPS_IN_A_CALL * Math.max(calls.length, reasons.size));
  }

  /** Nothing, if it is to be asked again. */
  #hostOf(actor: string, place: Whereabouts): string | undefined {
    const { self } = this.peers;
    if (place.activation) {
      this.departures.found(place.activation);
      return this.isClosing ? undefined : self;
    }
    const process = place.owner ?? this.placement.choose(actor);
    return process === self ? undefined : process;
  }

  get #hasWaits(): boolean {
    return this.gateway.pending.size > 0 || this.host.deadlocks.hasWaits || this.departures.isMoving;
  }

  #tick(): void {
    const now = performance.now();
    for (const pending of this.gateway.pending.values()) if (pending.pollAt <= now) this.submit(pending);
    this.host.deadlocks.tick();
    if (this.departures.isMoving) this.#loop.wake();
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
    this.edges.onHeartbeat();
    this.copies.onHeartbeat();
    this.balancer.onHeartbeat();
    if (this.host.activations.size > 0 || this.journal.hasEdits) this.departures.unload('idle');
  }

  /** Another process has made itself known. */
  onPresence(from: string): void {
    this.copies.onPresence(from);
    this.balancer.onPresence();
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
    return new Promise((onFound) => {
      const answer = (activation?: Activation): void => {
        if (activation) return onFound(this.#hostOf(actor, { activation }));
        this.#sought.push([actor, onFound]);
        this.#loop.wake();
      };
      // It must not pass a call or a message that is on its way.
      if (this.#undispatched > 0 || this.mail.hasUnstored) answer();
      else this.#finder.find(actor, answer);
    });
  }

  disown(actors: readonly string[]): void {
    this.departures.disown(actors);
  }

  collect(): void {
    this.services.collector.wake(0);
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
    if (this.#calls.askReplica(pending, () => this.peers.isStopped || this.submit(pending))) return;
    this.#submitted.push(pending);
    this.#undispatched++;
    this.#loop.wake();
  }

  claim(receipt: Receipt, life: number): Promise<void> {
    return claimCall(this.store, receipt, life);
  }

  disclaim(receipt: Receipt): void {
    void disclaimCall(this.store, receipt);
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

  async close(): Promise<void> {
    await finishCalls(this);
    this.#submitted.length = 0;
    this.edges.onClose();
    await this.peers.unlessStopped(handOver(this));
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

  spawn(actor: string): void {
    const { create, status } = creationOf(actor);
    Object.assign(this.journal.at(unitOf(actor)), { create, status }).rows.put(ALIVE, '');
    this.host.ledger.create(actor);
    this.#hasSpawned = true;
  }

  count(actor: string, from: string): void {
    this.gateway.arrivals++;
    this.balancer.count(actor, from);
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
