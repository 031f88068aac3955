import { Violation } from '../../../monitor/violation.js';
import { describeError } from '../../core/error-data.js';
import { SessionError } from '../../core/errors.js';
import type { SessionHandle } from '../../sessions/handle.js';
import { ConnectionError } from '../errors.js';
import { MOST_UNACKNOWLEDGED, type Answer, type PlayFrame, type Submission } from '../frames.js';
import { LONGEST_READ, type Early, type Inquiry, type Reading } from '../proxy/inquiries.js';

/** Milliseconds after which an inquiry counts as lost. */
const REPEAT_AFTER = 1.25 * LONGEST_READ;

/** Carries the news of one role to its client, and the client's moves back. It keeps nothing that another server would need. */
export class Play {
  readonly #stopped = new AbortController();
  #session: SessionHandle | undefined;
  /** A client has one move under way, so a later one takes the place of an earlier. */
  #move: { readonly move: Submission; readonly replaced: AbortController } | undefined;
  #acknowledged = 0;
  /** Ends the wait for an acknowledgement. */
  #pause: AbortController | undefined;

  constructor(
    readonly frame: PlayFrame,
    readonly send: (answer: Answer) => Promise<void>,
  ) {}

  /** Resolves when the role has finished. Call it once the client is known to be allowed. */
  async run(session: SessionHandle | undefined): Promise<void> {
    const { protocol } = this.frame;
    if (!session) throw new ConnectionError('unknown-session', `There is no session ${this.frame.session}.`);
    if (session.protocol !== protocol)
      throw new SessionError('protocol-mismatch', `The session ${session.id} is not one of ${protocol}.`);
    this.#session = session;
    if (this.#move) this.submit(this.#move.move);
    try {
      await this.#relay();
    } catch (error) {
      if (this.#stopped.signal.aborted) return;
      if (!(error instanceof SessionError) || error.code !== 'session-ended') throw error;
      // Its cause is the business of other roles.
      const fate = session.status === 'failed' ? 'has failed' : 'was cancelled';
      if (session.status !== 'completed') throw new SessionError(error.code, `The session ${session.id} ${fate}.`);
    }
  }

  async #relay(): Promise<void> {
    const { id, hash } = this.frame;
    let { cursor } = this.frame;
    this.acknowledge(cursor?.position ?? 0);
    for (let mayWait = false; ;) {
      const { news, isOver } = (await this.#inquire({ hash, cursor, mayWait }, this.#stopped.signal)) as Reading;
      if (news?.start) this.#acknowledged = news.start.position;
      if (news) await this.send({ type: 'news', id, ...news });
      if (isOver) return;
      [cursor, mayWait] = [news?.cursor ?? cursor, mayWait || !!news];
      // A client's code starts only once it has all that there is.
      if (news && !news.hasMore) await this.#keepPace(news.cursor.position);
    }
  }

  /** Waits for the client's code. Meanwhile it shows the role that the client is there, and hears of the session's end. */
  async #keepPace(position: number): Promise<void> {
    while (position - this.#acknowledged > MOST_UNACKNOWLEDGED && !this.#stopped.signal.aborted) {
      const { signal } = (this.#pause = new AbortController());
      await this.#inquire({ hash: this.frame.hash }, signal).catch((error: unknown) => {
        if (!signal.aborted) throw error;
      });
    }
  }

  acknowledge(position: number): void {
    this.#acknowledged = Math.max(this.#acknowledged, position);
    this.#pause?.abort();
  }

  submit(move: Submission): void {
    const { id, hash } = this.frame;
    const replaced = new AbortController();
    // Its client waits to see it in the transcript.
    this.acknowledge(move.cursor.position);
    this.#move?.replaced.abort();
    this.#move = { move, replaced };
    if (!this.#session || this.#stopped.signal.aborted) return;
    const { nonce } = move;
    void this.#inquire({ hash, move }, replaced.signal).then(
      async (early) => {
        if (early) await this.send({ type: 'early', id, nonce, wait: (early as Early).wait });
      },
      async (error: unknown) => {
        // The reading meets any other error too.
        if (error instanceof Violation || error instanceof TypeError)
          await this.send({ type: 'refusal', id, nonce, error: describeError(error, 0) });
      },
    );
  }

  async #inquire(inquiry: Inquiry, signal: AbortSignal): Promise<unknown> {
    for (;;) {
      signal.throwIfAborted();
      const attempt = new AbortController();
      const giveUp = (): void => attempt.abort();
      const timer = setTimeout(giveUp, REPEAT_AFTER);
      signal.addEventListener('abort', giveUp);
      try {
        return await this.#session!.inquire(this.frame.role, inquiry, attempt.signal);
      } catch (error) {
        if (!attempt.signal.aborted) throw error;
      } finally {
        clearTimeout(timer);
        signal.removeEventListener('abort', giveUp);
      }
    }
  }

  stop(): void {
    this.#stopped.abort();
    this.#pause?.abort();
    this.#move?.replaced.abort();
  }
}
