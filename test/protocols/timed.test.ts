import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { compile } from '../../compiler/index.js';
import type { Endpoint } from '../../runtime/index.js';
import { protocolOf } from '../support/compile.js';
import { timedRun } from '../support/timed-run.js';

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const DAY = 24 * 60 * MINUTE;
const detect = { timing: 'detect' } as const;

const sourceOf = (name: string) => readFileSync(new URL(`../../protocols/${name}.scr`, import.meta.url), 'utf8');
const load = (name: string) => protocolOf(sourceOf(name));
const sends = (story: string[]) => story.filter((step) => step.includes(' send '));

/** Takes messages until the protocol ends, and gives their labels. */
async function listens(me: Endpoint) {
  const labels = [];
  while (me.allowed().length > 0) labels.push((await me.receive()).label);
  return labels;
}

/** Sends each message after its pause. */
const script =
  (to: string, ...steps: [pause: number, label: string, ...payload: unknown[]][]) =>
  async (me: Endpoint) => {
    for (const [pause, label, ...payload] of steps) {
      await me.sleep(pause);
      await me.send(to, label, ...payload);
    }
  };

/** Answers each message after its pause. */
const replies =
  (...steps: [pause: number, label: string, ...payload: unknown[]][]) =>
  async (me: Endpoint) => {
    for (const step of steps) await script((await me.receive()).from, step)(me);
  };

it.each([
  ['WordCount', 0],
  ['PromptReply', 0],
  ['ClientTimeout', 1],
  ['SmtpTimeouts', 2],
  ['RedirectLimit', 0],
  ['BookingChanges', 0],
  ['IdleTimeout', 0],
  ['MailPolling', 1],
])('%s is feasible, with %d timeouts', (name, timeouts) => {
  const unsilenced = sourceOf(name).replaceAll('scribble-ts-allow', '');
  expect(compile(unsilenced).diagnostics.map(({ code }) => code)).toEqual(Array(timeouts).fill('unbounded-sender'));
});

describe('WordCount', () => {
  const logs: Record<string, string> = { monday: 'ok error ok', tuesday: 'error error', wednesday: 'ok' };
  const cast = (searchTime: (log: string) => number) => ({
    async Master(me: Endpoint) {
      const [first, ...rest] = Object.keys(logs);
      await me.send('Worker', 'task', first, 'error');
      for (const log of rest) {
        await me.send('Aggregator', 'more', ...(await me.receive()).payload);
        await me.send('Worker', 'more', log);
      }
      await me.send('Aggregator', 'end', ...(await me.receive()).payload);
      await me.send('Worker', 'end');
    },
    async Worker(me: Endpoint) {
      let message = await me.receive();
      const [, word] = message.payload;
      for (; message.label !== 'end'; message = await me.receive()) {
        const log = message.payload[0] as string;
        await me.sleep(searchTime(log));
        await me.send('Master', 'result', logs[log]!.split(' ').filter((entry) => entry === word).length);
      }
    },
    async Aggregator(me: Endpoint) {
      let total = 0;
      while (me.allowed().length > 0) total += (await me.receive()).payload[0] as number;
      return total;
    },
  });

  it('is wait-free', () => {
    expect(compile(sourceOf('WordCount'), { waitFree: true }).diagnostics).toEqual([]);
  });

  it('keeps its rhythm with no timing in the master or the aggregator', async () => {
    const run = timedRun(
      load('WordCount'),
      cast(() => 3 * SECOND),
    );
    await expect(run.finish()).resolves.toMatchObject({ Aggregator: 3 });
    expect(run.story().filter((step) => step.endsWith('send result'))).toEqual(
      [21, 43, 65].map((time) => `${time} Worker send result`),
    );
  });

  it('stops a worker whose search takes too long', async () => {
    const run = timedRun(
      load('WordCount'),
      cast((log) => (log === 'tuesday' ? 25 : 3) * SECOND),
    );
    await expect(run.finish()).rejects.toMatchObject({ code: 'too-late', role: 'Worker' });
    expect(run.story().at(-1)).toBe('43.000001 Worker too-late');
  });
});

describe('request-response timeout', () => {
  const Client = async (me: Endpoint) => {
    await script('Server', [10 * MINUTE, 'request', 'tea'])(me);
    return listens(me);
  };

  it('at the server', async () => {
    const after = (pause: number) =>
      timedRun(load('PromptReply'), { Client, Server: replies([pause, 'acknowledge']) }).finish();
    await expect(after(SECOND)).resolves.toMatchObject({ Client: ['acknowledge'] });
    await expect(after(SECOND + 1)).rejects.toMatchObject({ code: 'too-late', role: 'Server' });
  });

  it('at the client', async () => {
    const after = (pause: number) =>
      timedRun(load('ClientTimeout'), { Client, Server: replies([pause, 'response', 'ok']) }).finish();
    await expect(after(MINUTE)).resolves.toMatchObject({ Client: ['response'] });
    await expect(after(MINUTE + 1)).rejects.toMatchObject({ code: 'too-late', role: 'Client' });
  });

  describe('in SMTP', () => {
    const after = (block: number, mail: number) =>
      timedRun(load('SmtpTimeouts'), {
        Client: (me) =>
          script('Server', [0, 'mail', 'a@example.org'], [MINUTE, 'dataBlock', 'Hello'])(me).then(() => listens(me)),
        async Server(me) {
          await me.receive();
          await replies([block, 'dataBlockReply', 250])(me);
          await script('Client', [mail, 'mailReply', 250])(me);
        },
      }).finish();

    it('passes when both replies are just in time', async () => {
      await expect(after(3 * MINUTE, MINUTE)).resolves.toMatchObject({ Client: ['dataBlockReply', 'mailReply'] });
    });

    it('names the clock that ran out', async () => {
      await expect(after(3 * MINUTE + 1, 0)).rejects.toMatchObject({ code: 'too-late', clock: 'block' });
      await expect(after(3 * MINUTE, MINUTE + 1)).rejects.toMatchObject({ code: 'too-late', clock: 'mail' });
    });
  });
});

describe('messages in a time frame', () => {
  const redirects = (count: number, pause: number) => ({
    User: script(
      'Server',
      ...Array.from({ length: count }, (): [number, string, string] => [pause, 'redirect', '/next']),
    ),
    Server: listens,
  });

  it('redirects that keep their distance pass', async () => {
    const { Server } = await timedRun(load('RedirectLimit'), redirects(3, 2 * SECOND), detect).finish();
    expect(Server).toHaveLength(3);
  });

  it('a burst is refused, or spread out', async () => {
    await expect(timedRun(load('RedirectLimit'), redirects(3, 0), detect).finish()).rejects.toMatchObject({
      code: 'too-early',
    });
    const run = timedRun(load('RedirectLimit'), redirects(3, 0));
    await run.finish();
    expect(sends(run.story())).toEqual([0, 2, 4].map((time) => `${time} User send redirect`));
  });

  it('a fourth redirect is refused', async () => {
    await expect(timedRun(load('RedirectLimit'), redirects(4, 0)).finish()).rejects.toMatchObject({
      code: 'unexpected-message',
    });
  });

  it('a booking can be changed from the first day to the fifth', async () => {
    const changes = (first: number, second: number) => {
      const Traveller = script(
        'Agency',
        [DAY, 'reserve', 'May 1'],
        [first, 'change', 'May 2'],
        [second, 'change', 'May 3'],
      );
      return timedRun(load('BookingChanges'), { Traveller, Agency: listens }, detect).finish();
    };
    await expect(changes(DAY, 4 * DAY)).resolves.toMatchObject({ Agency: ['reserve', 'change', 'change'] });
    await expect(changes(DAY - 1, DAY)).rejects.toMatchObject({ code: 'too-early' });
    await expect(changes(DAY, 4 * DAY + 1)).rejects.toMatchObject({ code: 'too-late' });
  });
});

describe('action duration', () => {
  const idles = (pause: number) => {
    const User = script('Service', [0, 'login', 'u1'], [29 * MINUTE, 'action', 'read'], [pause, 'logout']);
    return timedRun(load('IdleTimeout'), { User, Service: listens });
  };

  it('each action gives another half hour', async () => {
    await expect(idles(30 * MINUTE).finish()).resolves.toMatchObject({ Service: ['login', 'action', 'logout'] });
  });

  it('an idle user is noticed when the half hour is over', async () => {
    const run = idles(DAY);
    await expect(run.finish()).rejects.toMatchObject({ code: 'too-late', role: 'User' });
    expect(run.story().at(-1)).toBe('3540.000001 User too-late');
  });
});

describe('repeated constraint', () => {
  const polls = (clientPause: number, serverPause: number) =>
    timedRun(load('MailPolling'), {
      async Client(me) {
        for (let round = 0; round < 3; round++)
          await script('Server', [clientPause, 'fetch'])(me).then(() => me.receive());
        await me.send('Server', 'quit');
      },
      async Server(me) {
        while ((await me.receive()).label === 'fetch') await script('Client', [serverPause, 'mail', 0])(me);
      },
    });

  it('polls every five seconds, however long the answers take', async () => {
    const run = polls(0, 1234);
    await run.finish();
    expect(run.story().filter((step) => step.endsWith('send fetch'))).toEqual(
      [5, 10, 15].map((time) => `${time} Client send fetch`),
    );
  });

  it('a client that misses its beat, or a server that makes it, is too late', async () => {
    await expect(polls(4 * SECOND, 2 * SECOND).finish()).rejects.toThrow('cannot send fetch()');
    await expect(polls(0, 5 * SECOND).finish()).rejects.toThrow('cannot receive mail()');
  });
});
