import { copy } from '../../core/copy.js';
import { ActorError } from '../../core/errors.js';
import type { Address } from '../../core/reference.js';
import { CALL_LIFE, MOST_CALLS, type CallFrame } from '../frames.js';
import type { Connection } from './connection.js';

const LAST_REPEAT = (2 * CALL_LIFE) / 3;

export const frameOf = (
  type: CallFrame['type'],
  id: number,
  target: Address,
  method: string,
  args: unknown[],
): CallFrame => ({
  type,
  id,
  actor: target.type,
  key: target.key,
  method,
  args,
});

/** The calls and tells of a client. Each is repeated on every new connection until it has its answer. */
export class Calls {
  #underWay = 0;
  readonly #waiting: (() => void)[] = [];

  constructor(readonly connection: Connection) {}

  async make(type: 'call' | 'tell', target: Address, method: string, given: unknown[]): Promise<unknown> {
    const args = copy(given);
    if (this.#underWay++ >= MOST_CALLS) await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await this.#repeat(type, target, method, args);
    } finally {
      this.#underWay--;
      this.#waiting.shift()?.();
    }
  }

  #repeat(type: 'call' | 'tell', target: Address, method: string, args: unknown[]): Promise<unknown> {
    const { connection } = this;
    const name = `${target.id}.${method}`;
    let sentAt: number | undefined;
    return new Promise((resolve, reject) => {
      const id = connection.add({
        onOpen() {
          // By the wall clock, which also runs while a laptop sleeps.
          if (Date.now() - (sentAt ??= Date.now()) > LAST_REPEAT)
            throw new ActorError(
              'outcome-unknown',
              target.id,
              `The answer of ${name} was lost. It was made at most once.`,
            );
          connection.send(frameOf(type, id, target, method, args), () => `The call ${name}`);
        },
        hear(answer) {
          connection.remove(id);
          connection.noteProgress();
          resolve('value' in answer ? answer.value : undefined);
        },
        fail: reject,
      });
    });
  }
}
