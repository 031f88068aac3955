import type { Outcome } from '../core/actor-port.js';
import type { Dispatch, Vertex } from '../core/dependency-graph.js';
import type { Request } from './request.js';

/** The state of an actor that has had no call. */
export const NO_STATE: unique symbol = Symbol('no state');

/** A call of the same chain came back to the actor, and has changed its state. */
export interface Reentry {
  readonly kind: 'reentry';
  /** How many events the waiting call had been given by then. */
  readonly at: number;
  readonly before: unknown;
  readonly after: unknown;
  /** These two let its change be made again, if the waiting call throws. */
  readonly request: Request;
  readonly entries: readonly Entry[];
}

/** What a call is given from elsewhere. A call that runs again is given the same, in the same order. */
export type Event = Reentry | { readonly kind: 'outcome'; readonly step: string; readonly outcome: Outcome };

/** What a call has done or has been given. A step is a call, a query or an effect that it makes. */
export type Entry =
  | Event
  /** The state that a re-entrant call began with. */
  | { readonly kind: 'base'; readonly state: unknown }
  /** The request of this step has been sent. */
  | { readonly kind: 'sent'; readonly step: string };

/** The state of a call when it last sent a request, and how many events it had been given. */
export interface Draft {
  readonly state: unknown;
  readonly at: number;
}

/** Why a call to an actor is parked. */
export interface ParkedCall {
  /** It keeps ending its process, it no longer does what it did before, or the code cannot run it. */
  readonly reason: 'kills-process' | 'replay-mismatch' | 'unknown-method' | 'migration-failed';
  /** Says more. */
  readonly message: string;
}

/** One run of a call's method, as its actor sees it. */
export interface Run {
  /** It has been given an event, and may not have got as far as that takes it. */
  readonly isSettling: boolean;
  /** The state as it has it now. Throws unless that is plain data. */
  draft(): Draft;
  reentered(reentry: Reentry): void;
  /** It has a new event, or is the actor's innermost call again. */
  proceed(): void;
  abandon(): void;
}

/** What a call has done so far. Most calls make no step, and have none. */
export class CallRecord {
  readonly entries: Entry[] = [];
  readonly events: Event[] = [];
  /** The steps whose requests have not been answered. */
  readonly open: Set<string> = new Set();
  draft: Draft | undefined;

  static of(entries: readonly Entry[]): CallRecord {
    const record = new CallRecord();
    for (const entry of entries) record.add(entry);
    return record;
  }

  add(entry: Entry): void {
    this.entries.push(entry);
    if (entry.kind === 'sent') this.open.add(entry.step);
    else if (entry.kind === 'reentry') this.events.splice(entry.at, 0, entry);
    else if (entry.kind === 'outcome') {
      this.open.delete(entry.step);
      this.events.push(entry);
    }
  }
}

/** A request that an actor has accepted, until it is committed. It outlives the runs of its method. */
export class Call {
  /** The next in the actor's queue, or the one that this has re-entered. */
  next: Call | undefined;
  /** The state that it begins with. */
  base: unknown;
  record: CallRecord | undefined;
  run: Run | undefined;
  /** It waits for leave to run, is parked, or has been taken out of the queue. */
  hold: 'admission' | 'withdrawn' | ParkedCall | undefined;
  /** What somebody has decided for it while it was parked. */
  verdict: 'force' | 'drop' | undefined;
  /** Its own calls are not to be made ahead of the store. */
  isCautious = false;
  /** How it was sent, if a rollback could undo that. */
  dispatch: Dispatch | undefined;
  /** What it is part of in the dependency graph: a version of its actor or, for a query, the call of whoever asks. */
  vertex: Vertex | undefined;

  constructor(
    readonly request: Request,
    /** Its place in the order of arrival. */
    readonly seq: number,
  ) {}

  get parked(): ParkedCall | undefined {
    return typeof this.hold === 'object' ? this.hold : undefined;
  }

  /** Others may have seen its work, so no call of another chain may come between its parts. */
  get hasBegun(): boolean {
    return this.record !== undefined || this.request.tail === 'self';
  }

  /** Whether that call waits for this one. */
  descendsFrom({ request: { id } }: Call): boolean {
    return this.request.chain.some(({ call }) => call === id);
  }
}

/** A linked list, as an empty one has to be small and a long one quick. */
export class CallQueue {
  size = 0;
  #first: Call | undefined;
  #last: Call | undefined;

  get first(): Call | undefined {
    return this.#first;
  }

  *[Symbol.iterator](): Generator<Call> {
    for (let call = this.#first; call; call = call.next) yield call;
  }

  push(call: Call): void {
    if (this.#last) this.#last.next = call;
    else this.#first = call;
    this.#last = call;
    this.size++;
  }

  unshift(call: Call): void {
    call.next = this.#first;
    this.#first = call;
    this.#last ??= call;
    this.size++;
  }

  shift(): Call | undefined {
    const call = this.#first;
    if (!call) return undefined;
    this.#first = call.next;
    call.next = undefined;
    if (!this.#first) this.#last = undefined;
    this.size--;
    return call;
  }
}
