import { onTestFinished, vi } from 'vitest';
import type { Endpoint, Handlers, SessionEvent, UndoContext } from '../../../runtime/index.js';
import { protocolOf } from '../../support/compile.js';

export const Order = protocolOf(`global protocol Order(role Buyer, role Shop, role Courier) {
  order(int) from Buyer to Shop; ship(int) from Shop to Courier; shipped(int) from Courier to Buyer;
}`);

export const Review = protocolOf(`global protocol Review(role Agent, role Reviewer, role Runner) {
  plan(int) from Agent to Reviewer; approved(int, string) from Reviewer to Runner; ran() from Runner to Agent;
}`);

export const value = async (me: Endpoint) => (await me.receive()).payload[0] as number;

/** Does each key's work once, and refuses work whose key has been refunded. */
export function bank() {
  const charges = new Map<string, number>();
  const refunded = new Set<string>();
  const calls: string[] = [];
  return {
    charges,
    calls,
    charge(key: string, amount: number) {
      calls.push(`charge ${key} ${amount}`);
      if (!refunded.has(key) && !charges.has(key)) charges.set(key, amount);
      return amount;
    },
    undo({ key, result }: UndoContext) {
      calls.push(`refund ${key} ${String(result)}`);
      charges.delete(key);
      refunded.add(key);
    },
  };
}

/** Orders for 1, and for one more each time that it runs again. */
export function fickleBuyer() {
  let amount = 0;
  return async (me: Endpoint) => {
    await me.send('Shop', 'order', ++amount);
    return value(me);
  };
}

export const shop = (charge: (key: string, amount: number) => unknown) => async (me: Endpoint) => {
  const amount = await value(me);
  await me.effect('charge', ({ key }) => charge(key, amount));
  await me.send('Courier', 'ship', amount);
};

export const courier = (crashes: (amount: number) => unknown) => async (me: Endpoint) => {
  const amount = await value(me);
  if (await crashes(amount)) throw new Error('no van');
  await me.send('Buyer', 'shipped', amount);
};

export function times(count: number) {
  return () => count-- > 0;
}

/** Proposes plan 1, and the next one each time that it runs again. */
export function fickleAgent() {
  let plan = 0;
  return async (me: Endpoint) => {
    await me.send('Reviewer', 'plan', ++plan);
    await me.receive();
  };
}

export const runner = (crashes: (plan: number) => unknown) => async (me: Endpoint) => {
  const { payload } = await me.receive();
  if (await crashes(payload[0] as number)) throw new Error('no disk');
  await me.send('Agent', 'ran');
  return payload;
};

export const REVIEWERS = {
  handlers: {
    state: { plan: 0 },
    on: { plan: (_, { payload }) => ({ plan: payload[0] as number }) },
    cues: {
      approve(state, [note], me) {
        const { plan } = state;
        if (note === 'throw') state.plan = -1;
        if (note === 'throw') throw new Error('bad note');
        void me.send('Runner', 'approved', plan, note);
      },
    },
  } satisfies Handlers<{ plan: number }>,
  async function(me: Endpoint) {
    const plan = await value(me);
    const [note] = await me.cued('approve', { state: { plan } });
    if (note === 'throw') throw new Error('bad note');
    await me.send('Runner', 'approved', plan, note);
  },
};

export const undoneIn = (events: readonly SessionEvent[]) =>
  events.flatMap((event) => (event.type === 'recovery' ? event.undone : []));

/** Collects the process's warnings during a test, in place of printing them. */
export function warnings() {
  const texts: string[] = [];
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation((warning) => void texts.push(String(warning)));
  onTestFinished(() => spy.mockRestore());
  return texts;
}
