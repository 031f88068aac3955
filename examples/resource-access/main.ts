// Nested interrupts: a user pauses and resumes a stream, until the user stops or the controller's time runs out.
import { createSystem } from 'scribble-ts/runtime';
import { ResourceAccessControl } from '../generated/ResourceAccessControl.js';
import { rolesFor } from './roles.js';

const system = createSystem();

const brief = await system.start(ResourceAccessControl, rolesFor({ duration: 60_000, batches: [3, 2], interval: 10 }))
  .done;
console.log(`Ended by ${brief.User.endedBy}, after the readings ${JSON.stringify(brief.User.received)}`);

const greedy = await system.start(ResourceAccessControl, rolesFor({ duration: 100, batches: [Infinity], interval: 10 }))
  .done;
console.log(`Ended by ${greedy.User.endedBy}, after ${greedy.User.received.flat().length} readings`);
