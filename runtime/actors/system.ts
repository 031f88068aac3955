import type { ActorPort, Answer, Outcome, OutsideCall, Receipt } from '../core/actor-port.js';
import { copyFor } from '../core/copy.js';
import { DependencyGraph } from '../core/dependency-graph.js';
import { ActorError } from '../core/errors.js';
import { referenceTo, type Address, type Holder, type Reference } from '../core/reference.js';
import { guarded } from '../core/telemetry-guard.js';
import type { Carrier, Telemetry } from '../core/telemetry.js';
import type { Backend } from './backend.js';
import type { Directory } from './directory.js';
import type { Sites } from './services.js';
import type { Asker } from './request.js';
import { outsideCall } from './transactions/refusals.js';
import { checked } from './values.js';

/** Where the calls of the outside go: to actors in memory, or through a store. */
export interface Gateway extends Pick<Backend, 'weigh'>, Sites {
  submit(call: OutsideCall, asker: Asker): void;
  forget(receipt: Receipt): void;
  withdraw(call: OutsideCall): void;
  /** Lets `close` give a transaction a little time. */
  track(transaction: Promise<unknown>): void;
}

/** The named actors of a system, as the outside and its roles call them. */
export class Actors implements ActorPort {
  readonly outside: Holder = new Outside(this, false);
  readonly telling: Holder = new Outside(this, true);
  readonly graph: DependencyGraph = new DependencyGraph();
  /** Set as soon as the system has its network. */
  gateway!: Gateway;
  /** While the function of a transaction or a watch runs up to its first `await`, what it has to call through. */
  enclosure: 'tx' | 'q' | undefined;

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
    return new Promise((resolve, refuse) => {
      const answer: Asker['answer'] = (outcome, fingerprint) =>
        resolve({ outcome, ...(fingerprint && { fingerprint }) });
      this.gateway.submit(call, { answer, refuse });
    });
  }

  /** Runs such a function. To follow it past an `await` would slow every promise of the process down. */
  enclose(name: 'tx' | 'q', code: (given: never) => unknown, given: object): unknown {
    const outer = this.enclosure;
    this.enclosure = name;
    try {
      return code(given as never);
    } finally {
      this.enclosure = outer;
    }
  }

  forget(receipt: Receipt): void {
    this.gateway.forget(receipt);
  }

  withdraw(call: OutsideCall): void {
    this.gateway.withdraw(call);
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

export function closed({ id }: Address, method: string, fate: string): ActorError {
  return new ActorError('closed', id, `${id}.${method} ${fate}: the system was closed.`);
}
