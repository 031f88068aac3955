// Family members and the rounds of a `foreach` multiply a machine's states. Folding the states that come from the same
// statement gives a graph whose size depends on the source alone.
import { isRace, type ActionState, type Role, type State, type Transition } from '../../../monitor/format/machine.js';
import { regionsOf } from '../../../monitor/format/regions.js';
import { dueIn, familyOf, roundFrom } from '../../../monitor/format/rounds.js';
import { append, ensure } from '../../collections.js';
import { stepsOf, unfold } from './unfold.js';

/** A way on from a state, or into one of its blocks. */
export type Move =
  /** `round` is the same step with each member of a family. `open` says that the role picks the member. */
  | { readonly kind: 'step' | 'round' | 'interrupt'; readonly transitions: Transition[]; open?: boolean }
  | { readonly kind: 'branch'; readonly position: number; readonly of: number }
  | { readonly kind: 'handler'; readonly crashed: string }
  | { readonly kind: 'any-branch' | 'body' | 'next' | 'block' };

export interface Arc<Target> {
  readonly move: Move;
  readonly targets: Set<Target>;
}

/** One or several states of one role's machine. */
export interface Folded {
  readonly id: number;
  readonly state: State;
  readonly due: string;
  readonly arcs: Map<string, Arc<Folded>>;
  /** A `par` whose branches cannot be told apart by their position. */
  repeatsBranch: boolean;
  /** Some round from here has several members. */
  longRound: boolean;
}

/** Names the statement that an interaction of a role comes from. */
export type StatementOf = (interaction: number, role: Role) => string;

/** Stubs with run-time parameters hold the keys of arcs, so those of existing steps must not change. */
export const stepKey = ({ action, peer, label, payload, unreliable, fallback }: Transition): string =>
  [action, familyOf(peer), label, payload?.map(({ type }) => type).join() ?? '*', unreliable ?? fallback].join(' ');

export function groups<Item>(items: readonly Item[], keyOf: (item: Item) => string): Item[][] {
  const grouped = new Map<string, Item[]>();
  for (const item of items) append(grouped, keyOf(item), item);
  return [...grouped.values()];
}

/** Gives the role's first state. Without `statementOf`, every state stays apart. */
export function fold(written: Role, newId: () => number, statementOf?: StatementOf): Folded {
  const role = unfold(written);
  const keys = statementOf && keysOf(role, (interaction) => statementOf(interaction, written));
  const byKey = new Map<unknown, Folded>();
  const regions = role.regions.map(({ states }, region) =>
    states.map((state, index) =>
      ensure(byKey, keys?.[region]?.[index] ?? state, (): Folded => {
        return { id: newId(), state, due: dueIn(state), arcs: new Map(), repeatsBranch: false, longRound: false };
      }),
    ),
  );
  const startOf = (region: number): Folded => regions[region]![0]!;

  role.regions.forEach(({ states }, region) => {
    const folded = regions[region]!;
    const roundAfter = roundsIn(states);
    states.forEach((state, index) => {
      const from = folded[index]!;
      if (state.kind === 'action') {
        addSteps(
          from,
          stepsOf(state),
          (first) => (mayBeginRound(state, first[0]!) ? roundAfter(first) : undefined),
          folded,
        );
        for (const block of state.blocks ?? [])
          addArc(from, `block ${states[block]!.kind}`, { kind: 'block' }, [folded[block]!]);
      }
      if ('next' in state) addArc(from, 'next', { kind: 'next' }, [folded[state.next]!]);
      if ('body' in state) addArc(from, 'body', { kind: 'body' }, [startOf(state.body)]);
      if (state.kind === 'parallel') addBranches(from, state.branches.map(startOf));
      for (const edge of state.kind === 'scope' ? stepsOf(state) : [])
        addArc(from, stepKey(edge), { kind: 'interrupt', transitions: [edge] }, []);
      for (const handler of state.kind === 'try' ? state.handlers : []) {
        const crashed = [...new Set(handler.crashed.map(familyOf))].join(', ');
        addArc(from, `handle ${crashed}`, { kind: 'handler', crashed }, [startOf(handler.region)]);
      }
    });
  });
  return startOf(0);
}

export function addArc<Target>(
  { arcs }: { arcs: Map<string, Arc<Target>> },
  key: string,
  move: Move,
  targets: Iterable<Target>,
): void {
  const arc = ensure(arcs, key, () => ({
    move: 'transitions' in move ? { ...move, transitions: [] } : move,
    targets: new Set<Target>(),
  }));
  if ('transitions' in move && 'transitions' in arc.move) {
    for (const transition of move.transitions) arc.move.transitions.push(transition);
    arc.move.open ||= move.open;
  }
  for (const target of targets) arc.targets.add(target);
}

/** In a race, or beside a block, only the role's own choice to send can. */
const mayBeginRound = ({ blocks, transitions }: ActionState, step: Transition): boolean =>
  (!blocks && !isRace(transitions)) || (step.action === 'send' && !step.opening && transitions.includes(step));

type RoundAfter = (first: readonly Transition[]) => { readonly next: number; readonly long: boolean } | undefined;

/** The rest of a round ends where the whole does, so a long one is walked once and not from each of its states. */
function roundsIn(states: readonly State[]): RoundAfter {
  const known = new Map<Transition, ReturnType<RoundAfter>>();
  return (first) => {
    const round = known.has(first[0]!) ? undefined : roundFrom(states, first);
    if (round) {
      const { steps, next, repeats } = round;
      for (const [at, step] of (repeats ? [first[0]!] : steps).entries())
        known.set(step, { next, long: at < steps.length - 1 });
    }
    return known.get(first[0]!);
  };
}

function addSteps(from: Folded, edges: readonly Transition[], roundAfter: RoundAfter, folded: Folded[]): void {
  const alike = groups(edges, stepKey);
  for (const transitions of alike) {
    const targets = transitions.map(({ to }) => folded[to]!);
    addArc(from, stepKey(transitions[0]!), { kind: 'step', transitions, open: transitions.length > 1 }, targets);
  }
  const sends = alike.filter(([edge]) => edge!.action === 'send');
  for (const first of edges.every(({ action }) => action === 'receive') ? [edges] : sends) {
    const round = roundAfter(first);
    if (!round) continue;
    from.longRound ||= round.long;
    const key = `round ${first.map(stepKey).sort().join()}`;
    addArc(from, key, { kind: 'round', transitions: [...first] }, [folded[round.next]!]);
  }
}

function addBranches(from: Folded, starts: Folded[]): void {
  addArc(from, 'any-branch', { kind: 'any-branch' }, starts);
  from.repeatsBranch ||= new Set(starts).size < starts.length;
  for (const [position, start] of from.repeatsBranch ? [] : starts.entries())
    addArc(from, `branch ${position} of ${starts.length}`, { kind: 'branch', position, of: starts.length }, [start]);
}

/** For each state of each region, what it has in common with the states that it is folded with. */
function keysOf(role: Role, statementOf: (interaction: number) => string): string[][] {
  const keys: string[][] = [];
  const together = (parts: readonly string[]): string => [...new Set(parts)].sort().join();
  const keysIn = (region: number, before: string): string[] => {
    const { states } = role.regions[region]!;
    const own: string[] = (keys[region] = []);
    // A disconnect or spawn is no interaction, so it is known by the last statement before it that has one.
    const anchors = new Map([[0, before]]);
    for (const [index, anchor] of anchors) {
      const state = states[index]!;
      const edges = stepsOf(state);
      const statements = edges.flatMap(({ interactions }) => interactions.map(statementOf));
      const parts = [state.kind, dueIn(state), together(statements)];
      if (state.kind === 'action' && statements.length === 0) parts.push(anchor);
      for (const inner of regionsOf(state)) statements.push(keysIn(inner, anchor)[0]!);
      if ('next' in state) parts.push(together(statements));
      own[index] = parts.join('|');
      const blocks = (state.kind === 'action' && state.blocks) || [];
      for (const next of 'next' in state ? [state.next] : [...edges.map(({ to }) => to), ...blocks])
        if (!anchors.has(next)) anchors.set(next, statements.length > 0 ? own[index] : anchor);
    }
    return own;
  };
  keysIn(0, '');
  return keys;
}
