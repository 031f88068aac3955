// The one type of actor in the soak, and the role that calls it. Each step of an errand leaves a mark in its state.
import { defineActor, type Ref, type Self } from '../../../../runtime/actors/index.js';
import type { CompiledProtocol, Endpoint } from '../../../../runtime/index.js';
import { CLOCK_ERROR } from '../bank.js';
import { OPENING_BALANCE, TICKS, type Charge, type PurseState } from './terms.js';

/** A desk plays the client, a worker's function the buyer, and a purse the seller. */
export const PURCHASE = `
global protocol Purchase(role Client, role Buyer, role Seller) {
  order(string, string, int) from Client to Buyer;
  pay(string, int) from Buyer to Seller;
  receipt(int) from Seller to Buyer;
  thanks(string) from Buyer to Seller;
  bought(int) from Buyer to Client;
}`;

type Peer = Ref<{
  note(id: string, step: string): Promise<number>;
  deposit(id: string, amount: number): Promise<number>;
  reflect(id: string, back: unknown, amount: number): Promise<number>;
  relay(id: string, to: Peer): Promise<void>;
}>;

/** Gives the place of the mark. */
function mark({ state }: Pick<Self<PurseState>, 'state'>, id: string, step: string, amount = 0) {
  state.balance += amount;
  return state.marks.push([id, step, amount]) - 1;
}

const stepsIn = ({ marks }: PurseState, id: string) => marks.flatMap(([of, step]) => (of === id ? step : []));

export type PurseType = ReturnType<typeof purseType>;

/** `till` is the service outside, which gives a ticket for each charge. */
export const purseType = (Purchase: CompiledProtocol, till: (charge: Charge) => Promise<number>) =>
  defineActor('Purse', {
    state: (): PurseState => ({ balance: OPENING_BALANCE, marks: [] }),
    methods: {
      note: (self, id: string, step: string) => mark(self, id, step),
      deposit: (self, id: string, amount: number) => mark(self, id, 'in', amount),
      withdraw: (self, id: string, amount: number) => mark(self, id, 'out', -amount),

      async pay(self, id: string, to: Peer, amount: number) {
        mark(self, id, 'out', -amount);
        if (self.state.balance < 0) throw new Error('uncovered');
        return to.deposit(id, amount);
      },
      wire(self, id: string, to: Peer, amount: number) {
        mark(self, id, 'out', -amount);
        self.tell(to).deposit(id, amount);
      },

      async bounce(self, id: string, to: Peer, amount: number, regrets: boolean) {
        mark(self, id, 'before');
        const place = await to.reflect(id, self.me, amount);
        mark(self, id, 'after');
        if (regrets) throw new Error('regretted');
        return place;
      },
      reflect(self, id: string, back: Peer, amount: number) {
        mark(self, id, 'out', -amount);
        return back.deposit(id, amount);
      },

      forward(self, id: string, to: Peer, amount: number) {
        mark(self, id, 'before');
        return self.tailCall(self.me).handOn<number>(id, to, amount);
      },
      handOn(self, id: string, to: Peer, amount: number) {
        mark(self, id, 'out', -amount);
        return self.tailCall(to).deposit(id, amount);
      },

      async charge(self, id: string) {
        const draw = await self.effect('draw', Math.random);
        const ticket = await self.effect('charge', ({ key }) => till({ key, id, draw }));
        mark(self, id, `charged ${draw} for ${ticket}`);
      },

      remind(self, id: string, after: number) {
        mark(self, id, 'set');
        const due = Date.now() + after;
        self.remind(id, { after }).ring(id, due);
      },
      ring: (self, id: string, due: number) => mark(self, id, Date.now() < due - CLOCK_ERROR ? 'rang early' : 'rang'),
      repeat(self, id: string, every: number) {
        mark(self, id, 'set');
        self.remind(id, { every }).tick(id);
      },
      tick(self, id: string) {
        mark(self, id, 'tick');
        if (stepsIn(self.state, id).length > TICKS) self.forget(id);
      },
      /** The tail call keeps the lock, so the reminder has no chance to ring. */
      revoke(self, id: string) {
        mark(self, id, 'set');
        self.remind(id, { after: 0 }).ring(id, 0);
        return self.tailCall(self.me).forget(id);
      },
      forget(self, id: string) {
        mark(self, id, 'forgot');
        self.forget(id);
      },

      gossip(self, id: string, to: Peer, third: Peer) {
        mark(self, id, 'said');
        self.tell(third).note(id, 'cause');
        self.tell(to).relay(id, third);
      },
      relay(self, id: string, to: Peer) {
        mark(self, id, 'relayed');
        self.tell(to).note(id, 'effect');
      },
    },
    queries: {
      state: (self) => self.state,
      look: (self, id: string) => ({ steps: stepsIn(self.state, id), host: process.pid }),
    },
  }).plays(Purchase, 'Seller', {
    on: {
      pay: (self, { payload: [id, amount] }, me) =>
        me.send('Buyer', 'receipt', mark(self, id as string, 'in', amount as number)),
      thanks: (self, { payload: [id] }) => void mark(self, id as string, 'thanked'),
    },
  });

export const buyer = (Purse: PurseType) => async (me: Endpoint) => {
  const [id, from, amount] = (await me.receive('Client')).payload as [string, string, number];
  const purse = me.ref(Purse, from);
  await purse.withdraw(id, amount);
  await me.send('Seller', 'pay', id, amount);
  const [place] = (await me.receive('Seller')).payload;
  await me.tell(purse).note(id, 'filed');
  await me.effect('stumble', () => {
    if (Math.random() < 0.05) throw new Error('The buyer has crashed.');
  });
  await me.send('Seller', 'thanks', id);
  await me.send('Client', 'bought', place);
};
