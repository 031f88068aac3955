// Random protocols with loop variables, and what they mean. It shares no code with the compiler or the monitor.

type Values = Readonly<Record<string, number>>;

interface Term {
  readonly text: string;
  readonly of: (values: Values) => number;
}

export interface Message {
  readonly kind: 'message';
  readonly from: string;
  readonly to: string;
  readonly label: string;
  /** The name of its second value, which loop variables may read. */
  readonly name: string;
  /** What its first value must be. */
  wanted?: Term;
}

type Statement =
  | Message
  | { readonly kind: 'choice'; readonly at: string; readonly branches: Statement[][]; readonly opening?: Message }
  | { readonly kind: 'par'; readonly branches: Statement[][] }
  | { readonly kind: 'scope'; readonly stop: Message; readonly body: Statement[] }
  | { readonly kind: 'rec'; readonly loop: Loop; readonly values: Term[]; readonly body: Statement[] }
  | { readonly kind: 'continue'; readonly loop: Loop; readonly values: Term[] };

interface Loop {
  readonly name: string;
  readonly variables: string[];
}

export const ROLES = ['A', 'B', 'C'];

export type Below = (bound: number) => number;

export function seeded(seed: number): Below {
  let state = seed * 7919 + 1;
  return (bound) => ((state = (state * 48_271) % 2_147_483_647) >> 4) % bound;
}

interface Place {
  readonly depth: number;
  readonly variables: readonly string[];
  /** Those that a `continue` can go back to. */
  readonly loops: readonly Loop[];
  readonly inBlock: boolean;
}

export class RandomProtocol {
  readonly messages: Message[] = [];
  readonly body: Statement[];

  constructor(private readonly below: Below) {
    const start = [this.#message('A', 'B', [], 'p'), this.#message('B', 'C', [], 'q')];
    this.body = [...start, this.#rec({ depth: 3, variables: [], loops: [], inBlock: false })];
  }

  #pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)]!;
  }

  #term(variables: readonly string[], payloads = this.below(4) === 0): Term {
    const names = [...variables, ...(payloads ? ['p', 'q'] : [])];
    const constant = this.below(3);
    if (names.length === 0 || this.below(8) === 0) return { text: `${constant}`, of: () => constant };
    const [a, b] = [this.#pick(names), this.#pick(names)];
    return this.#pick<Term>([
      { text: a, of: (values) => values[a]! },
      { text: `${a} + 1`, of: (values) => values[a]! + 1 },
      { text: `${a} - ${constant}`, of: (values) => values[a]! - constant },
      { text: `(${a} * 3 + ${b} + 1) % 101`, of: (values) => (values[a]! * 3 + values[b]! + 1) % 101 },
    ]);
  }

  #message(from: string, to: string, variables: readonly string[], name = this.#pick(['p', 'q', 'r', 'r'])): Message {
    const wanted = variables.length > 0 ? this.#term(variables, false) : undefined;
    this.messages.push({ kind: 'message', from, to, label: `m${this.messages.length}`, name, wanted });
    return this.messages.at(-1)!;
  }

  #plain({ variables, inBlock }: Place): Message {
    const from = this.#pick(ROLES);
    return this.#message(from, this.#pick(ROLES.filter((role) => role !== from)), variables, inBlock ? 'r' : undefined);
  }

  #rec(place: Place): Statement {
    const level = place.variables.length;
    const loop = { name: `L${level}`, variables: [`x${level}`, `y${level}`].slice(0, 1 + this.below(2)) };
    const values = loop.variables.map(() => this.#term(place.variables));
    const inner = { ...place, variables: [...place.variables, ...loop.variables], loops: [...place.loops, loop] };
    const body = this.below(4) === 0 ? this.#unannouncedRound(inner, loop) : this.#sequence(inner, true);
    return { kind: 'rec', loop, values, body };
  }

  /** C learns that the loop has gone round only from the first message of the next round. */
  #unannouncedRound({ variables }: Place, loop: Loop): Statement[] {
    const tell = (to: string) => this.#message('A', to, variables, 'r');
    const again: Statement = { kind: 'continue', loop, values: loop.variables.map(() => this.#term(variables, false)) };
    return [tell('C'), { kind: 'choice', at: 'A', branches: [[tell('B'), again], ['B', 'C'].map(tell)] }];
  }

  #sequence(outer: Place, mustBranch = false): Statement[] {
    const place = { ...outer, depth: outer.depth - 1 };
    const start = Array.from({ length: this.below(2) }, () => this.#plain(place));
    if (!place.inBlock && place.depth >= 0 && this.below(4) === 0) start.push(this.#block(place) as Message);
    if (place.depth > 0 && this.below(4) === 0) return [...start, this.#rec(place)];
    if (mustBranch || (place.depth > 0 && this.below(3) === 0)) return [...start, this.#choice(place)];
    if (place.loops.length === 0 || this.below(4) === 0) return start;
    const loop = this.#pick(place.loops);
    const values = this.below(6) === 0 ? [] : loop.variables.map(() => this.#term(place.variables));
    return [...start, { kind: 'continue', loop, values }];
  }

  /** The third role is not always told the branch, so it may learn of a round late, or never. */
  #choice(place: Place): Statement {
    const first = this.below(3);
    const [at, told, third] = [0, 1, 2].map((step) => ROLES[(first + step) % 3]!) as [string, string, string];
    const name = place.inBlock ? 'r' : undefined;
    const everyone = () => [told, third].map((to) => this.#message(at, to, place.variables, 'r'));
    if (this.below(6) === 0) {
      const opening = this.#message(told, at, place.variables, name);
      const branches = [[opening], []].map((first) => [...first, ...everyone(), ...this.#sequence(place)]);
      return { kind: 'choice', at, branches, opening };
    }
    const branches = Array.from({ length: 2 + this.below(2) }, () => [
      this.#message(at, told, place.variables, name),
      ...(this.below(4) > 0 ? [this.#message(at, third, place.variables, name)] : []),
      ...this.#sequence(place),
    ]);
    if (!place.inBlock && this.below(6) === 0)
      branches.push([{ kind: 'par', branches: everyone().map((one) => [one]) }, ...this.#sequence(place)]);
    return { kind: 'choice', at, branches };
  }

  #block(outer: Place): Statement {
    const place = { ...outer, depth: 0, loops: [], inBlock: true };
    const body = (): Statement[] => [this.below(2) ? this.#plain(place) : this.#rec(place)];
    if (this.below(2)) return { kind: 'par', branches: [body(), body()] };
    const everyone = [this.#message('A', 'B', place.variables, 'r'), this.#message('B', 'C', place.variables, 'r')];
    return { kind: 'scope', stop: this.#message('A', '', place.variables, 'r'), body: [...everyone, ...body()] };
  }

  /** Each message has a line of its own. */
  get source(): string {
    const list = (items: string[]) => (items.length > 0 ? ` [${items.join(', ')}]` : '');
    const braced = (block: Statement[]) => `{\n${block.map(textOf).join('\n')}\n}`;
    const textOf = (one: Statement): string => {
      switch (one.kind) {
        case 'message': {
          const ends = one.to ? `from ${one.from} to ${one.to}` : `by ${one.from}`;
          return `${one.label}(v: int, ${one.name}: int) ${ends}${one.wanted ? ` @{ v == ${one.wanted.text} }` : ''};`;
        }
        case 'choice':
          return `${one.opening ? 'race' : 'choice'} at ${one.at} ${one.branches.map(braced).join(' or ')}`;
        case 'par':
          return `par ${one.branches.map(braced).join(' and ')}`;
        case 'scope':
          return `interruptible ${braced(one.body)} with ${braced([one.stop])}`;
        case 'rec':
          return `rec ${one.loop.name}${list(one.values.map(({ text }, at) => `${one.loop.variables[at]}: int = ${text}`))} ${braced(one.body)}`;
        case 'continue':
          return `continue ${one.loop.name}${list(one.values.map(({ text }) => text))};`;
      }
    };
    return `global protocol P(role A, role B, role C) ${braced(this.body)}`;
  }
}

/** A message with the values that it must carry, or the end of a block that nobody interrupted. */
export type Event = { readonly message: Message; readonly payload: [number, number]; readonly isLost?: true } | 'leave';

/** One run of a block. It gives the loop that is to go round again, if there is one. */
export function* run(block: Statement[], values: Record<string, number>, below: Below): Generator<Event, Loop | void> {
  const send = (message: Message): Event => {
    const payload: [number, number] = [message.wanted?.of(values) ?? 0, (values[message.name] = below(9))];
    return { message, payload };
  };
  const assign = ({ variables }: Loop, terms: Term[]) =>
    Object.assign(values, Object.fromEntries(terms.map((term, at) => [variables[at], term.of(values)])));
  for (const one of block) {
    let jump: Loop | void = undefined;
    if (one.kind === 'message') yield send(one);
    else if (one.kind === 'choice') {
      const taken = below(one.branches.length);
      if (one.opening && taken > 0 && below(2))
        yield { message: one.opening, payload: [one.opening.wanted?.of(values) ?? 0, 99], isLost: true };
      jump = yield* run(one.branches[taken]!, values, below);
    } else if (one.kind === 'continue') assign((jump = one.loop), one.values);
    else if (one.kind === 'rec') {
      assign(one.loop, one.values);
      while ((jump = yield* run(one.body, values, below)) === one.loop);
    } else if (one.kind === 'par') {
      for (const branches = one.branches.map((body) => run(body, { ...values }, below)); branches.length > 0;) {
        const at = below(branches.length);
        const next = branches[at]!.next();
        if (next.done) branches.splice(at, 1);
        else yield next.value;
      }
    } else {
      let isCut = false;
      for (const event of run(one.body, { ...values }, below)) {
        if ((isCut = below(5) === 0)) break;
        yield event;
      }
      yield isCut ? send(one.stop) : 'leave';
    }
    if (jump) return jump;
  }
}
