import {
  Actor,
  createActor,
  fromCallback,
  type AnyActor,
  type AnyActorLogic,
  type AnyActorRef,
  type AnyEventObject,
  type Snapshot,
} from 'xstate';
import type { RoleFunction } from '../roles/behaviour.js';
import type { Clock } from '../core/clock.js';
import type { Endpoint } from '../roles/behaviour.js';
import { UsageError } from '../core/errors.js';
import type { RoleEndpoint } from '../roles/endpoint.js';
import { untyped } from '../typed/adapt.js';
import type { Untyped } from '../typed/roles.js';
import { Attachment, type Translation } from './attachment.js';
import { edgesOf } from './events.js';
import { Outbox, outboxOf, standIn, withPeers } from './peers.js';

/** The options of `xstateRole`. */
export interface XStateRoleOptions extends Translation {
  /** The input of each new actor. `peers` has a reference for each role that this one talks to. */
  readonly input?: (context: { peers: Readonly<Record<string, AnyActorRef>>; me: Endpoint }) => unknown;
  /** For an actor that exists already: the references from `peerRef` that it was given. */
  readonly peers?: readonly AnyActorRef[];
}

/**
 * Lets an XState actor play a role. Messages reach it as events, and what it emits, sends to its parent or sends to a
 * peer leaves through the monitor. Given logic, each session has a new actor, which a recovery can bring back.
 */
export function xstateRole(
  source: AnyActorLogic | AnyActor,
  options: XStateRoleOptions = {},
): RoleFunction & Untyped<unknown> {
  if (source instanceof Actor) return untyped(attach(source, options));
  if (typeof source?.transition !== 'function')
    throw new UsageError('`xstateRole` takes an actor, or logic such as `createMachine(config)`.');
  return untyped((me) => {
    const outbox = new Outbox();
    return new Attachment(
      me as RoleEndpoint,
      spawnActor(source, me as RoleEndpoint, outbox, options),
      outbox,
      options,
    ).run();
  });
}

function attach(source: AnyActor, options: XStateRoleOptions): RoleFunction {
  // It may speak before the session begins.
  const outbox = new Outbox();
  for (const peer of options.peers ?? []) {
    const sent = outboxOf(peer);
    if (!sent) throw new UsageError('Each of `peers` must come from `peerRef`.');
    sent.listen((event) => outbox.put(event));
  }
  const emissions = source.on('*', (event: AnyEventObject) => outbox.put(event));
  let used = false;
  return (me) => {
    if (used)
      throw new UsageError('An XState actor plays one role once. For many sessions, give `xstateRole` the machine.');
    used = true;
    (me as RoleEndpoint).runner.unrecoverable =
      'is an XState actor that was given ready-made. Give `xstateRole` the machine instead';
    return new Attachment(me as RoleEndpoint, source, outbox, options).run().finally(() => emissions.unsubscribe());
  };
}

function spawnActor(logic: AnyActorLogic, me: RoleEndpoint, outbox: Outbox, { input }: XStateRoleOptions): AnyActor {
  const relay = fromCallback(({ receive }) =>
    receive((event) => (event.type.startsWith('xstate.') ? undefined : outbox.put(event))),
  );
  const parent = createActor(relay, { clock: timersOf(me.runner.host.settings.clock) }).start();
  const names = new Set(
    edgesOf(me.runner.machine).flatMap(({ peer, action }) => (peer && action !== 'spawn' ? [peer] : [])),
  );
  const peers = Object.fromEntries([...names].map((role) => [role, standIn(outbox, role, parent)]));
  const start = me.saved
    ? { snapshot: withPeers(me.saved, peers) as Snapshot<unknown> }
    : { input: input?.({ peers, me }) };
  const actor = createActor(logic, { parent, ...start });
  actor.on('*', (event: AnyEventObject) => outbox.put(event));
  // Only a parent may stop an actor, and this event is how it does.
  me.onClose = () => {
    if ((actor.getSnapshot() as Snapshot<unknown>).status === 'active') actor.send({ type: 'xstate.stop' });
    parent.stop();
  };
  return actor;
}

function timersOf(clock: Clock): {
  setTimeout(callback: () => void, delay: number): unknown;
  clearTimeout(cancel: () => void): void;
} {
  return {
    setTimeout: (callback, delay) => clock.at(clock.now() + delay, callback),
    clearTimeout: (cancel) => cancel(),
  };
}
