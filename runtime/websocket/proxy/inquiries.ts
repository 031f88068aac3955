import { paramsText } from '../../../monitor/format/template.js';
import { SessionError } from '../../core/errors.js';
import type { Reply } from '../../roles/role-state.js';
import type { Instance } from '../../sessions/instances.js';
import type { RoleRunner } from '../../roles/runner.js';
import type { Cursor, News, Submission } from '../frames.js';
import { judge, waitFor } from './judge.js';
import { Transcript } from './transcript.js';

/** The name of the cue that carries a move. */
export const MOVE = '@move';
/** Milliseconds after which a read is answered though nothing has happened, at most. The next shows that the client is there. */
export const LONGEST_READ = 20_000;

/** The role takes no more messages while its client is so many entries behind, which holds their senders back. */
const WINDOW = 256;
/** An inquiry beyond these pushes the oldest out, and its server repeats that. */
const MOST_WAITING = 100;
/** Milliseconds for which the role waits with an early step, so as to take it on time. Its other branches wait too. */
const LONGEST_HOLD = 1000;
/** Milliseconds between two looks at a role that is in the middle of something. */
const RETRY_AFTER = 20;

/** What a server asks of a role for its client. `hash` is that of the client's protocol, and alone says that the client is there. */
export type Inquiry = { readonly hash: string } & (Read | { readonly move: Submission } | { readonly cursor?: never });

interface Read {
  readonly cursor: Cursor | undefined;
  readonly mayWait: boolean;
}

/** The answer to a read. It has no news if there are none, or if the role had finished before it came to this process. */
export interface Reading {
  readonly news?: News;
  readonly isOver: boolean;
}

/** The answer to a step that is too early. It has no other, as the transcript shows the rest. */
export interface Early {
  /** Milliseconds after which to make it again. */
  readonly wait: number;
}

interface Waiting {
  readonly inquiry: Inquiry;
  readonly cancel: () => void;
}

/** The inquiries that wait for one role. They outlast the runs of its code, and are answered only when it stands still. */
export class Inquiries {
  /** That of the role's latest run. */
  transcript: Transcript | undefined;
  /** Told of each inquiry. */
  onPresence: (() => void) | undefined;
  /** By ticket. */
  readonly #waiting = new Map<string, Waiting>();
  /** How far a client has read. */
  #read = 0;
  #onRoom: (() => void) | undefined;
  #isRetryDue = false;

  constructor(
    readonly runner: RoleRunner,
    /** Milliseconds for which a read waits. */
    readonly patience: number,
  ) {}

  add(ticket: string, inquiry: Inquiry): void {
    const { host, machine } = this.runner;
    const { clock } = host.settings;
    const { hash, origin } = machine.protocol as Instance;
    if (inquiry.hash !== hash) {
      const advice = origin ? ` The session has ${paramsText(origin.params)}, which \`play\` needs as its params.` : '';
      const message = `The client has another version of ${machine.protocol.name} than the session ${host.id}.${advice}`;
      return host.reply(this.runner, ticket, { error: new SessionError('protocol-mismatch', message) });
    }
    this.#forget(ticket);
    if (this.#waiting.size >= MOST_WAITING) this.#forget(this.#waiting.keys().next().value!);
    const expire = (): void => ('move' in inquiry ? this.#forget(ticket) : this.#reply(ticket, NO_NEWS));
    const wait = 'move' in inquiry ? LONGEST_READ : this.patience;
    this.#waiting.set(ticket, { inquiry, cancel: clock.at(clock.now() + wait, expire, true) });
    this.onPresence?.();
    this.review();
  }

  /** For a valid move. It is judged again when the role takes it. */
  submit(move: Submission): void {
    this.runner.cue({ cue: MOVE, args: [move] });
    this.#resume();
  }

  /** For a new run. */
  begin(transcript: Transcript): void {
    this.transcript = transcript;
    this.#onRoom = undefined;
    this.#read = transcript.end;
    // A rollback may leave the transcript as it was, and move the deadline.
    for (const [ticket, waiting] of this.#waiting)
      if ('mayWait' in waiting.inquiry)
        this.#waiting.set(ticket, { ...waiting, inquiry: { ...waiting.inquiry, mayWait: false } });
  }

  /** Gives a promise while the client is too far behind. */
  room(): Promise<void> | undefined {
    const { replaying, prior } = this.runner;
    if (replaying || prior?.isBusy) this.#read = this.transcript!.end;
    if (this.transcript!.end - this.#read <= WINDOW) return undefined;
    return new Promise((resolve) => {
      this.#onRoom = resolve;
      this.review();
    });
  }

  review(): void {
    const { runner } = this;
    if (this.#waiting.size === 0) return;
    if (runner.status === 'closed') {
      const error = new SessionError('role-lost', `${runner.name} is out of the session.`, { role: runner.name });
      // Not if it has only moved, as its inquiries are then repeated.
      for (const ticket of this.#waiting.keys()) this.#reply(ticket, this.#isLost ? { error } : undefined);
    } else if (this.#standsStill) {
      // The reads go first, as a move that is valid sets the role going.
      for (const [ticket, { inquiry }] of this.#waiting) if ('mayWait' in inquiry) this.#answer(ticket, inquiry);
      for (const [ticket, { inquiry }] of this.#waiting) if ('move' in inquiry) this.#judge(ticket, inquiry.move);
      this.#resume();
    } else if (!this.#isRetryDue) {
      this.#isRetryDue = true;
      runner.at(runner.now() + RETRY_AFTER * 1000, () => ((this.#isRetryDue = false), this.review()), true);
    }
  }

  get #isLost(): boolean {
    return this.runner.host.runners.get(this.runner.name) === this.runner && !this.runner.host.hasEnded;
  }

  /** Its transcript is whole, and none of it can be lost with another process. */
  get #standsStill(): boolean {
    const { runner } = this;
    const { root, replaying, prior } = runner;
    const isWaiting = !!root?.requests.length || !!this.#onRoom;
    if (runner.status === 'finished' || runner.status === 'dormant') return true;
    return isWaiting && !replaying && !prior?.isBusy && !prior?.isWaiting && !runner.inputStored();
  }

  #judge(ticket: string, move: Submission): void {
    const { runner, transcript } = this;
    if (!this.#standsStill || runner.cues?.waiting.length || runner.root?.requests[0]?.incoming === false) return;
    const verdict = runner.root ? judge(runner, transcript!, move) : 'void';
    if (verdict === 'void') return this.#reply(ticket, { value: undefined });
    if (verdict !== 'valid') return this.#reply(ticket, { error: runner.violation(verdict) });
    const wait = move.type === 'step' ? waitFor(runner, move) - LONGEST_HOLD : 0;
    if (wait > 0) this.#reply(ticket, { value: { wait: wait + LONGEST_HOLD / 2 } satisfies Early });
    else this.submit(move);
  }

  #answer(ticket: string, { cursor, mayWait }: Read): void {
    const { runner } = this;
    const transcript = runner.status === 'dormant' ? new Transcript() : this.transcript;
    const isFinished = runner.status === 'finished';
    if (!transcript) return this.#reply(ticket, { value: { isOver: true } satisfies Reading });
    try {
      const page = transcript.after(cursor);
      if (!page.start) this.#read = Math.max(this.#read, cursor!.position);
      if (mayWait && !page.start && page.entries.length === 0 && !isFinished) return;
      const deadline = runner.monitor.deadline();
      const news = { ...page, timeLeft: deadline ? Math.max(0, deadline.closes - runner.now()) / 1000 : Infinity };
      this.#reply(ticket, { value: { news, isOver: isFinished && !page.hasMore } satisfies Reading });
    } catch (error) {
      this.#reply(ticket, { error });
    }
  }

  #resume(): void {
    if (!this.#onRoom || (this.transcript!.end - this.#read > WINDOW && !this.runner.cues?.waiting.length)) return;
    this.#onRoom();
    this.#onRoom = undefined;
  }

  #reply(ticket: string, reply: Reply | undefined): void {
    this.#forget(ticket);
    if (reply) this.runner.host.reply(this.runner, ticket, reply);
  }

  #forget(ticket: string): void {
    this.#waiting.get(ticket)?.cancel();
    this.#waiting.delete(ticket);
  }
}

const NO_NEWS: Reply = { value: { isOver: false } satisfies Reading };
