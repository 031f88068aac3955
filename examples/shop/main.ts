// A day in a shop whose warehouse, customers and payments are actors, and whose orders are sessions.
// Give it a SQLite file or a PostgreSQL URL, and the next run goes on from this one.
import { setTimeout as sleep } from 'node:timers/promises';
import { Order } from '../generated/Order.js';
import { BAD_CARD, GOOD_CARD } from './bank.js';
import { buyWithCredit } from './basket.js';
import { cashier } from './cashier.js';
import { Customer } from './customer.js';
import { openSystem } from './open.js';
import { Warehouse } from './warehouse.js';

const system = await openSystem(process.argv[2]);
system.register(Order, 'Cashier', cashier);

const warehouse = system.ref(Warehouse, 'main');
await warehouse.fill('teapot', { count: 3, cents: 2400, holdFor: 15 * 60_000 });
await warehouse.fill('sorbet', { count: 1, cents: 300, holdFor: 200 });
await warehouse.fill('mug', { count: 4, cents: 500, holdFor: 15 * 60_000 });

const say = (line: string): void => console.log(`  ${line}`);

function order(customer: string, item: string) {
  const session = system.start(Order, { Buyer: system.ref(Customer, customer), Seller: warehouse });
  session.cue('Buyer', 'choose', item);
  return {
    session,
    async pay(card: string): Promise<void> {
      // A cue waits for its role's turn, which never comes if the item is sold out.
      session.cue('Buyer', 'pay', card);
      const { Buyer: outcome } = await session.done;
      say(`The order of ${customer} ends as "${outcome}". In stock: ${await warehouse.count(item)}.`);
    },
  };
}

console.log('\nA shop opens with three teapots, four mugs and a sorbet.');

console.log('\n1. c-1 buys a teapot. The monitor checks each message, also those of the actors.');
const first = order('c-1', 'teapot');
first.session.observe((event) => {
  if (event.type === 'send') say(`${event.from} -> ${event.to}: ${event.label}(${event.payload.join(', ')})`);
});
await first.pay(GOOD_CARD);

console.log('\n2. The card of c-2 is declined, and the teapot goes back on the shelf.');
await order('c-2', 'teapot').pay(BAD_CARD);

console.log('\n3. c-2 reserves the sorbet and pays too late. A reminder has ended the reservation by then.');
const late = order('c-2', 'sorbet');
let mail: string[] = [];
while (mail.length === 0) mail = await sleep(50).then(() => system.ref(Customer, 'c-2').readMail());
say(`The warehouse tells c-2: ${mail.join(' ')}`);
await late.pay(GOOD_CARD);

console.log('\n4. The cashier crashes just after the payment. It runs again, and the card is charged once.');
const shaky = order('c-1', 'teapot');
shaky.session.observe((event) => {
  if (event.type === 'crash') say(`${event.role} crashed: ${String(event.error)}`);
});
const stop = shaky.session.observe((event) => {
  if (event.type !== 'send' || event.label !== 'paid') return;
  stop();
  shaky.session.kill('Cashier', new Error('out of memory'));
});
await shaky.pay(GOOD_CARD);

console.log('\n5. c-2 pays with credit. A transaction reserves the mugs and takes the money, or does neither.');
await system.ref(Customer, 'c-2').topUp(1500);
const liveTotal = system.watch((q) => q.ref(warehouse).worth());
const showTotal = async (): Promise<void> =>
  say(`Live total: the shelves hold ${(await liveTotal.next()).value} cents.`);
await showTotal();
for (const count of [4, 3]) {
  const bought = buyWithCredit(system, 'c-2', Array<string>(count).fill('mug'));
  const outcome = await bought.then(
    (cents) => `It pays ${cents} cents.`,
    (error: Error) => error.message,
  );
  say(`c-2 wants ${count} mugs. ${outcome} In stock: ${await warehouse.count('mug')}.`);
}
await showTotal();
await liveTotal.return?.();

console.log('\n6. c-1 and c-2 race for the last teapot.');
await Promise.all(['c-1', 'c-2'].map((customer) => order(customer, 'teapot').pay(GOOD_CARD)));

const purchases = await Promise.all(['c-1', 'c-2'].map((customer) => system.ref(Customer, customer).purchases()));
const teapots = purchases.flat().filter((item) => item === 'teapot');
console.log(`\nThe customers have bought ${teapots.length} teapots so far.`);

await system.close();
