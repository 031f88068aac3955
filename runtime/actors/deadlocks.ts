// A call ends only after the calls that it has made, and a request waits for the call that has its actor. So a cycle of
// such waits can never end by itself. Probes find it, in one process or across many, and its latest request is refused.
import { ActorError } from '../core/errors.js';
import type { Address } from '../core/reference.js';
import type { Context } from './backend.js';
import type { Call } from './call.js';
import type { Probe } from './request.js';

/** A request is probed across processes after 1, 2, 4 and 8 ticks, and then after every so many. */
const MOST_TICKS_BETWEEN_PROBES = 16;

export interface Blocker {
  readonly address: Address;
  /** The call with this id, if it has begun and not ended. */
  running(id: string): Call | undefined;
  refuse(call: Call, error: ActorError): void;
}

interface Wait {
  ticks: number;
  /** The latest probe that came through it. */
  probe: string | undefined;
}

/** The requests in this process that wait for an actor while other calls wait for them. */
export class Deadlocks {
  readonly #waits = new Map<Blocker, Map<Call, Wait>>();
  readonly #unprobed: [Blocker, Call][] = [];

  constructor(readonly context: Context) {}

  get hasWaits(): boolean {
    return this.#waits.size > 0;
  }

  add(actor: Blocker, call: Call): void {
    const waits = this.#waits.get(actor) ?? new Map<Call, Wait>();
    this.#waits.set(actor, waits.set(call, { ticks: 0, probe: undefined }));
    if (this.#unprobed.push([actor, call]) > 1) return;
    this.context.scheduler.defer(() => {
      for (const [actor, call] of this.#unprobed.splice(0)) this.#launch(actor, call, false);
    });
  }

  delete(actor: Blocker, call: Call): void {
    const waits = this.#waits.get(actor);
    if (waits?.delete(call) && waits.size === 0) this.#waits.delete(actor);
  }

  /** In one process, the request that closes a cycle is its latest and finds it. Across processes, time has to. */
  tick(): void {
    for (const [actor, waits] of this.#waits) {
      for (const [call, wait] of waits) {
        const ticks = ++wait.ticks;
        if ((ticks & (ticks - 1)) === 0 || ticks % MOST_TICKS_BETWEEN_PROBES === 0) this.#launch(actor, call, true);
      }
    }
  }

  hear(actor: Blocker, probe: Probe, afar: boolean): void {
    const awaited = actor.running(probe.at.call);
    for (const [call, wait] of (awaited && this.#waits.get(actor)) ?? []) {
      const { id } = call.request;
      if (call.descendsFrom(awaited!) || wait.probe === probe.id) continue;
      wait.probe = probe.id;
      // Only the greatest of a cycle is refused, so that one is left to a probe of its own, which need not wait.
      if (id > probe.origin) wait.ticks = 0;
      else if (id === probe.origin) actor.refuse(call, deadlock(actor.address.id, probe.path));
      else this.#follow(actor, call, probe, afar);
    }
  }

  #launch(actor: Blocker, call: Call, afar: boolean): void {
    if (!this.#waits.get(actor)?.has(call)) return;
    this.#follow(actor, call, { id: this.context.directory.newId(), origin: call.request.id, path: [] }, afar);
  }

  #follow({ address }: Blocker, { request }: Call, probe: Omit<Probe, 'at'>, afar: boolean): void {
    let path = [`${address.id}.${request.method}`, ...probe.path];
    for (const at of request.chain.toReversed()) {
      path = [`${at.actor}.${at.method}`, ...path];
      this.context.backend.probe({ ...probe, at, path }, afar);
    }
  }
}

function deadlock(actor: string, path: readonly string[]): ActorError {
  const message =
    `${path.at(-1)} was not run, as it would wait for ever: ${[...path, path[0]].join(' → ')}, where each waits for the next. ` +
    'Make one of these calls a tell or a tail call, or call the actors in one order everywhere.';
  return new ActorError('deadlock', actor, message);
}
