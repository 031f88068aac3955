import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../core/errors.js';
import type { StoreClient } from '../../durability/store-client.js';
import type { Commit, Glimpse, Peek, StoreConnection, Verdict } from '../../durability/store.js';

const RETRY_AFTER = 1000;

/** The store as actors use it. All that they write has been checked, so a refusal is the store's fault, and may pass. */
export class ActorStore {
  #isRefused = false;

  constructor(readonly client: StoreClient) {}

  async commit(commit: Commit): Promise<Verdict> {
    return (await this.#insist(() => this.client.commit(commit))).verdict;
  }

  peek(peeks: readonly Peek[]): Promise<(Glimpse | undefined)[]> {
    return peeks.length === 0 ? Promise.resolve([]) : this.read((store) => store.peek(peeks));
  }

  /** Never resolves if this process has been fenced off. */
  async withMail(units: readonly string[]): Promise<string[]> {
    const found = await this.read((store) => store.withMail(this.client.process, units));
    return found === 'fenced' ? this.fenced() : found;
  }

  /** A read has to notice that too, or a query could be answered from a state that another process has changed since. */
  fenced(): Promise<never> {
    this.client.onFenced();
    return new Promise(() => {});
  }

  read<Value>(call: (store: StoreConnection) => Promise<Value>): Promise<Value> {
    const { client } = this;
    return this.#insist(() => client.persist(() => call(client.store)));
  }

  async #insist<Value>(call: () => Promise<Value>): Promise<Value> {
    for (let hasFailed = false; ; hasFailed = true) {
      try {
        const value = await call();
        if (hasFailed) this.#isRefused = false;
        return value;
      } catch (error) {
        if (!this.#isRefused) this.client.report('store-refused', `Actors cannot go on. ${messageOf(error)}`);
        this.#isRefused = true;
        await sleep(RETRY_AFTER, undefined, { ref: false });
      }
    }
  }
}
