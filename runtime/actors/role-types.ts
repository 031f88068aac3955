// What the handlers of a role that an actor plays are written against.
import type { RoleTypes } from '../typed/roles.js';

type Kept = 'session' | 'role' | 'index' | 'members' | 'canSend' | 'send' | 'connect' | 'disconnect' | 'interrupt';

/** The `me` of an actor's handler. Its steps are checked at once, and taken when the actor has committed. */
export type Playing<Role extends RoleTypes, State> = Pick<Role['endpoint'], Kept & keyof Role['endpoint']> & {
  /** What the actor knows of this one session. Change it or replace it. Its last value is the role's result. */
  state: State;
};

// With `void`, what a handler returns may name the actor's own type. The second form tells linters that a promise is awaited.
type Handler<Self, Role extends RoleTypes, State, Input extends unknown[]> =
  | ((self: Self, ...args: [...Input, me: Playing<Role, NoInfer<State>>]) => void)
  | ((self: Self, ...args: [...Input, me: Playing<Role, NoInfer<State>>]) => Promise<void>);

// A method, so that each cue may say what its arguments are.
interface Cue<Self, Role extends RoleTypes, State> {
  handler(self: Self, args: unknown[], me: Playing<Role, NoInfer<State>>): void;
}

/** How an actor plays a role. Each handler runs as one call to the actor. */
export interface RoleCode<Self, Role extends RoleTypes, State, Cues = unknown> {
  /** Each session gets its own copy, as `me.state`. */
  readonly state?: State;
  /** Runs first, for a role that begins by sending. */
  readonly start?: Handler<Self, Role, State, []>;
  /** By label, for messages and interrupts. */
  readonly on: {
    readonly [Label in keyof Role['messages']]: Handler<Self, Role, State, [message: Role['messages'][Label]]>;
  };
  /** By name, for input from outside the session. */
  readonly cues?: Cues & Readonly<Record<string, Cue<Self, Role, State>['handler']>>;
  /** The role has switched to the handler of a `try` for these roles. */
  readonly crashed?: Handler<Self, Role, State, [roles: readonly string[]]>;
  /** All survivors have finished a `try`, and the role has left it. */
  readonly confirmed?: Handler<Self, Role, State, []>;
  /** A deadline has passed. Unless this moves the role on, by an interrupt, the role has crashed. */
  readonly overdue?: Handler<Self, Role, State, []>;
}

/** Nothing but `start` or a cue can make the first move. */
export type Opening<Role> = Role extends { opens: true }
  ? { readonly start: unknown } | { readonly cues: unknown }
  : unknown;
