import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import type { Protocol } from '../../../monitor/format/protocol.js';
import { Coordinator } from '../../../monitor/levels.js';
import { Participant } from '../../../monitor/participant.js';
import * as pins from '../../../monitor/pins.js';
import { explore } from '../../../monitor/recovery/explorer/index.js';
import * as failure from '../../../monitor/recovery/failure.js';
import { failurePoints, rowOf, type FailurePoint } from '../../../monitor/recovery/table.js';
import * as undo from '../../../monitor/undo.js';
import { protocolOf } from '../../support/compile.js';
import { validProtocols, type Features } from '../../support/random-protocols.js';
import { CASES, protocolFor, shorthand } from './support.js';

afterEach(() => void vi.restoreAllMocks());

const G5 = protocolFor(CASES.find(({ name }) => name === 'G5')!);

test.each(CASES)('every interleaving of $name recovers from two crashes, with and without pins', (known) => {
  const { flaw, limitedBy, covered, pinned } = explore(protocolFor(known));
  expect(pinned?.exhausted).toBe(2);
  expect({ flaw, limitedBy }).toEqual({ flaw: undefined, limitedBy: [] });
  expect(covered.crashes).toBeGreaterThan(covered.states);
});

describe('it says what it left out', () => {
  test('the rounds of a loop', () => {
    const protocol = shorthand('rec Again { a: A>B; b: B>A; continue Again; }');
    const [two, three] = [explore(protocol), explore(protocol, { rounds: 3 })];
    expect(two.limitedBy).toEqual(['rounds']);
    expect(three.covered.states).toBeGreaterThan(two.covered.states);
  });

  test('the states beyond its limit, where it goes on with random runs', () => {
    expect(explore(G5, { states: 10, samples: 5 })).toMatchObject({
      limitedBy: ['states'],
      covered: { states: 10, samples: 5 },
      pinned: { exhausted: 0, samples: 2 },
    });
  });

  test('the pins beyond their limit, of which it tries the single ones first', () => {
    const protocol = shorthand('a: A>B; b: A>C;');
    const whole = explore(protocol);
    expect(whole.pinned).toMatchObject({ exhausted: 2, samples: 0 });
    const { covered, limitedBy } = whole;
    const within = (pinSteps: number) => explore(protocol, { pinSteps, samples: 8 });
    expect(within(1)).toMatchObject({ covered, limitedBy, pinned: { exhausted: 0, samples: 2 } });
    expect(within(whole.pinned!.crashes - 1).pinned).toMatchObject({ exhausted: 1, samples: 2 });
  });
});

describe('a wrong table fails', () => {
  const altered = (protocol: Protocol, target: FailurePoint, change: (resets: Map<string, number>) => unknown) => ({
    table(point: FailurePoint) {
      const resets = new Map(rowOf(protocol, point).resets);
      if (point.role === target.role && point.at === target.at) change(resets);
      return resets;
    },
  });

  test('the row that the paper prints for G5, which leaves out E', () => {
    const { flaw } = explore(
      G5,
      altered(G5, { role: 'B', at: 1 }, (resets) => resets.delete('E')),
    );
    expect(flaw).toMatchObject({
      kind: 'table-exceeded',
      message: 'E goes back to 3, but the row for B at 1 leaves it out',
    });
    expect(flaw!.run.at(-1)).toMatch(/^B crashes/);
  });

  test('an entry that is too late', () => {
    const { flaw } = explore(
      G5,
      altered(G5, { role: 'C', at: 2 }, (resets) => resets.set('D', 5)),
    );
    expect(flaw?.message).toBe('D goes back to 4, but the row for C at 2 has it at 5');
  });

  test('in a random run too, when the search gives up', () => {
    const options = { states: 1, samples: 500, ...altered(G5, { role: 'C', at: 6 }, (resets) => resets.delete('D')) };
    expect(explore(G5, options).flaw?.kind).toBe('table-exceeded');
  });

  test('any role that is missing from the row of any receive', () => {
    const protocol = protocolFor(CASES.find(({ name }) => name === 'ChainBack')!);
    for (const point of failurePoints(protocol).filter(({ role, at }) => protocol.interactions[at - 1]!.to === role)) {
      for (const role of rowOf(protocol, point).resets.keys()) {
        const options = altered(protocol, point, (resets) => resets.delete(role));
        expect(explore(protocol, options).flaw?.kind, `${role} in ${point.role} at ${point.at}`).toBe('table-exceeded');
      }
    }
  });
});

describe('wrong rollback logic fails', () => {
  test('emptying the whole mailbox of a role that is reset, as the paper does', () => {
    const { rollBack } = Participant.prototype;
    vi.spyOn(Participant.prototype, 'rollBack').mockImplementation(function (this: Participant, ...args) {
      this.mailbox.clear();
      return rollBack.apply(this, args);
    });
    expect(explore(shorthand('x: C>A; y: B>A;')).flaw?.kind).toBe('deadlock');
  });

  test('keeping messages whose send was undone', () => {
    vi.spyOn(undo.Epochs.prototype, 'isWithdrawn').mockReturnValue(false);
    expect(explore(G5).flaw?.kind).toBe('orphan');
  });
});

describe('a weakened rule for pins fails', () => {
  const forward = shorthand('a: A>B; b: B>C;');
  const { undoFailure } = undo;
  const { withCauses } = pins;
  const { loseMailbox } = failure;

  test('pins without their causes', () => {
    vi.spyOn(pins, 'withCauses').mockImplementation((_, given) => given);
    const { flaw } = explore(shorthand('a: A>B; b: A>C;'));
    expect(flaw).toMatchObject({ kind: 'orphan', message: 'b() from A to C has lost its send' });
    expect(flaw!.run.at(-1)).toBe(
      'B crashes and loses its mailbox, with a pin in C after its event 1 (receive b() from A)',
    );
  });

  test('in a random run too, when the search gives up', () => {
    vi.spyOn(pins, 'withCauses').mockImplementation((_, given) => given);
    expect(explore(G5, { states: 1, samples: 20 }).flaw?.run.at(-1)).toContain('with a pin in');
  });

  test('the causes of only one pin, which it takes a pair to show', () => {
    vi.spyOn(pins, 'withCauses').mockImplementation(
      (pasts, given) => new Map([...given, ...withCauses(pasts, new Map([...given].slice(0, 1)))]),
    );
    const { flaw } = explore(shorthand('a: A>C; b: B>C; c: A>D; d: B>E;'), { crashes: 1 });
    expect(flaw?.run.at(-1)).toMatch(/with a pin in .* and a pin in /);
  });

  test('a rollback that ignores the pins', () => {
    vi.spyOn(undo, 'undoFailure').mockImplementation((pasts, crash) => undoFailure(pasts, crash));
    expect(explore(forward).flaw?.kind).toBe('pin-undone');
  });

  test('a rollback that takes every role back to its pin or its start', () => {
    vi.spyOn(undo, 'undoFailure').mockImplementation((pasts, crash, given) =>
      given?.size ? new Map([...pasts.keys()].map((role) => [role, given.get(role) ?? 0])) : undoFailure(pasts, crash),
    );
    expect(explore(shorthand('a: A>B; b: C>D;')).flaw?.kind).toBe('table-exceeded');
  });

  test('not giving a lost message again when a pin keeps its send', () => {
    vi.spyOn(failure, 'loseMailbox').mockImplementation((participant) => loseMailbox(participant));
    const { flaw } = explore(forward);
    expect(flaw).toMatchObject({ kind: 'deadlock', message: 'a() from A to B is gone, and will not be sent again' });
    expect(flaw!.run.at(-1)).toMatch(/^B crashes and loses its mailbox, with a pin in A/);
  });
});

test('machines that do not fit each other fail without any crash', () => {
  const withRoleOf = (body: string, other: string) => {
    const protocol = shorthand(body);
    return { ...protocol, roles: [protocol.roles[0]!, shorthand(other).roles[1]!] };
  };
  const kindOf = (body: string, other: string) => explore(withRoleOf(body, other), { crashes: 0 }).flaw?.kind;
  expect(kindOf('a: A>B;', 'b: A>B;')).toBe('reception-error');
  expect(kindOf('a: A>B;', 'a: A>B; b: A>B;')).toBe('deadlock');
  expect(kindOf('a: A>B; b: A>B;', 'a: A>B;')).toBe('orphan');
});

describe('blocks', () => {
  test.each([
    ['two interrupters', 'interruptible { a: A>B; b: B>A; } with { stop() by A; halt() by B; } c: A>B;'],
    [
      'a checkpoint before a scope that a role only interrupts',
      'a: C>B; checkpoint; interruptible { b: A>C; } with { stop() by B; } c: B>A; d: B>C;',
    ],
    ['a role that joins late', 'a: A>B; A introduces C; b: C>B;'],
  ])('%s', (_, body) => {
    const { flaw, limitedBy } = explore(shorthand(body), { crashes: 1 });
    expect({ flaw, limitedBy }).toEqual({ flaw: undefined, limitedBy: [] });
  });
});

describe('random protocols', () => {
  const hints = { retained: true, checkpoints: true, roles: 3, depth: 1, length: 2 };
  test.each<[string, Features]>([
    ['choices and loops', { ...hints, choices: true, loops: true }],
    ['par', { ...hints, par: true }],
    ['interrupts', { ...hints, interrupts: true }],
    ['everything, nested', { ...hints, choices: true, loops: true, par: true, interrupts: true, depth: 2 }],
  ])('with %s', (_, features) => {
    const recovers = (source: string) => {
      expect(explore(protocolOf(source), { states: 100, samples: 8 }).flaw).toBeUndefined();
    };
    fc.assert(fc.property(validProtocols(features), recovers), { seed: 1, numRuns: 15, endOnFailure: true });
  });
});

describe('roles that are gone for good', () => {
  const race = protocolOf(`
    global protocol Race(robust role D, robust role E, role W) {
      try { out() from W to D; } handle (W) { sorry() from D to E; }
      bye() from E to D;
    }`);

  test('when a crash races the end of a try, all survivors leave or all switch', () => {
    const { flaw, limitedBy, covered } = explore(race);
    expect({ flaw, limitedBy }).toEqual({ flaw: undefined, limitedBy: [] });
    expect(covered.crashes).toBeGreaterThan(0);
  });

  test('a coordinator that confirms a level after it announced a crash is found out', () => {
    const { finish } = Coordinator.prototype;
    vi.spyOn(Coordinator.prototype, 'finish').mockImplementation(function (this: Coordinator, role, lane) {
      return role === 'D' ? (this.confirmed.add(lane), [{ confirmed: lane }]) : finish.call(this, role, lane);
    });
    expect(explore(race).flaw).toBeDefined();
  });

  test.each([
    [
      'a handler for every set of workers',
      `(robust role D, role V, role W) {
        try { job() from D to V; out() from W to D; }
        handle (V) { rest() from D to W; } handle (W) { rest() from D to V; } handle (V, W) {}
      }`,
    ],
    [
      'nested tries',
      `(robust role S, role A, role B) {
        try { try { ask() from A to S; quote() from S to B; } handle (A) { alone() from B to S; } }
        handle (B) {} handle (A, B) {}
      }`,
    ],
    [
      'a later try for a role that is gone already',
      `(robust role D, role W) { try { a() from W to D; } handle (W) {} try { b() from W to D; } handle (W) {} }`,
    ],
    [
      'a weak choice',
      `(role A, role B, role C) {
        weak choice at A to B, C { yes() from A to B, C; y() from B to C; } or default { no() from A to B, C; n() from C to B; }
      }`,
    ],
    [
      'lost and late messages',
      '(role A, role B) { unreliable a() from A to B; unreliable a() from A to B; b() from A to B; }',
    ],
  ])('%s', (_, text) => {
    const { flaw, limitedBy, covered } = explore(protocolOf(`global protocol Test${text}`));
    expect({ flaw, limitedBy }).toEqual({ flaw: undefined, limitedBy: [] });
    expect(covered.states).toBeGreaterThan(20);
  });

  test('a random run ends at the bound of an endless loop', () => {
    const protocol = protocolOf(`global protocol Feed(robust role D, role W) {
      try { rec Again { item() from W to D; continue Again; } } handle (W) {}
    }`);
    expect(explore(protocol, { states: 1, samples: 20, crashes: 0 }).covered.samples).toBe(20);
  });

  test('members that leave a loop at once, or crash in it', () => {
    const protocol = protocolOf(`
      global protocol Rounds(role A, role B) {
        loop L among A, B { unreliable p() from A to B; unreliable q() from B to A; continue L; } exit (int);
        unreliable bye() from A to B;
      }`);
    const { flaw, limitedBy, covered } = explore(protocol, { crashes: 1 });
    expect({ flaw, limitedBy }).toEqual({ flaw: undefined, limitedBy: ['rounds'] });
    expect(covered.crashes).toBeGreaterThan(0);
  });
});
