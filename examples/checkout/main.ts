// A checkout saga three times over: with a crash, with a delivery that fails, and with a customer who never pays.
import { createSystem } from 'scribble-ts/runtime';
import { VirtualClock } from 'scribble-ts/testing';
import { pay, startCheckout } from './checkout.js';
import { fakeServices } from './services.js';

// The virtual clock spares you a wait of 15 minutes. A real shop leaves it out.
const clock = new VirtualClock();
const system = createSystem({ clock });

const say = (line: string): void => console.log(`  ${line}`);
const services = fakeServices(say);
const order = { item: 'teapot', email: 'ada@example.com' };

async function report(done: Promise<{ Customer: { parcel: string | undefined } }>): Promise<void> {
  try {
    const { parcel } = (await clock.until(done)).Customer;
    say(parcel ? `The customer expects the parcel ${parcel}.` : 'The customer is told that the invoice has expired.');
  } catch (error) {
    say(`The checkout failed: ${(error as Error).message}`);
  }
}

console.log('1. The shop crashes just after it has charged the card.');
const crashing = startCheckout(system, services, order);
const stop = crashing.observe((event) => {
  if (event.type !== 'send' || event.label !== 'ship') return;
  stop();
  say('The shop crashes');
  crashing.kill('Shop', new Error('out of memory'));
});
await crashing.ask('Customer', pay, ['card 4242']);
await report(crashing.done);

console.log('\n2. The courier is down, and stays down.');
const courier = { ...services.courier, book: () => Promise.reject(new Error('the courier does not answer')) };
const failing = startCheckout(system, { ...services, courier }, order);
await failing.ask('Customer', pay, ['card 4242']);
await report(failing.done);

console.log('\n3. The customer never pays.');
await report(startCheckout(system, services, order).done);

await system.close();
