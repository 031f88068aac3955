import { join } from 'node:path';
import vm from 'node:vm';
import { build } from 'esbuild';
import { afterEach, describe, expect, it, vi } from 'vitest';
import * as runtime from '../../runtime/index.js';
import { protocolOf } from '../support/compile.js';

const till = protocolOf(`protocol Till(role Customer, role Shop) {
  rec Next {
    choice at Customer { item(int) from Customer to Shop; continue Next; } or { pay() from Customer to Shop; }
  }
  total(int) from Shop to Customer;
}`);

/**
 * Takes more steps than fit in a turn of the event loop, and replays an effect and a sleep after a crash. It uses only
 * its arguments, so that its text can run elsewhere.
 */
async function shop({ createSystem }: typeof runtime, protocol: runtime.CompiledProtocol, pause: number) {
  let [runs, prices] = [0, 0];
  const { Customer } = await createSystem({ recovery: { strategy: 'retry' } }).start(protocol, {
    async Customer(me) {
      const price = await me.effect('price', () => ++prices);
      await me.sleep(pause);
      for (let item = 0; item < 1500; item++) await me.send('Shop', 'item', price);
      await me.send('Shop', 'pay');
      if (++runs === 1) throw new Error('The card is upside down.');
      return (await me.receive()).payload[0];
    },
    Shop: {
      state: 0,
      on: {
        item: (sum: number, { payload }) => sum + (payload[0] as number),
        pay: (sum: number, _, me) => me.send('Customer', 'total', sum),
      },
    },
  }).done;
  return { total: Customer, runs, prices };
}
const SHOPPED = { total: 1500, runs: 2, prices: 1 };

describe('under fake timers', () => {
  afterEach(() => void vi.useRealTimers());
  const HOUR = 3_600_000;

  it.each<[string, Parameters<typeof vi.useFakeTimers>[0]]>([
    ['the usual ones', undefined],
    [
      'microtasks too',
      { toFake: ['setTimeout', 'clearTimeout', 'setImmediate', 'performance', 'Date', 'queueMicrotask'] },
    ],
  ])('a session recovers, and needs the time to move only for its sleep: %s', async (_, options) => {
    vi.useFakeTimers(options);
    const ended = vi.fn();
    const shopping = shop(runtime, till, HOUR).finally(ended);
    await vi.advanceTimersByTimeAsync(HOUR - 1);
    expect([ended.mock.calls.length, vi.getTimerCount()]).toEqual([0, 1]);
    await vi.advanceTimersByTimeAsync(1);
    expect([await shopping, vi.getTimerCount()]).toEqual([SHOPPED, 0]);
  });

  it.each([1, 2, 3])('running all timers takes a session through %i crashes, with no time lost', async (crashes) => {
    vi.useFakeTimers();
    const session = runtime.createSystem().start(till, {
      async Customer(me) {
        await me.sleep(HOUR);
        await me.send('Shop', 'pay');
        await me.receive();
        return performance.now();
      },
      async Shop(me) {
        await me.receive();
        if (crashes-- > 0) throw new Error('The till is stuck.');
        await me.send('Customer', 'total', 0);
      },
    });
    const began = performance.now();
    await vi.runAllTimersAsync();
    expect(session.status).toBe('completed');
    expect(((await session.done)['Customer'] as number) - began).toBeLessThan(HOUR + 1000);
  });
});

describe('bundled for a browser', () => {
  const pathOf = (entry: string) => join(import.meta.dirname, '../..', entry, 'index.ts');
  /** esbuild fails if a bundle for a browser needs a Node module. */
  async function bundle(entry: string) {
    const entryPoints = [pathOf(entry)];
    const options = { bundle: true, write: false, globalName: 'library', logLevel: 'silent' } as const;
    return (await build({ entryPoints, platform: 'browser', ...options })).outputFiles[0]!.text;
  }
  /** Runs a script where there is no `process`, `Buffer`, `setImmediate` or `require`. */
  function inPage(script: string) {
    const timers = { setTimeout, clearTimeout, queueMicrotask, performance };
    const others = { AbortController, AbortSignal, MessageChannel, TextDecoder, TextEncoder, console, crypto };
    return vm.runInNewContext(script, { ...timers, ...others }) as unknown;
  }

  it('the runtime runs a session and recovers it', async () => {
    const script = `${await bundle('runtime')}; (${shop})(library, ${JSON.stringify(till)}, 1)`;
    expect(await inPage(script)).toEqual(SHOPPED);
  });

  it.each(['monitor', 'runtime/typed', 'runtime/testing', 'runtime/xstate'])('%s loads', async (entry) => {
    const names = Object.keys((await import(pathOf(entry))) as object);
    expect(inPage(`${await bundle(entry)}; Object.keys(library).sort()`)).toEqual(names.sort());
  });

  it('the cluster, which needs Node, is refused', () => expect(bundle('runtime/cluster')).rejects.toThrow('node:'));
});
