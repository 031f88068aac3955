// Actors as a user of the fourth release wrote them. `actors.sql` is a store that they left behind.
import { ActorError, addressOf, defineActor, type Ref, type Self, type TailCall } from 'scribble-ts/actors';
import { findActor, joinCluster, listActors, memoryStore, resumeActor } from 'scribble-ts/cluster';
import { createSimulator } from 'scribble-ts/testing';
import { Tax } from '../v1/stubs/Tax.js';

interface Books {
  balance: number;
  notes: string[];
  friends: Set<Ref<{ note(text: string): Promise<void> }>>;
}

const write = (self: Self<Books>, text: string): void => void self.state.notes.push(text);

export const Notary = defineActor('Notary', {
  methods: { witness: (_, client: Ref<{ note(text: string): Promise<void> }>) => client.note('witnessed') },
});

export function accountWith(outside: { draw(): number; mail(key: string): Promise<void> }) {
  const Account = defineActor('Account', {
    version: 2,
    state: (key): Books => ({ balance: 0, notes: [`opened ${key}`], friends: new Set() }),
    migrate: (state) => state as Books,
    inboxSize: 100,
    methods: {
      deposit: (self, amount: number) => (self.state.balance += amount),
      note: (self, text: string) => write(self, text),
      plan: (self, after: number) => self.remind('interest', { after }).deposit(1000),
      cancel: (self) => self.forget('interest'),
      async pay(self, to: string) {
        const amount = await self.effect('draw', () => outside.draw());
        const payee = self.ref(Account, to);
        self.state.balance -= amount;
        self.state.friends.add(payee);
        await payee.deposit(amount);
        await self.ref(Notary, 'n').witness(self.me);
        await self.effect('mail', ({ key }) => outside.mail(key));
        for (const friend of self.state.friends) self.tell(friend).note(`paid by ${self.key}`);
      },
      double: (self): TailCall<number> => self.tailCall(self.me).deposit(self.state.balance),
    },
    queries: { books: (self) => [self.state.balance, ...self.state.notes] },
  });
  return Account;
}

export const Office = defineActor('Office', { state: { taken: 0 }, queries: { taken: (self) => self.state.taken } }).plays(
  Tax,
  'Office',
  {
    state: { net: 0 },
    on: { net: (self, { payload: [amount] }, me) => void (self.state.taken += me.state.net = amount) },
    cues: { assess: (_self, [rate]: [number], me) => me.send('Payer', 'gross', rate * me.state.net) },
  },
);

export const payerFor = (Account: ReturnType<typeof accountWith>) =>
  Tax.role('Payer', async (me) => {
    const sent = await me.send('Office', 'net', 10);
    const balance = await sent.ref(Account, 'a').deposit(5);
    const { payload, next } = await sent.receive();
    return next.end([balance, ...payload]);
  });

export async function program(): Promise<unknown[]> {
  const Account = accountWith({ draw: () => 7, mail: () => Promise.resolve() });
  const actors = [Account, Notary, Office];
  const { system, run, actorCrashes } = createSimulator({ seed: 1, actors, faults: { crash: 1, actors: ['Account'] } });
  const session = system.start(Tax, { Payer: payerFor(Account), Office: system.ref(Office, 'o') });
  session.cue('Office', 'assess', 2);
  const seen: unknown[] = [await run(session), actorCrashes.length];

  const store = memoryStore();
  const cluster = await joinCluster({ store, actors, inviteTimeout: 0 });
  const account = cluster.ref(Account, 'a');
  await cluster.tell(account).deposit(20);
  await account.plan(60_000);
  await account.pay('b');
  seen.push(await account.double(), addressOf(account), await cluster.resume(account, { force: true }));
  const stranger = cluster.ref(defineActor('Stranger', { methods: { greet() {} } }), 's');
  seen.push(await stranger.greet().catch((error: unknown) => error instanceof ActorError && error.code));
  seen.push((await listActors(store, { type: 'Account', status: 'ready' })).map(({ key }) => key).sort());
  seen.push((await findActor(store, 'Account', 'a'))?.reminders.map(({ name }) => name));
  seen.push(await resumeActor(store, 'Account', 'a', { drop: true }));
  await cluster.close();
  return seen;
}
