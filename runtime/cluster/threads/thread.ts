import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import type { Report } from '../../core/incidents.js';
import { allow } from '../../core/retry.js';
import type { StoreConnection } from '../../durability/store.js';
import type { Broker, BrokerConnection } from '../broker/broker.js';
import type { Tuning } from '../options.js';
import { Channel } from './channel.js';
import { memberModule } from './options.js';
import type { Briefing, Parent, Thread } from './terms.js';

/**
 * A thread inherits no loader, so it has to register those for TypeScript. Under a loader, `import` and `require` give
 * different copies of this package, so the member is loaded in the same way as the user's module.
 */
const BOOTSTRAP = `
import('node:worker_threads').then(async ({ workerData: { briefing, entry, loaders } }) => {
  for (const loader of loaders) (await import(loader)).register();
  const [{ createRequire }, { fileURLToPath }] = [await import('node:module'), await import('node:url')];
  const exported = await import(briefing.module);
  const required = createRequire(entry).cache[(await import('node:fs')).realpathSync(new URL(briefing.module))];
  const { host } = required ? createRequire(entry)(fileURLToPath(entry)) : await import(entry);
  await host(required ? required.exports : exported);
});`;

/** Milliseconds. A thread reports four times a second. */
const LEAST_SILENCE = 2000;

export interface Shared {
  readonly module: string;
  readonly tuning: Tuning;
  readonly store: StoreConnection;
  readonly broker: Broker | undefined;
  readonly report: Report;
}

/** One worker thread that is a member of the cluster, as its parent sees it. */
export class MemberThread {
  /** Rejects if it ends before it has joined. */
  readonly joined: Promise<void>;
  /** Resolves when it has ended and has left nothing behind, with what it threw if anything. */
  readonly ended: Promise<unknown>;
  readonly #worker: Worker;
  readonly #channel: Channel<Thread>;
  readonly #watches = new Map<number, () => void>();
  /** By address. It has a new one each time that it joins. */
  readonly #inboxes = new Map<string, BrokerConnection>();
  #process: string | undefined;
  #arrivals = 0;
  #worked: number | undefined;
  /** For how many milliseconds it has not reported. */
  #silence = 0;
  #thrown: unknown;

  constructor(
    readonly shared: Shared,
    name: string,
  ) {
    const { module, store, broker } = shared;
    const { telemetry: _own, ...tuning } = shared.tuning;
    const methods = Object.entries(store).flatMap(([key, value]) =>
      typeof value === 'function' && key !== 'watch' && key !== 'close' ? key : [],
    );
    const briefing: Briefing = {
      module,
      tuning: { ...tuning, name },
      store: { id: store.id, format: store.format },
      methods,
      hasBroker: !!broker,
    };
    const worker = (this.#worker = new Worker(BOOTSTRAP, {
      eval: true,
      workerData: { briefing, entry: memberModule(), loaders: loadersFor(module) },
    }));
    let onJoined = (): void => {};
    worker.on('error', (error) => (this.#thrown = error));
    this.ended = new Promise<number>((resolve) => worker.on('exit', resolve)).then(async (code) => {
      await allow(tuning.lease, this.#cleanUp());
      return this.#thrown ?? new Error(`it exited with the code ${code}`);
    });
    this.joined = new Promise((resolve, reject) => {
      onJoined = resolve;
      void this.ended.then(reject);
    });
    this.#channel = new Channel(worker, this.#services(onJoined));
  }

  #services(onJoined: () => void): Parent {
    const { store, broker, report } = this.shared;
    const call = (target: object, method: string, args: unknown[]): unknown =>
      Reflect.apply(Reflect.get(target, method) as () => unknown, target, args);
    return {
      store: (method, args) => {
        if (method === 'acquire') this.#process = args[0] as string;
        return call(store, method, args);
      },
      watch: (id, unit) =>
        void this.#watches.set(
          id,
          store.watch(unit, () => this.#channel.tell('changed', id)),
        ),
      unwatch: (id) => void (this.#watches.get(id)!(), this.#watches.delete(id)),
      open: async (inbox) => {
        const { address } = inbox;
        const line = await broker!.open({
          ...inbox,
          // A buffer may be a small view of a large pool, all of which would be copied.
          receive: (packet) => this.#channel.tell('receive', address, new Uint8Array(packet)),
          disconnected: (reason) => this.#channel.tell('disconnected', address, reason),
          lost: () => this.#channel.tell('lost', address),
        });
        this.#inboxes.set(address, line);
      },
      broker: (address, method, args) => {
        const line = this.#inboxes.get(address);
        if (method === 'close') this.#inboxes.delete(address);
        return line && call(line, method, method === 'setAside' ? [Buffer.from(args[0] as Uint8Array), args[1]] : args);
      },
      report: ({ code, message, session, actor }) => report(code, message, session, actor),
      joined: () => {
        this.#worked = this.#worker.performance.eventLoopUtilization().active;
        onJoined();
      },
      count: (arrivals) => void ([this.#arrivals, this.#silence] = [this.#arrivals + arrivals, 0]),
    };
  }

  /** Since the last call: how many messages it has had, and for how many milliseconds it has worked. */
  measure(): [arrivals: number, worked: number] {
    if (this.#worked === undefined) return [0, 0];
    const { active } = this.#worker.performance.eventLoopUtilization();
    const measured: [number, number] = [this.#arrivals, Math.max(0, active - this.#worked)];
    [this.#arrivals, this.#worked] = [0, active];
    return measured;
  }

  /** Call it every so many milliseconds. A thread that has long been fenced off may never come back by itself. */
  endIfStuck(interval: number): void {
    const limit = Math.max(2 * this.shared.tuning.lease, LEAST_SILENCE);
    if (this.#worked === undefined || (this.#silence += interval) <= limit) return;
    this.#thrown ??= new Error(`a method has blocked its event loop for more than ${limit} ms`);
    void this.#worker.terminate();
  }

  /** It hands its actors over, unless a method never lets it. */
  async close(): Promise<void> {
    const closed = this.joined.then(() => Promise.race([this.#channel.ask('close'), this.ended]));
    await allow(3 * this.shared.tuning.lease, closed);
    await this.#worker.terminate();
    await this.ended;
  }

  /** The others need not wait for the lease of a thread that is known to have ended. */
  async #cleanUp(): Promise<void> {
    for (const stop of this.#watches.values()) stop();
    if (this.#process !== undefined) await this.shared.store.release(this.#process).catch(() => {});
    await Promise.all([...this.#inboxes.values()].map((line) => line.close()));
  }
}

/** Those of `tsx`, if the module is in TypeScript and its project has that. */
function loadersFor(module: string): string[] {
  if (!/\.[cm]?tsx?$/.test(new URL(module).pathname)) return [];
  try {
    // Only `require` can resolve from another module's place, but the CommonJS build of tsx cannot register its hooks.
    const paths = ['tsx/esm/api', 'tsx/cjs/api'].map((name) => createRequire(module).resolve(name));
    return paths.map((path) => pathToFileURL(path.replace(/\.cjs$/, '.mjs')).href);
  } catch {
    return [];
  }
}
