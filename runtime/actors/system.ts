import type { ActorPort, Answer, OutsideCall, Receipt } from '../core/actor-port.js';
import { DependencyGraph } from '../core/dependency-graph.js';
import { ActorError } from '../core/errors.js';
import { Holds } from '../core/holds.js';
import type { Address } from '../core/reference.js';
import type { Telemetry } from '../core/telemetry.js';
import type { Backend } from './backend.js';
import type { Directory } from './directory.js';
import { Outside } from './outside.js';
import type { Asker } from './request.js';
import type { Sites } from './services.js';
import { checked } from './values.js';

/** Where the calls of the outside go: to actors in memory, or through a store. */
export interface Gateway extends Pick<Backend, 'weigh'>, Sites {
  submit(call: OutsideCall, asker: Asker): void;
  /** Gives a function that submits the call. For `life` milliseconds, one with the same name in any process has its answer. */
  claim(call: OutsideCall, name: string, life: number): Promise<() => Promise<Answer>>;
  forget(receipt: Receipt): void;
  withdraw(call: OutsideCall): void;
  /** Lets `close` give a transaction a little time. */
  track(transaction: Promise<unknown>): void;
  idle(): Promise<void>;
}

/** The named actors of a system, as the outside and its roles call them. */
export class Actors implements ActorPort {
  readonly outside: Outside = new Outside(this);
  readonly holds: Holds = new Holds();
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
    return answerTo(call, this.gateway);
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

export function answerTo(call: OutsideCall, gateway: Pick<Gateway, 'submit'>): Promise<Answer> {
  return new Promise((resolve, refuse) => {
    const answer: Asker['answer'] = (outcome, fingerprint) => resolve({ outcome, ...(fingerprint && { fingerprint }) });
    gateway.submit(call, { answer, refuse });
  });
}

export function closed({ id }: Address, method: string, fate: string): ActorError {
  return new ActorError('closed', id, `${id}.${method} ${fate}: the system was closed.`);
}
