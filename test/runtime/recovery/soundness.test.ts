// Random protocols on the real runtime, with every style of role, small mailboxes, delays and crashes.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { protocolOf } from '../../support/compile.js';
import { SCALE, SEED } from '../../support/scale.js';
import { isPartOf, surplus, tooEarly } from './oracle.js';
import { simulate } from './simulate.js';
import { faultsOf, KINDS, protocolsFor, scenariosFor, stylesFor } from './trials.js';

test.each(Object.entries(KINDS))(
  'sessions with %s end as their protocol says',
  { timeout: 60_000 * SCALE },
  async (_, kind) => {
    const scenarios = fc.array(scenariosFor(kind), { minLength: 4, maxLength: 4 });
    const samples = fc.sample(fc.tuple(protocolsFor(kind), scenarios), { seed: SEED, numRuns: 6 * SCALE });
    const failures: { source: string; scenario: string; faults: string[] }[] = [];
    const seen = new Set<string>();
    for (const [source, scenarios] of samples) {
      const protocol = protocolOf(source);
      for (const scenario of scenarios) {
        const run = await simulate(protocol, scenario).catch((error: unknown) => String(error));
        const faults = typeof run === 'string' ? [run] : faultsOf(source, scenario, run);
        if (faults.length > 0) failures.push({ source, scenario: JSON.stringify(scenario), faults });
        if (typeof run === 'string') continue;
        for (const event of run.events)
          seen.add(event.type).add('label' in event ? event.label.replace(/\d+$/, '') : '');
        for (const style of scenario.styles.slice(0, protocol.roles.length)) seen.add(style);
      }
    }
    failures.sort((a, b) => a.source.length - b.source.length);
    expect(failures.slice(0, 3), `${failures.length} runs went wrong`).toEqual([]);
    expect([...seen]).toEqual(expect.arrayContaining(['recovery', ...kind.shows, ...stylesFor(kind)]));
  },
);

describe('the oracle', () => {
  const source = `global protocol Random(role A, role B) {
    [@A: x >= 5ms, reset(x)] m1(int) from A to B;
    par {
      m2(int) from A to B;
    } and {
      interruptible {
        rec Loop {
          choice at B {
            m3(int) from B to A;
            continue Loop;
          } or {
            m4(int) from B to A;
          }
        }
      } with {
        stop5(int) by A;
      }
    }
    m6(int) from B to A;
  }`;

  test.each([
    ['m1 m2 m4 m6', true],
    ['m1 m3 m2 m3 stop5 m6', true],
    ['m1 m4 stop5 m2 m6', true],
    ['m1 m2 m4', false],
    ['m1 m4 m6', false],
    ['m1 m2 m3 m6', false],
    ['m1 m1 m2 m4 m6', false],
    ['m1 m2 stop5 m4 m6', false],
    ['m2 m1 m4 m6', false],
  ])('says whether %s is a whole part', (labels, verdict) => {
    expect(isPartOf(source, 'A', labels.split(' '))).toBe(verdict);
  });

  test('finds a message that is taken twice, and a step that comes too soon after a reset', () => {
    expect(surplus(['m1 7', 'm1 7', 'm2 8'], ['m2 8', 'm1 7'])).toEqual(['m1 7']);
    const log = [0.005, 0.009].map((time) => JSON.stringify({ action: 'send', from: 'A', to: 'B', label: 'm1', time }));
    expect(tooEarly(source, log.join('\n'))).toEqual([log[1]]);
  });
});
