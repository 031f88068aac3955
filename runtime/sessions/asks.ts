import { Deferred } from '../core/deferred.js';
import { messageOf, SessionError, UsageError } from '../core/errors.js';
import { checkNames } from '../core/options.js';
import { randomHex } from '../core/platform.js';
import type { Reply } from '../roles/role-state.js';
import type { Command } from './link.js';
import type { AskOptions, Turn, TurnOptions } from './session.js';

/** How many accepted cues a session remembers, so that a call which is repeated does nothing. */
const MOST_ACCEPTED = 10_000;

interface Question {
  readonly role: string;
  readonly command: Command;
  readonly answer: Deferred<unknown>;
  /** How many calls wait for it. */
  callers: number;
}

/** The calls of `ask`, `turn` and `inquire` in this process that wait for a role. Each is known by its ticket. */
export class Asks {
  readonly #pending = new Map<string, Question>();
  readonly #accepted = new Set<string>();
  /** By ticket, the role here that has accepted the cue, while that is on its way through the session's log. */
  readonly #unconfirmed = new Map<string, string>();
  readonly #turnTicket = randomHex(12);
  #ended: (() => SessionError) | undefined;

  constructor(readonly send: (role: string, command: Command) => void) {}

  get isPending(): boolean {
    return this.#pending.size > 0;
  }

  ask(role: string, name: string, args: unknown[], options: AskOptions): Promise<void> {
    checkNames('ask', options, ['turn', 'id', 'signal']);
    const { turn, id, signal } = options;
    for (const [option, value] of Object.entries({ turn, id })) {
      if (value !== undefined && typeof value !== 'string')
        throw new UsageError(`The option ${option} of ask must be a string, and is ${String(value)}.`);
    }
    const ticket = id === undefined ? `${role}#${randomHex(12)}` : `${role}:${id}`;
    if (this.#accepted.has(ticket)) return Promise.resolve();
    const command = { verb: 'cue', name, args, ticket, ...(turn !== undefined && { turn }) } as const;
    return this.#put(ticket, role, command, signal) as Promise<void>;
  }

  turn(role: string, options: TurnOptions): Promise<Turn> {
    checkNames('turn', options, ['signal']);
    const ticket = `${role}?${this.#turnTicket}`;
    return this.#put(ticket, role, { verb: 'turn', ticket }, options.signal) as Promise<Turn>;
  }

  inquire(role: string, inquiry: unknown, signal: AbortSignal): Promise<unknown> {
    const ticket = `${role}!${randomHex(12)}`;
    return this.#put(ticket, role, { verb: 'inquire', ticket, inquiry }, signal);
  }

  async #put(ticket: string, role: string, command: Command, signal: AbortSignal | undefined): Promise<unknown> {
    signal?.throwIfAborted();
    if (this.#ended) throw this.#ended();
    const known = this.#pending.get(ticket);
    const question = known ?? { role, command, answer: new Deferred<unknown>(), callers: 0 };
    question.callers++;
    this.#pending.set(ticket, question);
    if (!known) this.send(role, command);
    return signal ? this.#unlessAborted(ticket, question, signal) : question.answer.promise;
  }

  #unlessAborted(ticket: string, question: Question, signal: AbortSignal): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        if (--question.callers === 0 && this.#pending.get(ticket) === question) this.#pending.delete(ticket);
        reject(signal.reason as unknown);
      };
      signal.addEventListener('abort', giveUp);
      void question.answer.promise.then(resolve, reject).finally(() => signal.removeEventListener('abort', giveUp));
    });
  }

  /** For when a role may not have heard its questions, as it has a new process. */
  repeat(only?: string): void {
    for (const { role, command } of this.#pending.values()) if ((only ?? role) === role) this.send(role, command);
  }

  answer(ticket: string, reply: Reply): void {
    this.#pending.get(ticket)?.answer.settle('value' in reply, 'value' in reply ? reply.value : reply.error);
    this.#pending.delete(ticket);
  }

  isAccepted(ticket: string): boolean {
    return this.#accepted.has(ticket) || this.#unconfirmed.has(ticket);
  }

  accepting(ticket: string, role: string): void {
    this.#unconfirmed.set(ticket, role);
  }

  accepted(ticket: string): void {
    this.#unconfirmed.delete(ticket);
    this.#accepted.add(ticket);
    if (this.#accepted.size > MOST_ACCEPTED) this.#accepted.delete(this.#accepted.values().next().value!);
    this.answer(ticket, { value: undefined });
  }

  /** A recovery has dropped these cues, so they may be given anew. */
  dropped(tickets: readonly string[]): void {
    for (const ticket of tickets) this.#accepted.delete(ticket);
  }

  /** This role has left the process, or all have, with whatever they had not committed. */
  detached(only?: string): void {
    for (const [ticket, role] of this.#unconfirmed) if ((only ?? role) === role) this.#unconfirmed.delete(ticket);
  }

  end(session: string, status: string, cause?: unknown): void {
    const because = status === 'failed' && cause !== undefined ? `: ${messageOf(cause)}` : '.';
    const message = `The session ${session} ${status === 'cancelled' ? 'was' : 'has'} ${status}${because}`;
    const deeper = cause instanceof SessionError ? cause.cause : undefined;
    this.#ended = () =>
      deeper instanceof SessionError && deeper.code === 'disconnected'
        ? deeper
        : new SessionError('session-ended', message, status === 'completed' ? {} : { cause });
    for (const ticket of this.#pending.keys()) this.answer(ticket, { error: this.#ended() });
  }
}
