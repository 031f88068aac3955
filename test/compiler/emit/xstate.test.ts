import fc from 'fast-check';
import { expect, it } from 'vitest';
import { createActor, createMachine } from 'xstate';
import { eventType, leaveEvent, xstateConfig } from '../../../compiler/emit/xstate.js';
import { machinesOf } from '../../../monitor/link.js';
import { Monitor } from '../../../monitor/monitor.js';
import { protocolOf } from '../../support/compile.js';
import { validProtocols } from '../../support/random-protocols.js';

const start = (config: object) => createActor(createMachine(JSON.parse(JSON.stringify(config)))).start();

it('allows in XState exactly what the monitor allows, along random runs', () => {
  const sources = validProtocols({ choices: true, loops: true, par: true, interrupts: true });
  let steps = 0;
  let blocksLeft = 0;
  const property = fc.property(sources, fc.infiniteStream(fc.nat()), (source, picks) => {
    const protocol = protocolOf(source);
    for (const machine of machinesOf(protocol).values()) {
      const monitor = new Monitor(machine);
      const actor = start(xstateConfig(protocol.name, machine.role));
      const alphabet = machine.regions.flatMap(({ nodes }) => nodes.flatMap(({ edges }) => edges));
      const completed = (kind: string) =>
        [...(monitor.position?.completed ?? [])].filter((block) => block.kind === kind);

      for (let count = 0; count < 25; count++, steps++) {
        for (let joined; (joined = completed('parallel')[0]);) monitor.position!.moveTo(joined.next!);
        const edges = monitor.active().flatMap((node) => node.edges);
        const accepted = alphabet.map(eventType).filter((type) => actor.getSnapshot().can({ type }));
        expect(new Set(accepted)).toEqual(new Set(edges.map(eventType)));
        expect(actor.getSnapshot().status === 'done').toBe(monitor.mayStop);

        const options = [...edges, ...completed('scope')];
        const option = options[picks.next().value % options.length];
        if (!option) break;
        if ('label' in option) {
          monitor.take(monitor.find(option.action, option.peer, option.label)!, [], 0);
          actor.send({ type: eventType(option) });
        } else {
          monitor.position!.moveTo(option.next!);
          actor.send({ type: leaveEvent(option.children[0]!.lane) });
          blocksLeft++;
        }
      }
    }
  });
  fc.assert(property, { seed: 7, numRuns: 80 });
  expect(steps).toBeGreaterThan(500);
  expect(blocksLeft).toBeGreaterThan(0);
});

it('switches between the levels of a try', () => {
  const { name, roles } = protocolOf(`protocol P(robust role D, role W) {
    try { __proto__() from D to W; } handle (W) { }
  }`);
  const actor = start(xstateConfig(name, roles[0]!));
  expect(actor.getSnapshot().can({ type: 'W!__proto__' })).toBe(true);
  actor.send({ type: 'crashed W' });
  expect(actor.getSnapshot().value).toEqual({ s0: { handler1: 's0' } });
  actor.send({ type: leaveEvent(2) });
  expect(actor.getSnapshot().status).toBe('done');
});
