// The commits of one of our runs, made again and again with no runtime: no roles, monitors or histories, and nothing
// to encode but a new key. However fast the runtime became, it could not beat this.
import { randomUUID } from 'node:crypto';
import type { Store } from '../../../runtime/cluster/index.js';
import { StoreClient } from '../../../runtime/durability/store-client.js';
import type { Change } from '../../../runtime/durability/store.js';
import { postgres } from '../../../runtime/postgres/index.js';
import { oursOn } from './ours.js';
import { EFFECTS, type Side } from './side.js';

const HOUR = 3_600_000;

async function changesOfARun(store: Store) {
  const changes: Change[] = [];
  const side = await oursOn({
    async connect(options) {
      const connection = await store.connect(options);
      const commit: typeof connection.commit = (process, serial, commits) => {
        changes.push(...commits.flat());
        return connection.commit(process, serial, commits);
      };
      return { ...connection, commit };
    },
  });
  await side.run(0);
  await side.close();
  const { unit } = changes.find(({ create }) => create?.kind === 'session')!;
  return changes.filter((change) => change.unit === unit);
}

export async function storeAlone(url: string, schema: string): Promise<Side> {
  const store = postgres(url, { schema });
  const changes = await changesOfARun(store);
  const [, process] = changes[0]!.owners!.put![0]!;
  const connection = await store.connect();
  await connection.acquire(process, HOUR);
  const client = new StoreClient(connection, process, new AbortController().signal, console.error, console.error);
  async function run(first: number) {
    const unit = randomUUID();
    for (const change of changes) {
      const create = change.create && { ...change.create, name: unit };
      const { verdict } = await client.commit([{ ...change, unit, create }]);
      if (verdict !== 'done') throw new Error(`The store says ${verdict}.`);
    }
    return first + EFFECTS;
  }
  return { run, close: () => connection.close() };
}
