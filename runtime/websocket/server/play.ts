import { Violation } from '../../../monitor/violation.js';
import { describeError } from '../../core/error-data.js';
import { SessionError } from '../../core/errors.js';
import type { SessionHandle } from '../../sessions/handle.js';
import { ConnectionError } from '../errors.js';
import type { Answer, PlayFrame, Submission } from '../frames.js';
import { LONGEST_READ, type Inquiry, type Reading } from '../proxy/inquiries.js';

/** Milliseconds after which an inquiry counts as lost. */
const REPEAT_AFTER = 1.25 * LONGEST_READ;

/** Carries the news of one role to its client, and the client's moves back. It keeps nothing that another server would need. */
export class Play {
  readonly #stopped = new AbortController();
  #session: SessionHandle | undefined;
  /** A client has one move under way, so a later one takes the place of an earlier. */
  #move: { readonly move: Submission; readonly replaced: AbortController } | undefined;

  constructor(
    readonly frame: PlayFrame,
    readonly send: (answer: Answer) => Promise<void>,
  ) {}

  /** Resolves when the role has finished. Call it once the client is known to be allowed. */
  async run(session: SessionHandle | undefined): Promise<void> {
    const { id, protocol, hash } = this.frame;
    if (!session) throw new ConnectionError('unknown-session', `There is no session ${this.frame.session}.`);
    if (session.protocol !== protocol)
      throw new SessionError('protocol-mismatch', `The session ${session.id} is not one of ${protocol}.`);
    this.#session = session;
    if (this.#move) this.submit(this.#move.move);
    try {
      for (let [{ cursor }, mayWait, isOver] = [this.frame, false, false]; !isOver;) {
        const reading = (await this.#inquire({ hash, cursor, mayWait }, this.#stopped.signal)) as Reading;
        const { news } = reading;
        if (news) await this.send({ type: 'news', id, ...news });
        [cursor, mayWait, isOver] = [news?.cursor ?? cursor, mayWait || !!news, reading.isOver];
      }
    } catch (error) {
      if (this.#stopped.signal.aborted) return;
      if (!(error instanceof SessionError) || error.code !== 'session-ended') throw error;
      // Its cause is the business of other roles.
      const fate = session.status === 'failed' ? 'has failed' : 'was cancelled';
      if (session.status !== 'completed') throw new SessionError(error.code, `The session ${session.id} ${fate}.`);
    }
  }

  submit(move: Submission): void {
    const { id, hash } = this.frame;
    const replaced = new AbortController();
    this.#move?.replaced.abort();
    this.#move = { move, replaced };
    if (!this.#session || this.#stopped.signal.aborted) return;
    this.#inquire({ hash, move }, replaced.signal).catch((error: unknown) => {
      // The reading meets any other error too.
      if (error instanceof Violation || error instanceof TypeError)
        void this.send({ type: 'refusal', id, nonce: move.nonce, error: describeError(error, 0) });
    });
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
    this.#move?.replaced.abort();
  }
}
