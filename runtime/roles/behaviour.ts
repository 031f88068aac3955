import type { Protocol } from '../../monitor/format/protocol.js';
import type { Actor } from './actor.js';
import { HandlerRun } from './handler-run.js';
import type { Handlers } from './handlers.js';
import type { Endpoint } from './messages.js';
import { UsageError } from '../core/errors.js';
import type { RoleEndpoint } from './endpoint.js';

export type RoleFunction = (me: Endpoint) => unknown;

/** A behaviour together with the actor that plays it. */
export class Played<Style = RoleFunction | Handlers> {
  constructor(
    readonly actor: Actor,
    readonly behaviour: Style,
  ) {}
}

/** The code of a role. */
export type Behaviour = RoleFunction | Handlers | Played;

/** Who plays what. A family's name stands for all members that are not named on their own. */
export type Cast = Readonly<Record<string, Behaviour | undefined>>;

export function behaviourFor<Value>(
  cast: Readonly<Record<string, Value>>,
  role: Protocol['roles'][number],
): Value | undefined {
  const own = (name: string | undefined): Value | undefined =>
    name !== undefined && Object.hasOwn(cast, name) ? cast[name] : undefined;
  return own(role.name) ?? own(role.family?.name);
}

export function checkCast(protocol: Protocol, cast: Cast): void {
  for (const name in cast) {
    if (!namesOf(protocol).has(name)) {
      const roles = [...new Set(protocol.roles.map((role) => role.family?.name ?? role.name))].join(', ');
      throw new UsageError(`${protocol.name} has no role ${name}. Its roles are ${roles}.`);
    }
    const given = cast[name];
    const behaviour = given instanceof Played ? given.behaviour : given;
    if (given !== undefined && typeof behaviour !== 'function' && typeof behaviour?.on !== 'object') {
      throw new UsageError(
        `The role ${name} must be an async function, or an object with handlers in \`on\`. An actor needs \`actor.play(code)\`, and an XState machine \`xstateRole(machine)\`.`,
      );
    }
  }
}

const names = new WeakMap<Protocol, Set<string>>();

function namesOf(protocol: Protocol): Set<string> {
  let known = names.get(protocol);
  if (!known)
    names.set(protocol, (known = new Set(protocol.roles.flatMap(({ name, family }) => [name, family?.name ?? name]))));
  return known;
}

/** Starts a run of the role's code. The runner is told how it ends. */
export function play(given: Behaviour, me: RoleEndpoint): void {
  const behaviour = given instanceof Played ? given.behaviour : given;
  try {
    if (typeof behaviour === 'function') follow(behaviour(me), me);
    else new HandlerRun(behaviour, me, given instanceof Played ? given.actor : undefined).start();
  } catch (error) {
    queueMicrotask(() => me.runner.threw(me, error));
  }
}

function follow(result: unknown, me: RoleEndpoint): void {
  // Bound functions need no scope of their own, which counts with many idle sessions.
  Promise.resolve(result).then(returned.bind(me), threw.bind(me));
}

function returned(this: RoleEndpoint, result: unknown): void {
  this.runner.returned(this, result);
}

function threw(this: RoleEndpoint, error: unknown): void {
  this.runner.threw(this, error);
}
