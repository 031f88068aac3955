import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import type { Entry } from '../../monitor/entries.js';
import type { Envelope } from '../../monitor/envelope.js';
import { History } from '../../monitor/history.js';
import { machinesOf } from '../../monitor/link.js';
import { Participant } from '../../monitor/participant.js';
import { isPin, recordedPins, timedPin, withCauses } from '../../monitor/pins.js';
import { dependentsOf, undoFailure, undoFrom, type Cuts } from '../../monitor/undo.js';
import { nextEdges } from '../../monitor/violation.js';
import { shorthand } from './recovery/support.js';

const OWN: Record<string, Entry> = {
  effect: { kind: 'call', key: 'charge/0', name: 'charge' },
  repeatable: { kind: 'call', key: 'random/0', name: 'random', repeatable: true },
  outcome: { kind: 'outcome', key: 'charge/0', result: 1 },
  cue: { kind: 'cue', name: 'approve', args: [] },
  checkpoint: { kind: 'checkpoint' },
};

/** Histories for A, B and C. `A>B` is a message that was taken, `A>B?` one that waits, and `A:cue` one of `OWN`. */
function run(script: string) {
  const pasts = new Map(['A', 'B', 'C'].map((role) => [role, new History()]));
  const waiting: Envelope[] = [];
  for (const word of script.split(' ')) {
    const [from, to] = word.split(/\W/) as [string, string];
    const past = pasts.get(from)!;
    if (word.includes(':')) {
      past.add(OWN[to]!);
      continue;
    }
    const place = { lane: 0, instance: [], turn: 0, position: past.end, epoch: 0, arrival: 0 };
    const envelope: Envelope = { kind: 'message', from, to, label: 'm', payload: [], ...place };
    past.addSend(0, 0, envelope, undefined);
    if (word.endsWith('?')) waiting.push(envelope);
    else pasts.get(to)!.addReceive(0, 0, envelope, false);
  }
  return { pasts, waiting };
}

const at = (positions: Record<string, number>) => new Map(Object.entries(positions));
const plain = (cuts: Cuts) => Object.fromEntries(cuts);

test('a cue is a pin, and so is an effect that has started, unless it is repeatable', () => {
  expect(Object.keys(OWN).filter((name) => isPin(OWN[name]!))).toEqual(['effect', 'cue']);
  expect(isPin({ kind: 'effect', key: 'charge/0', result: 1 })).toBe(true);
});

describe('recordedPins', () => {
  const script = 'A:cue A>B A:effect A:outcome B:repeatable B>C C:effect';

  test('gives the position after the last pin of each role that has one', () => {
    expect(plain(recordedPins(run(script).pasts))).toEqual({ A: 3, C: 2 });
  });

  test('falls back on an earlier pin where a rollback is forced past the last', () => {
    expect(plain(recordedPins(run(script).pasts, at({ A: 2, C: 0 })))).toEqual({ A: 1 });
  });

  test('does not look below the floor', () => {
    const { pasts } = run(script);
    pasts.get('A')!.release(3, 0);
    expect(plain(recordedPins(pasts))).toEqual({ C: 2 });
  });
});

describe('withCauses', () => {
  test.each([
    ['a chain of messages', 'A>B B>C', { C: 1 }, { A: 1, B: 2, C: 1 }],
    ['nothing that came after the send', 'B>C A>B', { C: 1 }, { B: 1, C: 1 }],
    ['nothing that came after the pin', 'C:cue A>C', { C: 1 }, { C: 1 }],
    ['no receiver', 'A>B', { A: 1 }, { A: 1 }],
    ['a later pin as it is', 'A>B A:cue', { A: 2, B: 1 }, { A: 2, B: 1 }],
    ['more of a role that it has been through', 'A:cue C>A A>B', { A: 1, B: 1 }, { A: 3, B: 1, C: 1 }],
  ])('keeps %s', (_, script, pins, standing) => {
    expect(plain(withCauses(run(script).pasts, at(pins)))).toEqual(standing);
  });

  test('passes over a sender whose history is not at hand', () => {
    const { pasts } = run('A>B');
    pasts.delete('A');
    expect(plain(withCauses(pasts, at({ B: 1 })))).toEqual({ B: 1 });
  });
});

describe('a rollback with pins', () => {
  test.each([
    ['goes back to the start if there are none', 'A>B B>C', false, { A: 0, B: 0, C: 0 }],
    ['spares the inputs before a pin', 'A>B B:effect B>C', false, { B: 2, C: 0 }],
    ['undoes the inputs after a pin', 'A>B B:effect A>B B>C', false, { A: 1, B: 2, C: 0 }],
    ['takes a message again whose send is pinned', 'A>B B>C B:effect', false, { C: 0 }],
    ['keeps the message at which the role failed', 'A>B B>C C:effect', false, { C: 2 }],
    ['keeps the inputs of the send that was due', 'A>C C:cue', true, { C: 2 }],
    ['keeps the causes of a pin in a third role', 'B>C B>A A:cue', false, { C: 0 }],
    ['undoes the send of a lost message', 'A:cue A>C?', false, { A: 1, C: 0 }],
    ['keeps the pinned send of a lost message', 'A>C? A:cue', false, { C: 0 }],
  ])('%s', (_, script, aboutToSend, cuts) => {
    const { pasts, waiting: lost } = run(script);
    const pins = withCauses(pasts, recordedPins(pasts));
    expect(plain(undoFailure(pasts, { role: 'C', aboutToSend, lost }, pins))).toEqual(cuts);
  });

  test('after a divergence, gives up only the pins that depend on it', () => {
    const { pasts } = run('A>B B:cue B>C C:effect');
    const seeds = at({ B: 2 });
    const forced = dependentsOf(pasts, seeds);
    expect(plain(forced)).toEqual({ B: 2, C: 0 });
    expect(plain(undoFrom(pasts, seeds, withCauses(pasts, recordedPins(pasts, forced))))).toEqual({ B: 2, C: 0 });
    expect(plain(undoFrom(pasts, seeds))).toEqual({ A: 0, B: 0, C: 0 });
  });

  test('never undoes a pin, keeps the send of every receive, and is no larger than without pins', () => {
    const words = ['A>B', 'A>C', 'B>A', 'B>C', 'C>A', 'C>B', 'A:cue', 'B:effect', 'C:cue', 'B:checkpoint'];
    const scripts = fc.array(fc.constantFrom(...words), { minLength: 1, maxLength: 12 });
    let smaller = 0;
    const holds = (script: string[], role: string, aboutToSend: boolean) => {
      const { pasts } = run(script.join(' '));
      const cuts = undoFailure(pasts, { role, aboutToSend }, withCauses(pasts, recordedPins(pasts)));
      const unpinned = undoFailure(pasts, { role, aboutToSend });
      for (const [name, { entries, end }] of pasts) {
        const cut = cuts.get(name) ?? end;
        const sends = entries.slice(0, cut).flatMap((entry) => (entry.kind === 'receive' ? entry.envelope : []));
        expect(entries.slice(cut).filter(({ kind }) => kind === 'cue' || kind === 'call')).toEqual([]);
        expect(sends.filter(({ from, position }) => position >= (cuts.get(from) ?? Infinity))).toEqual([]);
        expect(cut).toBeGreaterThanOrEqual(unpinned.get(name) ?? end);
        if (cut > (unpinned.get(name) ?? end)) smaller++;
      }
    };
    fc.assert(fc.property(scripts, fc.constantFrom('A', 'B', 'C'), fc.boolean(), holds), { seed: 1, numRuns: 300 });
    expect(smaller).toBeGreaterThan(100);
  });
});

describe('timedPin', () => {
  const SECOND = 1_000_000;

  /** The pin for going back to `cut` at the time `now`, after A has sent its messages at these times, in seconds. */
  function pinOf(body: string, times: number[], cut: number, now: number, end = times.length) {
    const role = new Participant(machinesOf(shorthand(body)).get('A')!, new History());
    for (const time of times) role.send(nextEdges(role.monitor)[0]!, [], time * SECOND, 0);
    return timedPin(role, cut, end, now * SECOND);
  }

  test('a step is a pin once it could not be done in time, taking as long as before', () => {
    const body = '[@A: x <= 10s] a: A>B;';
    expect([6, 7].map((now) => pinOf(body, [4], 0, now))).toEqual([undefined, 1]);
  });

  test('a clock whose reset is undone starts again, and one whose reset stands runs on', () => {
    const body = '[@A: reset(x)] a: A>B; [@A: x <= 10s] b: A>B;';
    expect(pinOf(body, [1, 5], 0, 100)).toBeUndefined();
    expect([7, 8].map((now) => pinOf(body, [1, 5], 1, now))).toEqual([undefined, 2]);
  });

  test('the last such step before the end counts', () => {
    const body = '[@A: x <= 10s] a: A>B; [@A: x <= 20s] b: A>B; c: A>B;';
    expect([3, 1].map((end) => pinOf(body, [1, 2, 3], 0, 50, end))).toEqual([2, 1]);
  });

  test('a role without clocks has none', () => {
    expect(pinOf('a: A>B;', [1], 0, 100)).toBeUndefined();
  });
});
