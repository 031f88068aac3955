// The protocols of the bank, and the code of their roles.
import { UsageError, type Endpoint, type Handlers } from '../../../runtime/index.js';
import type { Booking } from './books.js';

/** The starter of a `Transfer` plays its client. A `StandingOrder` is played by workers alone, and is given cues. */
export const sourceOf = (name: 'Transfer' | 'StandingOrder') => `
global protocol ${name}(role Client, role Teller, role Payer, role Payee) {
  order(int, int) from Client to Teller;
  rec Instalments {
    choice at Client {
      pay(int) from Client to Teller;
      debit(int, int, int) from Teller to Payer;
      choice at Payer {
        debited() from Payer to Teller;
        credit(int, int, int) from Teller to Payee;
        credited() from Payee to Teller;
        paid(int) from Teller to Client;
      } or {
        uncovered() from Payer to Teller;
        refused() from Teller to Client;
      }
      continue Instalments;
    } or {
      done() from Client to Teller;
      close() from Teller to Payer, Payee;
    }
  }
}`;

/** Milliseconds by which the clocks of two processes may differ. */
export const CLOCK_ERROR = 50;

export interface Order {
  readonly from: number;
  readonly to: number;
  readonly amounts: number[];
}

export interface Results {
  readonly Client: {
    readonly tried: number[];
    readonly paid: number[];
    readonly stamps: number[];
    readonly receipt?: number;
  };
  readonly Payer: Total;
  readonly Payee: Total;
}

interface Total {
  readonly total: number;
  readonly version: number;
}

async function pay(me: Endpoint, amount: number, { tried, paid, stamps }: Results['Client']) {
  tried.push(amount);
  await me.send('Teller', 'pay', amount);
  const { label, payload } = await me.receive('Teller');
  if (label !== 'paid') return;
  paid.push(amount);
  stamps.push(payload[0] as number);
}

export const client = (order: Order) => async (me: Endpoint) => {
  const result = { tried: [], paid: [], stamps: [] };
  await me.send('Teller', 'order', order.from, order.to);
  for (const amount of order.amounts) await pay(me, amount, result);
  await me.send('Teller', 'done');
  return result;
};

/**
 * One role in each style: a function that saves, handlers, and functions that replay from their start. Each version
 * names its effects differently, so that it does not fit the history of another.
 */
export function bankRoles(version: number, bank: (booking: Booking) => Promise<boolean>) {
  const book = (me: Endpoint, [account, , stamp]: readonly unknown[], amount: number) =>
    me.effect(`book-${version}`, async ({ key }) => {
      const covered = await bank({ key, account: account as number, amount, version, stamp: stamp as number });
      if (Math.random() < 0.02) throw new Error('The answer of the bank was lost.');
      return covered;
    });

  /** It takes a cue for each instalment, and one with no amount at the end. */
  async function Client(me: Endpoint) {
    // A second session of the same id would draw another.
    const result = { tried: [], paid: [], stamps: [], receipt: await me.effect(`receipt-${version}`, Math.random) };
    const [from, to] = await me.cued('open');
    await me.send('Teller', 'order', from, to);
    for (;;) {
      const [amount, delay] = (await me.cued('pay')) as [number, number];
      if (amount === 0) break;
      const began = await me.effect('now', Date.now);
      await me.sleep(delay);
      const slept = (await me.effect('now', Date.now)) - began;
      if (slept < delay - CLOCK_ERROR) throw new UsageError(`A sleep of ${delay} ms ended after ${slept} ms.`);
      await pay(me, amount, result);
    }
    await me.send('Teller', 'done');
    return result;
  }

  async function Teller(me: Endpoint) {
    const accounts = (me.saved as unknown[] | undefined) ?? (await me.receive('Client')).payload;
    for (;;) {
      me.save(accounts);
      const { label, payload } = await me.receive('Client');
      if (label === 'done') break;
      // A run that is lost has drawn another, which the bank must never see.
      const stamp = await me.effect('draw', () => Math.floor(Math.random() * 1e9));
      await me.send('Payer', 'debit', accounts[0], payload[0], stamp);
      if ((await me.receive('Payer')).label === 'uncovered') {
        await me.send('Client', 'refused');
        continue;
      }
      await me.send('Payee', 'credit', accounts[1], payload[0], stamp);
      await me.receive('Payee');
      await me.send('Client', 'paid', stamp);
    }
    await me.send('Payer', 'close');
    await me.send('Payee', 'close');
  }

  const Payer: Handlers<Total> = {
    state: { total: 0, version },
    on: {
      async debit(state, { payload }, me) {
        const amount = payload[1] as number;
        const covered = await book(me, payload, -amount);
        await me.send('Teller', covered ? 'debited' : 'uncovered');
        return covered ? { ...state, total: state.total + amount } : state;
      },
      close() {},
    },
  };

  async function Payee(me: Endpoint): Promise<Total> {
    let total = 0;
    for (let message; (message = await me.receive('Teller')).label === 'credit';) {
      await book(me, message.payload, message.payload[1] as number);
      total += message.payload[1] as number;
      await me.send('Teller', 'credited');
    }
    return { total, version };
  }

  return { Client, Teller, Payer, Payee };
}
