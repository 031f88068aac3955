// Never run. What is inferred for actors and their calls.
import { addressOf, defineActor, type Ref, type Self, type TailCall } from 'scribble-ts/actors';
import { createSystem } from 'scribble-ts/runtime';
import { Account, account } from './account.js';
import { typeOf } from './exact.js';

const system = createSystem();

// Results, arguments and tells

typeOf(account.deposit).is<(amount: number) => Promise<number>>();
typeOf(account.pay).is<(to: string, amount: number) => Promise<void>>();
typeOf(account.balance).is<() => Promise<number>>();
typeOf(account).is<Ref<typeof Account>>();
typeOf(system.ref(account)).is<Ref<typeof Account>>();
typeOf(system.tell(account).deposit).is<(amount: number) => Promise<void>>();
typeOf(addressOf(account).key).is<string>();
declare const names: keyof typeof account & string;
typeOf(names).is<'deposit' | 'pay' | 'balance'>();

export const Stateless = defineActor('Stateless', {
  methods: {
    state: (self) => self.state,
    join: (_self, separator?: string, ...parts: number[]) => parts.join(separator),
    roll: (self) => self.effect('roll', async ({ key }) => key.length),
  },
});
typeOf(system.ref(Stateless, 's').state).is<() => Promise<undefined>>();
typeOf(system.ref(Stateless, 's').join).is<(separator?: string, ...parts: number[]) => Promise<string>>();
typeOf(system.ref(Stateless, 's').roll).is<() => Promise<number>>();

// State from a function, and `migrate`

export const Profile = defineActor('Profile', {
  state: (key) => ({ name: key, visits: 0 }),
  version: 2,
  migrate(old, from) {
    typeOf(old).is<unknown>();
    typeOf(from).is<number>();
    return { name: String(old), visits: 0 };
  },
  methods: {
    reset(self) {
      self.state = { name: self.key, visits: 0 };
    },
  },
  queries: { all: (self) => self.state },
});
typeOf(await system.ref(Profile, 'p').all()).is<{ name: string; visits: number }>();

export const Switch = defineActor('Switch', { state: false, methods: { flip: (self) => (self.state = !self.state) } });
typeOf(await system.ref(Switch, 's').flip()).is<boolean>();

// Tail calls, tells and reminders

const halve = (self: Self<number>) => (self.state /= 2);
const postpone = (self: Self<number, 'later'>) => self.remind('soon', { after: 5 }).later();

export const Teller = defineActor('Teller', {
  state: 0,
  methods: {
    forward: (self, amount: number) => self.tailCall(self.ref(Account, 'a')).deposit(amount),
    async maybe(self, amount: number) {
      return amount > 0 ? self.tailCall(self.ref(Account, 'a')).deposit(amount) : 'nothing';
    },
    countDown(self, left: number): string | TailCall<string> {
      return left === 0 ? 'done' : self.tailCall(self.me).countDown(left - 1);
    },
    unannotated: (self) => self.tailCall(self.me).countDown(3),
    checked: (self) => self.tailCall(self.ref(Teller, self.key)).countDown(3),
    later(self) {
      typeOf(self.tell(self.ref(Account, 'a')).deposit).is<(amount: number) => void>();
      typeOf(self.remind('soon', { after: 5 }).forward(1)).is<void>();
      self.remind('daily', { at: new Date(), every: 86_400_000 }).later();
      self.tell(self.me).forward(1);
      self.forget('soon');
      postpone(self);
    },
    halve: (self) => halve(self),
  },
});
const teller = system.ref(Teller, 't');
typeOf(teller.forward).is<(amount: number) => Promise<number>>();
typeOf(await teller.maybe(1)).is<number | 'nothing'>();
typeOf(teller.countDown).is<(left: number) => Promise<string>>();
typeOf(await teller.unannotated()).is<unknown>();
typeOf(await teller.checked()).is<string>();
typeOf(await teller.halve()).is<number>();

// References in state and in arguments

export type Listener = Ref<{ notify(text: string): Promise<void> }>;

export const Topic = defineActor('Topic', {
  state: (): { listeners: Listener[]; fees?: Ref<typeof Account> } => ({ listeners: [] }),
  methods: {
    subscribe: (self, listener: Listener) => self.state.listeners.push(listener),
    payTo: (self, fees: Ref<typeof Account>) => (self.state.fees = fees),
    async publish(self, text: string) {
      for (const listener of self.state.listeners) self.tell(listener).notify(text);
      return self.state.fees?.deposit(1);
    },
  },
});
const topic = system.ref(Topic, 't');
typeOf(await topic.payTo(account)).is<Ref<typeof Account>>();
typeOf(await topic.publish('news')).is<number | undefined>();

export const Reader = defineActor('Reader', {
  methods: {
    notify(_self, _text: string) {},
    join: (self) => self.ref(Topic, 't').subscribe(self.me),
    async introduce(self) {
      await self.ref(Club, 'c').admit(self.me);
    },
  },
});
export const Club = defineActor('Club', { methods: { admit: (_self, reader: Ref<typeof Reader>) => reader.join() } });
await topic.subscribe(system.ref(Reader, 'r'));
typeOf(await system.ref(Club, 'c').admit(system.ref(Reader, 'r'))).is<number>();

// A reference to its own type

export interface Link {
  next?: Ref<typeof Chain>;
}

export const Chain = defineActor('Chain', {
  state: (): Link => ({}),
  methods: {
    link(self, key: string) {
      self.state.next = self.ref(Chain, key);
    },
    // A parameter can name the type only through an interface.
    relink(self, { next }: Link) {
      if (next) self.state.next = next;
    },
  },
  queries: {
    async length(self): Promise<number> {
      return 1 + ((await self.state.next?.length()) ?? 0);
    },
  },
});
typeOf(system.ref(Chain, 'c').length).is<() => Promise<number>>();

// Two types that call each other

export const Ping = defineActor('Ping', {
  methods: {
    async ping(self, left: number): Promise<number> {
      return left === 0 ? 0 : self.ref(Pong, 'p').pong(left - 1);
    },
  },
});
export const Pong = defineActor('Pong', {
  methods: { pong: (self, left: number) => self.ref(Ping, 'p').ping(left) },
});
typeOf(system.ref(Ping, 'p').ping).is<(left: number) => Promise<number>>();
typeOf(system.ref(Pong, 'p').pong).is<(left: number) => Promise<number>>();

createSystem({ actors: [Account, Stateless, Teller, Ping, Pong] });
