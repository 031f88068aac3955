import {
  createActor,
  fromCallback,
  type AnyActor,
  type AnyActorLogic,
  type AnyActorRef,
  type AnyEventObject,
  type AnyStateMachine,
  type Snapshot,
} from 'xstate';
import type { Call } from '../../monitor/entries.js';
import { copy } from '../core/copy.js';
import { warn } from '../core/platform.js';
import type { RoleEndpoint } from '../roles/endpoint.js';
import {
  isActive,
  isPromiseLogic,
  machineStateOf,
  overriding,
  stopActor,
  systemOf,
  treeOf,
  type System,
} from './actors.js';
import { Inputs, type MachineCall } from './calls.js';
import { edgesOf } from './events.js';
import { EffectInvocation, invocationOf, PromiseInvocation, type Invocation, type Invoker } from './invocations.js';
import { Outbox, standIn, type PeerRefs } from './peers.js';
import { References } from './references.js';
import { Snapshots, whyUnstorable, withPeers, type SavedActor } from './snapshots.js';
import { Timers, type Delayed } from './timers.js';
import { sendOnTrial } from './trial.js';

/** What a role saves. Calls are named by their keys, and actors by their indexes in the tree. */
interface Saved {
  readonly root: SavedActor;
  readonly id: string;
  /** How many ids have been made up. */
  readonly ids: number;
  readonly timers: readonly (readonly [key: string, delayed: unknown])[];
  readonly invocations: readonly (readonly [key: string, actor: number])[];
  readonly held: AnyEventObject | undefined;
}

const isUnrecorded = (call: MachineCall): boolean => call instanceof PromiseInvocation && call.isUnrecorded;

/**
 * The XState actor system of one run of a role. Its timers and promises are recorded calls of the role, and all of it
 * can be saved between two inputs.
 */
export class RoleSystem implements Invoker {
  readonly inputs: Inputs = new Inputs();
  readonly outbox: Outbox = new Outbox();
  readonly root: AnyActor;
  /** The message that the machine was not ready for when it was saved. */
  readonly held: AnyEventObject | undefined;
  /** Since the last snapshot, a promise has failed or an event has come that no record has. A replay might go another way. */
  isUnrepeatable = false;
  readonly #parent: AnyActor;
  readonly #system: System;
  readonly #peers: PeerRefs;
  readonly #snapshots: Snapshots;
  readonly #timers = new Timers(this.inputs, ({ source, target, event }) => this.#relay(source, target, event));
  readonly #invocations = new Map<AnyActorRef, Invocation>();
  /** The keys of the calls that restored promises take up again. */
  readonly #resumed = new WeakMap<AnyActorRef, string>();
  /** The actors that have started and not stopped, but for the peers. */
  readonly #running = new Set<AnyActor>();
  #ids = 0;
  #isStepping = false;
  #isRestoring = false;
  /** A callback or an observable has sent or been sent something, so it may be in the middle of some work. */
  #isEngaged = false;
  #hasWarned = false;

  constructor(
    readonly me: RoleEndpoint,
    logic: AnyActorLogic,
    input: (peers: PeerRefs) => unknown,
  ) {
    const { outbox } = this;
    const relay = fromCallback(({ receive }) =>
      receive((event) => (event.type.startsWith('xstate.') ? undefined : outbox.put(event))),
    );
    const parent = (this.#parent = createActor(relay).start());
    const names = new Set(
      edgesOf(me.runner.machine).flatMap(({ peer, action }) => (peer && action !== 'spawn' ? [peer] : [])),
    );
    const peers = (this.#peers = Object.fromEntries([...names].map((role) => [role, standIn(outbox, role, parent)])));
    let given: [unknown] | undefined;
    this.#snapshots = new Snapshots(parent, () => (given ??= [input(peers)])[0]);
    this.#system = systemOf(parent);
    this.#takeOver();
    this.#watchEndpoint();

    const saved = me.saved as Saved | Snapshot<unknown> | undefined;
    this.#isRestoring = saved !== undefined;
    if (!saved) this.root = createActor(logic, { parent, input: this.#snapshots.input() });
    else if ('root' in saved) [this.root, this.held] = [this.#restore(logic, saved), saved.held];
    else this.root = this.#restorePersisted(logic, saved);
    this.root.on('*', (event: AnyEventObject) => outbox.put(event));
  }

  #takeOver(): void {
    const system = this.#system;
    const [register, relay] = [system._register.bind(system), system._relay.bind(system)];
    const unregister = system._unregister.bind(system);
    // XState counts the actors of a whole process, so its ids differ in a replay and collide after a takeover.
    system._bookId = () => `${this.me.role}:${this.#isRestoring ? 'restored:' : ''}${this.#ids++}`;
    system._register = (sessionId, actor) => {
      if (isPromiseLogic(actor.logic as AnyActorLogic)) this.#recordPromise(actor);
      this.#running.add(actor);
      return register(sessionId, actor);
    };
    system._unregister = (actor) => (this.#running.delete(actor as AnyActor), unregister(actor));
    system._relay = (source, target, event) => {
      if (!this.#isStepping) return this.#fromOutside(source, target, event);
      // The parent has seen the snapshot that a restored child starts with.
      if (this.#isRestoring && event.type.startsWith('xstate.snapshot.')) return;
      this.#isEngaged ||= this.#isCallback(target) || (source !== undefined && this.#isCallback(source));
      relay(source, target, event);
    };
    system.scheduler = {
      schedule: (source, target, event, delay, id) => {
        const until = this.me.runner.now() + Math.round(Math.max(0, delay || 0) * 1000);
        this.#timers.add({ source, target, event, id, until });
      },
      cancel: (source, id) => this.#timers.cancel(source, id),
      cancelAll: (source) => this.#timers.cancelAll(source),
    };
  }

  /** A promise that uses `me` adds to the history itself, so a replay must not leave it out. */
  #watchEndpoint(): void {
    const { me } = this;
    for (const name of ['effect', 'sleep', 'spawn', 'send', 'connect', 'interrupt'] as const) {
      const method = me[name].bind(me) as (...args: unknown[]) => unknown;
      const watched = (...args: unknown[]): unknown => {
        for (const call of this.#invocations.values()) if (call instanceof PromiseInvocation) call.leaveUnrecorded();
        return method(...args);
      };
      Object.assign(me, { [name]: watched });
    }
  }

  #recordPromise(actor: AnyActor): void {
    const logic = actor.logic as AnyActorLogic;
    actor.logic = overriding(logic, {
      start: (_, scope) => void this.#invocations.set(actor, invocationOf(this, scope, this.#resumed.get(actor))),
      transition: (snapshot, event: AnyEventObject, scope) => {
        if (event.type === 'xstate.stop') {
          this.#invocations.get(actor)?.cancel();
          this.#invocations.delete(actor);
        }
        return logic.transition(snapshot, event, scope) as unknown;
      },
    });
  }

  /** An event that no input has caused, such as one from a callback, waits for its turn too. */
  #fromOutside(source: AnyActorRef | undefined, target: AnyActorRef, event: AnyEventObject): void {
    if (this.me.isClosed) return;
    for (const invocation of source ? [] : this.#invocations.values())
      if (invocation instanceof PromiseInvocation) invocation.suspect();
    this.inputs.offer(() => {
      this.#isEngaged = this.isUnrepeatable = true;
      if (isActive(target) && (!source || isActive(source))) this.#relay(source, target, event);
    });
  }

  /** Whether the actor runs code of its own between events, as a callback or an observable does. */
  #isCallback(actor: AnyActorRef): boolean {
    const logic = (actor as AnyActor).logic as AnyActorLogic;
    if (!logic?.start || this.#isSession(actor)) return false;
    return !machineStateOf(actor) && !this.#invocations.has(actor) && isActive(actor);
  }

  /** Whether what is sent to this actor leaves through the monitor. */
  #isSession(actor: AnyActorRef): boolean {
    return actor === this.#parent || (actor._parent === this.#parent && actor !== this.root);
  }

  // Running.

  /** Lets the actors process one input, with all the events that it causes among them. */
  step(input: () => void): void {
    const wasStepping = this.#isStepping;
    this.#isStepping = true;
    try {
      input();
    } finally {
      this.#isStepping = wasStepping;
      this.#isRestoring = false;
    }
  }

  /** Gives the root the event of a cue. If this throws, all is as it was. */
  sendOnTrial(event: AnyEventObject, send: (events: AnyEventObject[]) => void): void {
    const ids = this.#ids;
    try {
      this.step(() => sendOnTrial(this.root, event, { isSession: (actor) => this.#isSession(actor), send }));
    } catch (error) {
      // A replay leaves the cue out, and has to make up the same ids.
      this.#ids = ids;
      throw error;
    }
  }

  #relay(source: AnyActorRef | undefined, target: AnyActorRef, event: AnyEventObject): void {
    this.step(() => this.#system._relay(source, target, event));
  }

  settle(actor: AnyActor, outcome: PromiseSettledResult<unknown>): void {
    const invocation = this.#invocations.get(actor);
    if (!invocation) return;
    this.#invocations.delete(actor);
    this.isUnrepeatable ||= outcome.status === 'rejected' || isUnrecorded(invocation);
    const event =
      outcome.status === 'fulfilled'
        ? { type: 'xstate.promise.resolve', data: outcome.value }
        : { type: 'xstate.promise.reject', data: outcome.reason as unknown };
    this.#relay(actor, actor, event);
  }

  get #calls(): MachineCall[] {
    return [...this.#timers.running, ...this.#invocations.values()];
  }

  /** Makes the calls that the actors have asked for, and says whether there were any. */
  startCalls(): boolean {
    const fresh = this.#calls.filter(({ isStarted }) => !isStarted);
    for (const call of fresh) if (!this.me.isClosed) call.start(this.me);
    return fresh.length > 0;
  }

  get runsEffect(): boolean {
    return [...this.#invocations.values()].some((invocation) => invocation instanceof EffectInvocation);
  }

  get runsUnrecordedPromise(): boolean {
    return this.#calls.some(isUnrecorded);
  }

  get runsCallback(): boolean {
    return [...this.#running].some((actor) => this.#isCallback(actor));
  }

  stop(reason: () => unknown): void {
    for (const call of this.#calls) call.cancel(reason);
    // An actor that has thrown leaves its children running.
    this.step(() => [this.root, ...this.#running].forEach(stopActor));
    this.#parent.stop();
  }

  // Saving.

  /** Saves the actors, unless that would lose work in progress. `owesStep` says that the role has yet to send. */
  save(held: AnyEventObject | undefined, owesStep: boolean): void {
    const { runner } = this.me;
    this.#isEngaged &&= this.runsCallback;
    if ((owesStep && this.#isEngaged) || this.#calls.some((call) => !call.call || isUnrecorded(call))) return;

    const references = new References(runner, this.#peers, treeOf(this.root));
    if ([...this.#running].some((actor) => isActive(actor) && references.indexOf(actor) === undefined))
      return this.#warnUnsaved('two of its running children have the same id, or none. Give each its own `id`');
    const timers = [...this.#timers.running];
    const invocations = [...this.#invocations];
    const saved: Saved = {
      root: this.#snapshots.save(this.root, references),
      id: this.root.id,
      ids: this.#ids,
      timers: timers.map(({ call, delayed }) => [call!.key, references.encode(delayed)]),
      invocations: invocations.map(([actor, { call }]) => [call!.key, references.indexOf(actor)!]),
      held,
    };
    this.isUnrepeatable = false;
    if (!runner.canKeep(saved)) return this.#warnUnsaved(whyUnstorable(saved.root));
    const calls = [...timers, ...invocations.map(([, invocation]) => invocation)].map(({ call }): Call => call!);
    runner.save(copy(saved), calls);
  }

  #warnUnsaved(reason: string): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    warn(
      `The machine of ${this.me.role} cannot be saved now, so a recovery has to start from further back: ${reason}.`,
    );
  }

  #restore(logic: AnyActorLogic, saved: Saved): AnyActor {
    const referencesIn = (root: AnyActor): References => new References(this.me.runner, this.#peers, treeOf(root));
    const root = this.#snapshots.restore(logic, saved.id, saved.root, referencesIn);
    const references = referencesIn(root);
    for (const [key, delayed] of saved.timers) this.#timers.add(references.decode(delayed) as Delayed, key);
    for (const [key, index] of saved.invocations) this.#resumed.set(references.tree[index]!, key);
    this.#ids = saved.ids;
    return root;
  }

  /** The first release saved no timers, so the delays of the states that were active start again. */
  #restorePersisted(logic: AnyActorLogic, persisted: Snapshot<unknown>): AnyActor {
    const snapshot = withPeers(persisted, this.#peers) as Snapshot<unknown>;
    const root = createActor(logic, { parent: this.#parent, snapshot });
    for (const actor of treeOf(root).filter(isActive)) {
      const state = machineStateOf(actor);
      for (const { delay, eventType } of state?._nodes.flatMap(({ after }) => after) ?? []) {
        const type = eventType as string;
        const named: unknown = (state!.machine as AnyStateMachine).implementations.delays[delay as string] ?? delay;
        const args = { context: state!.context as unknown, event: { type: 'xstate.init' }, self: actor };
        const milliseconds = typeof named === 'function' ? (named as (args: object) => number)(args) : Number(named);
        this.#system.scheduler.schedule(actor, actor, { type }, milliseconds, type);
      }
    }
    return root;
  }
}
