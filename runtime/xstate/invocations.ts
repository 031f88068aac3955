// The promises of a machine, as recorded calls of its role.
import type { AnyActor, AnyActorLogic, AnyActorScope } from 'xstate';
import { perform, runEffect } from '../roles/effects.js';
import type { RoleEndpoint } from '../roles/endpoint.js';
import type { EffectContext } from '../roles/messages.js';
import { snapshotOf } from './actors.js';
import { MachineCall, type Inputs } from './calls.js';
import { effectOf } from './effect.js';
import { holdsRefs } from './references.js';

/** What an invocation needs of the actors around it. */
export interface Invoker {
  readonly inputs: Inputs;
  /** Gives the promise's actor its output or its error. */
  settle(actor: AnyActor, outcome: PromiseSettledResult<unknown>): void;
}

export type Invocation = EffectInvocation | PromiseInvocation;

export function invocationOf(invoker: Invoker, scope: AnyActorScope, key: string | undefined): Invocation {
  const actor = scope.self as AnyActor;
  return effectOf(actor.logic as AnyActorLogic)
    ? new EffectInvocation(invoker, actor, key)
    : new PromiseInvocation(invoker, scope, key);
}

const inputOf = (actor: AnyActor): unknown => (snapshotOf(actor) as { input?: unknown }).input;

export class EffectInvocation extends MachineCall {
  constructor(
    readonly invoker: Invoker,
    readonly actor: AnyActor,
    key: string | undefined,
  ) {
    super(invoker.inputs, key);
  }

  protected perform(fiber: RoleEndpoint): Promise<unknown> {
    const { name, run } = effectOf(this.actor.logic as AnyActorLogic)!;
    const input = inputOf(this.actor);
    // Spreading the context would read the key, which tells a recovery that the effect depends on it.
    const work = (context: EffectContext): Promise<unknown> =>
      this.endWith(() => run(Object.assign(context, { input })));
    return runEffect(fiber, name, work, this);
  }

  protected deliver(outcome: PromiseSettledResult<unknown>): void {
    this.invoker.settle(this.actor, outcome);
  }

  override cancel(reason?: () => unknown): void {
    super.cancel(reason, true);
  }
}

/** What the history has of a promise. With no `output`, a record could not stand in for it, so every run runs it. */
type Recorded = { readonly output?: unknown };

export class PromiseInvocation extends MachineCall<Recorded> {
  /** Its call has ended with no output, and the promise is running on. */
  isUnrecorded = false;
  readonly #actor: AnyActor;
  readonly #controller = new AbortController();
  #promise: Promise<unknown> | undefined;
  #hasRun = false;
  #hasReadSystem = false;

  constructor(
    readonly invoker: Invoker,
    readonly scope: AnyActorScope,
    key: string | undefined,
  ) {
    super(invoker.inputs, key);
    this.#actor = scope.self as AnyActor;
  }

  protected perform(fiber: RoleEndpoint): Promise<Recorded> {
    const { src } = this.#actor;
    const work = async (): Promise<Recorded> => {
      const output = await this.#run();
      return !holdsRefs(output) && fiber.runner.canKeep(output) ? { output } : {};
    };
    const name = typeof src === 'string' ? `/invoke ${src}` : '/invoke';
    return perform(fiber, { name, repeatable: true }, () => this.endWith(work), this);
  }

  #run(): Promise<unknown> {
    const { self, system, emit } = this.scope;
    const read = <Value>(value: Value): Value => ((this.#hasReadSystem = true), value);
    const { config } = this.#actor.logic as { config: (args: object) => unknown };
    const args = {
      input: inputOf(this.#actor),
      signal: this.#controller.signal,
      emit,
      get self() {
        return read(self);
      },
      get system() {
        return read(system);
      },
    };
    this.#hasRun = true;
    return (this.#promise ??= new Promise((resolve) => resolve(config(args))));
  }

  /** An actor has been sent an event from outside. If this promise may have sent it, a replay has to run the promise. */
  suspect(): void {
    if (this.#hasReadSystem || holdsRefs(inputOf(this.#actor))) this.leaveUnrecorded();
  }

  leaveUnrecorded(): void {
    if (this.#hasRun) this.end({ status: 'fulfilled', value: {} });
  }

  protected deliver(outcome: PromiseSettledResult<Recorded>): void {
    const { invoker, inputs } = this;
    if (outcome.status === 'rejected') return invoker.settle(this.#actor, outcome);
    if ('output' in outcome.value)
      return invoker.settle(this.#actor, { status: 'fulfilled', value: outcome.value.output });
    this.isUnrecorded = true;
    void Promise.allSettled([this.#run()]).then(([own]) => inputs.offer(() => invoker.settle(this.#actor, own)));
  }

  override cancel(reason?: () => unknown): void {
    super.cancel(reason);
    this.#controller.abort();
  }
}
