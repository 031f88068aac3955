// Four replicas, of which the quickest lies and the slowest never gets a word in.
import { createSystem } from 'scribble-ts/runtime';
import { ByzantineStore } from '../generated/ByzantineStore.js';
import { master, replica, writeThenRead } from './roles.js';

const session = createSystem().start(ByzantineStore.compiled, {
  Client: (me) => writeThenRead(me, 42),
  Master: master,
  'Replica[1]': replica(0, (value) => value + 1),
  'Replica[2]': replica(10),
  'Replica[3]': replica(20),
  'Replica[4]': replica(60_000),
});
session.observe((event) => {
  if (event.type === 'receive' && event.label === 'holds') console.log(`${event.from} says ${event.payload.join()}`);
});
console.log('The client got', (await session.done).Client);
