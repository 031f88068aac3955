import type { Pasts } from '../../monitor/entries.js';
import { isIncoming } from '../../monitor/machine.js';
import type { Pins } from '../../monitor/pins.js';
import { isRetained } from '../../monitor/recovery/failure.js';
import { undoFailure, type Cuts } from '../../monitor/undo.js';
import { nextEdges } from '../../monitor/violation.js';
import type { RoleRunner } from '../roles/runner.js';

/**
 * What to undo when a role has missed the deadline of a receive. It fails at that message, so the send is undone with
 * the inputs that it needs, even if the sender has not got that far. The roles that it waits for, directly or through
 * others, therefore count as crashed too.
 */
export function undoAwaited(
  late: RoleRunner,
  runners: ReadonlyMap<string, RoleRunner>,
  pasts: Pasts,
  pins: Pins,
): Cuts {
  const cuts = new Map([[late.name, late.history!.end]]);
  const stalled = new Set([late]);
  for (const runner of stalled) {
    // Nobody is dragged behind a checkpoint.
    const edges = nextEdges(runner.standingMonitor()).filter(
      ({ from, checkpoint }) => from.kind === 'action' && !checkpoint,
    );
    if (edges.length === 0) continue;
    const lost = runner.mailbox.list().filter((envelope) => !isRetained(runner, envelope));
    for (const [role, position] of undoFailure(
      pasts,
      { role: runner.name, aboutToSend: runner !== late, lost },
      pins,
    )) {
      cuts.set(role, Math.min(position, cuts.get(role) ?? Infinity));
    }
    for (const { action, peer } of edges) {
      if (isIncoming(action) && runners.get(peer)?.status === 'running') stalled.add(runners.get(peer)!);
    }
  }
  return cuts;
}
