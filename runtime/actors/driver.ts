// The session's side of a role that an actor plays: handlers that call the actor, and then take the steps that it answers with.
import type { Role } from '../../monitor/format/machine.js';
import type { Protocol } from '../../monitor/format/protocol.js';
import { UsageError } from '../core/errors.js';
import { addressWithId, type Address } from '../core/reference.js';
import { callActor } from '../roles/actor-calls.js';
import type { Endpoint, Handlers } from '../roles/behaviour.js';
import type { RoleEndpoint } from '../roles/endpoint.js';
import { HandlerEndpoint } from '../roles/handler-endpoint.js';
import { Definition } from './definition.js';
import { HOOKS, type ActorRole, type Moves, type Occasion, type Turn } from './role.js';

/** How the type of this actor plays a role of a session. With `hash`, it must be that version of the protocol. */
export function roleOf({ id, type, signature }: Address, protocol: Protocol, role: Role, hash?: string): ActorRole {
  const roles = (signature instanceof Definition ? signature.roles : []).filter(
    ({ compiled, name }) => compiled.name === protocol.name && (name === role.name || name === role.family?.name),
  );
  const found = roles.find(({ compiled }) => (hash ?? compiled.hash) === compiled.hash);
  if (found) return found;
  const name = role.family?.name ?? role.name;
  throw new UsageError(
    roles.length > 0
      ? `${id} cannot play ${role.name}, as ${type} has another version of ${protocol.name}.`
      : `${id} cannot play ${role.name}. Define its type with .plays(${protocol.name}, '${name}', { on }), and take the reference from what that gives.`,
  );
}

/** Without `actor`, it is the one that the session has cast. */
export function driverOf({ handlers, method }: ActorRole, actor?: Address): Handlers {
  async function play(occasion: Occasion, state: unknown, input: unknown[], me: Endpoint): Promise<unknown> {
    const endpoint = HandlerEndpoint.unwrap(me) as RoleEndpoint;
    const { host, monitor, name: role } = endpoint.runner;
    const target = actor ?? host.settings.actors.resolve(addressWithId(host.castActors!.get(role)!));
    const isEnforced = host.settings.monitor === 'enforce';
    const turn: Turn = { session: host.id, role, occasion, input, state, monitor: monitor.snapshot(), isEnforced };
    const from = occasion[0] === 'on' ? host.castActors?.get((input[0] as { from: string }).from) : undefined;
    const call = { target, method, args: [turn], isTell: false, identity: [occasion, input], from };
    const moves = (await callActor(endpoint, call)) as Moves;
    for (const step of moves.steps) await endpoint.act(...step);
    return moves.state;
  }

  const reactions = (table: 'on' | 'cues'): Record<string, Handlers['on'][string] & Cue> =>
    Object.fromEntries(
      Object.keys(handlers[table] ?? {}).map((name) => [
        name,
        (state: unknown, input: unknown, me: Endpoint) => play([table, name], state, [input], me),
      ]),
    );
  const hooks: Required<Pick<Handlers, (typeof HOOKS)[number]>> = {
    start: (state, me) => play(['start'], state, [], me),
    crashed: (state, roles, me) => play(['crashed'], state, [roles], me),
    confirmed: (state, me) => play(['confirmed'], state, [], me),
    overdue: (state, _violation, me) => play(['overdue'], state, [], me),
  };
  return {
    state: handlers.state,
    on: reactions('on'),
    ...(handlers.cues && { cues: reactions('cues') }),
    ...Object.fromEntries(HOOKS.flatMap((hook) => (handlers[hook] ? [[hook, hooks[hook]]] : []))),
  };
}

type Cue = NonNullable<Handlers['cues']>[string];
