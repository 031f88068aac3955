// The branches of a `par` have their own channels, so that one does not hold another up. But handlers, and any other
// code that plays all branches in turn, take no message while a send waits for room, and two such roles can deadlock.
import type { Envelope } from '../../monitor/envelope.js';
import type { Protocol } from '../../monitor/format/protocol.js';
import { areConcurrent, isIncoming, isWithin, type LinkedRegion } from '../../monitor/machine.js';
import { regionFor } from '../../monitor/offers.js';
import { nextEdges } from '../../monitor/violation.js';
import type { RoleState } from './role-state.js';

/** A role's wait for room in one channel. */
interface Wait {
  readonly envelope: Envelope;
  readonly promise: Promise<void>;
  readonly end: () => void;
}

const waits = new WeakMap<RoleState, Map<string, Wait>>();

const withPar = new WeakMap<Protocol, boolean>();

function hasPar(protocol: Protocol): boolean {
  if (!withPar.has(protocol)) {
    const states = protocol.roles.flatMap(({ regions }) => regions.flatMap((region) => region.states));
    withPar.set(
      protocol,
      states.some(({ kind }) => kind === 'parallel'),
    );
  }
  return withPar.get(protocol)!;
}

/** Gives what the sender is to wait for: `room`, or the sign that waiting for it could be for ever. */
export function waitForRoom(sender: RoleState, envelope: Envelope, room: Promise<void>): Promise<void> {
  if (!hasPar(sender.machine.protocol)) return room;
  const own = waits.get(sender) ?? new Map<string, Wait>();
  waits.set(sender, own);
  const channel = `${envelope.lane} ${envelope.to}`;
  if (own.has(channel)) return own.get(channel)!.promise;

  let resolve: () => void;
  const promise = new Promise<void>((settle) => (resolve = settle));
  const end = (): void => {
    if (own.get(channel)?.promise === promise) own.delete(channel);
    resolve();
  };
  own.set(channel, { envelope, promise, end });
  void room.then(end);
  breakDeadlocks(sender);
  return promise;
}

/** Call it when a role with a full channel, or one that filled a channel, may have come to a halt. */
export function breakDeadlocks({ host, machine }: RoleState): void {
  if (!hasPar(machine.protocol)) return;
  for (const runner of host.runners.values()) {
    const own = runner.monitor.position && waits.get(runner);
    if (!own?.size || !playsBranchesInTurn(runner)) continue;
    for (const wait of own.values())
      if (holdsOthersUp(runner, wait) && !isBeingServed(runner, wait, new Set([runner]))) wait.end();
  }
}

export const isWaitingForRoom = (runner: RoleState): boolean => (waits.get(runner)?.size ?? 0) > 0;

/** The role stands in a `par` that its code has not split into branches. */
const playsBranchesInTurn = ({ monitor, inner }: RoleState): boolean =>
  monitor.active().some(({ kind, children }) => kind === 'parallel' && !inner?.has(children[0]!));

/** Somebody waits for room in the role's mailbox, or may wait for what it has to do in another branch. */
function holdsOthersUp({ monitor, mailbox, host }: RoleState, { envelope }: Wait): boolean {
  if (mailbox.channels().some(({ size }) => size >= host.settings.mailboxSize)) return true;
  // A receiver in another process may only be slow, and is not to be flooded for less.
  if (!host.runners.has(envelope.to)) return false;
  const region = regionFor(monitor, envelope);
  return (
    mailbox.size > 0 ||
    nextEdges(monitor).some(({ action, from }) => !isIncoming(action) && areConcurrent(from.region, region))
  );
}

/** Whether the receiver is at work, or waits for one who is, and is thus only slow. In another process, it may not be. */
function isBeingServed({ host }: RoleState, { envelope }: Wait, path: ReadonlySet<RoleState>): boolean {
  const receiver = host.runners.get(envelope.to);
  if (!receiver || path.has(receiver) || listensAround(receiver, regionFor(receiver.monitor, envelope))) return false;
  const further = new Set([...path, receiver]);
  return [...(waits.get(receiver)?.values() ?? [])].every((wait) => isBeingServed(receiver, wait, further));
}

/** The code in charge of the region waits for a message, and so not for any of those that fill the channel. */
function listensAround(runner: RoleState, region: LinkedRegion): boolean {
  const outer = runner.fiberFor(region);
  if (!outer) return false;
  return [outer, ...(runner.inner?.values() ?? [])].some(
    (fiber) => isWithin(fiber.region, outer.region) && fiber.requests.some(({ incoming }) => incoming),
  );
}
