import type { Disturbances } from '../actors/backend.js';
import { LOCAL } from '../actors/collection/memory-edges.js';
import { LocalActors } from '../actors/local.js';
import { reporterOf, type Report } from '../core/incidents.js';
import { checkNames, OPTIONS, type Options } from '../core/options.js';
import { randomHex } from '../core/platform.js';
import type { LiveSession } from '../sessions/live-session.js';
import type { SessionOptions } from '../sessions/session.js';
import { openLocally } from './local-opening.js';
import type { Network, Opening } from './network.js';
import { checkStoreOptions } from './preflight.js';
import { LiveSystem, type System } from './system.js';

/** Makes a system that runs sessions in this process. */
export function createSystem(options: Options = {}): System {
  return localSystem(options, undefined);
}

export function localSystem(options: Options, disturbances: Disturbances | undefined): System {
  checkNames('createSystem', options, OPTIONS);
  return new LiveSystem(options, (system) => new LocalNetwork(system, disturbances));
}

/** This process alone, in which anything can be sent and every protocol can run. */
class LocalNetwork implements Network {
  readonly name = LOCAL;
  readonly hasPeers = false;
  readonly hasStore = false;
  readonly actors: LocalActors;
  readonly report: Report;
  readonly #prefix = randomHex(6);

  constructor(
    readonly system: LiveSystem<Network>,
    disturbances: Disturbances | undefined,
  ) {
    this.actors = new LocalActors(system.environment, disturbances);
    this.report = reporterOf(undefined, system.settings.telemetry);
  }

  newId(outermost?: string): string {
    const serial = this.system.nextSerial();
    // Joining gives a flat string, a third the size of a concatenated one.
    return outermost === undefined ? [this.#prefix, serial].join('-') : [outermost, serial].join('/');
  }

  checkProtocol(): void {}

  checkOptions(options: SessionOptions): void {
    checkStoreOptions(options, false);
  }

  checkValue(): void {}

  find(): undefined {}

  waitingIn(): Promise<Record<string, never>> {
    return Promise.resolve({});
  }

  offersChanged(): void {}

  open(session: LiveSession, opening: Opening): void {
    openLocally(session, this.system.registry, opening);
  }

  async close(undone: () => Promise<unknown>): Promise<void> {
    for (const session of this.system.sessions()) session.cancel('the system was closed');
    // An `undo` may call an actor.
    await undone();
    await this.actors.collectLast();
    this.actors.close();
  }
}
