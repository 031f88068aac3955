import { describe, expect, it, vi } from 'vitest';
import { master, replica, writeThenRead } from '../../examples/byzantine-store/roles.js';
import { agree } from '../../examples/consensus/roles.js';
import { AskEverybody } from '../../examples/generated/AskEverybody.js';
import { ByzantineStore } from '../../examples/generated/ByzantineStore.js';
import { Consensus } from '../../examples/generated/Consensus.js';
import { createSystem, type Cast, type Endpoint, type Transport } from '../../runtime/index.js';
import { createSimulator, VirtualClock } from '../../runtime/testing/index.js';
import { outputOf } from '../support/example.js';

it.each([
  ['0', 'Counting with W1 and W2\n36 words in 8 of 8 chunks'],
  ['1', 'Counting with W1 and W2\nW1 is gone\nCounting with W2\n36 words in 8 of 8 chunks'],
  [
    '2',
    'Counting with W1 and W2\nW1 is gone\nCounting with W2\nW2 is gone\nCounting with nobody\n15 words in 5 of 8 chunks',
  ],
])('the streaming job carries on as it loses %s workers', async (losses, output) => {
  expect(await outputOf('streaming', losses)).toBe(output);
});

describe('consensus', () => {
  const holding = (opinions: number[]): Cast =>
    Object.fromEntries(['A', 'B', 'C'].map((role, index) => [role, (me: Endpoint) => agree(me, opinions[index]!)]));

  it('runs as an example', async () => {
    expect((await outputOf('consensus')).match(/decides/g)!.length).toBeGreaterThanOrEqual(10);
  });

  it('agrees on an opinion under loss, delay and a crash, also one in the middle of an exit', async () => {
    const decided = new Set<unknown>();
    let lostWhileExiting = 0;
    for (let seed = 0; seed < 120; seed++) {
      const midExit = seed % 3 === 0;
      const { system, run, events } = createSimulator({
        seed,
        latency: [0, 45],
        faults: { drop: 0.25, loss: midExit ? 0 : 0.05 },
      });
      const session = system.start(Consensus.compiled, holding([10, 20, 30]));
      const stop = session.observe((event) => {
        if (!midExit || event.type !== 'send' || event.label !== 'exit') return;
        stop();
        session.lose(event.role);
        lostWhileExiting++;
      });
      const decisions = Object.values(await run(session)).filter((value) => value !== undefined);
      expect(decisions.length).toBeGreaterThanOrEqual(2);
      expect(new Set(decisions).size).toBe(1);
      expect(events.filter(({ type }) => type === 'violation')).toEqual([]);
      decided.add(decisions[0]);
    }
    expect([[...decided].sort(), lostWhileExiting]).toEqual([[10, 20, 30], 40]);
  });

  it('never delivers a late proposal in a later round', async () => {
    const clock = new VirtualClock();
    // In the first round A is heard by nobody, until long after.
    const transport: Transport = {
      carry: ({ from }, arrive) => void clock.at(from === 'A' ? Math.max(clock.now(), 400) : clock.now(), arrive),
    };
    const session = createSystem({ clock, transport }).start(Consensus.compiled, holding([10, 20, 30]));
    const story: string[] = [];
    session.observe((event) => {
      if ('label' in event && event.label !== 'belief' && [event.from, event.to].sort().join('') === 'AB') {
        story.push(`${event.type} ${event.from} ${event.label}(${event.payload})`);
      }
    });
    expect(new Set(Object.values(await clock.until(session.done))).size).toBe(1);
    expect(story).toEqual(expect.arrayContaining(['skip A proposal()', 'send B vote(false)']));
    expect(story).not.toContain('receive A proposal(true,10)');
  });
});

describe('a query to every agent', () => {
  const Asker = async (me: Endpoint) => {
    for (const agent of me.members('Agent')) await me.send(agent, 'question', 'weather');
    await me.sleep(100);
    return me.par(async (me) => (await me.receive()).payload[0]);
  };
  const agentOf = (text: string, delay = 0) =>
    vi.fn((me: Endpoint) =>
      me
        .receive()
        .then(() => me.sleep(delay))
        .then(() => me.send('Asker', 'answer', text)),
    );

  it('finishes with the answers of those alive', async () => {
    expect(await outputOf('ask-everybody')).toMatch(
      /Agent\[2\] is gone.*\nAnswers: north: snow; south: sun; west: rain$/,
    );
  });

  it.each([
    [true, 'slow'],
    [false, undefined],
  ])('hears a slow agent that was suspected only if it is cleared (%s)', async (cleared, answer) => {
    const { system, run, clock } = createSimulator({ seed: 1, patience: Infinity });
    const session = system.start(AskEverybody.compiled, {
      Asker,
      Agent: agentOf('quick'),
      'Agent[3]': agentOf('slow', 500),
    });
    session.suspect('Agent[3]');
    await clock.advance(50);
    session.suspect('Agent[3]', !cleared);
    expect((await run(session)).Asker).toEqual(['quick', 'quick', answer]);
  });

  it('does not reach an agent that is not registered', async () => {
    const { system, run } = createSimulator({ seed: 1 });
    const hidden = agentOf('hidden');
    system.register(AskEverybody.compiled, 'Agent', agentOf('known'));
    system.register(AskEverybody.compiled, 'Agent', hidden)();
    expect((await run(system.start(AskEverybody.compiled, { Asker }))).Asker).toEqual(['known', 'known', 'known']);
    expect(hidden).not.toHaveBeenCalled();
  });
});

describe('the replicated store', () => {
  const orders = (items: number[]): number[][] =>
    items.length === 0
      ? [[]]
      : items.flatMap((item) => orders(items.filter((other) => other !== item)).map((rest) => [item, ...rest]));
  async function store(value: number, replicas: ReturnType<typeof replica>[]) {
    const { system, run } = createSimulator({ seed: 1, latency: [0, 0] });
    const members = Object.fromEntries(replicas.map((code, index) => [`Replica[${index + 1}]`, code]));
    return (
      await run(
        system.start(ByzantineStore.compiled, { Client: (me) => writeThenRead(me, value), Master: master, ...members }),
      )
    ).Client;
  }

  it('runs as an example', async () => {
    expect(await outputOf('byzantine-store')).toMatch(/says 43[^]*\{ written: 42, read: 42 \}$/);
  });

  it('returns the written bit whichever replica lies, under every order of replies', async () => {
    for (const delays of orders([1, 2, 3, 4])) {
      for (let liar = 0; liar < 4; liar++) {
        const bit = liar % 2;
        const replicas = delays.map((delay, index) =>
          index === liar ? replica(delay, (value) => 1 - value) : replica(delay),
        );
        expect(await store(bit, replicas)).toEqual({ written: bit, read: bit });
      }
    }
  });

  it('says so when all have replied without a quorum', async () => {
    const replicas = [1, 2, 3, 4].map((lie) => replica(lie, () => lie));
    expect(await store(1, replicas)).toEqual({ written: undefined, read: undefined });
  });
});
