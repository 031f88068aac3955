import { expect, it, vi } from 'vitest';
import { Supply } from '../../examples/generated/Supply.js';
import { createSystem, recordLog, UsageError, type Endpoint, type Handlers } from '../../runtime/index.js';
import { createSimulator } from '../../runtime/testing/index.js';
import { protocolOf } from '../support/compile.js';

const quote = protocolOf('protocol Quote(role A, role B) { ask(item: string) from A to B; price() from B to A; }');
const A = (me: Endpoint) => me.send('B', 'ask', 'tea').then(() => me.receive());
const B: Handlers = { on: { ask: (_state, _message, me) => me.send('A', 'price') } };
const turn = () => new Promise(setImmediate);

// Vitest fails the run on an unhandled rejection.
it('promises that a role holds while its peer crashes do not end the process', async () => {
  let crashes = 1;
  const slowOnce = async () => {
    if (crashes-- > 0) await turn().then(() => JSON.parse('{'));
  };
  const untyped = createSystem().start(quote, {
    async A(me) {
      await me.send('B', 'ask', 'tea');
      const held = [me.receive(), me.sleep(5), me.effect('look', () => turn().then(turn))];
      for (let turns = 0; turns < 5; turns++) await turn();
      return (await Promise.all(held)).length;
    },
    B: (me) =>
      me
        .receive()
        .then(slowOnce)
        .then(() => me.send('A', 'price')),
  });
  expect((await untyped.done).A).toBe(3);

  crashes = 1;
  const typed = createSystem().start(Supply, {
    async Store(me) {
      const reply = me.send('Dealer', 'order', 'tea', 2).receive();
      for (let turns = 0; turns < 5; turns++) await turn();
      return (await reply).next.send('Dealer', 'close').end('delivered');
    },
    Dealer: {
      on: {
        order: (_, { payload }, me) => slowOnce().then(() => me.send('Store', 'delivery', ...payload)),
        close() {},
      },
    },
  });
  expect((await typed.done).Store).toBe('delivered');
});

it('state that sessions would share is refused, unless it is frozen or copied by the role', async () => {
  class Cart {
    items = 0;
  }
  const start = (handlers: Partial<Handlers>) => createSystem().start(quote, { A, B: { ...B, ...handlers } }).done;
  await expect(start({ state: { cart: new Cart() } })).rejects.toThrow('an instance of Cart');
  await expect(start({ state: () => 0 })).rejects.toThrow('not a function');
  await expect(start({ state: Object.freeze(new Cart()) })).resolves.toBeDefined();
  await expect(
    start({ state: new Cart(), snapshot: (cart) => Object.assign(new Cart(), cart) }),
  ).resolves.toBeDefined();
  await expect(createSystem().start(quote, { A: (me) => me.save(new Cart()), B }).done).rejects.toThrow(
    'an instance of Cart',
  );
});

it('an invitation that is answered with nothing is declined', async () => {
  const system = createSystem();
  system.register(quote, 'B', B, { accept: () => undefined as never });
  await expect(system.start(quote, { A }).done).rejects.toMatchObject({ code: 'no-actor' });
});

it.each([
  [() => createSystem({ recovery: false as never }), 'recovery must be one of protocol, retry, all, none'],
  [() => createSystem({ maxRestarts: 0 } as never), 'createSystem has no option maxRestarts'],
  [() => createSystem({ recovery: { maxRestart: 0 } as never }), 'recovery has no option maxRestart'],
  [() => createSystem().start(quote, { A, B }, { recover: 'none' } as never), 'start has no option recover'],
  [() => createSystem().start(quote, { A, B }, { validators: { Strnig: () => true } }), 'no type Strnig'],
  [() => createSimulator({ seed: 1, faults: { crashes: 1 } as never }), 'faults has no option crashes'],
  [() => createSimulator({ seed: 1, faults: { crash: 10 } }), 'a chance from 0 to 1'],
  [() => createSimulator({ seed: 1 }).run({} as never), 'takes the session'],
  [() => recordLog('run.jsonl' as never), 'takes a stream'],
])('a wrong option or argument is refused: %#', (misuse, message) => {
  expect(misuse).toThrow(UsageError);
  expect(misuse).toThrow(message);
});

it('an async validator is named as the fault', async () => {
  const { done } = createSystem({ validators: { string: (async () => true) as never } }).start(quote, { A, B });
  await expect(done).rejects.toThrow('must not be async');
});

it('a session that is stuck when the process would exit says who has yet to do what', async () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const session = createSystem().start(quote, { A, B: () => new Promise(() => {}) });
  session.done.catch(() => {});
  await turn();
  process.emit('beforeExit', 0);
  expect(warn).toHaveBeenCalledExactlyOnceWith(
    expect.stringMatching(/A: receive price\(\) from B\n {2}B: receive ask\(\) from A$/),
  );
  warn.mockRestore();
});
