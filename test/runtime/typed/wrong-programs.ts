// Never run. Each marked line must fail to compile, and no other may: types.test.ts checks that.
import { createSystem, cue, savepoint } from 'scribble-ts/runtime';
import type { Endpoint } from 'scribble-ts/runtime';
import { Backup } from './generated/Backup.js';
import type { AgentStart as BrokerStart } from './generated/Broker.js';
import type { CallerStart } from './generated/Dial.js';
import type { ReaderEntersLive } from './generated/Feed.js';
import type { BossStart } from './generated/Job.js';
import type { HostStart } from './generated/Lobby.js';
import type { MasterStart } from './generated/OneByOne.js';
import { Ordering, type ShopStart } from './generated/Ordering.js';
import type { MasterStart as PickStart } from './generated/Pick.js';
import { Quote, type BuyerStart, type SellerStart } from './generated/Quote.js';
import type { WStart } from './generated/Ring.js';
import { Scatter } from './generated/Scatter.js';
import { Till, type TillAwaitsAddOrPay, type TillStart } from './generated/Till.js';
import { Trip } from './generated/Trip.js';
import type { ChairAwaitsVote, ChairEntersRounds } from './generated/Vote.js';
import { refused } from './mistakes.js';

const system = createSystem();

export async function steps(buyer: BuyerStart, seller: SellerStart, caller: CallerStart, shop: ShopStart) {
  buyer.send('Seller', 'ask', 'tea');
  // @ts-expect-error wrong label
  buyer.send('Seller', 'beg', 'tea');
  // @ts-expect-error wrong peer
  buyer.send('Buyer', 'ask', 'tea');
  // @ts-expect-error wrong payload
  buyer.send('Seller', 'ask', 3);
  // @ts-expect-error missing payload
  buyer.send('Seller', 'ask');
  // @ts-expect-error surplus payload
  buyer.send('Seller', 'ask', 'tea', 'milk');
  // @ts-expect-error receives before it has sent
  buyer.receive();
  // @ts-expect-error sends twice
  buyer.send('Seller', 'ask', 'tea').send('Seller', 'ask', 'tea');
  // @ts-expect-error ends early
  buyer.end(1);
  // @ts-expect-error waits for the wrong peer
  seller.receive('Seller');
  // @ts-expect-error the payload is a string
  (await seller.receive()).payload[0].toFixed();
  // @ts-expect-error sends before it has connected
  caller.send('Callee', 'ring', 1);
  shop.send('Depot', 'place', { item: 'tea', size: 'small' });
  // @ts-expect-error the schema has no such size
  shop.send('Depot', 'place', { item: 'tea', size: 'huge' });
  // @ts-expect-error the schema requires an item
  shop.send('Depot', 'place', {});
  // @ts-expect-error the imported type is a list of numbers
  (await shop.send('Depot', 'place', { item: 'tea' }).receive()).payload[0].push('a');
}

export async function casts() {
  // @ts-expect-error returns nothing
  system.start(Quote, { Buyer: async (me) => void (await me.send('Seller', 'ask', 'tea')) });
  // Its error is reported where it is written, and not here too.
  system.start(Quote, { Buyer: refused });
  // @ts-expect-error returns before the end
  system.start(Quote, { Buyer: (me) => me.send('Seller', 'ask', 'tea') });
  // @ts-expect-error no such role
  system.start(Quote, { Broker: { on: {} } });
  // @ts-expect-error untyped code has to say that it is
  system.start(Quote, { Buyer: async (me: Endpoint) => me.receive() });
  const seller = Quote.role('Seller', async (me) => (await me.receive()).next.send('Buyer', 'price', 1));
  // @ts-expect-error the code of another role
  system.start(Quote, { Buyer: seller });
  // @ts-expect-error the code of another role, through an actor
  system.start(Quote, { Buyer: system.actor().play(seller) });
  // @ts-expect-error the code of another role, by invitation
  system.register(Quote, 'Buyer', seller);
  // @ts-expect-error no such role
  system.register(Quote, 'Broker', seller);
  // @ts-expect-error typed code in an untyped protocol
  system.start(Quote.compiled, { Seller: seller });
  // @ts-expect-error the result of an invited role is unknown
  (await system.start(Quote, { Seller: seller }).done).Buyer.toFixed();
  // @ts-expect-error no such role
  system.start(Quote).kill('Broker');
  system.start(Quote).kill(String('Buyer'));
  system.start(Scatter).kill('W[1]');
  // @ts-expect-error a family is no role
  system.start(Scatter).kill('W');
  // @ts-expect-error no such type
  system.start(Ordering, {}, { validators: { Ordre: () => true } });
  // @ts-expect-error no such field
  system.start(Ordering, {}, { validators: { Order: (order) => order.price > 0 } });
  // @ts-expect-error no such predicate
  system.start(Ordering, {}, { predicates: { inStok: () => true } });
}

export async function branches(state: TillAwaitsAddOrPay, start: TillStart) {
  const message = await state.receive();
  // @ts-expect-error the branch is not known yet
  message.next.send('Shopper', 'total', 1);
  // @ts-expect-error no such branch
  if (message.label === 'refund') return;
  // @ts-expect-error `add` is not handled
  Till.role('Till', async (me) => {
    const message = await (await me.receive()).next.receive();
    return message.label === 'pay' ? message.next.send('Shopper', 'total', 1) : undefined;
  });
  const head = savepoint<TillAwaitsAddOrPay, number>('head');
  head.save(state, 1);
  // @ts-expect-error saves another state
  head.save(start, 1);
  // @ts-expect-error saves another value
  head.save(state, '1');
}

export function handlers() {
  // @ts-expect-error `pay` has no handler
  system.start(Till, { Till: { on: { hello() {}, add() {} } } });
  // @ts-expect-error `pay` has no handler
  Till.role('Till', { on: { hello() {}, add() {} } });
  // @ts-expect-error `ask` has no handler
  system.register(Quote, 'Seller', { on: {} });
  // @ts-expect-error nothing makes the first move
  Quote.role('Buyer', { on: { price() {} } });
  // @ts-expect-error no such message
  Quote.role('Seller', { on: { ask() {}, beg() {} } });
  // @ts-expect-error the next state is of another type
  Quote.role('Seller', { state: 0, on: { ask: () => 'one' } });
  // @ts-expect-error the payload is a string
  Quote.role('Seller', { state: 0, on: { ask: (_, { payload }) => payload[0] } });
  // @ts-expect-error wrong label
  Quote.role('Seller', { on: { ask: (_, __, me) => me.send('Buyer', 'cost', 1) } });
  // @ts-expect-error wrong peer
  Quote.role('Seller', { on: { ask: (_, __, me) => me.send('Seller', 'price', 1) } });
  // @ts-expect-error wrong payload
  Quote.role('Seller', { on: { ask: (_, __, me) => me.send('Buyer', 'price', '1') } });
  Till.role('Till', {
    on: {
      hello() {},
      add: (_, { payload: [n] }, me) => me.send('Shopper', n > 0 ? 'subtotal' : 'total', n),
      // @ts-expect-error wrong payload, among several sends
      pay: (_, __, me) => me.send('Shopper', 'total', '1'),
    },
  });
  // @ts-expect-error handlers do not receive
  Quote.role('Seller', { on: { ask: (_, __, me) => me.receive() } });

  const session = system.start(Quote, {
    Buyer: { on: { price() {} }, cues: { want: (_, [item]: [string], me) => me.send('Seller', 'ask', item) } },
  });
  session.cue('Buyer', 'want', 'tea');
  // @ts-expect-error no such cue
  session.cue('Buyer', 'need', 'tea');
  // @ts-expect-error wrong argument
  session.cue('Buyer', 'want', 3);
}

export async function blocks(
  live: ReaderEntersLive,
  boss: BossStart,
  rounds: ChairEntersRounds,
  vote: ChairAwaitsVote,
) {
  live.scope((_, interrupt) => interrupt('enough', 1));
  // @ts-expect-error acts without entering the scope
  live.receive();
  // @ts-expect-error the other role's interrupt
  live.scope((_, interrupt) => interrupt('dry'));
  // @ts-expect-error wrong payload
  live.scope((_, interrupt) => interrupt('enough', 'one'));
  // @ts-expect-error leaves the body early
  live.scope(async (state) => (await state.receive()).next);
  // @ts-expect-error the scope may have been interrupted
  void (await boss.scope(async (state) => (await state.receive()).next.end(1))).value;
  // @ts-expect-error wrong payload
  rounds.loop((_, exit) => exit(1));
  // @ts-expect-error the message may be missed
  (await vote.receive()).payload[0].toFixed();

  Trip.role('Agent', async (me) => {
    // @ts-expect-error a branch is missing
    const { next } = await me.par([async (flight) => (await flight.send('Airline', 'flight').receive()).next]);
    return next.send('Airline', 'book');
  });
  Backup.role('Store', async (me) => {
    // @ts-expect-error the crash of Main is not handled
    const { next } = await me.try(async (state) => (await state.send('Main', 'copy', '').receive()).next, {});
    return next;
  });
}

export async function mobility(host: HostStart, buyer: BuyerStart, seller: SellerStart, broker: BrokerStart) {
  host.send('Guest', 'seat', buyer);
  // @ts-expect-error delegates another role
  host.send('Guest', 'seat', seller);
  // @ts-expect-error delegates a role that has begun
  host.send('Guest', 'seat', buyer.send('Seller', 'ask', 'tea'));
  // @ts-expect-error the child has no such role
  (await broker.receive()).next.spawn({ Client: { on: {} } });
}

export async function families(member: WStart, master: MasterStart, picker: PickStart) {
  // @ts-expect-error only the first member sends first
  member.send('W', 'token', 1);
  // @ts-expect-error no member of W
  master.send('Master', 'job', 1);
  // @ts-expect-error jobs and results alternate
  master.sendAll('W', 'job', 1);
  // @ts-expect-error there may be more jobs to send
  (await master.send('W', 'job', 1).receive()).next.sendAll('W', 'stop');
  // @ts-expect-error the round is not finished
  master.repeat((state) => state.send('W', 'job', 1));
  // @ts-expect-error a role that picks a member has to name it
  picker.connect('W', 'job', 1);
}

export async function asking() {
  const want = cue<[item: string]>('want');
  const session = system.start(Quote, {
    async Buyer(me) {
      const [item] = await me.cued(want);
      // @ts-expect-error the cue carries a string
      item.toFixed();
      return (await me.send('Seller', 'ask', item).receive()).next;
    },
    Seller: {
      state: { asked: '' },
      on: { ask: (_, { payload: [asked] }) => ({ asked }) },
      cues: { quote: (_, [cents]: [number], me) => me.send('Buyer', 'price', cents) },
    },
  });
  await session.ask('Buyer', want, ['tea']);
  // @ts-expect-error wrong argument
  await session.ask('Buyer', want, [3]);
  const { turn, state } = await session.turn('Seller');
  await session.ask('Seller', 'quote', [state.asked.length], { turn });
  // @ts-expect-error the state has no such field
  void state.told;
  // @ts-expect-error no such cue
  await session.ask('Seller', 'haggle', [3]);
  // @ts-expect-error missing argument
  await session.ask('Seller', 'quote');
  // @ts-expect-error no such role
  await session.turn('Broker');
}
