// Turns roles that are written against a stub into the behaviours that the untyped core runs.
import { Reference } from '../core/reference.js';
import type { Handlers } from '../roles/behaviour.js';
import { Played, type Behaviour, type Cast, type RoleFunction } from '../roles/behaviour.js';
import type { Endpoint } from '../roles/behaviour.js';
import type { Message } from '../roles/messages.js';
import type { BlockCode, Converter } from './context.js';
import type { Untyped } from './roles.js';

/** Lets code that is written against the untyped endpoint play a role of a typed protocol. It still fits an untyped one. */
export function untyped<Result>(code: (me: Endpoint) => Result): RoleFunction & Untyped<Awaited<Result>>;
export function untyped<State>(code: Handlers<State>): Handlers<State> & Untyped<State>;
export function untyped(code: RoleFunction | Handlers): Behaviour & Untyped {
  return Object.assign(typeof code === 'function' ? (me: Endpoint) => code(me) : { ...code }, { untyped: {} });
}

/** Handlers get the untyped endpoint as it is, unless states or roles can pass through it. */
export function adaptRole(states: Converter, given: unknown, passesStates = true): Behaviour {
  if (given instanceof Played)
    return new Played(given.actor, adaptRole(states, given.behaviour, passesStates) as Handlers);
  // What is no role at all is left for the core to refuse.
  if (Object(given) !== given || given instanceof Reference || 'untyped' in (given as object))
    return given as Behaviour;
  if (typeof given === 'function') return (me) => states.run(given as BlockCode, me);
  return passesStates && 'on' in (given as object) ? withStates(states, given as Handlers) : (given as Handlers);
}

export function adaptRoles(states: Converter, roles: object, passesStates = true): Cast {
  return mapValues(roles, (given) => adaptRole(states, given, passesStates));
}

const mapValues = <Value>(record: object, change: (value: unknown) => Value): Record<string, Value> =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value)]));

type Reaction = (...args: unknown[]) => never;

function withStates(states: Converter, handlers: Handlers): Handlers {
  const { on, cues, ...rest } = handlers;
  // The endpoint is always the last argument.
  const wrap = (reaction: unknown): Reaction => {
    return (...args) => (reaction as Reaction)(...args.slice(0, -1), typedEndpoint(states, args.at(-1) as Endpoint));
  };
  const hooks = (['start', 'crashed', 'confirmed', 'overdue'] as const).filter((name) => rest[name] !== undefined);
  return {
    ...rest,
    ...Object.fromEntries(hooks.map((name) => [name, wrap(rest[name]!.bind(handlers))])),
    ...(cues && { cues: mapValues(cues, wrap) }),
    on: mapValues(on, (reaction) => (state: unknown, message: Message, me: Endpoint) => {
      states.borrow(message.payload);
      return wrap(reaction)(state, message, me);
    }),
  };
}

function typedEndpoint(states: Converter, me: Endpoint): Endpoint {
  return new Proxy(me, {
    get(_, key) {
      if (key === 'spawn') return (roles = {}, protocol?: string) => me.spawn(adaptRoles(states, roles), protocol);
      const value: unknown = Reflect.get(me, key);
      if (typeof value !== 'function') return value;
      return (...args: unknown[]): unknown => value.apply(me, states.lend(args));
    },
  });
}
