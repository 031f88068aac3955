import { variablesOf } from '../../monitor/assertions.js';
import { append, ensure } from '../collections.js';
import { openingsOf, walk } from '../project/statements.js';
import type { Choice, GlobalProtocol, LocalProtocol, Message } from '../resolve/global.js';
import { ABSENT, allOf, eitherOf, mergeViews, NEVER, START } from './history.js';
import type { Binding, Offer, Past, Step, View } from './history.js';
import { defaultMessages } from './openings.js';

/** What each role knows at one point of the protocol. */
export type State = Map<string, View>;

/** How messages change what roles know. */
export class Knowledge {
  /** In a local protocol, the only role whose assertions are known. */
  readonly self: string | undefined;
  readonly #read: ReadonlySet<string>;
  readonly #missable: Set<Message>;
  readonly #openings = new Map<Choice, Message[]>();

  constructor(private readonly protocol: GlobalProtocol | LocalProtocol) {
    this.self = 'self' in protocol ? protocol.self : undefined;
    const assertions = protocol.messages.flatMap((one) => one.senderAssertion ?? one.receiverAssertion ?? []);
    this.#read = new Set(assertions.flatMap(variablesOf));
    this.#missable = new Set(protocol.messages.filter(({ unreliable }) => unreliable));
    const robust = new Set(protocol.roles.filter((role) => role.robust).map(({ name }) => name));
    walk(protocol.body, (statement) => {
      if (statement.kind !== 'choice' || robust.has(statement.at)) return;
      for (const message of defaultMessages(statement)) this.#missable.add(message);
    });
  }

  initial(): State {
    return new Map(this.protocol.roles.map(({ name }) => [name, { past: START, values: new Map() }]));
  }

  offer(message: Message, state: State): Offer {
    const { values } = state.get(this.self ?? message.from)!;
    const assertion = message.senderAssertion ?? message.receiverAssertion;
    const earlier = (assertion ? variablesOf(assertion) : []).filter(
      (name) => !message.payload?.some((field) => field.name === name),
    );
    return { message, assertion, reads: new Map(earlier.map((name) => [name, values.get(name) ?? ABSENT])) };
  }

  step(message: Message, state: State): Step {
    return { kind: 'step', ...this.offer(message, state), parts: [state.get(this.self ?? message.from)!.past] };
  }

  /** An interrupt is several messages with one payload. */
  send(messages: readonly Message[], state: State): void {
    const step = this.step(messages[0]!, state);
    const after = (view: View, past: Past, bind: (index: number) => Binding): View => {
      const bound = this.#namesOf(step.message).map(([name, index]) => [name, bind(index)] as const);
      return { past, values: bound.length > 0 ? new Map([...view.values, ...bound]) : view.values };
    };
    const bindings = (step.message.payload ?? []).map((_, index): Binding => ({ kind: 'sent', step, index }));
    const learn = (view: View): View =>
      after(view, allOf([view.past, step.parts[0] === NEVER ? NEVER : step]), (index) => bindings[index]!);
    state.set(step.message.from, learn(state.get(step.message.from)!));
    for (const message of messages) {
      const view = state.get(message.to)!;
      const views = [learn(view)];
      if (this.#missable.has(message) && view.past !== NEVER)
        views.push(after(view, { kind: 'missed', message, parts: [view.past] }, () => ABSENT));
      state.set(message.to, mergeViews(Symbol(), views));
    }
  }

  /** The openings of a race that give their contender a value which some assertion reads. */
  bindingOpenings(race: Choice): Message[] {
    return ensure(this.#openings, race, () => openingsOf(race).filter((opening) => this.#namesOf(opening).length > 0));
  }

  /** Each contender may have sent one of these, which its arbiter has not seen. */
  mayLose(openings: readonly Message[], state: State): State {
    const views = new Map<string, View[]>();
    for (const opening of openings) {
      const sent = new Map(state);
      this.send([opening], sent);
      append(views, opening.from, sent.get(opening.from)!);
    }
    for (const [role, after] of views) state.set(role, mergeViews(Symbol(), [state.get(role)!, ...after]));
    return state;
  }

  /**
   * Covers every state that any number of `messages`, in any order, can lead to: a name keeps its value, or has one that
   * the assertion of some message allowed. A loop invariant would be assumed of this state.
   */
  widen(state: State, messages: readonly Message[]): State {
    const rebound = new Map<string, Map<string, [Message, number][]>>();
    for (const message of messages) {
      for (const [name, index] of this.#namesOf(message)) {
        for (const role of [message.from, message.to]) {
          const names = ensure(rebound, role, () => new Map<string, [Message, number][]>());
          append(names, name, [message, index]);
        }
      }
    }
    // Each option gets values of its own, since two names may have been bound in different rounds.
    const unconstrained = (role: string, name: string, before: Binding): Binding => {
      const sources = rebound.get(role)?.get(name) ?? [];
      const types = new Set(sources.map(([message, index]) => message.payload![index]!.type));
      const parts: Binding[] = [...types].map((type) => ({ kind: 'any', type }));
      if (state.get(role)!.values.has(name) || parts.length === 0) parts.push(before);
      if (sources.some(([message]) => this.#mayMiss(role, message))) parts.push(ABSENT);
      return eitherOf(Symbol(), parts);
    };
    const widened = new Map(state);
    for (const [role, names] of rebound) {
      const view = state.get(role)!;
      const [pasts, values] = [[view.past], new Map(view.values)];
      for (const [name, sources] of [...names].filter(([name]) => values.has(name))) {
        const options: [Past, Binding][] = sources.map(([message, index]) => {
          const first = this.step(message, state);
          const reads = [...first.reads].map(
            ([read, before]) => [read, unconstrained(this.self ?? message.from, read, before)] as const,
          );
          const step = { ...first, reads: new Map(reads) };
          return [step, { kind: 'sent', step, index }];
        });
        options.push([START, values.get(name)!]);
        if (sources.some(([message]) => this.#mayMiss(role, message))) options.push([START, ABSENT]);
        const junction = Symbol();
        pasts.push({ kind: 'either', junction, parts: options.map(([past]) => past) });
        values.set(name, { kind: 'either', junction, parts: options.map(([, binding]) => binding) });
      }
      widened.set(role, { past: allOf(pasts), values });
    }
    return widened;
  }

  #mayMiss(role: string, message: Message): boolean {
    return message.to === role && this.#missable.has(message);
  }

  #namesOf({ payload = [] }: Message): [name: string, index: number][] {
    return payload.flatMap(({ name }, index) => (name !== undefined && this.#read.has(name) ? [[name, index]] : []));
  }
}

/** The state after exactly one of `states`. */
export function mergeStates(states: readonly State[]): State {
  const junction = Symbol();
  const viewsOf = (role: string): View[] => states.map((state) => state.get(role)!);
  return new Map([...states[0]!.keys()].map((role) => [role, mergeViews(junction, viewsOf(role))]));
}

/** The state after all the branches of a `par`. Of two that bind one name, either may end last. */
export function joinStates(before: State, ends: readonly State[]): State {
  const join = (role: string, view: View): View => {
    const changed = ends.map((end) => end.get(role)!).filter((end) => end !== view);
    if (changed.length <= 1) return changed[0] ?? view;
    const bound = new Map<string, Binding[]>();
    for (const [name, binding] of changed.flatMap(({ values }) => [...values]))
      if (binding !== view.values.get(name)) append(bound, name, binding);
    const latest = [...bound].map(([name, parts]) => [name, eitherOf(Symbol(), parts)] as const);
    return { past: allOf(changed.map(({ past }) => past)), values: new Map([...view.values, ...latest]) };
  };
  return new Map([...before].map(([role, view]) => [role, join(role, view)]));
}
