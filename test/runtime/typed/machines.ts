// Never run. Each marked line must fail to compile, and no other may: types.test.ts checks that.
import { createSystem } from 'scribble-ts/runtime';
import { fromEffect, peerRef, xstateRole } from 'scribble-ts/xstate';
import type { MessageEvents, Peers, XStateRoleOptions } from 'scribble-ts/xstate';
import { assign, createActor, sendTo, setup } from 'xstate';
import type { Dial } from './generated/Dial.js';
import type { Either } from './generated/Either.js';
import type { Farm } from './generated/Farm.js';
import { Quote } from './generated/Quote.js';
import type { Till } from './generated/Till.js';

type SellerPeers = Peers<typeof Quote, 'Seller'>;

export function payloads(seller: SellerPeers, shopper: Peers<typeof Till, 'Shopper'>) {
  seller.Buyer.send({ type: 'price', payload: [3] });
  // @ts-expect-error: the amount is a number
  seller.Buyer.send({ type: 'price', payload: ['3'] });
  // @ts-expect-error: the amount is missing
  seller.Buyer.send({ type: 'price' });
  // @ts-expect-error: one value too many
  seller.Buyer.send({ type: 'price', payload: [3, 4] });
  // @ts-expect-error: the buyer sends that
  seller.Buyer.send({ type: 'ask', payload: ['tea'] });
  shopper.Till.send({ type: 'pay' });
  // @ts-expect-error: that is the payload of hello
  shopper.Till.send({ type: 'add', payload: ['Ann'] });
}

export function receivers(
  a: Peers<typeof Either, 'A'>,
  master: Peers<typeof Farm, 'Master'>,
  caller: Peers<typeof Dial, 'Caller'>,
) {
  a.B.send({ type: 'relay' });
  a.C.send({ type: 'word', payload: ['hi'] });
  // @ts-expect-error: that is for C
  a.B.send({ type: 'word', payload: ['hi'] });
  // @ts-expect-error: A does not send to itself
  void a.A;
  master['W[1]']!.send({ type: 'job', payload: [1] });
  // @ts-expect-error: a job is a number
  master['W[1]']!.send({ type: 'job', payload: ['1'] });
  caller.Callee.send({ type: 'ring', payload: [1] });
}

// @ts-expect-error: Quote has no such role
export type Misspelt = Peers<typeof Quote, 'Seler'>;

const seller = setup({
  types: {
    input: {} as SellerPeers,
    context: {} as { buyer: SellerPeers['Buyer']; item: string },
    events: {} as MessageEvents<typeof Quote, 'Seller'>,
  },
  actors: { look: fromEffect('look', ({ input, key }: { input: string; key: string }) => (input + key).length) },
}).createMachine({
  context: ({ input }) => ({ buyer: input.Buyer, item: '' }),
  on: { ask: { actions: assign({ item: ({ event }) => event.payload[0] }) } },
  invoke: {
    src: 'look',
    input: ({ context }) => context.item,
    onDone: { actions: ({ context, event }) => context.buyer.send({ type: 'price', payload: [event.output] }) },
  },
  entry: sendTo(({ context }) => context.buyer, { type: 'price', payload: [1] }),
  // @ts-expect-error: the amount is a number
  exit: sendTo(({ context }) => context.buyer, { type: 'price', payload: ['1'] }),
});

export async function roles(untypedOptions: XStateRoleOptions) {
  const input = ({ peers }: { peers: SellerPeers }) => peers;
  const whole = await createSystem()
    .start(Quote, { Seller: xstateRole(seller, { input }) })
    .turn('Seller');
  whole.state.context.item satisfies string;
  // @ts-expect-error: the context has no such field
  void whole.state.context.price;

  const Seller = xstateRole(seller, { input, view: ({ context }) => context.item });
  (await createSystem().start(Quote, { Seller }).turn('Seller')).state satisfies string;

  const Buyer = peerRef<SellerPeers['Buyer']>('Buyer');
  xstateRole(createActor(seller, { input: { Buyer } }), { peers: [Buyer] });
  xstateRole(seller, untypedOptions);
}
