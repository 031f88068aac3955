import { describe, expect, it } from 'vitest';
import { createMachine, emit } from 'xstate';
import { analyse } from '../../compiler/analyse.js';
import { checkLog } from '../../monitor/trace/index.js';
import { recordLog, type Endpoint, type Handlers, type SessionEvent } from '../../runtime/index.js';
import { createSimulator } from '../../runtime/testing/index.js';
import { xstateRole } from '../../runtime/xstate/index.js';
import { protocolOf } from '../support/compile.js';
import { hasPath, randomProtocol } from '../support/random-races.js';
import { SCALE } from '../support/scale.js';
import { timedRun } from '../support/timed-run.js';

const Sale = protocolOf(`protocol Sale(role Buyer, role Seller, role Bank) {
  offer() from Seller to Buyer, Bank;
  race at Seller {
    pay(int) from Buyer to Seller;
    paid() from Seller to Buyer, Bank;
  } or {
    freeze() from Bank to Seller;
    frozen() from Seller to Buyer, Bank;
  } or {
    withdrawn() from Seller to Buyer, Bank;
  } or after 30s {
    expired() from Seller to Buyer, Bank;
  }
}`);

const VERDICTS: Record<string, string> = { pay: 'paid', freeze: 'frozen', after: 'expired' };

const tell = async (me: Endpoint, label: string) => {
  for (const role of ['Buyer', 'Bank']) await me.send(role, label);
};

const seller =
  (busyFor = 0) =>
  async (me: Endpoint) => {
    await tell(me, 'offer');
    await me.sleep(busyFor);
    const first = await me.receive();
    await tell(me, VERDICTS[first.label]!);
    return first;
  };

const contender =
  (at?: number, ...opening: [label?: string, ...payload: unknown[]]) =>
  async (me: Endpoint) => {
    await me.receive();
    if (at !== undefined) await me.sleep(at).then(() => me.send('Seller', ...(opening as [string])));
    return (await me.receive()).label;
  };

const dropsOf = (events: readonly SessionEvent[]) =>
  events.flatMap((event) => (event.type === 'drop' ? event.label : []));

describe('a race', () => {
  it.each([
    [1000, 2000, 'paid', ['freeze']],
    [2000, 1000, 'frozen', ['pay']],
    [29_999, undefined, 'paid', []],
    [31_000, 40_000, 'expired', ['pay', 'freeze']],
  ])('with a payment at %s ms and a freeze at %s ms ends as %s', async (pays, freezes, verdict, dropped) => {
    const run = timedRun(Sale, {
      Seller: seller(),
      Buyer: contender(pays, 'pay', 5),
      Bank: contender(freezes, 'freeze'),
    });
    expect(await run.finish()).toMatchObject({ Buyer: verdict, Bank: verdict });
    expect(dropsOf(run.events)).toEqual(dropped);
  });

  it.each(['enforce', 'off'] as const)('runs out of time with the monitor set to %s', async (monitor) => {
    const run = timedRun(Sale, { Seller: seller(), Buyer: contender(), Bank: contender() }, { monitor });
    expect((await run.finish())['Seller']).toEqual({ from: null, label: 'after', payload: [] });
    expect(run.events.filter(({ type }) => type === 'timeout')).toMatchObject([{ role: 'Seller', time: 30 }]);
  });

  it.each([
    [20_000, 'paid'],
    [35_000, 'expired'],
  ])('goes by when an opening was sent (%d ms), if the arbiter is busy past the timeout', async (pays, verdict) => {
    const run = timedRun(Sale, { Seller: seller(60_000), Buyer: contender(pays, 'pay', 5), Bank: contender() });
    expect((await run.finish())['Buyer']).toBe(verdict);
  });

  it('times out for a receive that names a contender', async () => {
    const Seller = async (me: Endpoint) => {
      await tell(me, 'offer');
      await tell(me, VERDICTS[(await me.receive('Buyer')).label]!);
    };
    const run = timedRun(Sale, { Seller, Buyer: contender(), Bank: contender() });
    expect((await run.finish())['Buyer']).toBe('expired');
  });

  it('times out where it has no contender', async () => {
    const protocol = protocolOf(
      'protocol P(role A, role B) { hi() from A to B; race at A { x() from A to B; } or after 1s { y() from A to B; } }',
    );
    const A: Handlers = { start: (_, me) => me.send('B', 'hi'), on: { after: (_, __, me) => me.send('B', 'y') } };
    expect((await timedRun(protocol, { A, B: contender() }).finish())['B']).toBe('y');
  });

  it('is won by an opening of the arbiter, from a cue to its handlers', async () => {
    const Seller: Handlers = {
      start: (_, me) => tell(me, 'offer'),
      on: { after: (_, __, me) => tell(me, 'expired') },
      cues: { withdraw: (_, __, me) => tell(me, 'withdrawn') },
    };
    const roles = { Seller, Buyer: contender(5000, 'pay', 5), Bank: contender() };
    const run = timedRun(Sale, roles);
    run.session.cue('Seller', 'withdraw');
    expect((await run.finish())['Buyer']).toBe('withdrawn');
    expect(dropsOf(run.events)).toEqual(['pay']);
    expect((await timedRun(Sale, { ...roles, Buyer: contender() }).finish())['Bank']).toBe('expired');
  });

  it('gives its timeout to an XState machine as the event `after`', async () => {
    const toBoth = (type: string) => ['Buyer', 'Bank'].map((to) => emit({ type, to }));
    const machine = createMachine({
      initial: 'open',
      states: {
        open: { entry: toBoth('offer'), on: { after: { target: 'over', actions: toBoth('expired') } } },
        over: { type: 'final' },
      },
    });
    const run = timedRun(Sale, { Seller: xstateRole(machine), Buyer: contender(), Bank: contender() });
    expect((await run.finish())['Buyer']).toBe('expired');
  });

  it('never takes an opening that lost for a later round, or for a later message with its label', async () => {
    const protocol = protocolOf(`protocol P(role A, role B) {
      foreach[i:1..2] {
        race at A { bid(int) from B to A; won() from A to B; } or after 1s { lost() from A to B; }
      }
      bid(int) from B to A;
    }`);
    const A = async (me: Endpoint) => {
      const seen = [];
      for (let round = 0; round < 2; round++) {
        const { label, payload } = await me.receive();
        seen.push(payload[0] ?? label);
        await me.send('B', label === 'bid' ? 'won' : 'lost');
      }
      return [...seen, (await me.receive()).payload[0]];
    };
    const B = async (me: Endpoint) => {
      for (const bid of [1, 2]) {
        await me.sleep(1500);
        await me.send('A', 'bid', bid);
        await me.receive();
      }
      await me.send('A', 'bid', 3);
    };
    expect((await timedRun(protocol, { A, B }).finish())['A']).toEqual(['after', 'after', 3]);
  });
});

describe('a crash', () => {
  const crashingAfter = (label: string) => {
    let crashes = 1;
    return async (me: Endpoint) => {
      await tell(me, 'offer');
      const first = await me.receive();
      if (first.label === label && crashes-- > 0) await me.sleep(20_000).then(() => Promise.reject(new Error('oops')));
      await tell(me, VERDICTS[first.label]!);
    };
  };

  it('does not take a timeout back', async () => {
    const roles = { Seller: crashingAfter('after'), Buyer: contender(31_000, 'pay', 5), Bank: contender() };
    const run = timedRun(Sale, roles, { recovery: 'protocol' });
    expect((await run.finish())['Buyer']).toBe('expired');
    expect(run.events.filter(({ type }) => type === 'timeout')).toHaveLength(1);
  });

  it('does not take back an opening that could not win again', async () => {
    const roles = { Seller: crashingAfter('pay'), Buyer: contender(25_000, 'pay', 5), Bank: contender() };
    expect((await timedRun(Sale, roles, { recovery: 'protocol' }).finish())['Buyer']).toBe('paid');
  });

  it('gives the race no more time', async () => {
    const run = timedRun(Sale, { Seller: seller(), Buyer: contender(), Bank: contender() }, { recovery: 'retry' });
    run.clock.at(run.clock.now() + 20_000, () => run.session.kill('Seller'));
    await run.finish();
    expect(run.events.filter(({ type }) => type === 'timeout')).toMatchObject([{ time: 30 }]);
  });
});

describe('within', () => {
  const answersAfter = (delay: number) => async (me: Endpoint) => {
    await me.receive();
    await me.sleep(delay);
    await me.send('A', 'answer');
  };
  const A = async (me: Endpoint) => {
    await me.sleep(60_000);
    await me.send('B', 'ask');
    await me.receive();
  };
  const Ask = protocolOf('protocol P(role A, role B) { ask() from A to B; answer() from B to A within 5s; }');

  it('counts from the previous step of the sender', async () => {
    await timedRun(Ask, { A, B: answersAfter(5000) }).finish();
    const late = timedRun(Ask, { A, B: answersAfter(9000) });
    await expect(late.finish()).rejects.toMatchObject({
      code: 'too-late',
      message: expect.stringContaining('the time since its previous step <= 5s held until 65s'),
    });
  });

  it('gets a new start when recovery has the question asked again', async () => {
    const delays = [9000, 1000];
    const run = timedRun(Ask, { A, B: (me: Endpoint) => answersAfter(delays.shift()!)(me) }, { recovery: 'protocol' });
    await run.finish();
    expect(delays).toEqual([]);
  });

  it('counts from an interrupt, and in each parallel branch from its own step', async () => {
    const protocol = protocolOf(`protocol P(role A, role B) {
      interruptible { rec L { tick() from A to B; continue L; } } with { stop() by A; }
      par { x() from B to A within 1s; y() from B to A within 1s; } and { z() from B to A; z2() from B to A; }
    }`);
    const stopper = async (me: Endpoint) => {
      await me.sleep(10_000);
      await me.interrupt('stop');
      for (let count = 0; count < 4; count++) await me.receive();
    };
    const sends = (pauses: Record<string, number>) => async (me: Endpoint) => {
      await me.receive();
      for (const [label, pause] of Object.entries(pauses)) await me.sleep(pause).then(() => me.send('A', label));
    };
    await timedRun(protocol, { A: stopper, B: sends({ x: 900, z: 500, y: 400, z2: 5000 }) }).finish();
    const late = timedRun(protocol, { A: stopper, B: sends({ x: 900, z: 800, y: 400, z2: 0 }) });
    await expect(late.finish()).rejects.toMatchObject({ code: 'too-late', message: expect.stringContaining('y()') });
  });
});

describe('a branch that begins with a block', () => {
  const Upload = protocolOf(`protocol P(role A, role B) {
    choice at A {
      par { picture() from A to B; } and { caption() from A to B; }
    } or {
      interruptible { page() from A to B; more() from A to B; } with { stop() by A; jam() by B; }
    } or {
      nothing() from A to B;
    }
  }`);
  const B = {
    state: [] as string[],
    on: Object.fromEntries(
      ['picture', 'caption', 'page', 'more', 'stop', 'nothing'].map((label) => [
        label,
        (seen: string[]) => [...seen, label],
      ]),
    ),
  };
  const seenBy = async (A: (me: Endpoint) => unknown) => (await timedRun(Upload, { A, B }).finish())['B'];

  it('is chosen by entering the block, or by its first step', async () => {
    const sends = (label: string) => (me: Endpoint) => me.send('B', label);
    expect(await seenBy((me) => me.par([sends('picture'), sends('caption')]))).toEqual(['picture', 'caption']);
    expect(await seenBy((me) => me.scope((inner) => inner.interrupt('stop')))).toEqual(['stop']);
    expect(await seenBy((me) => sends('caption')(me).then(() => sends('picture')(me)))).toEqual(['caption', 'picture']);
    expect(await seenBy(sends('nothing'))).toEqual(['nothing']);
    await expect(seenBy((me) => sends('page')(me).then(() => sends('picture')(me)))).rejects.toMatchObject({
      code: 'unexpected-message',
    });
  });

  it('cannot be entered or interrupted by a role that has not been told', async () => {
    const A = (me: Endpoint) => me.sleep(1000).then(() => me.send('B', 'nothing'));
    await expect(timedRun(Upload, { A, B: (me: Endpoint) => me.par(() => {}) }).finish()).rejects.toThrow(
      /does not know yet/,
    );
    await expect(timedRun(Upload, { A, B: (me: Endpoint) => me.interrupt('jam') }).finish()).rejects.toMatchObject({
      code: 'unexpected-message',
    });
  });

  it('widens a rollback when the chooser enters it in a replay of another branch', async () => {
    let runs = 0;
    const A = async (me: Endpoint) => {
      if (runs++ > 0) return me.par([(one) => one.send('B', 'picture'), (other) => other.send('B', 'caption')]);
      await me.send('B', 'page');
      throw new Error('oops');
    };
    expect((await timedRun(Upload, { A, B }, { recovery: 'retry' }).finish())['B']).toEqual(['picture', 'caption']);
  });
});

describe.each([
  ['race', 120],
  ['block', 600],
] as const)('random protocols with a %s', (feature, seeds) => {
  /** Takes steps by lot. It gives what it has done. */
  const player = (random: () => number) => async (me: Endpoint) => {
    const events: string[] = [];
    for (let allowed = me.allowed(); allowed.length > 0; allowed = me.allowed()) {
      if (events.length > 40) await me.sleep(1e9);
      const draw = await me.effect('draw', random);
      const own = allowed.filter(({ action }) => action === 'send');
      const mustSend = allowed.some(({ peer }) => peer === '') ? draw < 0.5 : true;
      if (own.length > 0 && mustSend) {
        const { peer, label } = own[Math.floor(draw * 1e6) % own.length]!;
        await me.sleep(draw * 1500);
        await me.send(peer, label);
        events.push(`${peer}!${label}`);
      } else {
        const { from, label } = await me.receive();
        events.push(from === null ? 'after' : `${from}?${label}`);
      }
    }
    return events;
  };

  it('come to an end through crashes and delays, with a log that passes', async () => {
    let played = 0;
    for (let seed = 0; seed < seeds * SCALE; seed++) {
      const random = randomProtocol(seed, feature);
      const [protocol] = /continue|interruptible/.test(random.text) ? [] : analyse(random.text).protocols;
      if (!protocol) continue;
      const { compiled } = protocol;
      const simulator = createSimulator({ seed, latency: [0, 800], faults: { crash: 0.2, limit: 2 } });
      let log = '';
      simulator.system.observe(recordLog({ write: (line) => (log += line) }));
      const cast = Object.fromEntries(compiled.roles.map(({ name }) => [name, player(simulator.random)]));
      const results = (await simulator.run(simulator.system.start(compiled, cast))) as Record<string, string[]>;
      expect(checkLog(compiled, log, { complete: true }).violations, `${random.text}\n${log}`).toEqual([]);
      expect(
        withoutSomeSends(results).some((histories) => hasPath(random, histories)),
        random.text,
      ).toBe(true);
      played++;
    }
    expect(played).toBeGreaterThan(5);
  });
});

/** The histories with as many sends left out as their receivers have not taken, in every way. */
function withoutSomeSends(histories: Record<string, string[]>): Record<string, string[]>[] {
  const count = (role: string, event: string) => histories[role]!.filter((one) => one === event).length;
  for (const [role, events] of Object.entries(histories)) {
    const isSurplus = (event: string) =>
      event[1] === '!' && count(role, event) > count(event[0]!, `${role}?${event[2]}`);
    const surplus = events.find(isSurplus);
    if (!surplus) continue;
    return events.flatMap((event, at) =>
      event === surplus ? withoutSomeSends({ ...histories, [role]: events.toSpliced(at, 1) }) : [],
    );
  }
  return [histories];
}

it('a contender hears a verdict that is waiting before it takes a cue', async () => {
  const Rounds = protocolOf(`global protocol Rounds(role Host, role Player) {
    foreach[i:1..2] {
      race at Host { buzz(int) from Player to Host; yours() from Host to Player; } or { over() from Host to Player; }
    }
  }`);
  const { system, run } = createSimulator({ seed: 1 });
  const session = system.start(Rounds, {
    async Host(me) {
      await me.send('Player', 'over');
      const { payload } = await me.receive();
      await me.send('Player', 'yours');
      return payload;
    },
    Player: {
      state: 1,
      start: (_, me) => me.sleep(1000),
      cues: { buzz: (round: number, _, me) => me.send('Host', 'buzz', round) },
      on: { over: (round: number) => round + 1, yours() {} },
    },
  });
  session.cue('Player', 'buzz');
  expect(await run(session)).toEqual({ Host: [2], Player: 2 });
});
