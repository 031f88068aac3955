import { onTestFinished, vi } from 'vitest';
import { defineActor, type ActorType } from '../../../runtime/actors/index.js';
import { createSystem, type System } from '../../../runtime/index.js';
import { network, type Services } from '../cluster/support.js';

export const Account = defineActor('Account', {
  state: { balance: 0 },
  methods: {
    deposit: (self, amount: number) => (self.state.balance += amount),
    withdraw(self, amount: number) {
      self.state.balance -= amount;
      if (self.state.balance < 0) throw new RangeError('insufficient funds');
    },
    async pay(self, to: string, amount: number) {
      if (self.state.balance < amount) throw new RangeError('insufficient funds');
      self.state.balance -= amount;
      await self.ref(Account, to).deposit(amount);
    },
  },
  queries: { balance: (self) => self.state.balance },
});

export const Log = defineActor('Log', {
  state: [] as unknown[],
  methods: { add: (self, line: unknown) => void self.state.push(line) },
  queries: { lines: (self) => self.state },
});

interface Hosted {
  readonly system: System;
  /** The messages of what has failed with no caller to tell. */
  readonly reports: () => string[];
}

/** Somewhere for actors to run. */
export type Setting = (...actors: ActorType[]) => Promise<Hosted>;

export const inOneSystem: Setting = async (...actors) => {
  const warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const system = createSystem({ actors });
  onTestFinished(() => system.close().then(() => warnings.mockRestore()));
  return { system, reports: () => warnings.mock.calls.map(([message]) => String(message)) };
};

export const inOneProcess =
  (services: Services): Setting =>
  async (...actors) => {
    const system = await network(services, { inviteTimeout: 100 }).node('host', { actors });
    return { system, reports: () => system.incidents.map(({ message }) => message) };
  };

/** The caller hosts nothing, and no two types share a process. */
export const acrossProcesses =
  (services: Services, options = {}): Setting =>
  async (...actors) => {
    const { node } = network(services, { inviteTimeout: 1000, ...options });
    const hosts = await Promise.all(actors.map((type, index) => node(`host${index}`, { actors: [type] })));
    const system = await node('caller');
    return { system, reports: () => hosts.flatMap(({ incidents }) => incidents.map(({ message }) => message)) };
  };

export const failureOf = (promise: Promise<unknown>) =>
  promise.then(
    (value) => Promise.reject(new Error(`It gave ${JSON.stringify(value)}, and should have failed.`)),
    (error) => error,
  );
