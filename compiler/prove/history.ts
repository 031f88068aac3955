// What may have happened before a role acts, as a graph that says nothing of a solver.
import type { Expression } from '../../monitor/format/expression.js';
import type { Update, VariableType } from '../../monitor/format/update.js';
import { append, reachable } from '../collections.js';
import type { Message } from '../resolve/global.js';

/** A point where runs differ. All that refer to one junction take the same option. */
export type Junction = symbol;

/** What a role can be sure has happened. Another role's step is in it only if a chain of messages leads from there. */
export type Past =
  | { readonly kind: 'start' | 'never' }
  | Step
  | { readonly kind: 'missed'; readonly message: Message; readonly parts: readonly Past[] }
  | { readonly kind: 'all'; readonly parts: readonly Past[] }
  | { readonly kind: 'either'; readonly junction: Junction; readonly parts: readonly Past[] };

/** A message, with the earlier values that its assertion reads. */
export interface Offer {
  readonly message: Message;
  readonly assertion: Expression | undefined;
  readonly reads: ReadonlyMap<string, Binding>;
}

/** The message was sent, so its assertion held. */
export interface Step extends Offer {
  readonly kind: 'step';
  readonly parts: readonly Past[];
}

/** Where the value of a name comes from. */
export type Binding =
  | { readonly kind: 'absent' }
  | { readonly kind: 'any'; readonly type: string }
  /** A loop variable in any round. */
  | { readonly kind: 'round'; readonly type: VariableType; readonly mayLack: boolean }
  | Computed
  | { readonly kind: 'sent'; readonly step: Step; readonly index: number }
  | { readonly kind: 'either'; readonly junction: Junction; readonly parts: readonly Binding[] };

/** A loop variable after an update. */
export interface Computed {
  readonly kind: 'computed';
  readonly update: Update;
  readonly reads: ReadonlyMap<string, Binding>;
}

/** After `past`, one of the offers must be possible. */
export interface Obligation {
  readonly past: Past;
  readonly offers: readonly Offer[];
}

/** What one role knows. */
export interface View {
  readonly past: Past;
  readonly values: ReadonlyMap<string, Binding>;
}

export const START: Past = { kind: 'start' };
export const NEVER: Past = { kind: 'never' };
export const ABSENT: Binding = { kind: 'absent' };
export const GONE: View = { past: NEVER, values: new Map() };

export function allOf(pasts: readonly Past[]): Past {
  const parts = [...new Set(pasts)].filter((past) => past !== START);
  if (parts.includes(NEVER)) return NEVER;
  return parts.length > 1 ? { kind: 'all', parts } : (parts[0] ?? START);
}

export function eitherOf<Part extends Past | Binding>(
  junction: Junction,
  parts: readonly Part[],
): Part | { kind: 'either'; junction: Junction; parts: readonly Part[] } {
  return parts.every((part) => part === parts[0]) ? parts[0]! : { kind: 'either', junction, parts };
}

/** A name that some path leaves unbound is dropped, since the compiler lets no assertion read it. */
export function mergeViews(junction: Junction, views: readonly View[]): View {
  const live = views.filter(({ past }) => past !== NEVER);
  if (live.length === 0) return GONE;
  if (views.every((view) => view === views[0])) return views[0]!;
  const values = new Map<string, Binding>();
  for (const [name, first] of live[0]!.values) {
    if (!live.every((view) => view.values.has(name))) continue;
    const parts = views.map((view) => view.values.get(name) ?? first);
    values.set(name, eitherOf(junction, parts));
  }
  const pasts = views.map(({ past }) => past);
  return { past: eitherOf(junction, pasts), values };
}

export const partsOf = (past: Past): readonly Past[] => ('parts' in past ? past.parts : []);

/** Each node after those that it leads to. It keeps its own stack, since a history can be very long. */
export function inOrder<Node>(root: Node, next: (node: Node) => readonly Node[]): Node[] {
  const done = new Set<Node>();
  const stack = [root];
  while (stack.length > 0) {
    const waiting = next(stack.at(-1)!).filter((node) => !done.has(node));
    if (waiting.length === 0) done.add(stack.pop()!);
    else for (const node of waiting.reverse()) stack.push(node);
  }
  return [...done];
}

export const stepsIn = (past: Past): Step[] => inOrder(past, partsOf).filter((node) => node.kind === 'step');

/** The steps that share values with the offers, directly or through other steps. */
export function relevantSteps({ past, offers }: Obligation): Set<Step> {
  const sources = offers.flatMap(sourcesOf);
  if (sources.length === 0) return new Set();
  const links = new Map<Source, Source[]>();
  for (const step of stepsIn(past)) {
    for (const source of sourcesOf(step)) {
      append(links, step, source);
      append(links, source, step);
    }
  }
  return new Set([...reachable(sources, (source) => links.get(source) ?? [])].filter((one) => one.kind === 'step'));
}

/** A step that has sent a value, or a value of a loop variable. */
type Source = Step | Binding;

/** The bindings from which these take their values, at any depth, and these themselves. */
export const bindingsBehind = (bindings: Iterable<Binding>): Set<Binding> =>
  reachable(bindings, (one) => (one.kind === 'either' ? one.parts : one.kind === 'computed' ? one.reads.values() : []));

function sourcesOf({ reads }: Offer): Source[] {
  return [...bindingsBehind(reads.values())].flatMap((one): Source | [] =>
    one.kind === 'sent' ? one.step : one.kind === 'computed' || one.kind === 'round' ? one : [],
  );
}
