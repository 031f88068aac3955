// An AI agent whose plan runs only once you have approved it. Start this, and open the address that it prints.
import { createSystem } from 'scribble-ts/runtime';
import { startAgent, type Tool } from './agent.js';
import { localModel } from './model.js';
import { serveReview } from './server.js';

const goal = process.argv[2] ?? 'Delete the accounts that nobody has used for a year';
const tool: Tool = (_key, step) => console.log(`Running: ${step}`);

const system = createSystem();
const session = startAgent(system, localModel, tool, goal);
const server = await serveReview(session);
console.log(`Review the plan at ${server.url}`);

try {
  console.log((await session.done).Agent);
} finally {
  await server.close();
  await system.close();
}
