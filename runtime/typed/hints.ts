// TypeScript has no custom errors, but the first line of an error prints a type's name and arguments. So a type that
// can be misused has a parameter, `_Hint`, with a sentence that says what to do. Nothing else may refer to that
// parameter: then a hint cannot change which programs compile, even where generic code leaves it unresolved.
import type { Endpoint } from '../roles/behaviour.js';
import type { Done, State } from './states.js';

interface RoleShape {
  readonly start: unknown;
  readonly messages: unknown;
}

/** What to tell someone whose code, `Given`, does not fit a role. */
export type HintFor<Given, Role extends RoleShape> = Given extends (me: infer Me) => infer Ending
  ? [Role['start']] extends [Me]
    ? HintForEnding<Awaited<Ending>>
    : [Me] extends [Endpoint]
      ? 'Wrap this code in untyped(), or remove the type of its parameter'
      : 'Give this code to the role that it was written for'
  : Given extends { on: infer On }
    ? [Unhandled<On, Role>] extends [never]
      ? HintForShape<Role>
      : `Add a handler for '${Unhandled<On, Role>}' to \`on\``
    : HintForShape<Role>;

type HintForEnding<Ending, Wrong = Exclude<Ending, Done<unknown>>> = [Wrong] extends [void]
  ? 'Return the last state, on every path and in every branch of a choice'
  : Includes<Wrong, State> extends true
    ? Includes<Ending, Done<unknown>> extends true
      ? 'Finish every path before you return, and test .label to tell the branches of a choice apart'
      : 'Take the remaining steps of the protocol before you return'
    : Includes<Wrong, { next: State }> extends true
      ? 'Go on from .next of what you return, and return the last state'
      : 'Return end(result) of the last state, and not the result itself';

type Includes<Union, Part> = [Extract<Union, Part>] extends [never] ? false : true;

type Unhandled<On, Role extends RoleShape> = Exclude<keyof Role['messages'], keyof On> & string;

/** This must fit any mistake, since TypeScript may refuse an argument before it has inferred `Given`. */
type HintForShape<Role> = Role extends { opens: true }
  ? 'Give handlers in `on` with `start` or `cues` to send first, or a function that returns its last state'
  : 'Give handlers in `on`, or a function that returns its last state';

export type OnHint = 'Give `on` one handler for each message that the role receives';

export type HandlerHint = 'Take (state, message, me), and return the next state or nothing';

export type HookHint = 'Take the state first and `me` last, and return the next state or nothing';

export type NextStateHint = 'Return the next state of the handlers, or nothing to keep it';
