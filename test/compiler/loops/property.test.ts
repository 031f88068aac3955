import { expect, test } from 'vitest';
import { analyse, type Analysed } from '../../../compiler/analyse.js';
import { checkMessage } from '../../../monitor/checks.js';
import { parseCompiled } from '../../../monitor/index.js';
import { machinesOf } from '../../../monitor/link.js';
import { Monitor } from '../../../monitor/monitor.js';
import { nextEdges } from '../../../monitor/violation.js';
import { expectRoundTrip } from '../../project/round-trip.js';
import { SCALE } from '../../support/scale.js';
import { RandomProtocol, ROLES, run, seeded, type Below } from './oracle.js';

const SEEDS = 60 * SCALE;
const [RUNS, STEPS] = [3, 40];

/** Takes out the assertions whose sender is said not to know a variable. */
function compiled(protocol: RandomProtocol): Analysed | undefined {
  const { source } = protocol;
  const { protocols, diagnostics } = analyse(source);
  const lines = diagnostics.filter(({ message }) => / may not know /.test(message)).map(({ line }) => line);
  for (const line of lines) delete protocol.messages[Number(/\d+/.exec(source.split('\n')[line - 1]!))]!.wanted;
  return lines.length > 0 ? analyse(protocol.source).protocols[0] : protocols[0];
}

function play(protocol: RandomProtocol, json: string, below: Below, seen: Record<string, number>): void {
  const machines = machinesOf(parseCompiled(json));
  const monitors = new Map(ROLES.map((role) => [role, new Monitor(machines.get(role)!)]));
  let steps = 0;
  for (const event of run(protocol.body, {}, below)) {
    if (steps++ === STEPS) return;
    if (event === 'leave') {
      for (const monitor of monitors.values()) {
        const scope = monitor.active().find(({ kind }) => kind === 'scope');
        monitor.position!.moveTo(scope!.next!);
      }
      continue;
    }
    const { message, payload } = event;
    const { from, to, label, wanted } = message;
    const receivers = event.isLost ? [] : to ? [to] : ROLES.filter((other) => other !== from);
    if (event.isLost) seen['lost']!++;
    for (const role of [from, ...receivers]) {
      // Neither a look ahead nor a stored snapshot may change a value.
      nextEdges(monitors.get(role)!);
      const monitor = new Monitor(machines.get(role)!);
      monitor.restore(JSON.parse(JSON.stringify(monitors.get(role)!.snapshot())));
      monitors.set(role, monitor);

      const edge = role === from ? monitor.find('send', to, label) : monitor.find('receive', from, label);
      const verdicts = [payload, [payload[0] + 1, 0]].map((values) => checkMessage(monitor, edge!, values, {})?.code);
      const checks = role === from ? wanted : edge!.transition.assertion;
      if (verdicts[0] || verdicts[1] !== (checks && 'assertion-failed'))
        expect.fail(`${role} gives ${verdicts} for ${label}(${payload}) in\n${protocol.source}`);
      if (checks) seen[role === from ? 'sent' : 'received']!++;
      if (edge!.transition.before) seen['late']!++;
      if (edge!.transition.after?.some(({ given }) => given)) seen['given']!++;
      if (edge!.from.region.owner?.state['after']) seen['block']!++;
      monitor.take(edge!, payload, 0);
    }
  }
}

test('monitors and printed local protocols agree with an interpreter of the global protocol', () => {
  const seen = { sent: 0, received: 0, late: 0, given: 0, block: 0, lost: 0 };
  for (let seed = 1; seed <= SEEDS; seed++) {
    const below = seeded(seed);
    const protocol = new RandomProtocol(below);
    const analysed = compiled(protocol);
    if (!analysed) continue;
    const json = JSON.stringify(analysed.compiled);
    for (let count = 0; count < RUNS; count++) play(protocol, json, below, seen);
    if (seed % 5 === 0) expectRoundTrip(analysed);
  }
  for (const [kind, count] of Object.entries(seen)) expect(count, kind).toBeGreaterThan(0);
});
