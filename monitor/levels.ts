import type { TryState } from './format/machine.js';
import type { Protocol } from './format/protocol.js';
import type { LevelChange } from './entries.js';
import { machinesOf } from './link.js';
import { reachable, type LinkedRegion, type Node } from './machine.js';
import type { Monitor } from './monitor.js';
import { signatureOf } from './position.js';

/** What the coordinator tells the survivors, in order: a role has crashed, or all may leave the level with this lane. */
export type Notice = { readonly crashed: string } | { readonly confirmed: number };

/** What one role has heard from the coordinator. */
export class Notices {
  readonly crashed: Set<string> = new Set();
  readonly confirmed: Set<number> = new Set();

  add(notice: Notice): void {
    if ('crashed' in notice) this.crashed.add(notice.crashed);
    else this.confirmed.add(notice.confirmed);
  }

  /** What the role has to do about them now. A confirmed level no longer switches, whatever crashed afterwards. */
  nextChange(monitor: Monitor): LevelChange | undefined {
    for (const block of monitor.active()) {
      if (block.kind !== 'try') continue;
      const level = runningLevel(monitor, block);
      if (this.confirmed.has(level.lane)) return { kind: 'confirm', region: level.index };
      const handler = handlerFor(level, this.crashed);
      if (handler) return { kind: 'switch', region: handler.index };
    }
    return undefined;
  }
}

export function runningLevel(monitor: Monitor, block: Node): LinkedRegion {
  return block.children.find((level) => monitor.at(level))!;
}

/** The levels that the role has run to their end, and so reports to the coordinator. */
export function finishedLevels(monitor: Monitor): LinkedRegion[] {
  const blocks = [...(monitor.position?.completed ?? [])].filter(({ kind }) => kind === 'try');
  return blocks.map((block) => runningLevel(monitor, block));
}

/** The handler for the union of all signatures that have come true and go beyond the running one. */
function handlerFor(level: LinkedRegion, crashed: ReadonlySet<string>): LinkedRegion | undefined {
  const running = signatureOf(level);
  const levels = level.owner!.children;
  const larger = levels
    .map(signatureOf)
    .filter((roles) => roles.length > running.length && running.every((role) => roles.includes(role)));
  const union = new Set(larger.filter((roles) => roles.every((role) => crashed.has(role))).flat());
  if (union.size === 0) return undefined;
  return levels.find(
    (other) => signatureOf(other).length === union.size && signatureOf(other).every((role) => union.has(role)),
  );
}

/** Decides, for all survivors alike, whether a level of a `try` has ended or a crash came first. */
export class Coordinator {
  readonly crashed: Set<string> = new Set();
  /** For each level's lane, who has reported its end. */
  readonly finished: Map<number, Set<string>> = new Map();
  readonly confirmed: Set<number> = new Set();

  constructor(readonly protocol: Protocol) {}

  crash(role: string): Notice[] {
    if (this.crashed.has(role)) return [];
    this.crashed.add(role);
    return [{ crashed: role }, ...this.#confirm()];
  }

  finish(role: string, lane: number): Notice[] {
    if (this.confirmed.has(lane)) return [];
    this.finished.set(lane, (this.finished.get(lane) ?? new Set<string>()).add(role));
    return this.#confirm();
  }

  #confirm(): Notice[] {
    const ready = [...this.finished].filter(([lane, reporters]) => {
      const level = machinesOf(this.protocol)
        .get([...reporters][0]!)!
        .byLane.get(lane)!;
      const { roles, handlers } = level.owner!.state as TryState;
      const running = signatureOf(level);
      const overdue = (signature: readonly string[]): boolean =>
        signature.every((role) => this.crashed.has(role)) && !signature.every((role) => running.includes(role));
      return (
        roles.every((role) => reporters.has(role) || this.crashed.has(role)) &&
        !handlers.some(({ crashed }) => overdue(crashed))
      );
    });
    for (const [lane] of ready) {
      this.finished.delete(lane);
      this.confirmed.add(lane);
    }
    return ready.map(([lane]) => ({ confirmed: lane }));
  }
}

/** How a protocol deals with a role that is gone for good: by crash handlers, by defaults, or not at all. */
export type FailureModel = 'handled' | 'masked' | 'none';

const models = new WeakMap<Protocol, FailureModel>();

export function failureModelOf(protocol: Protocol): FailureModel {
  let model = models.get(protocol);
  if (!model) {
    const nodes = [...machinesOf(protocol).values()].flatMap(({ regions }) => regions.flatMap(({ nodes }) => nodes));
    const masks = ({ state, edges }: Node): boolean =>
      (state.kind === 'scope' && state.escape === true) ||
      edges.some(({ transition }) => transition.unreliable ?? transition.weak);
    model = nodes.some(({ kind }) => kind === 'try') ? 'handled' : nodes.some(masks) ? 'masked' : 'none';
    models.set(protocol, model);
  }
  return model;
}

/** Whether the others cannot finish without this role. */
export function isNeeded(monitor: Monitor): boolean {
  const { protocol, role } = monitor.machine;
  if (failureModelOf(protocol) === 'handled' && !role.robust) return false;
  return [...reachable(monitor.active())].some(
    ({ kind, edges }) =>
      kind === 'try' ||
      (kind === 'action' &&
        edges.some(({ action, transition }) => action !== 'disconnect' && !transition.unreliable && !transition.weak)),
  );
}

/** Whether the protocol says how the others go on when this role is gone for good. */
export function isDispensable(monitor: Monitor): boolean {
  const { protocol, role } = monitor.machine;
  return failureModelOf(protocol) !== 'none' && !role.robust && !isNeeded(monitor);
}
