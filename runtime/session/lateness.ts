import type { Past } from '../../monitor/history.js';
import { isIncoming } from '../../monitor/machine.js';
import { isRetained } from '../../monitor/recovery/failure.js';
import { undoFailure, type Cuts } from '../../monitor/undo.js';
import { nextEdges } from '../../monitor/violation.js';
import type { Seat } from '../seat/seat.js';

/**
 * What to undo when a role has missed the deadline of a receive. It fails at that message, so the send is undone with
 * the inputs that it needs, even if the sender has not got that far. The roles that it waits for, directly or through
 * others, therefore count as crashed too.
 */
export function undoAwaited(late: Seat, seats: ReadonlyMap<string, Seat>, pasts: ReadonlyMap<string, Past>): Cuts {
  const cuts = new Map([[late.name, late.history!.end]]);
  const stalled = new Set([late]);
  for (const seat of stalled) {
    // Nobody is dragged behind a checkpoint.
    const edges = nextEdges(seat.standingMonitor()).filter(
      ({ from, checkpoint }) => from.kind === 'action' && !checkpoint,
    );
    if (edges.length === 0) continue;
    const lost = seat.mailbox.list().filter((envelope) => !isRetained(seat, envelope));
    for (const [role, position] of undoFailure(pasts, { role: seat.name, aboutToSend: seat !== late, lost })) {
      cuts.set(role, Math.min(position, cuts.get(role) ?? Infinity));
    }
    for (const { action, peer } of edges) {
      if (isIncoming(action) && seats.get(peer)?.status === 'running') stalled.add(seats.get(peer)!);
    }
  }
  return cuts;
}
