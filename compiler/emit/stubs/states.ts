// The first style: an interface for each state of a role.
import { isTimeout, type Role, type Transition } from '../../../monitor/format/machine.js';
import { familyOf } from '../../../monitor/format/rounds.js';
import { isIncoming } from '../../../monitor/machine.js';
import { reachable } from '../../collections.js';
import { groups, type Move } from './fold.js';
import { successors, type StateGraph, type TypeState } from './graph.js';
import { hintFor } from './hints.js';
import {
  anyOf,
  conditionsOfEach,
  isMember,
  mayBeMissed,
  messageTypes,
  methodFor,
  parameters,
  roleType,
  spawnType,
  stepParameters,
  tuple,
  type Context,
} from './steps.js';
import { declaration, docComment, generic, literal, method, Names, objectType, property, union } from './text.js';

type Targets = ReadonlySet<TypeState>;

interface Step {
  readonly edge: Transition;
  readonly transitions: readonly Transition[];
  readonly open: boolean;
  readonly targets: Targets;
}

const OPTIONS = 'options?: typed.ReceiveOptions';
const PROMISE = 'typed.AwaitThisPromise';

export class StateTypes {
  readonly #names = new Map<TypeState, string>();
  readonly #unions: readonly Targets[];
  readonly #inUnion: ReadonlySet<TypeState>;

  constructor(
    readonly role: Role,
    readonly graph: StateGraph,
    readonly context: Context,
  ) {
    for (const state of graph.states) {
      const wanted = context.prefix + familyOf(role.name) + activity(state);
      this.#names.set(state, state.due === 'end' ? 'typed.End' : context.names.take(wanted));
    }
    const arcs = graph.states.flatMap(({ arcs }) => [...arcs.values()]);
    this.#unions = [graph.starts, ...arcs.map(({ targets }) => targets)].filter(({ size }) => size > 1);
    this.#inUnion = new Set(this.#unions.flatMap((states) => [...states]));
  }

  type(states: Iterable<TypeState>): string {
    return union([...states].map((state) => this.#names.get(state)!));
  }

  declarations(): string[] {
    const base = this.role.family ? 'typed.MemberState' : 'typed.State';
    // The parameter must not hide a payload's type.
    const hint = new Names([...this.context.payloads.values()]).take('Hint');
    // A block that is only an option has lent its method to the state before it.
    const arcs = this.graph.states.flatMap((state) => [...state.arcs.values()]);
    const named = new Set(arcs.flatMap(({ move, targets }) => (move.kind === 'block' ? [] : [...targets])));
    return this.graph.states
      .filter((state) => state.due !== 'end' && (named.has(state) || this.graph.starts.has(state)))
      .map((state) => {
        const due = this.#inUnion.has(state) ? [`readonly due: ${literal(state.due)};`] : [];
        const members = [...due, ...this.#methods(state), ...this.#repeat(state)];
        const head = `${this.type([state])}<${hint} = ${literal(hintFor(state, this.#inUnion.has(state)))}>`;
        return `export interface ${head} extends ${base}, typed.Hinted<${hint}> ${objectType(members)}`;
      });
  }

  #methods(state: TypeState): string[] {
    if (state.kind === 'parallel') return [this.#par(state)];
    if (state.kind === 'scope') return this.#scope(state);
    if (state.kind === 'try') return [this.#try(state)];
    const [steps, rounds] = [stepsOf(state, 'step'), stepsOf(state, 'round')];
    const incoming = steps.filter(({ edge }) => isIncoming(edge.action));
    const blocks = [...state.arcs.values()].flatMap(({ move, targets }) => (move.kind === 'block' ? [...targets] : []));
    if (incoming.length === steps.length && blocks.length === 0)
      return [...this.#receive(steps), ...rounds.map((r) => this.#receiveAll(r))];
    const spawns = steps.filter(({ edge }) => edge.action === 'spawn');
    const own = steps.filter(({ edge }) => edge.action !== 'spawn' && !isIncoming(edge.action));
    return [
      ...groups(own, ({ edge, targets }) => methodFor(edge) + this.type(targets)).flatMap((alike) => this.#send(alike)),
      ...rounds.map(({ edge, targets }) => this.#sendAll(edge, targets)),
      ...rounds.flatMap(({ edge, targets }) => this.#sendEach(edge, targets)),
      ...this.#spawn(spawns),
      ...blocks.flatMap((block) => this.#methods(block)),
      ...(incoming.length > 0 ? [...this.#receive(incoming), this.#receiveOr(state, incoming)] : []),
    ];
  }

  /** Only the state that has been reached can say what is due in it, so a union must be awaited. */
  #after(targets: Targets): string {
    return generic(targets.size > 1 ? 'typed.Awaitable' : 'typed.Sent', this.type(targets));
  }

  /** Steps of one kind that lead to the same state. */
  #send(steps: readonly Step[]): string[] {
    const lists = steps.map(({ edge, open }) =>
      stepParameters(edge, (open ? roleType : peerType)(edge.peer), this.context),
    );
    const { edge, targets } = steps[0]!;
    return [...docsOf(steps), method(methodFor(edge), anyOf(lists), this.#after(targets))];
  }

  #sendAll(edge: Transition, targets: Targets): string {
    const list = [...roundParameters(edge), ...parameters(edge, this.context, ['family', 'label'])];
    return method('sendAll', list, this.#after(targets));
  }

  #sendEach(edge: Transition, targets: Targets): string[] {
    if (edge.payload?.length === 0) return [];
    const payloadOf = `payloadOf: (position: number, member: ${roleType(edge.peer)}) => ${tuple(edge, this.context)}`;
    return [method('sendEach', [...roundParameters(edge), payloadOf], this.#after(targets))];
  }

  #receive(steps: readonly Step[]): string[] {
    const edges = steps.map(({ edge }) => edge);
    const peers = new Set(edges.filter((edge) => !isTimeout(edge)).map(({ peer }) => peerType(peer)));
    const from = peers.size === 1 ? `from?: ${[...peers][0]}` : 'from?: undefined';
    const list = edges.some(mayBeMissed) ? [from, OPTIONS] : peers.size === 1 ? [from] : [];
    const name = edges.every(({ action }) => action === 'accept') ? 'accept' : 'receive';
    return [...docsOf(steps), method(name, list, generic(PROMISE, this.#arrivals(steps)))];
  }

  #arrivals(steps: readonly Step[]): string {
    return union(steps.flatMap(({ edge, targets }) => messageTypes(edge, this.context, this.type(targets))));
  }

  /** In a race, the role may listen for as long as it has nothing to send. */
  #receiveOr(state: TypeState, steps: readonly Step[]): string {
    return `readonly receiveOr: ${generic('typed.ReceiveOr', this.#arrivals(steps), this.type([state]))};`;
  }

  #receiveAll({ edge, transitions, targets }: Step): string {
    const options = transitions.some(mayBeMissed) ? [OPTIONS] : [];
    const messages = union(transitions.flatMap((transition) => messageTypes(transition, this.context)));
    const result = generic(PROMISE, generic('typed.Gathered', messages, this.type(targets)));
    return method('receiveAll', [`family: ${literal(familyOf(edge.peer))}`, ...options], result);
  }

  /** For a state that the role comes back to, until a family or a `foreach` is used up. */
  #repeat(state: TypeState): string[] {
    if (!this.#inUnion.has(state)) return [];
    const arcs = [...reachable([state], successors)].flatMap(({ arcs }) => [...arcs.values()]);
    const returns = arcs.filter(({ move, targets }) => move.kind !== 'any-branch' && targets.has(state));
    const exits = new Set(returns.flatMap(({ targets }) => [...targets]).filter((target) => target !== state));
    if (exits.size === 0) return [];
    const result = generic('typed.Awaitable', this.type([state, ...exits]));
    const body = `body: (state: ${this.type([state])}, position: number) => ${result}`;
    return [method('repeat', [body], generic(PROMISE, this.type(exits)))];
  }

  #spawn(steps: readonly Step[]): string[] {
    const types = steps.map(({ edge, targets }) =>
      spawnType('typed.Spawn', edge, steps.length === 1, this.context, this.type(targets)),
    );
    return types.length > 0 ? [`readonly spawn: ${types.join(' & ')};`] : [];
  }

  #par({ arcs }: TypeState): string {
    const next = this.type(arcs.get('next')!.targets);
    const any = arcs.get('any-branch');
    if (any) return `readonly parEach: ${generic('typed.ParEach', this.type(any.targets), next)};`;
    const branches = [...arcs.values()].filter(({ move }) => move.kind === 'branch');
    const starts = branches.map(({ targets }) => this.type(targets));
    return `readonly par: ${generic('typed.Par', `[${starts.join(', ')}]`, next)};`;
  }

  #scope(state: TypeState): string[] {
    const isLoop = state.due.startsWith('loop');
    const body = state.arcs.get('body')!.targets;
    const next = this.type(state.arcs.get('next')!.targets);
    const interrupts = stepsOf(state, 'interrupt');
    const outcomes = interrupts.map(({ edge }) => {
      const from = roleType(edge.peer || this.role.name);
      return generic('typed.InterruptedBy', from, literal(edge.label), tuple(edge, this.context), next);
    });
    const lists = interrupts
      .filter(({ edge }) => edge.peer === '')
      .map(({ edge }) => stepParameters(edge, '', this.context).slice(isLoop ? 1 : 0));
    const interrupt = lists.length > 0 ? `(${anyOf(lists).join(', ')}) => typed.Left` : 'never';
    const shared = [this.type(body), interrupt, union(outcomes)];
    const type = canEnd(body) ? generic('typed.Scope', ...shared, next) : generic('typed.EndlessScope', ...shared);
    return [...docsOf(interrupts), `readonly ${isLoop ? 'loop' : 'scope'}: ${type};`];
  }

  #try({ arcs }: TypeState): string {
    const handlers = [...arcs.values()].flatMap(({ move, targets }) => {
      if (move.kind !== 'handler') return [];
      const optional = [...targets].every(({ due }) => due === 'end') ? '?' : '';
      return declaration(`${property(move.crashed)}${optional}:`, generic('typed.CrashHandler', this.type(targets)));
    });
    const [body, next] = ['body', 'next'].map((key) => this.type(arcs.get(key)!.targets)) as [string, string];
    return `readonly try: ${generic('typed.Try', body, objectType(handlers), next)};`;
  }
}

function stepsOf({ arcs }: TypeState, kind: Move['kind']): Step[] {
  return [...arcs.values()].flatMap(({ move, targets }) =>
    move.kind === kind && 'transitions' in move
      ? { edge: move.transitions[0]!, transitions: move.transitions, open: move.open === true, targets }
      : [],
  );
}

const docsOf = (steps: readonly Step[]): string[] =>
  docComment(conditionsOfEach(steps.map(({ transitions }) => transitions)));

/** A family's name stands for the member whose turn it is. */
const peerType = (role: string): string =>
  isMember(role) ? `${literal(familyOf(role))} | ${roleType(role)}` : roleType(role);

const roundParameters = ({ peer, label }: Transition): string[] => [
  `family: ${literal(familyOf(peer))}`,
  `label: ${literal(label)}`,
];

function canEnd(starts: Targets): boolean {
  const onward = ({ arcs }: TypeState): TypeState[] =>
    [...arcs.values()].flatMap(({ move, targets }) =>
      ['step', 'next', 'block'].includes(move.kind) ? [...targets] : [],
    );
  return [...reachable(starts, onward)].some(({ kind }) => kind === 'end');
}

const VERBS = {
  send: 'Sends',
  receive: 'Awaits',
  connect: 'Connects',
  accept: 'Accepts',
  disconnect: 'Disconnects',
  spawn: 'Spawns',
};
const MOST_LABELS_NAMED = 3;

/** A state is named after what the role does in it, so that a change elsewhere in the protocol leaves its name alone. */
function activity(state: TypeState): string {
  const { sample } = state;
  if (sample.kind === 'scope') return `Enters${capitalised(sample.name ?? 'Scope')}`;
  if (sample.kind !== 'action') return sample.kind === 'try' ? 'Tries' : 'Forks';
  const edges = stepsOf(state, 'step').map(({ edge }) => edge);
  if ([...state.arcs.values()].some(({ move }) => move.kind === 'block')) return 'Chooses';
  const labels = [...new Set(edges.map(({ label, peer }) => capitalised(label || familyOf(peer))))];
  const named = labels.length > MOST_LABELS_NAMED ? [labels[0], 'Other'] : labels;
  const isMixed = new Set(edges.map(({ action }) => isIncoming(action))).size > 1;
  return (isMixed ? 'Races' : VERBS[edges[0]!.action]) + named.join('Or');
}

const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);
