import { join } from 'node:path';
import { joinCluster, memoryStore } from 'scribble-ts/cluster';
import { Till } from './actors';

async function main() {
  const system = await joinCluster({ store: memoryStore(), threads: join(__dirname, 'actors.js') });
  console.log(`The till has ${await system.ref(Till, 'a').take(6)}`);
  await system.close();
}

main();
