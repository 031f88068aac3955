import { randomUUID } from 'node:crypto';
import { Violation } from '../../../monitor/violation.js';
import { Interrupted } from '../../roles/messages.js';
import { messageOf } from '../../core/errors.js';
import type { RoleEndpoint } from '../../roles/endpoint.js';
import type { Occurrence } from '../../roles/request.js';
import type { Notification, Reply, Request } from './frames.js';

const MOST_OPEN_REQUESTS = 1024;

/**
 * One run of a role whose code is elsewhere. Each request becomes a call on the role's endpoint, so the monitor, replay
 * and recovery treat it as they treat a role function.
 */
export class Run {
  /** Only the endpoint is told it, so nobody else can speak in this run. */
  readonly id: string = randomUUID();
  /** Settles as a role function would. */
  readonly outcome: Promise<unknown>;
  #resolve!: (result: unknown) => void;
  #reject!: (error: unknown) => void;
  #seq = 0;
  #open = 0;
  /** Sends leave in order, so this one is the last to. */
  #lastSend: Promise<unknown> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;

  constructor(
    readonly me: RoleEndpoint,
    readonly timeout: number,
    readonly tell: (frame: Notification) => void,
  ) {
    this.outcome = new Promise((resolve, reject) => ([this.#resolve, this.#reject] = [resolve, reject]));
    me.onClose = (reason) => {
      clearTimeout(this.#timer);
      tell({ type: 'stop', run: this.id, message: messageOf(reason()) });
      this.#reject(reason());
    };
    this.#watchSilence();
  }

  /** Throws to refuse the frame. */
  hear(request: Request): void {
    const { seq } = request;
    if (seq <= this.#seq && seq > 0) return;
    if (seq !== this.#seq + 1) throw new RangeError(`its seq is ${seq}, and the next is ${this.#seq + 1}`);
    if (this.#open === MOST_OPEN_REQUESTS) throw new RangeError(`${this.#open} requests of its run are open already`);
    this.#seq = seq;
    if (request.type === 'fail') return this.#reject(new Error(request.message));
    if (request.type === 'finish') return void this.#lastSend.then(() => this.#resolve(request.result));

    this.#open++;
    this.#watchSilence();
    const replied = this.#perform(request)
      .catch(refusalOf)
      .then((reply) => {
        this.#open--;
        if (this.me.isClosed) return;
        this.#watchSilence();
        this.tell({ ...reply, run: this.id, seq });
      });
    if (request.type !== 'receive' && request.type !== 'accept' && request.type !== 'next') this.#lastSend = replied;
  }

  async #perform(request: Exclude<Request, { type: 'fail' | 'finish' }>): Promise<Reply> {
    const { me } = this;
    switch (request.type) {
      case 'receive':
      case 'accept':
        return replyFor(await me[request.type](request.from));
      case 'next':
        return replyFor(await me.next({ cues: 'none' }));
      case 'disconnect':
        await me.disconnect(request.from);
        break;
      case 'interrupt':
        await me.act('send', '', request.label, request.payload ?? []);
        break;
      default:
        await me.act(request.type, request.to, request.label, request.payload ?? []);
    }
    return { type: 'done' };
  }

  /** An endpoint that has died must not leave its peers waiting. While it waits for us, it owes nothing. */
  #watchSilence(): void {
    clearTimeout(this.#timer);
    if (this.#open > 0 || this.timeout === Infinity) return;
    const giveUp = (): void =>
      this.#reject(new Error(`The endpoint of ${this.me.role} was silent for ${this.timeout} ms.`));
    this.#timer = setTimeout(giveUp, Math.min(this.timeout, 2 ** 31 - 1));
  }
}

function replyFor(occurrence: Occurrence): Reply {
  if (occurrence === undefined) return { type: 'end' };
  if ('label' in occurrence) return { type: 'message', ...occurrence };
  return 'crashed' in occurrence ? { type: 'switched', crashed: occurrence.crashed } : { type: 'confirmed' };
}

function refusalOf(error: unknown): Reply {
  if (error instanceof Interrupted) return replyFor(error.by);
  return { type: 'refused', code: error instanceof Violation ? error.code : 'bad-request', message: messageOf(error) };
}
