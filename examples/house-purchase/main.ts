// The first appraisal is too high, and fails its verification. The recovery takes back the deposit and the loan that
// rested on it, and leaves the title search alone.
import { createSystem } from 'scribble-ts/runtime';
import { HousePurchase } from '../generated/HousePurchase.js';
import { LandRegistry, LoanBook, Savings } from './actors.js';

const HIGHEST_CREDIBLE = 350_000;
const appraisals = [450_000, 300_000];

const system = createSystem({ actors: [Savings, LoanBook, LandRegistry] });

const session = system.start(HousePurchase, {
  async Buyer(me) {
    const house = '12 Mill Lane';
    const appraisal = await me.send('Search', 'search', house).send('Appraiser', 'appraise', house).receive();
    const [price] = appraisal.payload;
    await me.ref(Savings, 'buyer').setAside(price / 5);
    const grant = await appraisal.next.send('Lender', 'apply', house, price, price - price / 5).receive();
    const title = await grant.next.receive();
    return title.next.end(`${house} is bought from ${title.payload[0]} for ${price}.`);
  },
  async Search(me) {
    const { payload, next } = await me.receive();
    return next.send('Buyer', 'title', await me.ref(LandRegistry, 'county').ownerOf(payload[0]));
  },
  async Appraiser(me) {
    const { next } = await me.receive();
    const price = appraisals.shift()!;
    console.log(`The appraiser says ${price}.`);
    return next.send('Buyer', 'appraisal', price);
  },
  async Lender(me) {
    const { payload, next } = await me.receive();
    const [house, price, loan] = payload;
    const left = await me.ref(LoanBook, 'bank').lend(loan);
    const verdict = await next.send('Verifier', 'verify', house, price).receive();
    return verdict.next.send('Buyer', 'granted', left);
  },
  async Verifier(me) {
    const { payload, next } = await me.receive();
    if (payload[1] > HIGHEST_CREDIBLE) throw new Error(`no house in that street is worth ${payload[1]}`);
    return next.send('Lender', 'verified');
  },
});

session.observe((event) => {
  if (event.type === 'crash') console.log(`${event.role} fails: ${(event.error as Error).message}.`);
  if (event.type !== 'recovery') return;
  console.log(`  Roles that go back: ${event.resets.map(({ role }) => role).join(', ')}`);
  console.log(`  Actors that go back: ${event.actors?.join(', ')}`);
});

console.log((await session.done).Buyer);
console.log('Savings:', await system.ref(Savings, 'buyer').statement());
console.log('Loan book:', await system.ref(LoanBook, 'bank').statement());
console.log('Title searches:', await system.ref(LandRegistry, 'county').searches());
await system.close();
