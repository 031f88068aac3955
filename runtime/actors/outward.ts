import type { Outcome } from '../core/actor-port.js';
import { ActorError, messageOf } from '../core/errors.js';
import { fingerprintOf } from '../core/fingerprint.js';
import { warn } from '../core/platform.js';
import type { Holder } from '../core/reference.js';
import type { EffectContext } from '../roles/messages.js';
import { Heedful } from '../roles/promises.js';
import type { Draft } from './call.js';
import type { Outgoing } from './intents.js';
import { copyData, isSameData } from './plain.js';
import { LONGEST_CHAIN } from './refusals.js';
import { isPatient, type Request } from './request.js';
import { Steps, type Step, type Stepper } from './steps.js';
import type { RunTrace } from './tracing.js';
import { checked } from './values.js';
import type { Invocation } from './verbs.js';
import { dispatchFrom } from './versions.js';

/** The run that makes the calls and effects. */
export interface Caller extends Stepper, Holder {
  readonly isQuery: boolean;
  readonly isRunning: boolean;
  readonly signal: AbortSignal;
  readonly trace: RunTrace | undefined;
}

/** The methods of which a warning has been given. */
const warned = new Set<string>();

type Effect = (context: EffectContext) => unknown;

/** Carries out the steps of a run: its calls to actors, and its effects. */
export class Outward extends Steps<Caller> {
  readonly #failures: [result: Heedful<unknown>, error: unknown][] = [];

  call(outgoing: Outgoing): Promise<unknown> {
    const { target, method, args } = outgoing;
    const kind = target.signature?.queries.has(method) ? 'query' : 'call';
    const name = this.isOrdered ? `${kind} ${target.id}.${method}(${fingerprintOf(args)})` : kind;
    const invocation = (): Invocation => {
      return { actor: target.id, method, args, readOnly: this.run.isQuery, trace: this.run.trace?.carrier };
    };
    return this.#resultOf({ name, type: target.type, invocation, start: (step) => this.#send(step, outgoing) });
  }

  effect(name: string, effect: Effect): Promise<unknown> {
    return this.#resultOf({
      name: `effect ${name}`,
      start: (step) => void this.#recordEffect(step, name, effect),
      repeat: (step) => this.#runEffect(step, name, effect),
    });
  }

  #resultOf(step: Step): Promise<unknown> {
    const outcome = this.make(step);
    const result: Heedful<unknown> = new Heedful((resolve, reject) => {
      void outcome.then((outcome) => {
        if ('value' in outcome) return resolve(copyData(outcome.value, this.run));
        this.#failures.push([result, outcome.error]);
        reject(outcome.error);
      });
    });
    return result.excuse();
  }

  #send(step: string, { target, method, args }: Outgoing): void {
    const { run } = this;
    const { backend, directory } = run.context;
    const { id, method: own, chain: outer } = run.call.request;
    const refuse = (error: unknown): void => run.record({ kind: 'outcome', step, outcome: { error } });
    if (backend.knows(target.type) === false) return refuse(directory.unknown(target));
    if (outer.length >= LONGEST_CHAIN) {
      const message = `${run.address.id}.${own} is called through ${LONGEST_CHAIN} others, and calls on. Use a tail call for a loop.`;
      return refuse(new ActorError('deadlock', target.id, message));
    }
    const chain = [...outer, { actor: run.address.id, call: id, method: own }];
    const request: Request = {
      id: directory.newId(),
      method,
      args,
      chain,
      replyTo: { step },
      trace: run.trace?.carrier,
      ...(run.isQuery && { readOnly: true }),
      ...(isPatient(run.call.request) && { patient: true }),
    };
    run.record({ kind: 'sent', step });
    dispatchFrom(run.context, run.call, target.id, request.id, run.call.vertex);
    backend.send(target.id, { kind: 'request', request, from: run.address.id });
  }

  async #recordEffect(step: string, name: string, effect: Effect): Promise<void> {
    const { run } = this;
    // The outside must not see work that could yet be lost or undone.
    run.call.vertex?.pin();
    await run.context.backend.stored();
    if (!run.isRunning) return;
    const before = this.isAlone ? this.draft : undefined;
    const outcome = await this.#runEffect(step, name, effect);
    if (before && run.isRunning) this.#warnOfChange(name, before);
    // It may have failed only for that, as one that starts a session does. The next process runs it again.
    if ('error' in outcome && run.context.isHandingOver()) return;
    if (!run.isRunning || run.crashes()) return;
    run.record({ kind: 'outcome', step, outcome });
    this.proceed();
  }

  async #runEffect(step: string, name: string, effect: Effect): Promise<Outcome> {
    const { address, call, context, trace, signal } = this.run;
    const key = `${address.id}/${call.request.id}/${name}/${step.slice(step.lastIndexOf('#') + 1)}`;
    const task = (): unknown => effect({ key, signal });
    try {
      const result = await (trace ? trace.effect(name, key, task) : task());
      return { value: checked(context.backend, 'result', address, name, result) };
    } catch (error) {
      return { error };
    }
  }

  /** While a method waits for one effect alone, only that effect can have changed the state. */
  #warnOfChange(effect: string, before: Draft): void {
    const { address, call } = this.run;
    const after = this.draft;
    const place = `${address.type}.${call.request.method}`;
    if (after?.at !== before.at || isSameData(before.state, after.state) || warned.has(place)) return;
    warned.add(place);
    warn(
      `The state changed while ${place} waited for the effect ${effect}. After a crash the effect is not run again, and such a change is lost. Return the value from the effect, and change the state after it.`,
      'SCRIBBLE_EFFECT_STATE',
    );
  }

  /** An error that the method has not waited for must neither end the process nor go unnoticed. */
  reportUnheeded(): void {
    const { address, call, context } = this.run;
    for (const [{ isHeeded }, error] of this.#failures) {
      const message = `A call or an effect that ${address.id}.${call.request.method} did not await has failed: ${messageOf(error)}`;
      if (!isHeeded) context.backend.report('call-failed', message, address.id);
    }
  }
}
