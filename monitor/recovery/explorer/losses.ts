import type { LevelChange } from '../../entries.js';
import { finishedLevels, isDispensable, type Notice } from '../../levels.js';
import { signatureOf } from '../../position.js';
import { Epochs } from '../../undo.js';
import type { Report } from './coordinator-state.js';
import { reset } from './rollback.js';
import { edgeTaken, type LocalState } from './local-state.js';
import { Flaw, withLocal, type Move, type GlobalState } from './global-state.js';

/** A role is gone for good. Where the others need it the session fails at once, which leaves nothing to explore. */
export function lossOf(state: GlobalState, local: LocalState): Move[] {
  const { name, view, entries } = local;
  // Before it is given up, a role is retried, and its history has to fit its machine for that.
  local.change('retry', (copy) => reset(copy, entries.length, new Epochs()));
  if (view.monitor.mayStop || isAnnouncing(local) || !isDispensable(view.monitor)) return [];
  const apply = (): GlobalState => {
    const roles = new Map(state.roles);
    roles.delete(name);
    return { ...state, roles, inFlight: state.inFlight.filter(({ to }) => to !== name) };
  };
  return [{ describe: () => `${name} is gone for good`, apply }];
}

/** The announcements of a weak choice leave together. */
function isAnnouncing({ entries }: LocalState): boolean {
  const last = entries.at(-1);
  const edge = last?.kind === 'send' ? edgeTaken(last) : undefined;
  return edge?.transition.weak === true && edge.to.edges.length === 1 && edge.to.edges[0]!.transition.weak === true;
}

/** What the role must do about the coordinator's notices, before anything else. */
export function levelChangeOf(state: GlobalState, local: LocalState): Move | undefined {
  const change = state.coordinator.noticesOf(local.name).nextChange(local.view.monitor);
  if (!change) return undefined;
  const handler = (): string => signatureOf(local.machine.regions[change.region]!).join(', ');
  return {
    describe: () => `${local.name}: ${change.kind === 'switch' ? `switch to handle (${handler()})` : 'leave the try'}`,
    apply() {
      const changed = local.change(`${change.kind} ${change.region}`, (copy) => copy.changeLevel(change));
      return checkAgreement(withLocal(state, changed.local));
    },
  };
}

/** Reports reach the coordinator, and its notices reach each role, at any time. */
export function coordination(state: GlobalState, everyone: readonly string[]): Move[] {
  const { roles, coordinator } = state;
  const reports = everyone.flatMap((role): Report[] => {
    const local = roles.get(role);
    return local ? finishedLevels(local.view.monitor).map(({ lane }) => ({ role, lane })) : [{ role }];
  });
  const telling = reports
    .filter((report) => !coordinator.knows(report))
    .map((report) => ({
      describe: () => `the coordinator learns that ${report.role} ${report.lane === undefined ? 'is gone' : 'is done'}`,
      apply: () => ({ ...state, coordinator: coordinator.told(report) }),
    }));
  const hearing = [...roles.keys()]
    .filter((role) => coordinator.nextNotice(role))
    .map((role) => ({
      describe: () => `${role} hears that ${noticeText(coordinator.nextNotice(role)!)}`,
      apply: () => ({ ...state, coordinator: coordinator.afterNextNotice(role) }),
    }));
  return [...telling, ...hearing];
}

const noticeText = (notice: Notice): string => ('crashed' in notice ? `${notice.crashed} is gone` : 'all are done');

/** Once a survivor has left a `try` from one level, no other leaves from elsewhere or switches to anything else. */
function checkAgreement(state: GlobalState): GlobalState {
  const latest = [...state.roles.values()].flatMap(({ name, machine, entries }) => {
    const changes = entries.filter(
      (entry): entry is LevelChange => entry.kind === 'switch' || entry.kind === 'confirm',
    );
    const byTry = changes.map(({ kind, region }) => {
      const level = machine.regions[region]!;
      return [level.owner!.children[0]!.lane, { name, kind, level }] as const;
    });
    return [...new Map(byTry)];
  });
  for (const [block, left] of latest.filter(([, { kind }]) => kind === 'confirm')) {
    const agreed = signatureOf(left.level);
    for (const [, { name, kind, level }] of latest.filter(([other]) => other === block)) {
      // A role that is still catching up may pass through the handlers for fewer roles.
      const onTheWay = kind === 'switch' && signatureOf(level).every((role) => agreed.includes(role));
      if (level.lane === left.level.lane || onTheWay) continue;
      throw new Flaw('split-decision', `${left.name} left a try, but ${name} went on to another of its levels`);
    }
  }
  return state;
}
