// With a store, the actors and the sessions of one rollback go back in one commit. It is a batch of the actors' journal,
// so a crash leaves either all of them as they were or none. The dependency graph is not stored: after that, all calls stand.
import { setTimeout as sleep } from 'node:timers/promises';
import { cascadeOf, type Cascade, type Decision } from '../../sessions/link.js';
import { changeFor } from './changes.js';
import type { StoredReplica } from './stored-replica.js';

/** Milliseconds between two looks at a session that is committing. */
const LOOK_EVERY = 2;

/** For a role that has crashed in a session with calls in the dependency graph. All its roles are in this process. */
export async function recoverWithActors(replica: StoredReplica, role: string): Promise<void> {
  const { session, gate, peers } = replica;
  const held = new Set<StoredReplica>();
  const deadline = performance.now() + peers.tuning.lease;
  try {
    while (session.timelines && !gate.isRollingBack && !peers.isStopped) {
      const decisions = session.supervisor.decide(role, session.runners);
      const cascade = cascadeOf(decisions);
      if (!cascade) return await gate.pass(() => replica.append(replica.recordsOf(decisions, role)));
      const others = cascade.others.map(([link]) => link as StoredReplica);
      for (const other of others) if (!held.has(other) && held.add(other)) other.gate.hold();
      const isReady =
        cascade.outOfReach.length === 0 && others.every(({ gate }) => !gate.isBusy && !gate.isRollingBack);
      if (isReady) return commit(replica, decisions, cascade);
      if (performance.now() > deadline) cascade.giveUp();
      else await (cascade.outOfReach.length > 0 ? awaitDelivery(replica, cascade) : sleep(LOOK_EVERY));
    }
    if (!gate.isRollingBack) replica.wake();
  } finally {
    for (const other of held) other.gate.release();
  }
}

/** A request that has not come when its actor has been given all its mail has gone to another process. */
async function awaitDelivery({ host: { router } }: StoredReplica, { outOfReach }: Cascade): Promise<void> {
  await router!.stored();
  await Promise.all([...new Set(outOfReach.map(({ target }) => target))].map((actor) => router!.find(actor)));
  for (const { isOutOfReach, sender } of outOfReach) if (isOutOfReach) sender.pin();
}

function commit(own: StoredReplica, decisions: readonly Decision[], cascade: Cascade): void {
  const { router } = own.host;
  const others = cascade.others.map(([link, rollback]) => [link as StoredReplica, [rollback]] as const);
  for (const [replica, rollback] of [[own, decisions] as const, ...others]) {
    // It must not be refused. No other process has a role, so none has anything to say that could outdate it.
    const { seen: _seen, ...change } = changeFor(replica.key, replica.log, replica.recordsOf(rollback));
    replica.gate.isRollingBack = true;
    void router!.commitWith(change).then(() => replica.refresh());
  }
  cascade.undoCalls();
}
