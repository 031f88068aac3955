import { describe, expect, it, vi } from 'vitest';
import { createSystem, recordLog, UsageError, type Endpoint, type SessionEvent } from '../../runtime/index.js';
import { protocolOf } from '../support/compile.js';

const quote = protocolOf(
  `protocol Quote(role Buyer, role Seller) {
     ask(item: string) from Buyer to Seller;
     price(int) from Seller to Buyer;
   }`,
  { file: 'quote.scr' },
);

const Buyer = async (me: Endpoint) => {
  await me.send('Seller', 'ask', 'tea');
  return (await me.receive('Seller')).payload[0];
};
const Seller = async (me: Endpoint) => {
  await me.receive('Buyer');
  await me.send('Buyer', 'price', 3);
};
const never = () => new Promise(() => {});
const turn = () => new Promise(setImmediate);

describe('a session', () => {
  it('gives what each role returned, and is then forgotten', async () => {
    const system = createSystem();
    const session = system.start(quote, { Buyer, Seller });
    expect(system.sessions()).toEqual([session]);
    expect(await session.done).toStrictEqual({ Buyer: 3, Seller: undefined });
    expect([session.status, system.sessions()]).toEqual(['completed', []]);
  });

  it('holds a message that arrives early', async () => {
    const protocol = protocolOf('protocol P(role A, role B, role C) { x() from A to C; y() from B to C; }');
    const { done } = createSystem().start(protocol, {
      A: (me) => turn().then(() => me.send('C', 'x')),
      B: (me) => me.send('C', 'y'),
      C: async (me) => [(await me.receive()).label, (await me.receive()).label],
    });
    expect((await done).C).toEqual(['x', 'y']);
  });

  it('meets receives that were asked for together', async () => {
    const protocol = protocolOf('protocol P(role A, role B, role C) { x() from A to C; y() from B to C; }');
    const { done } = createSystem().start(protocol, {
      C: async (me) => (await Promise.all([me.receive('A'), me.receive('B')])).map(({ label }) => label),
      B: (me) => me.send('C', 'y'),
      A: (me) => turn().then(() => me.send('C', 'x')),
    });
    expect((await done).C).toEqual(['x', 'y']);
  });

  it('gives sender and receiver their own copies of a payload', async () => {
    const protocol = protocolOf('protocol P(role A, role B) { m(Thing) from A to B; }');
    const thing = JSON.parse('{"list":[1],"__proto__":{"own":true}}');
    thing.self = thing;
    const { done } = createSystem().start(protocol, {
      A: (me) => me.send('B', 'm', thing).then(() => thing.list.push(2)),
      B: (me) => turn().then(async () => (await me.receive()).payload[0]),
    });
    const received = (await done).B as typeof thing;
    expect([received.list, received.self.self.list, Object.keys(received)]).toEqual([[1], [1], Object.keys(thing)]);
  });

  it('serves every member of a family with one function, unless one is named', async () => {
    const protocol = protocolOf(`protocol P(role M, role W[1..3]) { n(int) from W[i:1..3] to M; }`);
    const { done } = createSystem().start(protocol, {
      M: async (me) => (await Promise.all(me.members('W').map((w) => me.receive(w)))).map(({ payload }) => payload[0]),
      W: (me) => me.send('M', 'n', me.index),
      'W[2]': (me) => me.send('M', 'n', 20),
    });
    expect((await done).M).toEqual([1, 20, 3]);
  });

  it('is cancelled by a call, a signal or closing the system, and tells the roles', async () => {
    const system = createSystem();
    const controller = new AbortController();
    const signals: AbortSignal[] = [];
    const roles = { Buyer, Seller: (me: Endpoint) => (signals.push(me.signal), never()) };
    const sessions = [{}, { signal: controller.signal }, {}].map((options) => system.start(quote, roles, options));
    await turn();
    expect(sessions[0]!.waiting().Buyer).toEqual([{ action: 'receive', peer: 'Seller', label: 'price' }]);
    sessions[0]!.cancel('no longer wanted');
    controller.abort();
    expect(sessions.map(({ status }) => status)).toEqual(['cancelled', 'cancelled', 'running']);
    await system.close();
    for (const { done } of sessions) await expect(done).rejects.toMatchObject({ code: 'cancelled' });
    expect(signals.map(({ aborted }) => aborted)).toEqual([true, true, true]);
    expect(() => system.start(quote, roles)).toThrow('closed');
  });

  it('warns of a failure that nobody would hear of', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    createSystem().start(quote, { Buyer: () => {}, Seller });
    await vi.waitFor(() => expect(warn).toHaveBeenCalledWith(expect.stringContaining('nobody awaits')));
    warn.mockRestore();
  });

  it.each([
    [() => createSystem().start(quote, { Buyer, Sellr: Seller }), 'no role Sellr. Its roles are Buyer, Seller'],
    [() => createSystem().start(quote, { Buyer, Seller: 3 as never }), 'must be an async function'],
    [() => createSystem().start(undefined as unknown as typeof quote, {}), 'not a compiled protocol'],
    [() => createSystem().start({ ...quote, format: 2 as never }, {}), 'Upgrade'],
    [() => createSystem({ monitor: 'strict' as never }), 'one of enforce, warn, off'],
    [() => createSystem({ mailboxSize: 0 }), 'at least 1'],
  ])('refuses wrong use %#', (misuse, message) => {
    expect(misuse).toThrow(UsageError);
    expect(misuse).toThrow(message);
  });
});

describe('a violation', () => {
  it('names the session, the role, what happened, what was allowed and the line', async () => {
    const { done } = createSystem().start(quote, { Buyer: (me) => me.send('Seller', 'steal'), Seller }, { id: 's1' });
    await expect(done).rejects.toMatchObject({
      code: 'unexpected-message',
      session: 's1',
      role: 'Buyer',
      line: 2,
      allowed: [{ action: 'send', peer: 'Seller', label: 'ask' }],
      message:
        'Buyer tried to send steal() to Seller, but the protocol has it send ask() to Seller (quote.scr:2, session s1)',
    });
  });

  it('has no effect, so a role that handles it can go on', async () => {
    const codes: string[] = [];
    const { done } = createSystem().start(quote, {
      Seller,
      async Buyer(me) {
        const attempts = [() => me.send('Seller', 'ask', 7), () => me.send('Seller', 'ask'), () => me.receive()];
        for (const attempt of attempts) await attempt().catch((error) => codes.push(error.code));
        return Buyer(me);
      },
    });
    expect((await done).Buyer).toBe(3);
    expect(codes).toEqual(['bad-payload', 'bad-payload', 'unexpected-message']);
  });

  it('is a return before the end, and the peers do not hang', async () => {
    let heard;
    const { done } = createSystem().start(quote, {
      Buyer: (me) => Buyer(me).catch((error) => (heard = error.code)),
      Seller: (me) => me.receive(),
    });
    await expect(done).rejects.toMatchObject({ code: 'unfinished', role: 'Seller', line: 3 });
    await turn();
    expect(heard).toBe('session-failed');
  });

  it('that only warns still does not leave the last role hanging', async () => {
    const { done } = createSystem({ monitor: 'warn' }).start(quote, { Buyer, Seller: (me) => me.receive() });
    await expect(done).rejects.toMatchObject({ code: 'unfinished', role: 'Buyer' });
  });

  it('is not retried', async () => {
    const wrong = vi.fn((me: Endpoint) => me.send('Seller', 'steal'));
    await expect(createSystem().start(quote, { Buyer: wrong, Seller }).done).rejects.toThrow();
    expect(wrong).toHaveBeenCalledOnce();
  });

  it.each([
    ['warn', ['Buyer unexpected-message', 'Seller unexpected-message', 'Buyer bad-payload', 'Seller bad-payload']],
    ['off', []],
  ] as const)('goes through in the mode %s', async (monitor, expected) => {
    const seen: string[] = [];
    const session = createSystem({ monitor }).start(quote, {
      async Buyer(me) {
        await me.send('Seller', 'hello');
        await turn();
        await me.send('Seller', 'ask', 7);
        await me.receive();
      },
      Seller: async (me) => [(await me.receive()).label, await Seller(me)][0],
    });
    session.observe(
      (event) => event.type === 'violation' && seen.push(`${event.violation.role} ${event.violation.code}`),
    );
    expect((await session.done).Seller).toBe('hello');
    expect(seen).toEqual(expected);
  });
});

describe('payload checks', () => {
  const send = async (source: string, payload: unknown[], options = {}) => {
    const protocol = protocolOf(`protocol P(role A, role B) { ${source} }`);
    const roles = { A: (me: Endpoint) => me.send('B', 'm', ...payload), B: (me: Endpoint) => me.receive() };
    return createSystem(options)
      .start(protocol, roles)
      .done.then(
        () => 'ok',
        (error) => `${error.code}: ${error.message}`,
      );
  };

  it.each([
    ['int', 1, 1.5],
    ['number', 1.5, NaN],
    ['String', '', null],
    ['bool', false, 0],
    ['bytes', Buffer.from('a'), 'a'],
  ])('know the type %s', async (type, good, bad) => {
    expect(await send(`m(${type}) from A to B;`, [good])).toBe('ok');
    expect(await send(`m(${type}) from A to B;`, [bad])).toMatch(/^bad-payload/);
  });

  it('run the validator of a named type, even one that throws', async () => {
    const validators = { Email: (value: unknown) => (value as string).includes('@') || 'it has no @' };
    expect(await send('m(Email) from A to B;', ['a@b'], { validators })).toBe('ok');
    expect(await send('m(Email) from A to B;', ['ab'], { validators })).toMatch(/^bad-payload.*it has no @/);
    expect(await send('m(Email) from A to B;', [null], { validators })).toMatch(/^bad-payload/);
  });

  it('evaluate assertions over fields and predicates', async () => {
    const source = 'm(o: Order) from A to B @{ size(o.items) > 0 && isEven(o.items[0]) };';
    const predicates = { isEven: (n: number) => n % 2 === 0 };
    expect(await send(source, [{ items: [2] }], { predicates })).toBe('ok');
    expect(await send(source, [{ items: [3] }], { predicates })).toMatch(/^assertion-failed.*o\.items\[0\] = 3/);
    expect(await send(source, [{}], { predicates })).toMatch(/^assertion-failed.*has no size/);
    await expect(send(source, [{}])).rejects.toThrow('calls isEven');
  });

  it('give other annotations to the policy', async () => {
    const policy = vi.fn(
      (_annotation: string, { payload }: { payload: readonly unknown[] }) => payload[0] === 1 || 'no',
    );
    expect(await send('m(int) from A to B @{ priority: high };', [1], { policy })).toBe('ok');
    expect(policy).toHaveBeenCalledWith('priority: high', expect.objectContaining({ role: 'A', label: 'm' }));
    expect(await send('m(int) from A to B @{ priority: high };', [2], { policy })).toMatch(/^assertion-failed.*: no/);
  });
});

describe('a busy session', () => {
  const stream = protocolOf(`protocol P(role A, role B) {
    rec L { choice at A { item() from A to B; continue L; } or { stop() from A to B; } }
  }`);
  const B = async (me: Endpoint) => {
    while ((await me.receive()).label === 'item');
  };

  it('makes a sender wait while its channel is full', async () => {
    let sent = 0;
    let open!: () => void;
    const { done } = createSystem({ mailboxSize: 4 }).start(stream, {
      async A(me) {
        for (; sent < 100; sent++) await me.send('B', 'item');
        await me.send('B', 'stop');
      },
      B: (me) => new Promise<void>((resolve) => (open = resolve)).then(() => B(me)),
    });
    await turn();
    expect(sent).toBe(3);
    open();
    await done;
    expect(sent).toBe(100);
  });

  it('lets timers and other sessions run', async () => {
    const system = createSystem();
    let stop = false;
    const busy = system.start(stream, {
      async A(me) {
        while (!stop) await me.send('B', 'item');
        await me.send('B', 'stop');
      },
      B,
    });
    await new Promise((resolve) => setTimeout(resolve, 1));
    await system.start(quote, { Buyer, Seller }).done;
    expect(busy.status).toBe('running');
    stop = true;
    await busy.done;
  });
});

describe('observers', () => {
  it('see every event in order, and cannot break a session', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const system = createSystem();
    const events: SessionEvent[] = [];
    system.observe(() => JSON.parse('{'));
    system.observe((event) => events.push(event));
    await system.start(quote, { Buyer, Seller }).done;
    expect(events.map(({ type }) => type)).toEqual(['start', 'send', 'receive', 'send', 'receive', 'end']);
    expect(warn).toHaveBeenCalledTimes(6);
    warn.mockRestore();
  });

  it('can record a log, which leaves out what a recovery undid', async () => {
    const system = createSystem();
    const lines: string[] = [];
    system.observe(recordLog({ write: (line) => lines.push(line) }));
    let crashes = 1;
    const flaky = async (me: Endpoint) => {
      await me.receive();
      if (crashes-- > 0) throw new Error('flaky');
      await me.send('Buyer', 'price', 3);
    };
    await system.start(quote, { Buyer, Seller: flaky }, { id: 's1' }).done;
    const time = expect.any(Number);
    const ask = { session: 's1', time, from: 'Buyer', to: 'Seller', label: 'ask', payload: ['tea'] };
    const price = { session: 's1', time, from: 'Seller', to: 'Buyer', label: 'price', payload: [3] };
    expect(lines.map((line) => JSON.parse(line))).toEqual([
      { session: 's1', time: 0, action: 'start', protocol: 'Quote' },
      ...[ask, price].flatMap((message) => ['send', 'receive'].map((action) => ({ ...message, action }))),
    ]);
  });
});
