import type { Endpoint, RoleFunction } from 'scribble-ts/runtime';

/** Writes a value and reads it back. A step for which there was no quorum gives nothing. */
export async function writeThenRead(me: Endpoint, value: number): Promise<{ written: unknown; read: unknown }> {
  await me.send('Master', 'write', value);
  const [written] = (await me.receive()).payload;
  await me.send('Master', 'read');
  const [read] = (await me.receive()).payload;
  await me.send('Master', 'close');
  return { written, read };
}

export async function master(me: Endpoint): Promise<void> {
  const replicas = me.members('Replica');
  // So many equal reports cannot all come from liars.
  const quorum = (replicas.length - 1) / 3 + 1;
  for (;;) {
    const { label, payload } = await me.receive();
    for (const replica of replicas) await me.send(replica, label, ...payload);
    if (label === 'close') return;
    const agreed = await poll(me, quorum);
    await (agreed === undefined ? me.send('Client', 'noQuorum') : me.send('Client', 'agreed', agreed));
  }
}

async function poll(me: Endpoint, quorum: number): Promise<number | undefined> {
  const reports = new Map<number, number>();
  let agreed: number | undefined;
  await me.scope((me) =>
    me.par(async (me) => {
      const value = (await me.receive()).payload[0] as number;
      reports.set(value, (reports.get(value) ?? 0) + 1);
      if (agreed !== undefined || reports.get(value)! < quorum) return;
      agreed = value;
      await me.interrupt('enough');
    }),
  );
  return agreed;
}

/** `report` turns the stored value into what the replica says, after `delay` milliseconds. */
export function replica(delay: number, report = (value: number): number => value): RoleFunction {
  return async (me) => {
    let stored = 0;
    for (let request; (request = await me.receive()).label !== 'close';) {
      if (request.label === 'write') stored = request.payload[0] as number;
      await me.scope(async (me) => {
        await me.sleep(delay);
        await me.send('Master', 'holds', report(stored));
      });
    }
  };
}
