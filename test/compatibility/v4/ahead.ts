// Running ahead as a user of the fourth release wrote it. `ahead.sql` is a store that these roles left behind.
import { defineActor } from 'scribble-ts/actors';
import { joinCluster, memoryStore } from 'scribble-ts/cluster';
import type { Origin, StandingCall } from 'scribble-ts/runtime';
import { Tax } from '../v1/stubs/Tax.js';

export const Ledger = defineActor('Ledger', {
  state: [] as string[],
  methods: { add: (self, line: string) => self.state.push(line) },
  queries: { lines: (self) => self.state },
});

export const payer = Tax.role('Payer', async (me) => {
  const { payload, next } = await me.send('Office', 'net', 10).receive();
  return next.end(payload[0]);
});

/** `pause` comes between its call and its answer. */
export const officeWith = (pause: (session: string) => Promise<void> | void) =>
  Tax.role('Office', async (me) => {
    const { payload, next } = await me.receive();
    const count = await me.ref(Ledger, 'main').add(me.session);
    await pause(me.session);
    return next.send('Payer', 'gross', payload[0] * count);
  });

export async function program(): Promise<unknown[]> {
  const cluster = await joinCluster({ store: memoryStore(), actors: [Ledger], speculate: true });
  const seen: (readonly string[] | Origin | readonly StandingCall[] | undefined)[] = [];
  cluster.observe((event) => {
    if (event.type === 'recovery') seen.push(event.actors, event.sessions, event.origin, event.standing);
  });
  let runs = 0;
  const Office = officeWith(() => (++runs === 1 ? Promise.reject(new Error('crash')) : undefined));
  const results = await cluster.start(Tax, { Payer: payer, Office }, { id: 'a' }).done;
  const lines = await cluster.ref(Ledger, 'main').lines();
  await cluster.close();
  return [results.Payer, lines, ...seen];
}
