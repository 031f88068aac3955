import { expect, it, onTestFinished, vi } from 'vitest';
import { pay, startCheckout } from '../../examples/checkout/checkout.js';
import { fakeServices } from '../../examples/checkout/services.js';
import { createSystem } from '../../runtime/index.js';
import { VirtualClock } from '../../runtime/testing/index.js';
import { outputOf } from '../support/example.js';

const MINUTE = 60_000;
const RESERVED = 'Reserved one teapot';
const CHARGED = 'Charged 2400 cents to visa';
const BOOKED = 'Booked the parcel P-1';
const MAILED = 'Mailed ada@example.com: Your teapot is in the parcel P-1.';
const undone = (...lines: string[]) => lines.map((line) => `Undone: ${line}`);

function shop() {
  const clock = new VirtualClock();
  const system = createSystem({ clock });
  onTestFinished(() => system.close());
  const lines: string[] = [];
  const services = fakeServices((line) => lines.push(line));
  const start = () => startCheckout(system, services, { item: 'teapot', email: 'ada@example.com' });
  return { clock, lines, services, start };
}

it('the program survives a crash, compensates a failure and keeps the deadline', async () => {
  const [, crash, failure, late] = (await outputOf('checkout')).split(/^\d\. /m);
  expect(crash).toMatch(/Charged .*\n {2}The shop crashes\n {2}Booked .*\n {2}Mailed .*\n.* expects the parcel P-1/);
  expect(failure).toMatch(/Undone: Charged .*\n {2}Undone: Reserved .*\n.* failed: the courier does not answer/);
  expect(late).toMatch(/Undone: Reserved .*\n.* the invoice has expired/);
});

// A run has 16 sends and receives. The warehouse has ended before the last two, and the shop before the last.
const LAST_EVENT = { Customer: 16, Shop: 15, Warehouse: 14 };

it.each(Object.entries(LAST_EVENT))('a crash of %s at any send or receive repeats nothing', async (role, last) => {
  for (let at = 1; at <= last; at++) {
    const { clock, lines, services, start } = shop();
    const charge = vi.spyOn(services.bank, 'charge');
    const session = start();
    let [events, crashes] = [0, 0];
    session.observe(({ type }) => {
      if (type === 'crash') crashes++;
      if ((type === 'send' || type === 'receive') && ++events === at) session.kill(role);
    });
    session.cue('Customer', pay, 'visa');
    const { Customer } = await clock.until(session.done);
    expect({ at, crashes, Customer, lines, charges: charge.mock.calls.length }).toEqual({
      at,
      crashes: 1,
      Customer: { parcel: 'P-1' },
      lines: [RESERVED, CHARGED, BOOKED, MAILED],
      charges: 1,
    });
  }
});

it('a charge whose answer was lost is repeated with its key, even after the deadline', async () => {
  const { clock, lines, services, start } = shop();
  const { charge } = services.bank;
  const calls = vi.spyOn(services.bank, 'charge').mockImplementationOnce(async (...args) => {
    await charge(...args);
    await new Promise<void>((resolve) => clock.at(clock.now() + 2 * MINUTE, resolve));
    throw new Error('timed out');
  });
  const session = start();
  await clock.advance(14 * MINUTE);
  await session.ask('Customer', pay, ['visa']);
  await clock.until(session.done);
  expect(calls.mock.calls[1]).toEqual(calls.mock.calls[0]);
  expect(lines).toEqual([RESERVED, CHARGED, BOOKED, MAILED]);
});

it('a late payment is turned away, and the stock is free again', async () => {
  const { clock, lines, start } = shop();
  const session = start();
  await clock.advance(15 * MINUTE + 1);
  expect((await session.done).Customer).toEqual({ parcel: undefined });
  await expect(session.ask('Customer', pay, ['visa'])).rejects.toMatchObject({ code: 'session-ended' });
  expect(lines).toEqual([RESERVED, ...undone(RESERVED)]);
});

it('a crash does not extend the deadline', async () => {
  const { clock, start } = shop();
  const session = start();
  await clock.advance(10 * MINUTE);
  session.kill('Shop');
  expect((await clock.until(session.done)).Customer).toEqual({ parcel: undefined });
  expect(clock.now()).toBeCloseTo(15 * MINUTE);
});

it('a warehouse that does not answer fails the checkout', async () => {
  const { clock, services, start } = shop();
  vi.spyOn(services.stock, 'reserve').mockReturnValue(new Promise(() => {}));
  await expect(clock.until(start().done)).rejects.toMatchObject({ code: 'too-late', role: 'Warehouse' });
});

it('a declined card frees the stock', async () => {
  const { clock, lines, services, start } = shop();
  vi.spyOn(services.bank, 'charge').mockRejectedValue(new Error('declined'));
  const session = start();
  session.cue('Customer', pay, 'visa');
  await expect(clock.until(session.done)).rejects.toThrow('declined');
  expect(lines).toEqual([RESERVED, ...undone(RESERVED)]);
});

it('a failure at the very end undoes all that came before', async () => {
  const { clock, lines, services, start } = shop();
  vi.spyOn(services.mail, 'send').mockRejectedValue(new Error('no such mailbox'));
  const session = start();
  session.cue('Customer', pay, 'visa');
  await expect(clock.until(session.done)).rejects.toThrow('no such mailbox');
  expect(lines.toSorted()).toEqual([RESERVED, CHARGED, BOOKED, ...undone(RESERVED, CHARGED, BOOKED)].sort());
});
