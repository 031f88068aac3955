import type { Answer, OutsideCall } from '../../core/actor-port.js';
import type { Address } from '../../core/reference.js';
import type { LiveActorSystem } from '../../system/actor-system.js';
import { CALL_LIFE, type CallFrame } from '../frames.js';

/** The calls of one connection. They are prepared side by side, and reach their actors in the order of their frames. */
export class Calls {
  /** Resolves when the latest has been sent or refused. */
  #latest: Promise<unknown> = Promise.resolve();

  constructor(
    readonly system: LiveActorSystem,
    readonly client: string,
  ) {}

  /** `allowed` gives the actor, once the call is authorized. */
  async make(frame: CallFrame, allowed: Promise<Address>): Promise<unknown> {
    const sent = Promise.allSettled([this.#prepare(frame, allowed), this.#latest]).then(([prepared]) => {
      if (prepared.status === 'rejected') throw prepared.reason;
      return { answer: prepared.value() };
    });
    this.#latest = sent.then(ignore, ignore);
    const { outcome } = await (await sent).answer;
    if ('error' in outcome) throw outcome.error;
    return outcome.value;
  }

  /** A method runs once, however often and wherever the client repeats its frame. A query may run again. */
  async #prepare({ id, type, method, args }: CallFrame, allowed: Promise<Address>): Promise<() => Promise<Answer>> {
    const [{ actors }, target] = [this.system, await allowed];
    const call: OutsideCall = {
      target,
      method,
      args: actors.argumentsFor(target, method, args),
      isTell: type === 'tell',
    };
    if (target.signature!.queries.has(method)) return () => actors.submit(call);
    return actors.gateway.claim(call, `${this.client}-${id}`, CALL_LIFE);
  }
}

const ignore = (): void => {};
