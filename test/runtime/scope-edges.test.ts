import { expect, it } from 'vitest';
import { createSystem, type Endpoint } from '../../runtime/index.js';
import { VirtualClock } from '../../runtime/testing/index.js';
import { protocolOf } from '../support/compile.js';

it('an interrupt is dropped when the handler that it overtook steps past the scope', async () => {
  const pour = protocolOf(`protocol Pour(role Tap, role Cup) {
    interruptible { water() from Tap to Cup; } with { full() by Cup; }
    bill() from Tap to Cup;
    receipt() from Tap to Cup;
  }`);
  const clock = new VirtualClock();
  const session = createSystem({ clock }).start(pour, {
    Tap: {
      async start(_, me) {
        await me.send('Cup', 'water');
        await new Promise<void>((resolve) => clock.at(5, resolve));
        await me.send('Cup', 'bill');
        await me.sleep(5);
        await me.send('Cup', 'receipt');
      },
      on: {},
    },
    Cup: { on: { water: (_, __, me) => me.interrupt('full'), bill() {}, receipt() {} } },
  });
  const seen: string[] = [];
  session.observe(
    (event) => event.type !== 'send' && seen.push(`${event.type} ${'label' in event ? event.label : ''}`),
  );
  await clock.until(session.done);
  expect(seen.slice(-4)).toEqual(['drop full', 'receive bill', 'receive receipt', 'end ']);
});
