import { setImmediate as nextTurn } from 'node:timers/promises';
import { memoryBroker, memoryStore, type Broker, type Store } from '../../../runtime/cluster/index.js';

/** A broker and a store that lag. So many times, a mortal process is fenced off at a commit, before or after it is made. */
export async function flakyServices(random: () => number, deaths: number, chance = 0.15) {
  const lag = async (most: number) => {
    for (let turns = Math.floor(random() ** 2 * most); turns > 0; turns--) await nextTurn();
  };
  const [steadyBroker, store] = [memoryBroker(), memoryStore()];
  const connection = await store.connect();
  const broker: Broker = {
    async open(inbox) {
      const line = await steadyBroker.open(inbox);
      return { ...line, send: (address, packet) => void lag(4).then(() => line.send(address, packet)) };
    },
  };
  const storeFor = (isMortal: boolean): Store => ({
    connect: async () => ({
      ...connection,
      // However slow the machine is, only those are lost that are meant to be.
      leases: async () => (await connection.leases()).map((lease) => ({ ...lease, left: lease.duration })),
      peek: (peeks) => lag(6).then(() => connection.peek(peeks)),
      async commit(process, serial, changes) {
        const dies = isMortal && random() < chance && deaths-- > 0;
        await lag(30);
        if (dies && random() < 0.5) await connection.release(process);
        const outcomes = await connection.commit(process, serial, changes);
        await lag(30);
        return dies ? 'fenced' : outcomes;
      },
    }),
  });
  return { broker, store, storeFor };
}
