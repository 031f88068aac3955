import type { Environment } from '../../actors/backend.js';
import type { Asker, ResumeActorOptions } from '../../actors/request.js';
import { withServices, type Services } from '../../actors/services.js';
import { answerTo, closed, type Gateway } from '../../actors/system.js';
import type { Answer, OutsideCall, Receipt } from '../../core/actor-port.js';
import { SessionError, UsageError } from '../../core/errors.js';
import type { Hold } from '../../core/holds.js';
import { checkNames } from '../../core/options.js';
import { randomHex } from '../../core/platform.js';
import { Reference, type Address } from '../../core/reference.js';
import { allow } from '../../core/retry.js';
import { TransientMap } from '../../core/transient-map.js';
import { decode, encode } from '../../core/values.js';
import { needsStore, type Tuning } from '../options.js';
import { loadedOutcome, type ReceiptRow } from './unit.js';

/** A commit has to end within the store's timeout, and holds up the other actors of its process. */
const LARGEST_STATE = 32 * 2 ** 20;

/** The unit that has the receipts of a process's own calls. It outlasts a lost process by at most this many milliseconds. */
export const BOX_LIFE: number = 24 * 3600_000;

const BOXES = 'caller/';
export const isBox = (unit: string): boolean => unit.startsWith(BOXES);

export interface Box {
  readonly unit: string;
  /** When its timer was last set, in milliseconds since 1970. Nothing, until it is in the store. */
  renewedAt: number | undefined;
}

/** A call of the outside that has not been answered, or a tell that is not stored. */
export interface Pending {
  readonly call: OutsideCall;
  readonly receipt: Receipt;
  /** Nothing for a role, whose receipt is in its session. */
  readonly box: Box | undefined;
  /** With `perhaps`, an earlier run or member may have sent it. Only its receipt tells. */
  sent: 'no' | 'perhaps' | 'yes';
  /** When it was first sent and when its receipt is next read, by `performance.now`. */
  since: number;
  pollAt: number;
  readonly callers: Asker[];
  /** For the unnamed actors that it has, as its caller may let go of them at once. */
  readonly hold: Hold | undefined;
  /** No replica has been able to answer it. */
  isForHost?: true;
  /** It is a query without a receipt. One is written only if it is answered in another process. */
  isTransient?: boolean;
}

/** This process's way to the store, under its present name. */
export interface Route {
  submit(pending: Pending): void;
  forget(receipt: Receipt): void;
  claim(receipt: Receipt, life: number): Promise<void>;
  disclaim(receipt: Receipt): void;
  readonly services: Services;
  readonly journal: { weigh(characters: number): void };
  /** Gives nothing if the route is lost first. */
  resume(actor: string, options: ResumeActorOptions): Promise<boolean | undefined>;
  readonly idleness: { reached(): Promise<void> };
  close(): Promise<void>;
}

const nameOf = ({ unit, key }: Receipt): string => `${unit} ${key}`;

/** The calls that this process makes from outside any actor. They outlast its being fenced off, and are made once. */
export class ClusterActors implements Gateway {
  readonly pending: TransientMap<string, Pending> = new TransientMap();
  box: Box | undefined;
  /** How many messages the actors of this process have had, for whoever sizes its pool of threads. */
  arrivals = 0;
  #route: Route | undefined;
  readonly #onRoute: (() => void)[] = [];
  #onDrained: (() => void) | undefined;
  readonly #transactions = new TransientMap<number, Promise<unknown>>();
  #tracked = 0;
  #serial = 0;
  #isClosed = false;

  constructor(
    readonly environment: Environment,
    readonly hasStore: boolean,
    readonly tuning: Tuning,
  ) {}

  attach(route: Route): void {
    this.#route = route;
    for (const pending of this.pending.values()) route.submit(pending);
    for (const resume of this.#onRoute.splice(0)) resume();
  }

  /** A role goes on in another process, which alone may repeat its calls. */
  detach(route: Route): void {
    if (this.#route !== route) return;
    this.#route = undefined;
    for (const pending of this.pending.values()) {
      if (!pending.box) this.refuse(pending, new SessionError('abandoned', 'This process was fenced off.'));
      else if (pending.sent === 'no' || pending.isTransient) pending.sent = 'perhaps';
    }
  }

  submit(call: OutsideCall, asker: Asker): void {
    if (!this.hasStore) return asker.refuse(needsStore());
    if (this.#isClosed) return asker.refuse(closed(call.target, call.method, 'was not called'));
    const [box, receipt] = call.receipt ? [undefined, call.receipt] : this.newReceipt();
    if (this.pending.get(nameOf(receipt))?.callers.push(asker)) return;
    const sent = box ? 'no' : 'perhaps';
    const hold = Reference.hasUnnamed
      ? this.environment.holds.open().add(call.target.id).addAllIn(call.args)
      : undefined;
    const pending: Pending = { call, receipt, box, sent, since: 0, pollAt: Infinity, callers: [asker], hold };
    this.pending.set(nameOf(receipt), pending);
    this.#route?.submit(pending);
  }

  async claim(call: OutsideCall, name: string, life: number): Promise<() => Promise<Answer>> {
    const receipt = { unit: BOXES + name, key: '0' };
    const route = await withServices(this, call.method, async () => {
      const present = this.#route!;
      await present.claim(receipt, life);
      return present;
    });
    return async () => {
      try {
        if (this.#route === route) return await answerTo({ ...call, receipt }, this);
      } catch (error) {
        if (!(error instanceof SessionError)) throw (route.disclaim(receipt), error);
      }
      // This process has been fenced off, and tries again under its new name.
      return (await this.claim(call, name, life))();
    };
  }

  /** A process that was suspended for long may have lost its box. */
  newReceipt(): [Box, Receipt] {
    const age = Date.now() - (this.box?.renewedAt ?? Infinity);
    if (!this.box || age > BOX_LIFE * 0.9) this.box = { unit: BOXES + randomHex(12), renewedAt: undefined };
    return [this.box, { unit: this.box.unit, key: String(++this.#serial) }];
  }

  async services(): Promise<Services | undefined> {
    if (!this.hasStore) throw needsStore();
    while (!this.#route && !this.#isClosed) await new Promise<void>((resolve) => this.#onRoute.push(resolve));
    return this.#isClosed ? undefined : this.#route!.services;
  }

  track(transaction: Promise<unknown>): void {
    const id = this.#tracked++;
    const forget = (): void => this.#transactions.delete(id);
    this.#transactions.set(id, transaction);
    transaction.then(forget, forget);
  }

  get isAtWork(): boolean {
    return this.pending.size + this.#transactions.size > 0;
  }

  idle(): Promise<void> {
    return withServices(this, 'idle', () => this.#route!.idleness.reached());
  }

  find(receipt: Receipt): Pending | undefined {
    return this.pending.get(nameOf(receipt));
  }

  /** `text` is its receipt, which has an outcome unless it is that of a tell. */
  answer(pending: Pending, text: string, isStored = true): void {
    const { outcome = { value: undefined }, fingerprint } = decode<ReceiptRow>(text);
    if (pending.box && isStored) this.forget(pending.receipt);
    for (const caller of this.#take(pending)) caller.answer(loadedOutcome(outcome), fingerprint);
  }

  refuse(pending: Pending, error: unknown): void {
    for (const caller of this.#take(pending)) caller.refuse(error);
  }

  #take(pending: Pending): Asker[] {
    if (this.find(pending.receipt) === pending) this.pending.delete(nameOf(pending.receipt));
    if (this.pending.size === 0) this.#onDrained?.();
    pending.hold?.release();
    return pending.callers.splice(0);
  }

  forget(receipt: Receipt): void {
    this.#route?.forget(receipt);
  }

  withdraw(call: OutsideCall): void {
    const pending = call.receipt
      ? this.find(call.receipt)
      : [...this.pending.values()].find((one) => one.call === call);
    if (pending) this.#take(pending);
    if (pending?.box) this.forget(pending.receipt);
  }

  weigh(value: unknown, isState: boolean): string | undefined {
    if (typeof value !== 'object' && typeof value !== 'string') return undefined;
    const size = Buffer.byteLength(encode(value));
    const limit = isState ? LARGEST_STATE : this.tuning.maxFrameSize;
    if (size > limit) return `it takes ${size} bytes, and ${isState ? 'the limit' : 'maxFrameSize'} is ${limit}`;
    this.#route?.journal.weigh(size);
    return undefined;
  }

  async resume(actor: Address, options: ResumeActorOptions): Promise<boolean> {
    checkResumeOptions(options);
    if (!this.hasStore) throw needsStore();
    while (!this.#isClosed) {
      const wasParked = await (this.#route?.resume(actor.id, options) ??
        new Promise<undefined>((resolve) => this.#onRoute.push(() => resolve(undefined))));
      if (wasParked !== undefined) return wasParked;
    }
    throw closed(actor, 'resume', 'was not called');
  }

  /** Gives the calls that are under way a little time, and then hands the actors over. */
  async close(): Promise<void> {
    const { lease } = this.tuning;
    const drained = this.pending.size > 0 ? [new Promise<void>((resolve) => (this.#onDrained = resolve))] : [];
    const underWay = [...drained, ...this.#transactions.values()];
    if (underWay.length > 0) await allow(lease / 2, Promise.allSettled(underWay));
    this.#isClosed = true;
    for (const resume of this.#onRoute.splice(0)) resume();
    if (this.#route) await allow(lease, this.#route.close());
    for (const pending of this.pending.values()) {
      const fate = pending.sent === 'yes' ? 'goes on without this process' : 'may or may not be made';
      this.refuse(pending, closed(pending.call.target, pending.call.method, fate));
    }
  }
}

export function checkResumeOptions(options: ResumeActorOptions): void {
  checkNames('The resume of an actor', options, ['force', 'drop']);
  if (options.force && options.drop)
    throw new UsageError('A call cannot be both forced and dropped. Give one of the two.');
}
