import { addressWithId } from '../core/reference.js';
import { RunQueue } from '../core/run-queue.js';
import { Activation, type Residence } from './activation.js';
import type { Backend, Context, Environment } from './backend.js';
import { Deadlocks } from './deadlocks.js';
import type { Probe } from './request.js';

/** The actors that are in the memory of this process. */
export class Host implements Residence {
  readonly context: Context;
  readonly queue: RunQueue = new RunQueue();
  readonly deadlocks: Deadlocks;
  /** By `Type/key`. */
  readonly activations: Map<string, Activation> = new Map();

  constructor(environment: Environment, backend: Backend) {
    this.context = { ...environment, backend };
    this.deadlocks = new Deadlocks(this.context);
  }

  /** For an actor of a type that this process hosts. */
  activate(id: string): Activation {
    const { type } = addressWithId(id);
    const definition = this.context.directory.hosted.get(type)!;
    const activation = new Activation(this, addressWithId(id, definition), definition);
    this.activations.set(id, activation);
    return activation;
  }

  /** Says whether its actor is here. Never at once, as a cycle may be long. */
  probe(probe: Probe, afar: boolean): boolean {
    const activation = this.activations.get(probe.at.actor);
    if (activation) this.queue.soon(() => this.deadlocks.hear(activation, probe, afar));
    return activation !== undefined;
  }

  stop(): void {
    for (const activation of this.activations.values()) activation.stop();
    this.activations.clear();
  }
}
