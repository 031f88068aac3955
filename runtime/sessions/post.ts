import type { Envelope } from '../../monitor/envelope.js';
import { stableFloors } from '../../monitor/undo.js';
import { SessionError } from '../core/errors.js';
import type { LocalSession } from './local-session.js';

/** A sender that does not await its sends never waits for room. This is where that ends. */
export const MOST_WAITING_MESSAGES = 1_000_000;

const LEAST_MESSAGES_BETWEEN_RELEASES = 512;

/** Carries the messages of a session, and frees history as they go by. */
export class Post {
  /** Only a transport leaves messages under way. */
  #underWay: Set<Envelope> | undefined;
  #afterArrival: (() => void)[] | undefined;
  #untilRelease = LEAST_MESSAGES_BETWEEN_RELEASES;

  constructor(readonly session: LocalSession) {}

  get isEmpty(): boolean {
    return !this.#underWay?.size;
  }

  post(envelope: Envelope): Promise<void> | undefined {
    const { transport } = this.session.settings;
    let room;
    if (transport) {
      (this.#underWay ??= new Set()).add(envelope);
      transport.carry(envelope, (lost) => this.#carried(envelope, lost === true && envelope.turn > 0));
      room = this.#roomUnderWay();
    } else {
      room = this.#deliver(envelope);
    }
    // Not now, as the sender may have further copies of this message to post.
    if (--this.#untilRelease === 0) queueMicrotask(() => this.#releaseHistory());
    return room;
  }

  /** Runs a task once all that this role has sent has arrived. */
  afterMessagesOf(role: string, task: () => void): void {
    this.#when(() => ![...(this.#underWay ?? [])].some(({ from }) => from === role), task);
  }

  #roomUnderWay(): Promise<void> | undefined {
    const { settings, runners } = this.session;
    const hasRoom = (): boolean => this.#underWay!.size < settings.mailboxSize * runners.size;
    return hasRoom() ? undefined : new Promise((resolve) => this.#when(hasRoom, resolve));
  }

  #when(condition: () => boolean, task: () => void): void {
    if (condition() || this.session.hasEnded) task();
    else (this.#afterArrival ??= []).push(() => this.#when(condition, task));
  }

  #carried(envelope: Envelope, lost: boolean): void {
    this.#underWay!.delete(envelope);
    if (!lost && !this.session.epochs.isWithdrawn(envelope)) void this.#deliver(envelope);
    for (const task of this.#afterArrival?.splice(0) ?? []) task();
    this.session.resting();
  }

  #deliver(envelope: Envelope): Promise<void> | undefined {
    const receiver = this.session.runners.get(envelope.to);
    const room = receiver?.arrive(envelope);
    if (room && receiver!.mailbox.size > Math.max(MOST_WAITING_MESSAGES, 2 * this.session.settings.mailboxSize)) {
      const message = `${receiver!.mailbox.size} messages wait for ${envelope.to}, which is over the limit. ${envelope.from} must await its sends.`;
      this.session.fail(new SessionError('mailbox-full', message, { role: envelope.to }));
    }
    return room;
  }

  #releaseHistory(): void {
    const { session } = this;
    const { strategy, historyLimit } = session.settings.recovery;
    const runners = [...session.runners.values()];
    const waiting = [...runners.flatMap(({ mailbox }) => mailbox.list()), ...(this.#underWay ?? [])];
    // The work is about linear in these, which keeps its share of each message constant.
    const unstable = runners.reduce((sum, { history }) => sum + (history ? history.end - history.floor : 0), 0);
    this.#untilRelease = Math.max(LEAST_MESSAGES_BETWEEN_RELEASES, 16 * runners.length, waiting.length, unstable >> 3);
    if (strategy === 'none' || session.hasEnded || runners.some(({ replaying }) => replaying)) return;

    const pasts = new Map(runners.map(({ name, history }) => [name, history!]));
    const running = runners
      .filter(({ status }) => status !== 'finished' && status !== 'closed')
      .map(({ name }) => name);
    let positions = stableFloors(pasts, running, waiting);
    // One role that stays behind a checkpoint would make all the others keep everything.
    const mostUnstable = 10 * (historyLimit + waiting.length);
    if (runners.some(({ name, history }) => history!.end - positions.get(name)! > mostUnstable)) {
      positions = new Map(runners.map(({ name, history }) => [name, history!.end]));
    }
    for (const [role, history] of pasts) history.release(positions.get(role)!, historyLimit);
    session.emit({ type: 'stable', positions });
  }
}
