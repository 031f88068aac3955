// The references of code that is neither a role nor an actor.
import type { Outcome, OutsideCall } from '../core/actor-port.js';
import { copyFor } from '../core/copy.js';
import type { Hold, Holds } from '../core/holds.js';
import { isUnnamedKey, referenceTo, type Address, type Holder, type Reference } from '../core/reference.js';
import { guarded } from '../core/telemetry-guard.js';
import type { Carrier, Telemetry } from '../core/telemetry.js';
import type { Asker } from './request.js';
import { outsideCall } from './transactions/refusals.js';

/** The named actors of a system, as the outside calls them. */
interface Callee {
  readonly telemetry: Telemetry | undefined;
  readonly holds: Holds;
  readonly enclosure: 'tx' | 'q' | undefined;
  readonly gateway: { submit(call: OutsideCall, asker: Asker): void };
  resolve(address: Address): Address;
  argumentsFor(target: Address, method: string, args: unknown[]): unknown[];
}

export class Outside implements Holder {
  constructor(readonly actors: Callee) {}

  refer(target: Address): Reference {
    const address = this.actors.resolve(target);
    return referenceTo(address, isUnnamedKey(address.key) ? new Holding(this, address.id) : this);
  }

  /** `original` stays alive for as long as what this gives. */
  telling(target: Address, original: unknown): Reference {
    const teller = { original, invoke: (...call: Parameters<Holder['invoke']>) => this.invoke(...call, true) };
    return referenceTo(target, teller);
  }

  invoke(target: Address, method: string, given: unknown[], isTell = false): Promise<unknown> {
    const { actors } = this;
    const { telemetry } = actors;
    if (actors.enclosure) throw outsideCall(target.id, method, actors.enclosure);
    const result = new Result(this);
    try {
      const args = actors.argumentsFor(target, method, given);
      actors.gateway.submit({ target, method, args, isTell, trace: telemetry && activeIn(telemetry) }, result);
    } catch (error) {
      result.refuse(error);
    }
    return result.promise();
  }
}

/** Stands behind one reference to an unnamed actor, and keeps that alive until it is released or JavaScript collects it. */
export class Holding {
  readonly hold: Hold;

  constructor(
    readonly outside: Outside,
    actor: string,
  ) {
    this.hold = outside.actors.holds.open('', this).add(actor);
  }

  invoke(target: Address, method: string, args: unknown[]): Promise<unknown> {
    return this.outside.invoke(target, method, args);
  }

  release(): void {
    this.hold.release();
  }
}

const activeIn = (telemetry: Telemetry): Carrier | undefined => guarded(telemetry, () => telemetry.carrier?.());

/** Most calls in memory are answered at once, and a promise that is settled from its start costs far less. */
class Result implements Asker {
  #outcome: Outcome | undefined;
  #onOutcome: (() => void) | undefined;

  constructor(readonly holder: Holder) {}

  answer(outcome: Outcome): void {
    this.#outcome = outcome;
    this.#onOutcome?.();
  }

  refuse(error: unknown): void {
    this.answer({ error });
  }

  promise(): Promise<unknown> {
    const outcome = this.#outcome;
    if (!outcome) return this.#later();
    return 'value' in outcome ? Promise.resolve(copyFor(this.holder, outcome.value)) : Promise.reject(outcome.error);
  }

  #later(): Promise<unknown> {
    return new Promise((resolve) => (this.#onOutcome = () => resolve(this.promise())));
  }
}
