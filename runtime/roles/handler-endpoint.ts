import type { Action } from '../../monitor/format/machine.js';
import { isWithin, type LinkedRegion } from '../../monitor/machine.js';
import { nextEdges, type Step } from '../../monitor/violation.js';
import { SessionError } from '../core/errors.js';
import { isInCallback } from '../core/platform.js';
import type { Cast, Endpoint } from './behaviour.js';
import type { Branch } from './blocks.js';
import type { RoleEndpoint } from './endpoint.js';
import type { CuedOptions, EffectContext, Message, ReceiveOptions, ScopeOutcome, TryOutcome } from './messages.js';
import { waitingPreemption } from './preemption.js';
import { moot, refused } from './promises.js';

/** What an endpoint needs to know of the handlers that it is given to. */
export interface Calls {
  readonly me: RoleEndpoint;
  /** A handler has been called, and has yet to return or to reach its first `await`. */
  readonly calling: boolean;
  /** The endpoint of the handler that has not settled. */
  readonly current: HandlerEndpoint | undefined;
}

/**
 * The `me` of one call of a handler. A step that fails throws at once, so that a handler need not await its sends. But
 * the handler may leave a timer behind, where nothing would catch that. Such a late call gives a rejected promise.
 */
export class HandlerEndpoint implements Endpoint {
  readonly #calls: Calls;

  constructor(calls: Calls) {
    this.#calls = calls;
  }

  /** The role's own endpoint, for a value that stands for one. */
  static unwrap(value: unknown): unknown {
    return value instanceof HandlerEndpoint ? value.#calls.me : value;
  }

  get session(): string {
    return this.#calls.me.session;
  }

  get role(): string {
    return this.#calls.me.role;
  }

  get index(): number | undefined {
    return this.#calls.me.index;
  }

  get signal(): AbortSignal {
    return this.#calls.me.signal;
  }

  get saved(): unknown {
    return this.#calls.me.saved;
  }

  send(to: string, label: string, ...payload: unknown[]): Promise<void> {
    return this.#act('send', to, label, payload);
  }

  connect(to: string, label = '', ...payload: unknown[]): Promise<void> {
    return this.#act('connect', to, label, payload);
  }

  disconnect(from: string): Promise<void> {
    return this.#act('disconnect', from, '', []);
  }

  interrupt(label: string, ...payload: unknown[]): Promise<void> {
    return this.#act('send', '', label, payload);
  }

  receive(from?: string, options?: ReceiveOptions): Promise<Message> {
    return this.#guard((me) => me.receive(from, options));
  }

  accept(from?: string): Promise<Message> {
    return this.#guard((me) => me.accept(from));
  }

  cued<Args extends unknown[]>(name: string, options?: CuedOptions): Promise<Args> {
    return this.#calls.me.cued(name, options);
  }

  par<Values>(branches: Branch | readonly Branch[]): Promise<Values> {
    return this.#calls.me.par(branches);
  }

  scope<Value>(body: (me: Endpoint) => Value | Promise<Value>): Promise<ScopeOutcome<Value>> {
    return this.#calls.me.scope(body);
  }

  try<Value>(level: (me: Endpoint, crashed: readonly string[]) => Value | Promise<Value>): Promise<TryOutcome<Value>> {
    return this.#calls.me.try(level);
  }

  spawn(roles: Cast, protocol?: string): Promise<Record<string, unknown>> {
    return this.#calls.me.spawn(roles, protocol);
  }

  allowed(): Step[] {
    return this.#calls.me.allowed();
  }

  canSend(to: string, label: string): boolean {
    return this.#calls.me.canSend(to, label);
  }

  members(family: string): string[] {
    return this.#calls.me.members(family);
  }

  timeLeft(): number {
    return this.#calls.me.timeLeft();
  }

  sleep(milliseconds: number): Promise<void> {
    return this.#calls.me.sleep(milliseconds);
  }

  save(state: unknown): void {
    const { me } = this.#calls;
    if (!me.isClosed || !this.#isLate) me.save(state);
  }

  effect<Value>(name: string, run: (context: EffectContext) => Value | Promise<Value>): Promise<Value> {
    return this.#calls.me.effect(name, run);
  }

  ref<Target>(target: unknown, key?: unknown): Target {
    return this.#calls.me.ref(target, key);
  }

  tell<Target>(target: unknown): Target {
    return this.#calls.me.tell(target);
  }

  get #isLate(): boolean {
    const { calling, current } = this.#calls;
    return !calling && (current !== this || isInCallback());
  }

  #act(action: Action, peer: string, label: string, payload: unknown[]): Promise<void> {
    const { me, calling } = this.#calls;
    return calling ? me.act(action, peer, label, payload) : this.#actLater(action, peer, label, payload);
  }

  #actLater(action: Action, peer: string, label: string, payload: unknown[]): Promise<void> {
    const { me } = this.#calls;
    if (me.runner.monitor.position && this.#isLate && isOver(me, action, peer, label))
      return moot(new SessionError('endpoint-closed', `The block to which ${label}() belongs has ended.`));
    return this.#guard(() => me.act(action, peer, label, payload));
  }

  #guard<Value>(call: (me: RoleEndpoint) => Promise<Value>): Promise<Value> {
    const { me } = this.#calls;
    try {
      return call(me);
    } catch (error) {
      if (this.#isLate) return refused(me, error);
      throw error;
    }
  }
}

/** Whether the step belongs to a block that has ended or is about to. A timer cannot help that, so it is no violation. */
function isOver({ runner, isClosed }: RoleEndpoint, action: Action, peer: string, label: string): boolean {
  if (isClosed) return false;
  const { monitor, machine } = runner;
  const matches = (step: Step): boolean => step.action === action && step.peer === peer && step.label === label;
  const edge = nextEdges(monitor).find(matches);
  if (edge) {
    // The step would take the interrupt, whose handler would then never run.
    const waiting = runner.replaying ? undefined : waitingPreemption(runner);
    return waiting !== undefined && isWithin(edge.from.region, waiting.region);
  }
  const hasEnded = (frame: LinkedRegion): boolean => !monitor.at(frame) && monitor.instanceOf(frame).at(-1)! > 0;
  return (machine.byMessage.get(label)?.get(peer) ?? []).some(({ nodes, frames }) =>
    nodes.some(({ edges, children }) => edges.some(matches) && [...frames, ...children].some(hasEnded)),
  );
}
