import type { Region, Role, State, Transition } from '../../../monitor/format/machine.js';
import type { Meter } from '../../project/determinise.js';
import { isReceive } from '../../project/steps.js';

/** One region of one role. */
export interface Thread {
  readonly index: number;
  readonly role: Role;
  readonly region: Region;
  /** The index of the role's root thread. */
  readonly root: number;
  parent?: Thread;
}

export interface Move {
  readonly thread: Thread;
  readonly transition: Transition;
}

export interface Configuration {
  /** For each thread, the index of its state, or -1 while it is not running. */
  readonly at: readonly number[];
  /** The sends that wait in each channel that holds any. */
  readonly channels: ReadonlyMap<string, readonly Move[]>;
}

const isSend = ({ action }: Transition): boolean => action === 'send' || action === 'connect';

export function channelOf({ thread: { role, region }, transition }: Move): string {
  const { peer, lane = 0 } = transition;
  return isReceive(transition) ? `${peer} ${role.name} ${region.lane}` : `${role.name} ${peer} ${lane}`;
}

/** All roles' machines, joined by FIFO channels. Blocks run their bodies: nobody interrupts, and nobody crashes. */
export class System {
  readonly threads: Thread[] = [];

  constructor(
    roles: readonly Role[],
    private readonly spend: Meter,
  ) {
    for (const role of roles) {
      const root = this.threads.length;
      role.regions.forEach((region, offset) => this.threads.push({ index: root + offset, role, region, root }));
    }
    for (const thread of this.threads) {
      for (const state of thread.region.states) for (const child of this.#inside(thread, state)) child.parent = thread;
    }
  }

  initial(): Configuration {
    const at = this.threads.map(() => -1);
    for (const thread of this.threads) if (thread.index === thread.root) this.#arrive(at, thread, 0);
    return { at, channels: new Map() };
  }

  stateOf({ at }: Pick<Configuration, 'at'>, thread: Thread): State | undefined {
    return thread.region.states[at[thread.index]!];
  }

  /** What the thread's state allows, whether or not the messages are there. */
  options(configuration: Configuration, thread: Thread): Move[] {
    const state = this.stateOf(configuration, thread);
    return state?.kind === 'action' ? state.transitions.map((transition) => ({ thread, transition })) : [];
  }

  enabled({ channels }: Configuration, move: Move): boolean {
    if (!isReceive(move.transition)) return true;
    const head = channels.get(channelOf(move))?.[0]!.transition;
    return head?.label === move.transition.label && (head.action === 'send') === (move.transition.action === 'receive');
  }

  after(configuration: Configuration, move: Move): Configuration {
    const at = [...configuration.at];
    const channels = new Map(configuration.channels);
    const channel = channelOf(move);
    const waiting = channels.get(channel) ?? [];
    if (isSend(move.transition)) channels.set(channel, [...waiting, move]);
    else if (isReceive(move.transition) && waiting.length > 1) channels.set(channel, waiting.slice(1));
    else if (isReceive(move.transition)) channels.delete(channel);
    this.#arrive(at, move.thread, move.transition.to);
    return { at, channels };
  }

  keyOf({ at, channels }: Configuration): string {
    const queues = [...channels].map(([name, sends]) => {
      this.spend(sends.length);
      return `${name} ${sends.map(({ transition }) => `${transition.action}:${transition.label}`).join()}`;
    });
    this.spend(at.length);
    return `${at.join()};${queues.sort().join(';')}`;
  }

  #inside({ root }: Thread, state: State): Thread[] {
    const regions = state.kind === 'parallel' ? state.branches : 'body' in state ? [state.body] : [];
    return regions.map((index) => this.threads[root + index]!);
  }

  /** Enters blocks on reaching them, and leaves those whose threads have all ended. */
  #arrive(at: number[], thread: Thread, index: number): void {
    this.#enter(at, thread, index);
    for (let outer = thread.parent; outer && this.#done(at, outer); outer = outer.parent) {
      this.#enter(at, outer, this.#leave(at, outer));
    }
  }

  #enter(at: number[], thread: Thread, index: number): void {
    for (let next = index; ; next = this.#leave(at, thread)) {
      this.spend(1);
      at[thread.index] = next;
      for (const child of this.#inside(thread, this.stateOf({ at }, thread)!)) this.#enter(at, child, 0);
      if (!this.#done(at, thread)) return;
    }
  }

  #done(at: readonly number[], thread: Thread): boolean {
    const children = this.#inside(thread, this.stateOf({ at }, thread)!);
    return children.length > 0 && children.every((child) => this.stateOf({ at }, child)?.kind === 'end');
  }

  #leave(at: number[], thread: Thread): number {
    const state = this.stateOf({ at }, thread)!;
    for (const child of this.#inside(thread, state)) at[child.index] = -1;
    return (state as State & { next: number }).next;
  }
}
