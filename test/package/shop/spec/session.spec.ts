import { checkLog } from 'scribble-ts/monitor';
import { createSystem, Violation } from 'scribble-ts/runtime';
import { createSimulator } from 'scribble-ts/testing';
import { Till } from '../src/actors';
import { Quote } from '../src/generated/Quote';
import { Buyer, Seller } from '../src/roles';

afterEach(() => jest.useRealTimers());

test('a session runs', async () => {
  expect(await createSystem().start(Quote, { Buyer, Seller }).done).toMatchObject({ Buyer: 6 });
});

test('a violation fails it', async () => {
  const { done } = createSystem().start(Quote, {
    Buyer,
    Seller: async (me) => (await me.receive()).next.send('Buyer', 'price', 0),
  });
  await expect(done).rejects.toThrow(Violation);
  await expect(done).rejects.toThrow('amount = 0');
});

test('the stub brings its Standard Schema', async () => {
  const { done } = createSystem().start(Quote, {
    Buyer,
    Seller: async (me) => (await me.receive()).next.send('Buyer', 'price', 1.5),
  });
  await expect(done).rejects.toThrow('whole coins only');
});

test('the simulator takes it through crashes', async () => {
  const { system, run, events } = createSimulator({ seed: 1, faults: { crash: 1, limit: 2 } });
  expect(await run(system.start(Quote, { Buyer, Seller }))).toMatchObject({ Buyer: 6 });
  expect(events.filter(({ type }) => type === 'crash')).toHaveLength(2);
});

test('fake timers need not be moved unless a role waits for the time', async () => {
  jest.useFakeTimers();
  const system = createSystem({ actors: [Till] });
  expect(await system.start(Quote, { Buyer, Seller }).done).toMatchObject({ Buyer: 6 });
  for (let call = 1; call <= 3000; call++) expect(await system.ref(Till, 'a').take(1)).toBe(call);
});

test('a role sleeps on fake timers', async () => {
  jest.useFakeTimers();
  const session = createSystem().start(Quote, {
    Buyer,
    async Seller(me) {
      const { next } = await me.receive();
      await next.sleep(3_600_000);
      return next.send('Buyer', 'price', 1);
    },
  });
  await jest.advanceTimersByTimeAsync(3_599_000);
  expect(session.status).toBe('running');
  await jest.runAllTimersAsync();
  expect(await session.done).toMatchObject({ Buyer: 1 });
});

test('actors keep their state', async () => {
  const system = createSystem({ actors: [Till] });
  await system.ref(Till, 'a').take(2);
  expect(await system.ref(Till, 'a').take(3)).toBe(5);
  await system.close();
});

test('a log is checked against its schemas', () => {
  const log = JSON.stringify({ action: 'send', from: 'Buyer', to: 'Seller', label: 'ask', payload: [{}] });
  expect(checkLog(Quote.compiled, log).violations).toMatchObject([{ code: 'bad-payload' }]);
});
