import type { ActorPort, Answer, Outcome, OutsideCall, Receipt } from '../core/actor-port.js';
import { copyFor } from '../core/copy.js';
import { ActorError } from '../core/errors.js';
import { referenceTo, type Address, type Holder, type Reference } from '../core/reference.js';
import { guarded } from '../core/telemetry-guard.js';
import type { Telemetry } from '../core/telemetry.js';
import type { Backend } from './backend.js';
import type { Directory } from './directory.js';
import { checked } from './values.js';

/** Where the calls of the outside go: to actors in memory, or through a store. */
export interface Gateway extends Pick<Backend, 'weigh'> {
  /** Calls one of the two back, and may do so at once. `refuse` is for a call that the actor has not been given. */
  submit(
    call: OutsideCall,
    answer: (outcome: Outcome, fingerprint?: string) => void,
    refuse: (error: unknown) => void,
  ): void;
  forget(receipt: Receipt): void;
}

/** The named actors of a system, as the outside and its roles call them. */
export class Actors implements ActorPort {
  readonly outside: Holder = new Outside(this, false);
  readonly telling: Holder = new Outside(this, true);
  /** Set as soon as the system has its network. */
  gateway!: Gateway;

  constructor(
    readonly directory: Directory,
    readonly telemetry: Telemetry | undefined,
  ) {}

  addressOf(target: unknown, key?: unknown): Address {
    return this.directory.addressOf(target, key);
  }

  resolve(address: Address): Address {
    return this.directory.resolve(address);
  }

  argumentsFor(target: Address, method: string, args: unknown[]): unknown[] {
    return checked(this.gateway, 'arguments', target, method, args);
  }

  submit(call: OutsideCall): Promise<Answer> {
    return new Promise((resolve, reject) =>
      this.gateway.submit(
        call,
        (outcome, fingerprint) => resolve({ outcome, ...(fingerprint && { fingerprint }) }),
        reject,
      ),
    );
  }

  forget(receipt: Receipt): void {
    this.gateway.forget(receipt);
  }
}

/** Holds the references of code that is neither a role nor an actor. */
class Outside implements Holder {
  constructor(
    readonly actors: Actors,
    readonly isTelling: boolean,
  ) {}

  refer(target: Address): Reference {
    return referenceTo(this.actors.resolve(target), this);
  }

  invoke(target: Address, method: string, given: unknown[]): Promise<unknown> {
    const { actors, isTelling: isTell } = this;
    const { telemetry } = actors;
    return new Promise((resolve, reject) => {
      const args = actors.argumentsFor(target, method, given);
      const trace = telemetry && guarded(telemetry, () => telemetry.carrier?.());
      const answer = (outcome: Outcome): void =>
        'value' in outcome ? resolve(copyFor(this, outcome.value)) : reject(outcome.error);
      actors.gateway.submit({ target, method, args, isTell, trace }, answer, reject);
    });
  }
}

export function closed({ id }: Address, method: string, fate: string): ActorError {
  return new ActorError('closed', id, `${id}.${method} ${fate}: the system was closed.`);
}
