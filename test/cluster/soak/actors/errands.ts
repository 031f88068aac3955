// How a desk or a worker runs an errand.
import { ActorError } from '../../../../runtime/actors/index.js';
import type { Cluster } from '../../../../runtime/cluster/index.js';
import { SessionError, type CompiledProtocol, type Endpoint } from '../../../../runtime/index.js';
import type { PurseType } from './purse.js';
import type { Ending, Errand } from './terms.js';

export class Errands {
  constructor(
    readonly cluster: Cluster,
    readonly Purse: PurseType,
    readonly Purchase: CompiledProtocol,
  ) {}

  purse(key: string) {
    return this.cluster.ref(this.Purse, key);
  }

  /** It never rejects. */
  async run(errand: Errand): Promise<Ending> {
    const failure = (error: Error) => ({ how: error instanceof ActorError ? error.code : error.message });
    const ending = await this.#begin(errand).then((answer) => ({ how: 'done', answer }), failure);
    const seen = await this.purse(errand.from).look(errand.id).catch(failure);
    return { ...ending, ...seen };
  }

  #begin(errand: Errand): Promise<unknown> {
    const { id, kind, amount, delay } = errand;
    const [from, to] = [this.purse(errand.from), this.purse(errand.to)];
    switch (kind) {
      case 'pay':
      case 'wire':
      case 'forward':
        return from[kind](id, to, amount);
      case 'bounce':
      case 'regret':
        return from.bounce(id, to, amount, kind === 'regret');
      case 'charge':
      case 'revoke':
        return from[kind](id);
      case 'remind':
        return from.remind(id, delay);
      case 'repeat':
        return from.repeat(id, 1 + delay / 4);
      case 'gossip':
        return from.gossip(id, to, this.purse(errand.third));
      case 'tell':
        return Promise.all(['one', 'two', 'three'].map((step) => this.cluster.tell(from).note(id, step)));
      case 'purchase':
        return this.#purchase(errand);
    }
  }

  async #purchase({ id, from, to, amount }: Errand) {
    async function Client(me: Endpoint) {
      await me.send('Buyer', 'order', id, from, amount);
      return (await me.receive('Buyer')).payload[0];
    }
    const session = this.cluster.start(this.Purchase, { Client, Seller: this.purse(to) }, { id });
    await session.accepted.catch((error: unknown) => {
      throw error instanceof SessionError && ['no-actor', 'abandoned'].includes(error.code)
        ? new Error('refused')
        : error;
    });
    return (await session.done).Client;
  }
}
