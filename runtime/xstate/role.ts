import {
  Actor,
  type AnyActor,
  type AnyActorLogic,
  type AnyActorRef,
  type AnyEventObject,
  type SnapshotFrom,
} from 'xstate';
import { UsageError } from '../core/errors.js';
import type { Endpoint, RoleFunction } from '../roles/behaviour.js';
import type { RoleEndpoint } from '../roles/endpoint.js';
import { untyped } from '../typed/adapt.js';
import type { Untyped } from '../typed/roles.js';
import { Attachment, type Translation } from './attachment.js';
import { Outbox, outboxOf, type PeerRefs } from './peers.js';
import { RoleSystem } from './role-system.js';
import type { MachineView } from './turns.js';

type ViewOf<State> = MachineView<State extends { readonly context: infer Context } ? Context : unknown>;

/** `state` is never set. It tells a typed session what `turn` shows. */
type MachineRole<View> = RoleFunction & Untyped<unknown> & { readonly state?: View };

/** The options of `xstateRole`. `Refs` can be the role's `Peers`. */
export interface XStateRoleOptions<Refs = PeerRefs, State = unknown, View = unknown> extends Translation {
  /** The input of each new actor. `peers` has a reference for each role that this one talks to. */
  readonly input?: (context: { peers: Refs; me: Endpoint }) => unknown;
  /** Gives the `state` that `session.turn` shows, from the actor's snapshot. By default that is a `MachineView`. */
  view?(this: void, snapshot: State): View;
  /** For an actor that exists already: the references from `peerRef` that it was given. */
  readonly peers?: readonly AnyActorRef[];
}

/**
 * Lets an XState actor play a role. Messages reach it as events, and what it emits, sends to its parent or sends to a
 * peer leaves through the monitor. Given logic, each session has a new actor, which a recovery can bring back.
 */
export function xstateRole<
  Source extends AnyActorLogic | AnyActor,
  Refs = PeerRefs,
  View = ViewOf<SnapshotFrom<Source>>,
>(source: Source, options?: XStateRoleOptions<Refs, SnapshotFrom<Source>, View>): MachineRole<NoInfer<View>>;
export function xstateRole(source: AnyActorLogic | AnyActor, options: XStateRoleOptions = {}): MachineRole<unknown> {
  if (source instanceof Actor) return untyped(attach(source, options));
  if (typeof source?.transition !== 'function')
    throw new UsageError('`xstateRole` takes an actor, or logic such as `createMachine(config)`.');
  return untyped((me) => {
    const system = new RoleSystem(me as RoleEndpoint, source, (peers) => options.input?.({ peers, me }));
    return new Attachment(me as RoleEndpoint, system.root, system.outbox, options, system).run();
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
    return new Attachment(me as RoleEndpoint, source, outbox, options, undefined)
      .run()
      .finally(() => emissions.unsubscribe());
  };
}
