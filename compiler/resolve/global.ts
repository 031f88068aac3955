import type { Expression } from '../../monitor/format/expression.js';
import type { PayloadField, Role } from '../../monitor/format/machine.js';
import type { PayloadType } from '../../monitor/format/protocol.js';
import type { Timing } from '../../monitor/format/timing.js';
import type { Span } from '../diagnostics.js';

/**
 * A global protocol with every name resolved and every shorthand expanded: no `do` (but for `new`), family range,
 * alias or list of receivers is left. All later stages read this.
 */
export interface GlobalProtocol {
  readonly name: string;
  /** Of the name in the header. */
  readonly span: Span;
  readonly explicit: boolean;
  readonly roles: readonly GlobalRole[];
  /** The types that its payloads use. */
  readonly types: readonly PayloadType[];
  readonly body: Block;
  /** Every message of the body, interrupts included. The one with id `n` is at index `n - 1`. */
  readonly messages: readonly Message[];
}

export interface GlobalRole extends Pick<Role, 'name' | 'family' | 'robust'> {
  readonly span: Span;
}

export type Block = readonly Statement[];

export type Statement =
  Message | Disconnect | Spawn | Timeout | Checkpoint | Choice | Rec | Continue | Parallel | Scope | Try;

export interface Message {
  /** `A introduces B` is a `connect` with an empty label. */
  readonly kind: 'message' | 'connect';
  readonly span: Span;
  /** From 1, in source order after expansion. */
  readonly id: number;
  readonly from: string;
  readonly to: string;
  readonly label: string;
  /** Absent for a `sig`. */
  readonly payload?: readonly PayloadField[];
  /** Tells apart the chains of `do` statements that lead to one piece of source. Absent outside any call. */
  readonly callSite?: number;
  readonly introduces?: true;
  readonly retained?: true;
  readonly unreliable?: true;
  /** A contender sends it to the arbiter, at the start of a branch of a race. */
  readonly opening?: true;
  readonly senderAssertion?: Expression;
  readonly receiverAssertion?: Expression;
  readonly annotations?: readonly string[];
  readonly senderTiming?: Timing;
  readonly receiverTiming?: Timing;
}

export interface Disconnect {
  readonly kind: 'disconnect';
  readonly span: Span;
  readonly roles: readonly [string, string];
}

/** `do P(A, new B)`: `role` plays `as` in a child session of `protocol`, and waits until that ends. */
export interface Spawn {
  readonly kind: 'spawn';
  readonly span: Span;
  readonly role: string;
  readonly protocol: string;
  readonly as: string;
}

/** The start of the `after` branch of a race, as a step of its arbiter. */
export interface Timeout {
  readonly kind: 'timeout';
  readonly span: Span;
  readonly role: string;
  readonly microseconds: number;
}

interface Checkpoint {
  readonly kind: 'checkpoint';
  readonly span: Span;
}

export interface Choice {
  readonly kind: 'choice';
  readonly span: Span;
  readonly at: string;
  readonly branches: readonly Block[];
  /** For a `weak choice`: who is told, and the index of the default branch. */
  readonly weak?: { readonly to: readonly string[]; readonly fallback: number };
  /** For a `race`, whose arbiter `at` takes the branch of whatever it meets first. */
  readonly race?: true;
}

/** A `rec`, or a recursive `do`. */
export interface Rec {
  readonly kind: 'rec';
  readonly span: Span;
  /** Unique in the protocol. */
  readonly id: number;
  /** The user's name for it: the label, or the called protocol's name. */
  readonly name: string;
  readonly body: Block;
}

export interface Continue {
  readonly kind: 'continue';
  readonly span: Span;
  /** The id of an enclosing `Rec`. */
  readonly target: number;
}

/** A block that a role's machine keeps as a region of its own. */
export interface Lane {
  /** From 1, and unique in the protocol. */
  readonly lane: number;
  readonly body: Block;
}

export interface Parallel {
  readonly kind: 'par';
  readonly span: Span;
  readonly branches: readonly Lane[];
}

/** An `interruptible` block. With `escape` it is a `loop … exit`: its body is one `Rec`, and each exit an interrupt. */
export interface Scope extends Lane {
  readonly kind: 'scope';
  readonly span: Span;
  readonly name?: string;
  readonly escape?: true;
  /** The roles of the body and the interrupters, or the loop's members, in the order of the header. */
  readonly roles: readonly string[];
  readonly interrupts: readonly Interrupt[];
}

export interface Interrupt {
  readonly span: Span;
  readonly by: string;
  readonly label: string;
  /** One for each other role of the scope. Their ids follow those of the body. */
  readonly messages: readonly Message[];
}

export interface Try extends Lane {
  readonly kind: 'try';
  readonly span: Span;
  /** The roles of the body and of the handlers, in the order of the header. */
  readonly roles: readonly string[];
  readonly handlers: readonly CrashHandler[];
}

export interface CrashHandler extends Lane {
  readonly span: Span;
  readonly crashed: readonly string[];
}

/**
 * A hand-written local protocol, as the global protocol that its role can see: `m() to B` is a message from `self` to
 * B, and every message has `self` at one end. Projecting it onto `self` gives the role's machine.
 */
export interface LocalProtocol extends GlobalProtocol {
  readonly self: string;
  /** The name of the global protocol that it claims to follow. */
  readonly projects: string;
}
