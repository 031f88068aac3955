// Trading Negotiation three times over: as it should go, with a role that breaks the protocol, and with a crash.
import { createSystem, untyped, Violation, type SessionEvent } from 'scribble-ts/runtime';
import { Trading } from '../generated/Trading.js';
import { teamA, teamB, leaderC, leaderD, trader } from './roles.js';

const system = createSystem();
const roles = { A: teamA, B: teamB, C: leaderC, D: leaderD, E: trader };

function narrate(event: SessionEvent): void {
  if (event.type === 'send') console.log(`  ${event.from} -> ${event.to}: ${event.label}(${event.payload.join()})`);
  if (event.type === 'crash') console.log(`  ${event.role} crashed: ${String(event.error)}`);
  if (event.type === 'recovery')
    console.log(`  Reset: ${event.resets.map(({ role }) => role).join(', ')}. The others carry on.`);
}
system.observe(narrate);

console.log('1. Two teams haggle, and the trader takes the lower offer.');
const { E: price } = await system.start(Trading, roles).done;
console.log(`  The deal is done at ${price}.`);

console.log('\n2. C accepts its own offer. The types would refuse that, so this C is written without them.');
const cheat = untyped(async (me) => {
  await me.receive();
  await me.send('E', 'accept');
});
try {
  await system.start(Trading, { ...roles, C: cheat }, { id: 'cheating' }).done;
} catch (error) {
  if (!(error instanceof Violation)) throw error;
  console.log(`  Stopped by the monitor [${error.code}]: ${error.message}`);
}

console.log("\n3. A[3] crashes with a quote in hand. Only its own team's work is done again.");
const session = system.start(Trading, roles);
const stop = session.observe((event) => {
  if (event.type !== 'send' || event.to !== 'A[3]') return;
  stop();
  session.kill('A[3]', new Error('out of memory'));
});
console.log(`  The deal is still done at ${(await session.done).E}.`);

await system.close();
