import { copy } from '../../core/copy.js';
import type { Address } from '../../core/reference.js';
import { encode } from '../../core/values.js';
import { ConnectionError } from '../errors.js';
import type { Answer } from '../frames.js';
import { frameOf } from './calls.js';
import type { Channel, Connection } from './connection.js';
import { Published, type Failure, type Observable } from './observable.js';

/** How a watch is doing. */
export interface WatchSnapshot<Value> {
  /** It is `loading` until its first result. The last two are final. */
  readonly status: 'loading' | 'live' | 'failed' | 'closed';
  /** The latest result of the query. */
  readonly value?: Value;
  /** Why it has failed. */
  readonly error?: Failure;
}

/** The result of a query, which follows its actor. A loop over it is given each result that it is in time for. */
export interface Watched<Value> extends Observable<WatchSnapshot<Value>>, AsyncIterable<Value> {
  /** Ends the watch, as leaving a loop over it does. */
  close(): void;
}

/** The queries of a reference, each of which begins a watch. */
export type Watching<Target> = {
  readonly [Name in keyof Target & string]: Target[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Watched<Awaited<Result>>
    : never;
};

export class Watch extends Published<WatchSnapshot<unknown>> implements Watched<unknown>, Channel {
  readonly #id: number;
  readonly #args: unknown[];
  /** Each connection begins with the present result, which may be no news. */
  #latest: string | undefined;

  constructor(
    readonly connection: Connection,
    readonly target: Address,
    readonly method: string,
    args: unknown[],
  ) {
    super({ status: 'loading' });
    this.#args = copy(args);
    this.#id = connection.add(this);
  }

  onOpen(): void {
    const { connection, target, method } = this;
    connection.send(
      frameOf('watch', this.#id, target, method, this.#args),
      () => `The watch of ${target.id}.${method}`,
    );
  }

  hear(answer: Answer): void {
    if (answer.type !== 'value') return this.close();
    const text = encode(answer.value);
    if (text !== this.#latest) this.publish({ status: 'live', value: answer.value });
    this.#latest = text;
  }

  fail(error: Error): void {
    const isWanted = error instanceof ConnectionError && error.code === 'closed';
    this.publish(isWanted ? { status: 'closed' } : { status: 'failed', error });
  }

  close(): void {
    this.connection.remove(this.#id, true);
    if (this.getSnapshot().status !== 'failed') this.publish({ status: 'closed' });
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<unknown> {
    let onChange: (() => void) | undefined;
    const unsubscribe = this.subscribe(() => onChange?.());
    try {
      for (let given; ;) {
        const snapshot = this.getSnapshot();
        if (snapshot.error) throw snapshot.error;
        if (snapshot.status === 'closed') return;
        if (snapshot.status === 'live' && snapshot !== given) yield (given = snapshot).value;
        else await new Promise<void>((resolve) => (onChange = resolve));
      }
    } finally {
      unsubscribe();
      this.close();
    }
  }
}
