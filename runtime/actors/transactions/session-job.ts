import type { ActorPort, Answer, OutsideCall } from '../../core/actor-port.js';
import type { Holds } from '../../core/holds.js';
import type { Address, Holder } from '../../core/reference.js';
import { halt } from '../outstanding.js';
import type { Attempt } from './attempt.js';
import type { Job } from './transaction.js';

/** An atomic session, as its transaction sees it. */
export interface AtomicSession {
  /** Starts its roles, and resolves when they have all returned. */
  play(): Promise<unknown>;
  /** What its roles wait for. */
  describeWait(): string;
}

/** Stands in for the system's actors in an atomic session, so that all calls of its roles are of one transaction. */
export class SessionJob implements Job, ActorPort {
  readonly name = 'The atomic session';
  readonly isAtomic = true;
  readonly outside: Holder;
  readonly holds: Holds;
  /** Set before the transaction runs. */
  session!: AtomicSession;
  #attempt: Attempt | undefined;
  #last: Promise<unknown> = Promise.resolve();

  constructor(readonly actors: ActorPort) {
    ({ outside: this.outside, holds: this.holds } = actors);
  }

  get mayRepeat(): boolean {
    return !this.#attempt;
  }

  run(attempt: Attempt): Promise<unknown> {
    this.#attempt = attempt;
    return this.session.play();
  }

  /** For an error of the session, which may come from changes that are not stored yet. Says whether it had begun. */
  fail(error: unknown): boolean {
    this.#attempt?.fail(error);
    return this.#attempt !== undefined;
  }

  onFailure(): void {}

  describeWait(): string {
    return this.session.describeWait();
  }

  /** The roles run side by side, and cannot know where the calls of the others are. So their calls take turns. */
  submit({ target, method, args, isTell, trace }: OutsideCall): Promise<Answer> {
    const invocation = { actor: target.id, method, args, trace };
    const attempt = this.#attempt!;
    const make = async (): Promise<Answer> => {
      if (!isTell) return { outcome: (await attempt.call(0, invocation)) ?? (await halt()) };
      await attempt.tell([invocation]).catch((error: unknown) => (attempt.fail(error), halt()));
      return { outcome: { value: undefined } };
    };
    const answered = this.#last.then(make);
    this.#last = answered;
    return attempt.outstanding.add(answered);
  }

  forget(): void {}

  addressOf(target: unknown, key?: unknown): Address {
    return this.actors.addressOf(target, key);
  }

  resolve(address: Address): Address {
    return this.actors.resolve(address);
  }

  argumentsFor(target: Address, method: string, args: unknown[]): unknown[] {
    return this.actors.argumentsFor(target, method, args);
  }
}
