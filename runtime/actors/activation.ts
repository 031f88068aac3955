import type { ActorError } from '../core/errors.js';
import { isUnnamedKey, type Address } from '../core/reference.js';
import type { RunQueue, Task } from '../core/run-queue.js';
import type { Context, Keeper } from './backend.js';
import { Call, CallQueue, CallRecord, NO_STATE, type Draft, type Entry } from './call.js';
import { retire, type Mortal } from './collection/ending.js';
import type { Holdings } from './collection/holdings.js';
import type { Ledger } from './collection/ledger.js';
import { complete, type Committer } from './commit.js';
import type { Blocker, Deadlocks } from './deadlocks.js';
import type { Definition } from './definition.js';
import { resume, type Parker } from './parking.js';
import { actorCollected, inboxFull } from './refusals.js';
import { Reminders, type Reminded } from './reminders.js';
import { COLLECTED, isPatient, type Message, type Request } from './request.js';
import { answer } from './sending.js';
import type { Completion } from './stage.js';
import { admit, differs, fail } from './starting.js';
import { CommittedRows } from './tables/committed.js';
import { MemoryRows } from './tables/memory-rows.js';
import type { Lockable, Locks } from './transactions/locks.js';
import { accept, noteBegin, type ActorTimeline } from './versions.js';

/** The process that an activation is in. */
export interface Residence {
  readonly context: Context;
  readonly queue: RunQueue;
  readonly deadlocks: Deadlocks;
  readonly ledger: Ledger<Activation>;
}

/** An actor while it is in memory. It runs its calls one at a time, and lets those of the same chain come back in. */
export class Activation implements Committer, Blocker, Parker, Reminded, Lockable, Mortal, Task {
  nextTask: Task | undefined;
  /** As the last call has committed it. Nobody changes it in place. */
  state: unknown = NO_STATE;
  /** Why no call can run, if the stored state cannot be used. */
  fault: ActorError | undefined;
  keeper: Keeper | undefined;
  /** The innermost call that has begun. Its `next` is the one that it has re-entered. */
  top: Call | undefined;
  readonly queue: CallQueue = new CallQueue();
  /** The requests of the chain that has the actor. They pass the queue. */
  #reentrant: Set<Call> | undefined;
  aside: Call[] | undefined;
  #reminders: Reminders | undefined;
  #rows: CommittedRows | undefined;
  locks: Locks | undefined;
  watchers: Committer['watchers'];
  /** Only while a rollback could undo some of its calls. */
  timeline: ActorTimeline | undefined;
  holdings: Holdings | undefined;
  isTouched = false;
  /** It is about to move, and leaves the calls from this place on to its next host. */
  leavesAt: number | undefined;
  nextSeq = 0;
  #status: 'resting' | 'woken' | 'stopped' = 'resting';

  constructor(
    readonly residence: Residence,
    readonly address: Address,
    readonly definition: Definition,
  ) {}

  get context(): Context {
    return this.residence.context;
  }

  get isIdle(): boolean {
    return !this.top && this.queue.size === 0 && !this.locks;
  }

  get isStopped(): boolean {
    return this.#status === 'stopped';
  }

  get isReadyToLeave(): boolean {
    if (this.leavesAt === undefined || this.locks?.isHeld) return false;
    return this.top ? this.top.parked !== undefined : (this.queue.first?.seq ?? Infinity) >= this.leavesAt;
  }

  get isFull(): boolean {
    return this.queue.size >= this.definition.inboxSize;
  }

  get reminders(): Reminders {
    return (this.#reminders ??= new Reminders(this));
  }

  get rows(): CommittedRows {
    return (this.#rows ??= new CommittedRows(this.keeper?.openRows() ?? new MemoryRows(), (...entry) =>
      this.residence.ledger.holdingsOf(this).noteEntry(...entry),
    ));
  }

  get hasRows(): boolean {
    return (this.#rows ?? this.keeper) !== undefined && this.rows.store.complete.size > 0;
  }

  /** When its next reminder is due, in milliseconds since 1970. */
  get nextDue(): number {
    return this.#reminders?.nextDue ?? Infinity;
  }

  // What comes in.

  receive(message: Message): void {
    if (message.kind === 'resume') return resume(this, message);
    if (message.kind === 'decision') return this.locks?.decide(message.transaction, message.isCommitted);
    if (message.kind === 'answer') {
      const call = this.running(message.call);
      if (call?.record?.open.has(message.step))
        this.record(call, { kind: 'outcome', step: message.step, outcome: message.outcome });
      return this.wake();
    }
    // Only the outside can be asked to wait and try again. A patient request was counted where it entered.
    const { request } = message;
    if (this.holdings?.isCondemned && !this.#isReentrant(request))
      answer(this, request, { error: actorCollected(this.address) });
    else if (this.isFull && !isPatient(request) && !this.#isReentrant(request))
      answer(this, request, { error: inboxFull(this.address, request.method, this.definition.inboxSize) });
    else this.enqueue(request);
  }

  enqueue(request: Request): Call {
    const call = this.#newCall(request);
    this.keeper?.queued(call);
    this.place(call);
    this.wake();
    return call;
  }

  /** For an idle actor in memory: runs the call inside its caller's. */
  runAtOnce(request: Request): void {
    this.#begin(this.#newCall(request));
  }

  #newCall(request: Request): Call {
    const call = new Call(request, this.nextSeq++);
    if (!this.context.graph.isEmpty) accept(this, call);
    this.touch();
    return call;
  }

  putBack(call: Call): void {
    this.keeper?.queued(call);
    this.place(call, 'unshift');
    this.wake();
  }

  /** Puts a call that has not begun where it waits. */
  place(call: Call, end: 'push' | 'unshift' = 'push'): void {
    const { request } = call;
    if (request.chain.length > 0 && !this.isIdle) this.residence.deadlocks.add(this, call);
    if (request.reminder !== undefined) this.reminders.waiting.set(request.reminder, call);
    if (this.#isReentrant(request)) (this.#reentrant ??= new Set()).add(call);
    else this.queue[end](call);
  }

  #isReentrant({ chain }: Request): boolean {
    return chain.some(({ actor }) => actor === this.address.id);
  }

  running(id: string): Call | undefined {
    let call = this.top;
    while (call && call.request.id !== id) call = call.next;
    return call;
  }

  /** Those that have begun, from the innermost, and then those that wait. */
  *calls(): Generator<Call> {
    for (let call = this.top; call; call = call.next) yield call;
    yield* this.#reentrant ?? [];
    yield* this.queue;
  }

  withdraw(call: Call): void {
    if (call.parked) resume(this, {}, [call]);
    call.hold = 'withdrawn';
    call.dispatch?.finish();
    this.#reentrant?.delete(call);
    this.residence.deadlocks.delete(this, call);
    this.keeper?.removed(call);
    this.touch();
  }

  /** The calls that have re-entered it go too. */
  revoke(call: Call): void {
    for (let top; this.running(call.request.id) && (top = this.top);) {
      [this.top, top.next] = [top.next, undefined];
      top.run?.abandon();
      if (top !== call) this.withdraw(top);
    }
    this.withdraw(call);
    this.wake();
  }

  refuse(call: Call, error: ActorError): void {
    this.withdraw(call);
    answer(this, call.request, { error });
  }

  // Running.

  wake(): void {
    if (this.#status !== 'resting') return;
    this.#status = 'woken';
    this.residence.queue.add(this);
  }

  run(): void {
    const pause = this.context.scheduler.pace();
    if (pause) return this.residence.queue.retryAfter(pause, this);
    if (this.#status === 'stopped') return;
    this.#status = 'resting';
    const { top } = this;
    if (!top && (this.locks?.holdsUpCalls() || this.isReadyToLeave)) return;
    const next = top ? this.#nextReentrant(top) : this.queue.shift();
    if (next?.hold === 'withdrawn') {
      this.touch();
      this.wake();
    } else if (next) this.#begin(next);
    else if (top?.run) top.run.proceed();
    // A call runs again only after the calls that it had made have settled.
    else if (top && !top.hold && !top.record?.open.size) admit(this, top);
  }

  #nextReentrant(top: Call): Call | undefined {
    if (this.fault || top.run?.isSettling) return undefined;
    for (const call of this.#reentrant ?? []) if (call.descendsFrom(top) && this.#reentrant!.delete(call)) return call;
    return undefined;
  }

  #begin(call: Call): void {
    const { chain, reminder, method } = call.request;
    if (method === COLLECTED) this.residence.ledger.holdingsOf(this).isCondemned = true;
    if (chain.length > 0) this.residence.deadlocks.delete(this, call);
    // After a takeover, the next call of the reminder may be queued behind this one.
    if (reminder !== undefined && this.reminders.waiting.get(reminder) === call)
      this.reminders.waiting.delete(reminder);
    call.next = this.top;
    this.top = call;
    try {
      call.base = call.next ? this.#enter(call.next) : this.committedState();
    } catch (error) {
      return fail(this, call, error);
    }
    if (!this.context.graph.isEmpty) noteBegin(this, call);
    admit(this, call);
  }

  committedState(): unknown {
    if (this.state === NO_STATE && !this.fault) {
      this.state = this.definition.initialState(this.address.key);
      this.keeper?.settled(this.state);
    }
    return this.state;
  }

  /** A re-entrant call sees the state as the waiting call has it, or had it when its process was lost. */
  #enter(waiting: Call): unknown {
    if (waiting.run) this.saveDraft(waiting, waiting.run.draft());
    return waiting.record!.draft!.state;
  }

  record(call: Call, entry: Entry): void {
    this.#recordOf(call).add(entry);
    this.keeper?.recorded(call, entry);
    this.touch();
  }

  saveDraft(call: Call, draft: Draft): void {
    this.#recordOf(call).draft = draft;
    this.keeper?.drafted(call);
  }

  #recordOf(call: Call): CallRecord {
    if (call.record) return call.record;
    call.record = new CallRecord();
    if (call.next) this.record(call, { kind: 'base', state: call.base });
    else this.keeper?.settled(this.state);
    return call.record;
  }

  crashes({ request }: Call): boolean {
    if (!this.context.backend.disturbances?.crashes(this.address.id, request.method)) return false;
    this.restart();
    return true;
  }

  restart(): void {
    this.#abandon();
    this.wake();
  }

  #abandon(): void {
    for (let call = this.top; call; call = call.next) {
      call.run?.abandon();
      call.run = undefined;
    }
  }

  /** It leaves memory, or its process leaves the cluster. Nothing more is done or told. */
  stop(): void {
    this.#status = 'stopped';
    this.timeline?.pin();
    if (!this.context.graph.isEmpty) for (const { dispatch } of this.calls()) dispatch?.sender.pin();
    this.#abandon();
    this.#reminders?.stop();
    this.holdings?.leave();
  }

  // Committing.

  complete(call: Call, completion: Completion): void {
    complete(this, call, completion);
  }

  /** For a call that has the actor already, and has yet to run. Outer calls come first. */
  restore(call: Call): void {
    const [first] = call.record?.entries ?? [];
    call.next = this.top;
    call.base = first?.kind === 'base' ? first.state : call.next ? this.#enter(call.next) : this.state;
    this.top = call;
    if (call.dispatch) noteBegin(this, call);
  }

  differs(call: Call, error: ActorError): void {
    differs(this, call, error);
  }

  // Collection.

  touch(): void {
    this.residence.ledger.touch(this);
  }

  adopt(child: string): void {
    if (this.residence.ledger.holdingsOf(this).adopt(child)) this.context.backend.spawn(child);
    this.touch();
  }

  retire(): void {
    if (isUnnamedKey(this.address.key)) retire(this);
  }
}
