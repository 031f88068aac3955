import type { BinaryOperator } from '../../monitor/format/expression.js';
import type { Range } from './source.js';

export interface Name extends Range {
  readonly text: string;
}

/** `a.b.C`, or just `C`. */
export interface Path extends Name {
  readonly parts: readonly Name[];
}

export interface Module {
  readonly declarations: readonly Declaration[];
  /** False when a syntax error may have swallowed a declaration, so that a missing name proves nothing. */
  readonly complete: boolean;
}

export type Declaration = ModuleHeader | Import | TypeDeclaration | Constant | Protocol;

interface ModuleHeader {
  readonly kind: 'module';
  readonly path: Path;
}

export interface Import {
  readonly kind: 'import';
  readonly path: Path;
  readonly alias?: Name;
}

export interface TypeDeclaration {
  readonly kind: 'type' | 'sig';
  readonly language: string;
  readonly foreignName: Name;
  readonly origin: Name;
  readonly name: Name;
}

export interface Constant {
  readonly kind: 'const';
  readonly name: Name;
  readonly value: Expression;
}

export interface Protocol extends Range {
  readonly kind: 'protocol';
  readonly name: Name;
  readonly aux: boolean;
  readonly explicit: boolean;
  /** The role of a local protocol. */
  readonly self?: RoleReference;
  readonly projects?: Path;
  readonly parameters: readonly Parameter[];
  readonly roles: readonly RoleDeclaration[];
  readonly body: Block;
  /** A syntax error has cost it some of its statements. */
  readonly damaged: boolean;
}

export interface Parameter {
  readonly kind: 'sig-parameter' | 'type-parameter';
  readonly name: Name;
}

export interface RoleDeclaration {
  readonly kind: 'role';
  readonly name: Name;
  readonly alias?: Name;
  readonly robust: boolean;
  readonly family?: Index;
}

/** `[3]`, `[1..N]` or `[i:1..N]`. */
export interface Index extends Range {
  readonly variable?: Name;
  readonly first: Expression;
  readonly last?: Expression;
}

export interface RoleReference extends Range {
  readonly name: Name;
  readonly index?: Index;
}

export type Roles = readonly RoleReference[];

/** `label(T)`, `(T)` or a bare name. */
export interface Signature extends Range {
  readonly name?: Path;
  readonly payload?: readonly PayloadItem[];
}

export interface PayloadItem {
  readonly name?: Name;
  /** For a delegation, the protocol. */
  readonly type: Path;
  readonly role?: RoleReference;
}

export interface Block extends Range {
  readonly statements: readonly Statement[];
}

export type Statement =
  | Message
  | Disconnect
  | Call
  | Spawn
  | Checkpoint
  | Choice
  | Race
  | Parallel
  | ForEach
  | Rec
  | Continue
  | Interruptible
  | Try
  | Loop;

/** A local protocol may leave out its own end, which is then an empty list. */
export interface Message extends Range {
  readonly kind: 'message' | 'connect' | 'introduce';
  readonly signature?: Signature;
  readonly from: Roles;
  readonly to: Roles;
  readonly retained?: boolean;
  readonly unreliable?: boolean;
  readonly timings?: readonly TimeBracket[];
  readonly window?: TimeWindow;
  readonly within?: Duration;
  readonly annotations?: readonly Annotation[];
}

/** `[@A: x < 1, reset(x)]`. */
export interface TimeBracket extends Range {
  readonly role: RoleReference;
  readonly items: readonly Expression[];
}

/** `within [0;1] using x and resetting (x)`. */
export interface TimeWindow extends Range {
  readonly min: Expression;
  readonly minStrict: boolean;
  readonly max: Expression;
  readonly maxStrict: boolean;
  readonly clock: Name;
  readonly resets: readonly Name[];
}

/** `within 5s` or `after 5s`, with its keyword. */
export interface Duration extends Range {
  readonly value: Expression;
}

/** What lies between `@{` and `}`, or between `@"` and `"`. */
export interface Annotation extends Name {
  /** It is written as if it ended the statement before its message, but that statement can have none. */
  readonly misplaced?: boolean;
}

export interface Disconnect extends Range {
  readonly kind: 'disconnect';
  readonly from: Roles;
  readonly to: Roles;
}

export interface Call extends Range {
  readonly kind: 'do';
  readonly protocol: Path;
  readonly args: readonly Signature[];
  readonly roles: readonly RoleArgument[];
}

export interface RoleArgument {
  readonly role: RoleReference;
  readonly fresh: boolean;
  readonly as?: Name;
}

/** The local form of `do P(A, new B)`. */
export interface Spawn extends Range {
  readonly kind: 'spawn';
  readonly protocol: Path;
  readonly as: Name;
}

export interface Checkpoint extends Range {
  readonly kind: 'checkpoint';
}

export interface Choice extends Range {
  readonly kind: 'choice';
  readonly index?: Index;
  readonly at?: RoleReference;
  readonly branches: readonly Block[];
  readonly weak: boolean;
  readonly to: Roles;
  /** The branches marked `default`. */
  readonly defaults: readonly Block[];
}

export interface Race extends Range {
  readonly kind: 'race';
  readonly index?: Index;
  readonly at: RoleReference;
  readonly branches: readonly RaceBranch[];
}

export interface RaceBranch extends Block {
  readonly after?: Duration;
}

export interface Parallel extends Range {
  readonly kind: 'par';
  readonly index?: Index;
  readonly branches: readonly Block[];
}

export interface ForEach extends Range {
  readonly kind: 'foreach';
  readonly index: Index;
  readonly body: Block;
}

export interface Rec extends Range {
  readonly kind: 'rec';
  readonly name: Name;
  readonly body: Block;
}

export interface Continue extends Range {
  readonly kind: 'continue';
  readonly name: Name;
}

export interface Interruptible extends Range {
  readonly kind: 'interruptible';
  readonly name?: Name;
  readonly among: Roles;
  readonly body: Block;
  readonly interrupts: readonly Interrupt[];
}

/** `m() by A`, or locally `throws m() to B` (where `by` is empty) and `catches m() from A`. */
export interface Interrupt extends Range {
  readonly form: 'by' | 'throws' | 'catches';
  readonly signatures: readonly Signature[];
  readonly by: Roles;
  readonly to: Roles;
  readonly annotations: readonly Annotation[];
}

export interface Try extends Range {
  readonly kind: 'try';
  readonly among: Roles;
  readonly body: Block;
  readonly handlers: readonly Handler[];
}

export interface Handler extends Range {
  readonly crashed: Roles;
  readonly body: Block;
}

export interface Loop extends Range {
  readonly kind: 'loop';
  readonly name: Name;
  readonly state: readonly PayloadItem[];
  readonly among: Roles;
  readonly body: Block;
  readonly exit: Signature;
  readonly by: Roles;
}

/** Indexes, constants, time constraints and assertions share one grammar. */
export type Expression = Range &
  (
    | { readonly kind: 'number'; readonly digits: string; readonly unit: string }
    | { readonly kind: 'literal'; readonly value: string | boolean | null }
    | { readonly kind: 'variable'; readonly text: string }
    | { readonly kind: 'field'; readonly object: Expression; readonly name: Name }
    | { readonly kind: 'index'; readonly object: Expression; readonly index: Expression }
    | { readonly kind: 'unary'; readonly operator: '!' | '-'; readonly operand: Expression }
    | {
        readonly kind: 'binary';
        readonly operator: BinaryOperator;
        readonly left: Expression;
        readonly right: Expression;
      }
    | { readonly kind: 'call'; readonly name: Name; readonly args: readonly Expression[] }
  );

export type Variable = Extract<Expression, { kind: 'variable' }>;
