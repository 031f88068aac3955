import type { Region, Role, State, Transition } from '../../monitor/format/machine.js';

/** One region of one role. */
export interface Thread {
  index: number;
  role: Role;
  region: Region;
  /** The index of the role's root thread. */
  root: number;
  /** Its own lane and those of the regions around it. */
  lanes: number[];
}

export interface Configuration {
  /** The state of each thread, or -1 while it is not running. */
  at: number[];
  /** The labels that wait, for each sender and receiving thread. */
  queues: string[][];
  /** The lanes that an interrupt or a crash has cut short. */
  cut: number[];
}

export interface Move {
  to: Configuration;
  /** What each thread that moves has done, such as `send B item`. */
  events: [thread: number, event: string][];
  takesFrom?: number;
  /** The lane that this interrupt or crash cuts short. */
  cuts?: number;
}

/**
 * The machines of all roles, joined by FIFO channels that hold at most `capacity` messages. It shares no code with the
 * compiler or the monitors. It knows no scope inside a loop, and only one crash, which all roles notice at once.
 */
export class Composition {
  readonly threads: Thread[] = [];

  constructor(
    readonly roles: readonly Role[],
    private readonly capacity: number,
  ) {
    for (const role of roles) {
      const root = this.threads.length;
      for (const region of role.regions) {
        this.threads.push({ index: this.threads.length, role, region, root, lanes: [region.lane] });
      }
    }
    for (const thread of this.threads) {
      const children = thread.region.states.flatMap((state) => this.#children(thread, state));
      for (const child of children) child.lanes.push(...thread.lanes);
    }
  }

  start(): Configuration {
    const at = this.threads.map(() => -1);
    for (const thread of this.threads) if (thread.index === thread.root) this.#put(at, thread, 0);
    return { at, queues: this.roles.flatMap(() => this.threads.map(() => [])), cut: [] };
  }

  stateOf({ at }: Pick<Configuration, 'at'>, thread: Thread): State | undefined {
    return thread.region.states[at[thread.index]!];
  }

  channel(sender: string, receiver: Thread): number {
    return this.roles.findIndex(({ name }) => name === sender) * this.threads.length + receiver.index;
  }

  moves(from: Configuration): Move[] {
    return this.threads.flatMap((thread) => {
      const state = this.stateOf(from, thread);
      if (state?.kind === 'action') return state.transitions.flatMap((step) => this.#act(from, thread, step));
      if (state?.kind === 'try') return thread.role.name === state.roles[0] ? this.#tryMoves(from, thread, state) : [];
      if (state?.kind !== 'parallel' && state?.kind !== 'scope') return [];
      const moves = this.#hasFinished(from, thread) ? [this.#leave(from, [thread])] : [];
      if (state.kind === 'parallel') return moves;

      const { lane } = thread.role.regions[state.body]!;
      const interrupted = from.cut.includes(lane);
      if (state.throws.length > 0 || (interrupted && state.catches.length > 0)) {
        const move = this.#leave(interrupted ? from : { ...from, cut: [...from.cut, lane].sort() }, [thread]);
        moves.push(interrupted ? move : { ...move, cuts: lane });
      }
      return moves;
    });
  }

  #act(from: Configuration, thread: Thread, { action, peer, label, lane = 0, to }: Transition): Move[] {
    let { queues } = from;
    let takesFrom: number | undefined;
    if (action === 'send' || action === 'connect') {
      const channel = this.channel(thread.role.name, this.#threadOf(peer, lane));
      if (queues[channel]!.length === this.capacity) return [];
      queues = queues.with(channel, [...queues[channel]!, `${action === 'connect'} ${label}`]);
    } else if (action === 'receive' || action === 'accept') {
      takesFrom = this.channel(peer, thread);
      if (queues[takesFrom]![0] !== `${action === 'accept'} ${label}`) return [];
      queues = queues.with(takesFrom, queues[takesFrom]!.slice(1));
    }
    const at = [...from.at];
    this.#put(at, thread, to);
    return [{ to: { at, queues, cut: from.cut }, events: [[thread.index, `${action} ${peer} ${label}`]], takesFrom }];
  }

  /** The roles of a `try` leave it together, or switch to a handler together. */
  #tryMoves(from: Configuration, first: Thread, { roles, body, handlers }: State & { kind: 'try' }): Move[] {
    const { lane } = first.role.regions[body]!;
    const members = this.threads.filter((thread) => {
      const state = this.stateOf(from, thread);
      return state?.kind === 'try' && thread.role.regions[state.body]!.lane === lane;
    });
    if (members.length < roles.length) return [];
    const moves = members.every((thread) => this.#hasFinished(from, thread)) ? [this.#leave(from, members)] : [];
    if (from.cut.includes(lane)) return moves;

    for (const { region } of handlers) {
      const at = [...from.at];
      for (const { role } of members) {
        this.#put(at, this.#threadOf(role.name, lane), -1);
        this.#put(at, this.#threadOf(role.name, first.role.regions[region]!.lane), 0);
      }
      moves.push({ to: { ...from, at, cut: [...from.cut, lane].sort() }, events: [], cuts: lane });
    }
    return moves;
  }

  #hasFinished(from: Configuration, thread: Thread): boolean {
    const children = this.#children(thread, this.stateOf(from, thread));
    return children.every((child) => (this.stateOf(from, child)?.kind ?? 'end') === 'end');
  }

  #leave(from: Configuration, threads: Thread[]): Move {
    const at = [...from.at];
    const events: Move['events'] = [];
    for (const thread of threads) {
      const state = this.stateOf(from, thread) as State & { next: number };
      for (const child of this.#children(thread, state)) {
        if (this.stateOf(from, child)?.kind === 'end') events.push([child.index, 'end']);
      }
      events.push([thread.index, 'leave']);
      this.#put(at, thread, state.next);
    }
    return { to: { ...from, at }, events };
  }

  /** Stops the threads inside the old state, and starts those inside the new one. */
  #put(at: number[], thread: Thread, index: number): void {
    for (const child of this.#children(thread, this.stateOf({ at }, thread))) this.#put(at, child, -1);
    at[thread.index] = index;
    const state = this.stateOf({ at }, thread);
    const children = this.#children(thread, state);
    for (const child of state?.kind === 'try' ? children.slice(0, 1) : children) this.#put(at, child, 0);
  }

  #children({ root }: Thread, state: State | undefined): Thread[] {
    if (!state || !('next' in state)) return [];
    const handlers = state.kind === 'try' ? state.handlers.map(({ region }) => region) : [];
    const regions = state.kind === 'parallel' ? state.branches : [state.body, ...handlers];
    return regions.map((index) => this.threads[root + index]!);
  }

  #threadOf(name: string, lane: number): Thread {
    const thread = this.threads.find(({ role, region }) => role.name === name && region.lane === lane);
    if (!thread) throw new Error(`${name} has no region for lane ${lane}.`);
    return thread;
  }
}
