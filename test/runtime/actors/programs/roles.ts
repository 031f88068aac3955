// Never run. What is inferred for roles that call actors, and for actors that play roles.
import { defineActor, type Ref } from 'scribble-ts/actors';
import type { CompiledProtocol } from 'scribble-ts/monitor';
import { createSystem, cue } from 'scribble-ts/runtime';
import { Broker } from '../../typed/generated/Broker.js';
import { Quote } from '../../typed/generated/Quote.js';
import { Scatter } from '../../typed/generated/Scatter.js';
import { Till } from '../../typed/generated/Till.js';
import { Account } from './account.js';
import { typeOf } from './exact.js';

const system = createSystem();

// Roles that call actors

const calling = system.start(Quote, {
  async Buyer(me) {
    const { payload, next } = await me.send('Seller', 'ask', 'tea').receive();
    typeOf(me.tell(me.ref(Account, 'a')).deposit).is<(amount: number) => Promise<void>>();
    return next.end(await next.ref(Account, 'a').deposit(payload[0]));
  },
  Seller: {
    on: {
      async ask(_state, _message, me) {
        typeOf(me.ref(Account, 'a')).is<Ref<typeof Account>>();
        typeOf(me.tell(me.ref(Account, 'a')).pay).is<(to: string, amount: number) => Promise<void>>();
        await me.send('Buyer', 'price', await me.ref(Account, 'a').balance());
      },
    },
  },
});
typeOf((await calling.done).Buyer).is<number>();

// Actors that play roles

export const Shop = defineActor('Shop', {
  state: { perLetter: 2 },
  methods: { reprice: (self, perLetter: number) => (self.state.perLetter = perLetter) },
})
  .plays(Quote, 'Seller', {
    state: { quoted: 0 },
    on: {
      ask(self, { from, payload }, me) {
        typeOf(from).is<'Buyer'>();
        typeOf(payload).is<[item: string]>();
        typeOf(self.state).is<{ perLetter: number }>();
        typeOf(me.state).is<{ quoted: number }>();
        // Here the methods are known, so `self` has their types.
        typeOf(self.me.reprice).is<(perLetter: number) => Promise<number>>();
        typeOf(self.remind('sale', { after: 5 }).reprice).is<(perLetter: number) => void>();
        return me.send('Buyer', 'price', (me.state.quoted = payload[0].length * self.state.perLetter));
      },
    },
  })
  .plays(Scatter, 'W', {
    state: '',
    on: {
      async job(self, { payload: [x] }, me) {
        typeOf(me.index).is<number>();
        typeOf(me.members('W')).is<`W[${number}]`[]>();
        await me.send('Master', 'result', await self.ref(Shop, 'other').reprice(x));
      },
      stop: (_self, { payload: [reason] }, me) => (me.state = reason),
    },
  });

export const Shopper = defineActor('Shopper', {})
  .plays(Quote, 'Buyer', {
    state: 0,
    cues: {
      want: (_self, [item]: [string], me) => me.send('Seller', 'ask', item),
      browse(_self, args, me) {
        typeOf(args).is<unknown[]>();
        typeOf(me.state).is<number>();
      },
    },
    on: { price: (_self, { payload: [amount] }, me) => (me.state = amount) },
  })
  .plays(Till, 'Shopper', {
    start: (self, me) => me.send('Till', 'hello', self.key),
    on: { subtotal() {}, total() {} },
    crashed: (_self, roles) => typeOf(roles).is<readonly string[]>(),
  });

const [shop, shopper] = [system.ref(Shop, 's'), system.ref(Shopper, 's')];
typeOf(shop.reprice).is<(perLetter: number) => Promise<number>>();

const quote = system.start(Quote, { Buyer: shopper, Seller: shop });
typeOf(await quote.done).is<{ Buyer: number; Seller: { quoted: number } }>();
typeOf((await quote.turn('Buyer')).state).is<number>();
quote.cue('Buyer', 'want', 'tea');
quote.cue('Buyer', 'browse', 1, 2);
quote.cue('Buyer', cue<[string]>('want'), 'tea');
await quote.ask('Buyer', 'want', ['tea']);

typeOf(await system.start(Till, { Shopper: shopper }).done).is<{ Shopper: undefined; Till: unknown }>();
typeOf((await system.start(Scatter, { W: shop }).done)['W[1]']).is<string | undefined>();
typeOf((await system.start(Scatter, { 'W[2]': shop }).done)['W[2]']).is<string>();

const mixed = system.start(Quote, { Buyer: { state: true, start() {}, on: { price() {} } }, Seller: shop });
typeOf(await mixed.done).is<{ Buyer: boolean; Seller: { quoted: number } }>();

system.register(Quote, 'Seller', shop);
system.register(Scatter, 'W', shop);

system.start(Broker, {
  async Agent(me) {
    const { results, next } = await (await me.receive()).next.spawn({ Seller: me.ref(Shop, 's'), Buyer: shopper });
    typeOf(results).is<{ Buyer: number; Seller: { quoted: number } }>();
    return next.send('Client', 'found', results.Buyer);
  },
});

// An actor with methods whose names are also those of handlers is still an actor.
export const Lamp = defineActor('Lamp', { methods: { on() {}, state: () => 1, cues() {}, untyped() {} } }).plays(
  Quote,
  'Seller',
  {
    state: 'dark',
    on: { ask() {} },
  },
);
typeOf((await system.start(Quote, { Seller: system.ref(Lamp, 'l') }).done).Seller).is<string>();

// A handler's result is not used, so what it returns may name its own type.
export const Chained = defineActor('Chained', { methods: { note() {} } }).plays(Quote, 'Buyer', {
  cues: { poke: (self, [key]: [string]) => self.ref(Chained, key).note() },
  on: { price: (self) => self.ref(Chained, 'next').note() },
});
typeOf(system.ref(Chained, 'c').note).is<() => Promise<void>>();

// A protocol without a stub

declare const plain: CompiledProtocol;

export const Echo = defineActor('Echo', {}).plays(plain, 'Anybody', {
  on: {
    anything(_self, { from, payload }, me) {
      typeOf(payload[0]).is<unknown>();
      return me.send(from, 'echo', ...payload);
    },
  },
});
system.start(plain, { Anybody: system.ref(Echo, 'e'), Seller: shop });
system.register(plain, 'Anybody', system.ref(Echo, 'e'));
