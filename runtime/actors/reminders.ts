import type { Context, Keeper, Reminder } from './backend.js';
import type { Call } from './call.js';
import { NO_CHAIN, type Request } from './request.js';

export interface Reminded {
  readonly context: Context;
  readonly keeper: Keeper | undefined;
  /** The parked calls that hold up no other. */
  readonly aside: readonly Call[] | undefined;
  readonly timeline: { pin(): void } | undefined;
  enqueue(request: Request): Call;
  /** For a call that has not begun. */
  withdraw(call: Call): void;
}

/** The reminders of one actor that is in memory. */
export class Reminders {
  readonly #set = new Map<string, { readonly reminder: Reminder; readonly cancel: () => void }>();
  /** By the name of its reminder, each call that is in the queue. */
  readonly waiting: Map<string, Call> = new Map();

  constructor(readonly actor: Reminded) {}

  /** In milliseconds since 1970. */
  get nextDue(): number {
    return [...this.#set.values()].reduce((first, { reminder }) => Math.min(first, reminder.due), Infinity);
  }

  get(name: string): Reminder | undefined {
    return this.#set.get(name)?.reminder;
  }

  all(): Map<string, Reminder> {
    return new Map([...this.#set].map(([name, { reminder }]) => [name, reminder]));
  }

  /** It has a call that has not begun. */
  hasFired(name: string): boolean {
    return this.#unstarted(name).length > 0;
  }

  /** Sets, replaces or forgets one. A call of the earlier one that is still in the queue goes with it. */
  change(name: string, reminder: Reminder | undefined): void {
    const unstarted = this.#unstarted(name);
    this.waiting.delete(name);
    for (const call of unstarted) this.actor.withdraw(call);
    if (reminder || this.#set.has(name)) this.#keep(name, reminder);
  }

  /** For one that the store has. */
  start(name: string, reminder: Reminder): void {
    const { clock, backend } = this.actor.context;
    const cancel = clock.at(clock.now() + reminder.due - backend.now(), () => this.#fire(name, reminder));
    this.#set.set(name, { reminder, cancel });
  }

  stop(): void {
    for (const { cancel } of this.#set.values()) cancel();
    this.#set.clear();
  }

  /** After a takeover there may be two: one that had begun, and the one behind it. */
  #unstarted(name: string): Call[] {
    const waiting = this.waiting.get(name);
    const parked = this.actor.aside?.filter(({ request }) => request.reminder === name) ?? [];
    return waiting ? [waiting, ...parked] : parked;
  }

  #keep(name: string, reminder: Reminder | undefined): void {
    this.#set.get(name)?.cancel();
    this.#set.delete(name);
    if (reminder) this.start(name, reminder);
    this.actor.keeper?.reminded(name, reminder);
  }

  /** Times that were missed make one call together, and the next stays on the beat. */
  #fire(name: string, reminder: Reminder): void {
    const { backend, directory } = this.actor.context;
    const { method, args, due, every } = reminder;
    // The clock does not go back.
    this.actor.timeline?.pin();
    const beats = every && Math.max(0, Math.floor((backend.now() - due) / every)) + 1;
    this.#keep(name, beats ? { ...reminder, due: due + beats * every } : undefined);
    if (this.hasFired(name)) return;
    const id = directory.newId();
    this.actor.enqueue({ id, method, args, chain: NO_CHAIN, replyTo: undefined, trace: undefined, reminder: name });
  }
}
