import { expect, it } from 'vitest';
import { ResourceAccessControl } from '../../examples/generated/ResourceAccessControl.js';
import { READINGS_IN_A_STREAM, rolesFor } from '../../examples/resource-access/roles.js';
import { checkLog } from '../../monitor/trace/index.js';
import { recordLog } from '../../runtime/index.js';
import { createSimulator } from '../../runtime/testing/index.js';
import { outputOf } from '../support/example.js';

it('runs on the real clock', async () => {
  expect(await outputOf('resource-access')).toMatch(
    /^Ended by stop, after the readings \[\[0,1,2\],\[1000,1001\]\]\nEnded by timeout/,
  );
});

it('has no false violation, stale message or hang when interrupts cross data and each other', async () => {
  const dropped = new Set<string>();
  const endings = new Set<string>();
  for (let seed = 0; seed < 200; seed++) {
    const { system, run, events, random } = createSimulator({
      seed,
      latency: [0, 20],
      faults: { crash: seed % 4 ? 0 : 0.03 },
    });
    const log: string[] = [];
    system.observe(recordLog({ write: (line) => log.push(line) }));
    const upTo = (most: number) => 1 + Math.floor(random() * most);
    const plan = { duration: upTo(120), batches: Array.from({ length: upTo(3) }, () => upTo(4)), interval: upTo(6) };
    const { User } = await run(system.start(ResourceAccessControl, rolesFor(plan)));

    expect(events.filter(({ type }) => type === 'violation')).toEqual([]);
    expect(User.received).toEqual(
      User.received.map((batch, stream) => batch.map((_, index) => stream * READINGS_IN_A_STREAM + index)),
    );
    expect(checkLog(ResourceAccessControl.compiled, log.join(''), { complete: true }).violations).toEqual([]);
    for (const event of events) if (event.type === 'drop') dropped.add(event.label);
    endings.add(User.endedBy);
  }
  expect([...dropped].sort()).toEqual(['data', 'pause', 'resume', 'stop', 'timeout']);
  expect([...endings].sort()).toEqual(['stop', 'timeout']);
});
