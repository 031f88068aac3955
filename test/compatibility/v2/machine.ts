// The Bank of orders.scr, as a user of the second release wrote it for XState. It is the role in machine.sql.
import { fromEffect, xstateRole } from 'scribble-ts/xstate';
import { assign, sendTo, setup, type AnyActorRef } from 'xstate';

export function bankWith(charge: (key: string, order: number) => Promise<number>, report: (total: number) => void) {
  const machine = setup({
    types: { input: {} as { shop: AnyActorRef }, context: {} as { shop: AnyActorRef; total: number } },
    actors: { charge: fromEffect<number, number>('charge', ({ key, input }) => charge(key, input)) },
  }).createMachine({
    context: ({ input }) => ({ ...input, total: 0 }),
    initial: 'open',
    after: { 3_600_000: { actions: ({ context }) => report(context.total) } },
    states: {
      open: { on: { charge: 'charging', close: 'closed' } },
      charging: {
        invoke: {
          src: 'charge',
          input: ({ event }) => event['payload'][0],
          onDone: {
            target: 'open',
            actions: [
              assign({ total: ({ context, event }) => context.total + event.output }),
              sendTo(
                ({ context }) => context.shop,
                ({ event }) => ({ type: 'paid', payload: [event.output] }),
              ),
            ],
          },
        },
      },
      closed: { type: 'final' },
    },
  });
  return xstateRole(machine, { input: ({ peers }) => ({ shop: peers['Shop'] }) });
}
