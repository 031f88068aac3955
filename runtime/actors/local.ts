import type { Answer, Outcome, OutsideCall } from '../core/actor-port.js';
import { monotonicClock } from '../core/clock.js';
import { reporterOf, type IncidentCode } from '../core/incidents.js';
import { isUnnamedKey } from '../core/reference.js';
import { allow } from '../core/retry.js';
import type { Backend, Disturbances, Environment } from './backend.js';
import { farewell } from './collection/ending.js';
import { MemoryEdges } from './collection/memory-edges.js';
import { Host } from './host.js';
import { actorCollected, inboxFull } from './refusals.js';
import { NO_CHAIN, type Asker, type Message, type Probe, type Request } from './request.js';
import { comeToRest } from './rest.js';
import { Services, withServices } from './services.js';
import { answerTo, closed, type Gateway } from './system.js';

const TOLD: Outcome = { value: undefined };
/** Milliseconds for which closing waits for the calls of `collected`. */
const LAST_COLLECTION = 5000;

/** Actors that are all in this process, and last for as long as it does. There is nothing to store, so a commit is at once. */
export class LocalActors implements Backend, Gateway {
  readonly replays: boolean;
  readonly #host: Host;
  /** What another clock than the real one starts from, in milliseconds since 1970. */
  /** The answers of the calls that were claimed. */
  readonly #named = new Map<string, Promise<Answer>>();
  readonly #epoch: number;
  #services: Services | undefined;
  #transactions = 0;
  #isClosed = false;
  #isRunningAtOnce = false;

  constructor(
    readonly environment: Environment,
    readonly disturbances: Disturbances | undefined,
  ) {
    this.replays = disturbances !== undefined;
    const edges = new MemoryEdges(environment.scheduler, this);
    this.#host = new Host(environment, this, edges, (actor) => {
      this.#host.deactivate(actor);
      edges.forget(actor.address.id);
    });
    this.#epoch = Date.now() - environment.clock.now();
  }

  submit(call: OutsideCall, asker: Asker): void {
    const { target, method, args, isTell, trace } = call;
    const { directory, scheduler, graph } = this.environment;
    if (this.#isClosed) return asker.refuse(closed(target, method, 'was not called'));
    const known = this.#host.activations.get(target.id);
    if (!known && !this.knows(target.type)) return asker.refuse(directory.unknown(target));
    if (known ? known.fault : isUnnamedKey(target.key)) return asker.refuse(actorCollected(target));
    const activation = known ?? this.#host.activate(target.id);
    if (activation.isFull) return asker.refuse(inboxFull(target, method, activation.definition.inboxSize));
    const request = {
      id: directory.newId(),
      method,
      args,
      chain: NO_CHAIN,
      replyTo: isTell ? undefined : asker,
      trace,
    };
    if (call.dispatch) graph.send(request.id, call.dispatch);
    if (isTell) asker.answer(TOLD);
    if (isTell || !activation.isIdle || this.#isRunningAtOnce || graph.isUndoing || scheduler.pace())
      return void activation.enqueue(request);
    this.#isRunningAtOnce = true;
    try {
      activation.runAtOnce(request);
    } finally {
      this.#isRunningAtOnce = false;
    }
  }

  claim(call: OutsideCall, name: string, life: number): Promise<() => Promise<Answer>> {
    return Promise.resolve(() => this.#submitOnce(call, name, life));
  }

  #submitOnce(call: OutsideCall, name: string, life: number): Promise<Answer> {
    const { clock } = this.environment;
    if (!this.#named.has(name)) {
      this.#named.set(name, answerTo(call, this));
      clock.at(clock.now() + life, () => this.#named.delete(name), true);
    }
    return this.#named.get(name)!;
  }

  forget(): void {}

  withdraw(): void {}

  services(): Services | undefined {
    return this.#isClosed ? undefined : (this.#services ??= new Services(this.#host));
  }

  track(transaction: Promise<unknown>): void {
    const forget = (): void => void this.#transactions--;
    this.#transactions++;
    transaction.then(forget, forget);
  }

  idle(): Promise<void> {
    return withServices(this, 'idle', ({ site }) => comeToRest(site, () => this.#transactions > 0));
  }

  now(): number {
    const { clock } = this.environment;
    return clock === monotonicClock ? Date.now() : this.#epoch + clock.now();
  }

  knows(type: string): boolean {
    return this.environment.directory.hosted.has(type);
  }

  send(actor: string, message: Message): void {
    this.#host.activationOf(actor).receive(message);
  }

  spawn(actor: string): void {
    if (!this.services()) return;
    this.#host.activate(actor);
    this.#host.ledger.create(actor);
  }

  finalise(actor: string): void {
    if (!this.#isClosed) this.send(actor, farewell(this.environment.directory.newId()));
  }

  answer({ replyTo }: Request, outcome: Outcome): void {
    if (replyTo && 'answer' in replyTo) replyTo.answer(outcome);
  }

  probe(probe: Probe): void {
    this.#host.probe(probe, false);
  }

  stored(): undefined {}

  report(code: IncidentCode, message: string): void {
    reporterOf(undefined, this.environment.telemetry)(code, message);
  }

  /** Nothing is stored, so garbage that is not told now never is. */
  async collectLast(): Promise<void> {
    if (this.#host.ledger.isOn && !this.#isClosed) await allow(LAST_COLLECTION, this.#services!.collector.collect());
  }

  close(): void {
    this.#isClosed = true;
    this.#services?.stop();
    const activations = [...this.#host.activations.values()];
    this.#host.stop();
    for (const activation of activations) {
      for (const { request } of activation.calls())
        this.answer(request, { error: closed(activation.address, request.method, 'was given up') });
    }
  }
}
