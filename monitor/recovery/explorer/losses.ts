import type { LevelChange } from '../../history.js';
import { finishedLevels, isNeeded, type Notice } from '../../levels.js';
import { signatureOf } from '../../position.js';
import { Epochs } from '../../undo.js';
import type { Report } from './ledger.js';
import { reset } from './rollback.js';
import { edgeTaken, type Stance } from './stance.js';
import { Flaw, withStance, type Move, type World } from './world.js';

/** A role is gone for good. Where the others need it the session fails at once, which leaves nothing to explore. */
export function lossOf(world: World, stance: Stance): Move[] {
  const { name, machine, view, entries } = stance;
  // Before it is given up, a role is retried, and its history has to fit its machine for that.
  stance.change('retry', (copy) => reset(copy, entries.length, new Epochs()));
  if (machine.role.robust || view.monitor.mayStop || isAnnouncing(stance) || isNeeded(view.monitor)) return [];
  const apply = (): World => {
    const roles = new Map(world.roles);
    roles.delete(name);
    return { ...world, roles, inFlight: world.inFlight.filter(({ to }) => to !== name) };
  };
  return [{ describe: () => `${name} is gone for good`, apply }];
}

/** The announcements of a weak choice leave together. */
function isAnnouncing({ entries }: Stance): boolean {
  const last = entries.at(-1);
  const edge = last?.kind === 'send' ? edgeTaken(last) : undefined;
  return edge?.transition.weak === true && edge.to.edges.length === 1 && edge.to.edges[0]!.transition.weak === true;
}

/** What the role must do about the coordinator's notices, before anything else. */
export function levelChangeOf(world: World, stance: Stance): Move | undefined {
  const change = world.ledger.noticesOf(stance.name).nextChange(stance.view.monitor);
  if (!change) return undefined;
  const handler = (): string => signatureOf(stance.machine.regions[change.region]!).join(', ');
  return {
    describe: () => `${stance.name}: ${change.kind === 'switch' ? `switch to handle (${handler()})` : 'leave the try'}`,
    apply() {
      const changed = stance.change(`${change.kind} ${change.region}`, (copy) => copy.changeLevel(change));
      return checkAgreement(withStance(world, changed.stance));
    },
  };
}

/** Reports reach the coordinator, and its notices reach each role, at any time. */
export function coordination(world: World, everyone: readonly string[]): Move[] {
  const { roles, ledger } = world;
  const reports = everyone.flatMap((role): Report[] => {
    const stance = roles.get(role);
    return stance ? finishedLevels(stance.view.monitor).map(({ lane }) => ({ role, lane })) : [{ role }];
  });
  const telling = reports
    .filter((report) => !ledger.knows(report))
    .map((report) => ({
      describe: () => `the coordinator learns that ${report.role} ${report.lane === undefined ? 'is gone' : 'is done'}`,
      apply: () => ({ ...world, ledger: ledger.told(report) }),
    }));
  const hearing = [...roles.keys()]
    .filter((role) => ledger.nextNotice(role))
    .map((role) => ({
      describe: () => `${role} hears that ${noticeText(ledger.nextNotice(role)!)}`,
      apply: () => ({ ...world, ledger: ledger.afterNextNotice(role) }),
    }));
  return [...telling, ...hearing];
}

const noticeText = (notice: Notice): string => ('crashed' in notice ? `${notice.crashed} is gone` : 'all are done');

/** Once a survivor has left a `try` from one level, no other leaves from elsewhere or switches to anything else. */
function checkAgreement(world: World): World {
  const latest = [...world.roles.values()].flatMap(({ name, machine, entries }) => {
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
  return world;
}
