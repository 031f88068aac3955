import { describe, expect, it } from 'vitest';
import { analyse } from '../../compiler/analyse.js';
import { format } from '../../compiler/format/index.js';
import { localProtocolText } from '../../compiler/project/local.js';
import { firstDifference } from '../../compiler/verify/conforms.js';
import { parseCompiled } from '../../monitor/index.js';
import { explore } from '../../monitor/recovery/explorer/index.js';
import { checkLog } from '../../monitor/trace/index.js';
import { protocolOf } from '../support/compile.js';
import { hasPath, randomProtocol } from '../support/random-races.js';
import { SCALE } from '../support/scale.js';
import { allRuns, type Step } from './all-runs.js';

describe.each([
  ['race', 90],
  ['block', 200],
] as const)('random protocols with a %s', (feature, seeds) => {
  const accepted = Array.from({ length: seeds * SCALE }, (_, seed) => randomProtocol(seed, feature)).flatMap((random) =>
    analyse(random.text).protocols.map((protocol) => ({ ...random, ...protocol })),
  );
  const runsOf = new Map<string, ReturnType<typeof allRuns>>();
  const runs = ({ text, compiled }: (typeof accepted)[number]) => {
    try {
      return runsOf.set(text, runsOf.get(text) ?? allRuns(compiled)).get(text)!;
    } catch (error) {
      throw new Error(`${text}\n${(error as Error).message}`, { cause: error });
    }
  };

  it('are accepted often, and refused often', () => {
    expect(accepted.length).toBeGreaterThan(15 * SCALE);
    expect(accepted.length).toBeLessThan(0.7 * seeds * SCALE);
  });

  it('never get stuck, and do only what a path through their text does', () => {
    for (const protocol of accepted) {
      const strays = runs(protocol).filter(({ histories }) => !hasPath(protocol, histories));
      expect(strays[0]?.histories, protocol.text).toBeUndefined();
    }
  });

  it('write logs that pass, with receives and without', () => {
    const linesOf = (log: Step[]) => log.map((step) => JSON.stringify(step)).join('\n');
    for (const protocol of accepted) {
      for (const { log } of runs(protocol).slice(-20)) {
        for (const lines of [linesOf(log), linesOf(log.filter(({ action }) => action === 'send'))])
          expect(
            checkLog(protocol.compiled, lines, { complete: true }).violations,
            `${protocol.text}\n${lines}`,
          ).toEqual([]);
      }
    }
  });

  it('recover from any crash within their table', () => {
    for (const { compiled, text } of accepted.filter((_, index) => index % 3 === 0))
      expect(explore(compiled, { crashes: 1, states: 300, samples: 8, pinSteps: 50 }).flaw, text).toBeUndefined();
  });

  it('keep their meaning as JSON, as formatted text and as local protocols', () => {
    for (const { compiled, global, text } of accepted) {
      expect(parseCompiled(JSON.stringify(compiled))).toEqual(compiled);
      expect(protocolOf(format(text, 'P.scr').text!).hash).toBe(compiled.hash);
      for (const role of compiled.roles) {
        const local = localProtocolText(global, role);
        const again = protocolOf(local).roles.find(({ name }) => name === role.name)!;
        expect(firstDifference(again, role), `${text}\n${local}`).toBeUndefined();
      }
    }
  });
});
