import { describe, expect, it, vi } from 'vitest';
import { createSystem, type Endpoint, type RoleFunction } from '../../runtime/index.js';
import { protocolOf } from '../support/compile.js';

describe('connections', () => {
  const protocol = protocolOf(`explicit protocol Shop(role C, role S, role Bank) {
    connect C to S;
    choice at C {
      buy() from C to S;
      charge(int) connect S to Bank;
      paid() from Bank to S;
      disconnect S and Bank;
    } or {
      leave() from C to S;
    }
    disconnect C and S;
  }`);
  const C = (label: string) => async (me: Endpoint) => {
    await me.connect('S');
    await me.send('S', label);
    await me.disconnect('S');
  };
  const S = async (me: Endpoint) => {
    await me.accept('C');
    if ((await me.receive()).label === 'buy') {
      await me.connect('Bank', 'charge', 5);
      await me.receive();
      await me.disconnect('Bank');
    }
    await me.disconnect('C');
  };
  const bank = async (me: Endpoint) => {
    const { payload } = await me.accept();
    await me.send('S', 'paid');
    await me.disconnect('S');
    return payload;
  };

  it('start a role only when it is called', async () => {
    const Bank = vi.fn(bank);
    await createSystem().start(protocol, { C: C('leave'), S, Bank }).done;
    expect(Bank).not.toHaveBeenCalled();
    expect((await createSystem().start(protocol, { C: C('buy'), S, Bank }).done).Bank).toEqual([5]);
  });

  it('are needed before a message', async () => {
    const { done } = createSystem().start(protocol, { C: (me) => me.send('S', 'buy'), S, Bank: bank });
    await expect(done).rejects.toThrow('the protocol has it connect to S');
  });

  it('are made again after a crash', async () => {
    const Bank = vi.fn(bank).mockImplementationOnce((me) => me.accept().then(() => JSON.parse('{')));
    expect((await createSystem().start(protocol, { C: C('buy'), S, Bank }).done).Bank).toEqual([5]);
  });
});

describe('delegation', () => {
  const source = `protocol Game(role Player, role Host) { move(int) from Player to Host; score(int) from Host to Player; }
    protocol Lobby(role Server, role Client) { play(Game@Player) from Server to Client; }`;
  const [game, lobby] = ['Game', 'Lobby'].map((protocol) => protocolOf(source, { protocol }));
  const Host = async (me: Endpoint) => me.send('Player', 'score', ((await me.receive()).payload[0] as number) * 2);

  function delegate(Client: RoleFunction, afterwards?: (given: Endpoint) => unknown) {
    const system = createSystem();
    let carried!: Promise<Record<string, unknown>>;
    const Player = (player: Endpoint) =>
      new Promise((resolve) => {
        const Server = (me: Endpoint) => me.send('Client', 'play', player).then(() => resolve(afterwards?.(player)));
        carried = system.start(lobby!, { Server, Client }).done;
        carried.catch(() => {});
      });
    return { played: system.start(game!, { Player, Host }).done, carried: () => carried };
  }

  it('moves an endpoint to its receiver, and closes it for its sender', async () => {
    const Client = async (me: Endpoint) => {
      const player = (await me.receive()).payload[0] as Endpoint;
      await player.send('Host', 'move', 21);
      return (await player.receive()).payload[0];
    };
    const { played, carried } = delegate(Client, (given) => given.send('Host', 'move', 1).catch(({ code }) => code));
    expect((await played).Player).toBe('endpoint-closed');
    expect((await carried()).Client).toBe(42);
  });

  it('refuses an endpoint of another role', async () => {
    const { done } = createSystem().start(lobby!, {
      Server: (me) => me.send('Client', 'play', me),
      Client: (me) => me.receive(),
    });
    await expect(done).rejects.toThrow('it is an endpoint of Lobby@Server');
  });

  it('fails both sessions when the receiver crashes, as neither can be run again', async () => {
    const { played, carried } = delegate((me) => me.receive().then(() => JSON.parse('{')));
    await expect(played).rejects.toMatchObject({ code: 'cannot-recover' });
    await expect(carried()).rejects.toMatchObject({ code: 'cannot-recover' });
  });
});

describe('subsessions', () => {
  const fibonacci = protocolOf(`protocol Fib(role Parent, role Child) {
    ask(int) from Parent to Child;
    choice at Child {
      do Fib(Child, new Child);
      do Fib(Child, new Child);
      sum(int) from Child to Parent;
    } or {
      base(int) from Child to Parent;
    }
  }`);

  const parentOf = (n: number) => async (me: Endpoint) => {
    await me.send('Child', 'ask', n);
    return (await me.receive()).payload[0] as number;
  };
  const childWith = (work: (n: number) => void) =>
    async function Child(me: Endpoint): Promise<void> {
      const n = (await me.receive()).payload[0] as number;
      work(n);
      if (n < 2) return me.send('Parent', 'base', n);
      const a = await me.spawn({ Parent: parentOf(n - 1), Child });
      const b = await me.spawn({ Parent: parentOf(n - 2), Child });
      return me.send('Parent', 'sum', (a.Parent as number) + (b.Parent as number));
    };

  it('recurse, and are all freed', async () => {
    const system = createSystem();
    expect((await system.start(fibonacci, { Parent: parentOf(10), Child: childWith(() => {}) }).done).Parent).toBe(55);
    expect(system.sessions()).toEqual([]);
  });

  it('that fail crash the step of their parent, which keeps the children that ended well', async () => {
    const asked: number[] = [];
    const Child = childWith((n) => {
      if (asked.push(n) <= 4 && n === 0) throw new Error('flaky');
    });
    const { done } = createSystem({ recovery: { maxRestarts: 1 } }).start(fibonacci, { Parent: parentOf(2), Child });
    expect([(await done).Parent, asked]).toEqual([1, [2, 1, 0, 0, 2, 0]]);
  });

  it('do not multiply their attempts with their depth', async () => {
    let attempts = 0;
    const Child = childWith((n) => {
      if (n === 1) throw new Error(`attempt ${++attempts}`);
    });
    const { done } = createSystem({ recovery: { backoff: 0 } }).start(fibonacci, { Parent: parentOf(12), Child });
    await expect(done).rejects.toMatchObject({
      code: 'subsession-failed',
      message: 'The subsession Fib failed: attempt 16',
    });
  });

  it('are cancelled with their parent', async () => {
    const system = createSystem();
    const Child = (me: Endpoint) =>
      me.receive().then(() => me.spawn({ Parent: parentOf(1), Child: () => new Promise(() => {}) }));
    const session = system.start(fibonacci, { Parent: parentOf(2), Child });
    await vi.waitFor(() => expect(system.sessions()).toHaveLength(2));
    session.cancel();
    expect(system.sessions()).toEqual([]);
  });
});

describe('a hand-written local protocol', () => {
  const local = protocolOf(`local protocol Echo at S(role C, role S) { say(string) from C; echo(string) to C; }`);
  const S = async (me: Endpoint) => me.send('C', 'echo', ...(await me.receive()).payload);

  it('guards its role against peers that nobody checks', async () => {
    const codes: string[] = [];
    const session = createSystem().start(local, {
      S,
      async C(me) {
        await me.send('S', 'shout');
        await me.send('S', 'say', 7);
        await me.send('S', 'say', 'hi');
        return (await me.receive('S')).payload;
      },
    });
    session.observe((event) => event.type === 'violation' && codes.push(event.violation.code));
    expect([(await session.done).C, codes]).toEqual([['hi'], ['unexpected-message', 'bad-payload']]);
  });

  it('does not wait for ever for a peer that has left', async () => {
    await expect(createSystem().start(local, { S, C: () => {} }).done).rejects.toMatchObject({ code: 'unfinished' });
  });
});
