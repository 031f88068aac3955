import { messageOf } from '../../core/errors.js';
import { StoreRefusal } from '../../durability/refusal.js';

type Post =
  | { readonly method: string; readonly args: unknown[]; readonly ticket: number | undefined }
  | {
      readonly ticket: number;
      readonly value?: unknown;
      readonly error?: Pick<StoreRefusal, 'message'> & Partial<Pick<StoreRefusal, 'blames'>>;
    };

interface Port {
  postMessage(post: Post): void;
  on(event: 'message', listener: (post: Post) => void): unknown;
}

type Methods = Record<string, (...args: never[]) => unknown>;

/** Calls between two threads. Of an error, the other side gets the message, and whether it is a refusal of the store. */
export class Channel<Theirs extends Methods> {
  readonly #asked = new Map<number, readonly [resolve: (value: never) => void, reject: (error: unknown) => void]>();
  #tickets = 0;

  constructor(
    readonly port: Port,
    readonly own: Methods,
  ) {
    port.on('message', (post) => void this.#hear(post));
  }

  ask<Name extends keyof Theirs & string>(
    method: Name,
    ...args: Parameters<Theirs[Name]>
  ): Promise<Awaited<ReturnType<Theirs[Name]>>> {
    const ticket = ++this.#tickets;
    this.port.postMessage({ method, args, ticket });
    return new Promise((...settlers) => this.#asked.set(ticket, settlers));
  }

  tell<Name extends keyof Theirs & string>(method: Name, ...args: Parameters<Theirs[Name]>): void {
    this.port.postMessage({ method, args, ticket: undefined });
  }

  async #hear(post: Post): Promise<void> {
    const { ticket } = post;
    if ('method' in post) {
      const call = (): unknown => this.own[post.method]!(...(post.args as never[]));
      if (ticket === undefined) return void call();
      try {
        return this.port.postMessage({ ticket, value: await call() });
      } catch (error) {
        return this.port.postMessage({
          ticket,
          error: { message: messageOf(error), ...(error instanceof StoreRefusal && { blames: error.blames }) },
        });
      }
    }
    const [[resolve, reject], { value, error }] = [this.#asked.get(post.ticket)!, post];
    this.#asked.delete(post.ticket);
    if (error) reject(error.blames ? new StoreRefusal(error.message, error.blames) : new Error(error.message));
    else resolve(value as never);
  }
}
