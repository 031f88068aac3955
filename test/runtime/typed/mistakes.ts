// Never run, and meant not to compile. Each paragraph has a comment with a mistake's name and, after the colon, what the
// first line of its first error must say. types.test.ts checks that.
import { createSystem, type Endpoint } from 'scribble-ts/runtime';
import { Tax } from '../../compatibility/v1/stubs/Tax.js';
import type { StoreStart } from './generated/Backup.js';
import type { AgentStart as BrokerStart } from './generated/Broker.js';
import type { CalleeStart, CallerStart } from './generated/Dial.js';
import type { MasterStart } from './generated/Farm.js';
import type { BossStart } from './generated/Job.js';
import { Quote, type BuyerStart, type SellerStart } from './generated/Quote.js';
import { Ring } from './generated/Ring.js';
import { Till, type TillAwaitsAddOrPay } from './generated/Till.js';
import type { AgentStart } from './generated/Trip.js';

const system = createSystem();
declare const [buyer, seller, till]: [BuyerStart, SellerStart, TillAwaitsAddOrPay];
declare const [caller, callee, broker]: [CallerStart, CalleeStart, BrokerStart];
declare const [boss, store, agent, master]: [BossStart, StoreStart, AgentStart, MasterStart];

// no return, in `start`: Return the last state, on every path and in every branch of a choice
system.start(Quote, {
  Seller: { on: { ask: (_, __, me) => me.send('Buyer', 'price', 1) } },
  async Buyer(me) {
    await me.send('Seller', 'ask', 'tea').receive();
  },
});

// no return, in `role`: Return the last state, on every path and in every branch of a choice
export const refused = Quote.role('Buyer', async (me) => {
  await me.send('Seller', 'ask', 'tea').receive();
});

// no return, in code from elsewhere: Return the last state, on every path and in every branch of a choice
async function forgetful(me: BuyerStart) {
  await me.send('Seller', 'ask', 'tea').receive();
}
system.start(Quote, { Buyer: forgetful });

// no return, in `register`: Return the last state, on every path and in every branch of a choice
system.register(Quote, 'Buyer', async (me) => void (await me.send('Seller', 'ask', 'tea').receive()));

// no return, in an actor: Return the last state, on every path and in every branch of a choice
system.start(Quote, { Buyer: system.actor().play(async (me) => void (await me.send('Seller', 'ask', 'tea'))) });

// no return, in one member of a family: Return the last state, on every path and in every branch of a choice
system.start(Ring, { 'W[1]': async (me) => void me.index });

// no return, in a subsession: Return the last state, on every path and in every branch of a choice
(await broker.receive()).next.spawn({ Seller: async (me) => void (await me.receive()) });

// no return, with a stub of the first release: Return the last state, on every path and in every branch of a choice
Tax.role('Office', async (me) => void (await me.receive()));

// a branch that is not handled: Return the last state, on every path and in every branch of a choice
Till.role('Till', async (me) => {
  const message = await (await me.receive()).next.receive();
  if (message.label === 'pay') return message.next.send('Shopper', 'total', 1);
  return undefined;
});

// a branch that is not finished: Finish every path before you return, and test .label
Till.role('Till', async (me) => {
  const message = await (await me.receive()).next.receive();
  if (message.label === 'pay') return message.next.send('Shopper', 'total', 1);
  return message.next.send('Shopper', 'subtotal', 1);
});

// branches that are not told apart: Finish every path before you return, and test .label
Till.role('Till', async (me) => (await (await me.receive()).next.receive()).next.send('Shopper', 'total', 1));

// a bare result: Return end(result) of the last state, and not the result itself
Quote.role('Buyer', async (me) => (await me.send('Seller', 'ask', 'tea').receive()).payload[0]);

// a message as the last state: Go on from .next of what you return, and return the last state
Quote.role('Buyer', (me) => me.send('Seller', 'ask', 'tea').receive());

// an early return: Take the remaining steps of the protocol before you return
Quote.role('Buyer', (me) => me.send('Seller', 'ask', 'tea'));

// an early `end`: await receive() and use its .next
buyer.send('Seller', 'ask', 'tea').end(1);

// a send where a receive is due: await receive() and use its .next
Quote.role('Seller', async (me) => {
  await me.receive();
  return me.send('Buyer', 'price', 1);
});

// a receive where a send is due: call send() and use its result
await buyer.send('Seller', 'ask', 'tea');
await buyer.receive();

// a send before the connection: call connect() and use its result
caller.send('Callee', 'ring', 1);

// a receive before the connection: await accept() and use its .next
callee.receive();

// a step in place of a scope: await scope() and use its .next
boss.receive();

// a step in place of a `try`: await try() and use its .next
store.send('Main', 'copy', '');

// a step in place of a `par`: await par() and use its .next
agent.send('Airline', 'flight');

// a step in place of the `par` of a family: await parEach() and use its .next
master.send('W', 'job', 1);

// a step in place of a subsession: await spawn() and use its .next
(await broker.receive()).next.send('Client', 'found', 1);

// a step that only some members take: test .due, then
Ring.role('W', (me) => me.send('W', 'token', 1));

// a step after the last: return this state
(await seller.receive()).next.send('Buyer', 'price', 1).receive();

// a step from a message: use .next
(await seller.receive()).send('Buyer', 'price', 1);

// no `await` before a receive: AwaitThisPromise
Quote.role('Seller', async (me) => {
  const { next } = me.receive();
  return next.send('Buyer', 'price', 1);
});

// no `await` before a choice: AwaitThisPromise
void till.receive().label;

// no `await` before a block: AwaitThisPromise
void boss.scope(async (state) => (await state.receive()).next).next;

// no return, in a scope: Take every step of the block, and return its last state
boss.scope(async (state) => void (await state.receive()));

// an early return, in a `try`: Take every step of the block, and return its last state
store.try((state) => state.send('Main', 'copy', ''), { Main: (state) => state.send('Spare', 'copy', '') });

// no return, in a crash handler: Take every step of the block, and return its last state
store.try(async (state) => (await state.send('Main', 'copy', '').receive()).next, { async Main() {} });

// no return, in a `par`: Take every step of the block, and return its last state
agent.par([async () => {}, async () => {}]);

// no return, in the `par` of a family: Take every step of the block, and return its last state
master.parEach(async (state) => void (await state.send('W', 'job', 1).receive()));

// a missing handler: Give `on` one handler for each message that the role receives
system.start(Till, { Till: { on: { hello() {}, add: (_, __, me) => me.send('Shopper', 'subtotal', 1) } } });

// a handler for no message: Give `on` one handler for each message that the role receives
Quote.role('Seller', { on: { ask() {}, beg() {} } });

// a missing handler, in code from elsewhere: Add a handler for 'pay' to `on`
const partial = { on: { hello() {}, add() {} } };
system.start(Till, { Till: partial });

// handlers outside `on`: Give handlers in `on`, or a function that returns its last state
Quote.role('Seller', { ask: (_, __, me) => me.send('Buyer', 'price', 1) });

// handlers that never begin: Give handlers in `on` with `start` or `cues` to send first
system.start(Quote, { Buyer: { on: { price: (_, { payload }) => void payload } } });

// a handler that returns something else: Return the next state of the handlers, or nothing to keep it
Quote.role('Seller', { state: { asked: 0 }, on: { ask: (state) => state.asked++ } });

// a handler that takes the message first: Take (state, message, me), and return the next state or nothing
Quote.role('Seller', { state: 0, on: { ask: (message: { payload: [string] }) => void message } });

// a `start` that takes `me` first: Take the state first and `me` last, and return the next state or nothing
Quote.role('Buyer', { state: 0, on: { price() {} }, start: (me: Endpoint) => void me });

// the code of another role: Give this code to the role that it was written for
system.start(Quote, { Buyer: async (me: SellerStart) => (await me.receive()).next.send('Buyer', 'price', 1) });

// untyped code: Wrap this code in untyped(), or remove the type of its parameter
system.start(Quote, { Buyer: async (me: Endpoint) => me.receive() });

// a misspelt role: Did you mean to write 'Buyer'?
system.start(Quote, { Byer: forgetful });

// a wrong label: '"beg"' is not assignable to parameter of type '"ask"'
Quote.role('Buyer', async (me) => (await me.send('Seller', 'beg', 'tea').receive()).next);

// a wrong payload: 'number' is not assignable to parameter of type 'string'
Quote.role('Buyer', async (me) => (await me.send('Seller', 'ask', 3).receive()).next);
