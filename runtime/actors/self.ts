import { UsageError } from '../core/errors.js';
import { atLeast, checkNames } from '../core/options.js';
import { referenceTo, type Address, type Holder, type Reference } from '../core/reference.js';
import type { EffectContext } from '../roles/messages.js';
import type { Context, Reminder } from './backend.js';
import { NAME } from './directory.js';
import type { Intents, Outgoing } from './intents.js';
import type { Tables } from './tables/tables.js';

/** The run that a `self` belongs to. Those that change something throw if it is a query's. */
export interface SelfHost extends Holder {
  readonly context: Context;
  readonly address: Address;
  readonly signal: AbortSignal;
  readonly tables: Tables;
  state: unknown;
  prepare(target: Address, method: string, args: unknown[]): Outgoing;
  /** With a deed, the run has to be one that may write. */
  intend(deed?: string): Intents;
  effect(name: string, run: (context: EffectContext) => unknown): Promise<unknown>;
  /** Gives what the children of this run are named after. */
  readonly spawner: string;
  adopt(child: string): void;
}

/** The `self` of a method or a query. It checks the form of what it is given, and its run does the rest. */
export class CallSelf {
  readonly #run: SelfHost;

  constructor(run: SelfHost) {
    this.#run = run;
  }

  static tablesOf(self: CallSelf): Tables {
    return self.#run.tables;
  }

  get key(): string {
    return this.#run.address.key;
  }

  get me(): Reference {
    return this.#run.refer(this.#run.address);
  }

  get state(): unknown {
    return this.#run.state;
  }

  set state(state: unknown) {
    this.#run.state = state;
  }

  get signal(): AbortSignal {
    return this.#run.signal;
  }

  get tables(): object {
    return this.#run.tables.byName;
  }

  ref(target: unknown, key?: unknown): Reference {
    return this.#run.refer(this.#addressOf(target, key));
  }

  tell(target: unknown): Reference {
    return this.#sending(
      this.#addressOf(target),
      (outgoing) => void this.#run.intend(`tell ${outgoing.target.id}`).tells.push(outgoing),
    );
  }

  tailCall(target: unknown): Reference {
    return this.#sending(this.#addressOf(target), (outgoing) => ((this.#run.intend().hasTailCall = true), outgoing));
  }

  remind(name: string, when: object): Reference {
    const run = this.#run;
    checkName(name);
    const times = timesOf(when, run.context.backend.now());
    run.intend().unnamed.add(name);
    return this.#sending(run.address, ({ method, args }) => this.#setReminder(name, { method, args, ...times }));
  }

  forget(name: string): void {
    checkName(name);
    this.#setReminder(name, undefined);
  }

  spawn(...args: unknown[]): Reference {
    const run = this.#run;
    const { directory, backend } = run.context;
    const child = directory.unnamed(args, run.spawner, run.intend('spawn an actor').children++);
    if (backend.knows(child.type) === false) throw directory.unknown(child);
    run.adopt(child.id);
    return run.refer(child);
  }

  #setReminder(name: string, reminder: Reminder | undefined): void {
    const { unnamed, reminders } = this.#run.intend('set or forget a reminder');
    unnamed.delete(name);
    reminders.set(name, reminder);
  }

  effect(name: string, run: (context: EffectContext) => unknown): Promise<unknown> {
    if (typeof name !== 'string' || typeof run !== 'function')
      return Promise.reject(new UsageError('`effect` takes a name and a function.'));
    return this.#run.effect(name, run);
  }

  #addressOf(target: unknown, key?: unknown): Address {
    return this.#run.context.directory.addressOf(target, key);
  }

  #sending(address: Address, send: (outgoing: Outgoing) => unknown): Reference {
    return referenceTo(address, { invoke: (...call) => send(this.#run.prepare(...call)) });
  }
}

function checkName(name: unknown): void {
  if (typeof name !== 'string' || !NAME.test(name))
    throw new UsageError('The name of a reminder must be 1 to 200 characters, none of them a control character.');
}

function timesOf(when: object, now: number): Pick<Reminder, 'due' | 'every'> {
  checkNames('A reminder', when, ['after', 'at', 'every']);
  const { after, at, every } = (when ?? {}) as { after?: number; at?: Date | number; every?: number };
  if (every !== undefined) atLeast(1, 'every', every);
  const due = at === undefined ? now + atLeast(0, 'after', after ?? every ?? Infinity) : at?.valueOf();
  if (Number.isFinite(due) && every !== Infinity && (at === undefined || after === undefined)) return { due, every };
  throw new UsageError(
    'A reminder is due { after: milliseconds }, { at: date } or { every: milliseconds }, and each must be finite.',
  );
}
