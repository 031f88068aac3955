// Never run. Code that is generic, or that takes the types of a stub apart, must compile whatever hints its errors would have.
import { createSystem, untyped, type Done, type End, type System, type TypedProtocol } from 'scribble-ts/runtime';
import type { Awaitable, Received } from 'scribble-ts/typed';
import { expectTypeOf } from 'vitest';
import type { BossAwaitsResult, BossStart } from './generated/Job.js';
import {
  Quote,
  type BuyerAwaitsPrice,
  type BuyerSendsAsk,
  type BuyerStart,
  type QuoteTypes,
} from './generated/Quote.js';
import type { WStart } from './generated/Ring.js';
import type { ShopperSendsAddOrPay } from './generated/Till.js';

const system = createSystem();

export function anyFunction<Code extends (me: BuyerStart) => Promise<Done<unknown>>>(code: Code) {
  system.start(Quote, { Buyer: code });
  system.start(Quote, { Buyer: system.actor().play(code) });
  system.register(Quote, 'Buyer', code);
  return Quote.role('Buyer', code);
}

export function anyEnding<Ending extends Done<unknown>>(code: (me: BuyerStart) => Awaitable<Ending>) {
  system.start(Quote, { Buyer: code });
  system.register(Quote, 'Buyer', (me) => code(me));
  return Quote.role('Buyer', code);
}

export function anyResult<Result>(result: Result) {
  const buyer = Quote.role('Buyer', async (me) => (await me.send('Seller', 'ask', 'tea').receive()).next.end(result));
  system.register(Quote, 'Buyer', buyer);
  return system.start(Quote, { Buyer: buyer });
}

export function anyState<State>(state: State, next: (state: State) => State) {
  system.register(Quote, 'Seller', { state, on: { ask: (state) => next(state) } });
  return Quote.role('Seller', { state, on: { ask: (state) => next(state) } });
}

export function anyBody<Result>(boss: BossStart, body: (state: BossAwaitsResult) => Awaitable<Done<Result>>) {
  return boss.scope(body);
}

export function anyStub<Stub extends TypedProtocol<QuoteTypes>>(stub: Stub) {
  return stub.role('Seller', { on: { ask() {} } });
}

export function inferred() {
  system.register(Quote, 'Seller', {
    state: { asked: 0 },
    on: { ask: (state) => void expectTypeOf(state).toEqualTypeOf<{ asked: number }>() },
  });
  system.register(Quote, 'Seller', Quote.role('Seller', { state: 0, on: { ask: (count) => count + 1 } }));
  system.register(Quote, 'Seller', system.actor().play(Quote.role('Seller', { state: 0, on: { ask: (n) => n + 1 } })));
  system.register(Quote, 'Buyer', () => new Promise(() => {}));
  system.register(Quote, 'Buyer', () => Promise.reject(new Error('Closed')));
  system.register(Quote, 'Buyer', (me) =>
    me
      .send('Seller', 'ask', 'tea')
      .receive()
      .then(({ next }) => next),
  );
  system.register(Quote, 'Buyer', JSON.parse('null'));
  system.register<typeof Quote, 'Seller', number>(Quote, 'Seller', { state: 0, on: { ask: (count) => count + 1 } });
}

export function inferredThroughCalls() {
  const actor = system.actor();
  system.register(
    Quote,
    'Seller',
    actor.play(async (me) => (await me.receive()).next.send('Buyer', 'price', 1)),
  );
  system.register(
    Quote,
    'Seller',
    untyped((me) => me.receive()),
  );
  system.register(
    Quote.compiled,
    'Seller',
    actor.play((me) => me.receive()),
  );
  system.register(Quote.compiled, 'Seller', { on: { ask: (_, __, me) => me.send('Buyer', 'price', 1) } });
  system.register(Quote, 'Seller', { state: 'idle' as 'idle' | 'busy', on: { ask: () => 'busy' as const } });
  system.register(Quote, 'Seller', { state: { isOpen: true }, on: { ask: () => ({ isOpen: false }) } });
  system.register(Quote, 'Buyer', {
    on: { price() {} },
    cues: { want: (_, [item]: [string], me) => me.send('Seller', 'ask', item) },
  });
}

export function selfReferring() {
  const withdraw = system.register(Quote, 'Seller', { on: { ask: () => void withdraw() } });
  // @ts-expect-error Only `noImplicitAny` refuses this circle, so no other line may have an error.
  const session =
    // This is where an error about the map of roles would be.
    system.start(Quote, {
      // @ts-expect-error The same circle.
      async Buyer(me) {
        return (await me.send('Seller', 'ask', session.id).receive()).next;
      },
    });
}

export const forwarding: Pick<System, 'start' | 'register'> = {
  start: (protocol, roles, options) => system.start(protocol, roles, options),
  register: (protocol, role, code, options) => system.register(protocol, role, code, options),
};

export const spreading: Pick<System, 'start' | 'register'> = {
  start: (...args) => system.start(...args),
  register: (...args) => system.register(...args),
};

type Choosing = ShopperSendsAddOrPay;

export async function takenApart(member: WStart, either: BuyerStart | BuyerAwaitsPrice, alias: Choosing) {
  if ('send' in member) await member.send('W', 'token', 1);
  if ('receive' in either) await either.receive();
  await (Math.random() < 0.5 ? alias : ({} as ShopperSendsAddOrPay)).send('Till', 'pay');
  expectTypeOf<BuyerStart>().toEqualTypeOf<BuyerSendsAsk>();
  expectTypeOf<Exclude<keyof BuyerStart, keyof End>>().toEqualTypeOf<'send'>();
}

export async function receive(state: BuyerAwaitsPrice): ReturnType<BuyerAwaitsPrice['receive']> {
  const message: Promise<Received<'Seller', 'price', [number], End>> = state.receive();
  return message;
}
