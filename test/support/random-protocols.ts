import fc from 'fast-check';

export interface Features {
  /** At most this many roles, named A, B, C, … The default is 4. */
  roles?: number;
  /** How deep blocks nest. The default is 2. */
  depth?: number;
  /** At most this many statements in a block. The default is 3. */
  length?: number;
  choices?: boolean;
  /** Every loop has a branch that leaves it. */
  loops?: boolean;
  par?: boolean;
  interrupts?: boolean;
  retained?: boolean;
  checkpoints?: boolean;
  /** Some messages may be lost, though none that tells of a choice. */
  unreliable?: boolean;
  /** The protocol is `explicit`. All roles connect at its start, and disconnect at its end. */
  connections?: boolean;
  /** The protocol has a `try` that handles the loss of a further role, Z. */
  crashHandler?: boolean;
  /** The protocol has a `weak choice` that a further role, Z, makes. */
  weakChoice?: boolean;
  /** The protocol ends in a `loop` of unreliable messages, which A or B may `exit`. */
  escapeLoop?: boolean;
  /** The protocol ends with messages to and from a family, `W[1..2]`. */
  family?: boolean;
  /** What A and B send has an assertion about the value of the first message, which they must remember. */
  assertions?: boolean;
  /** Some statements start a session, each of a protocol of its own with the messages `go` and `back`. */
  subsessions?: boolean;
  /** With `gaps`, some steps wait a while after their last round. With `windows`, all open soon and close together. */
  timed?: 'gaps' | 'windows';
  /** Written between the brackets of every message, such as `int`. */
  payload?: string;
}

/** Draws decisions from a list of numbers, so that fast-check shrinks a protocol by shrinking the list. */
class Dice {
  #next = 0;
  constructor(private readonly tape: readonly number[]) {}

  below(bound: number) {
    return (this.tape[this.#next++] ?? 0) % bound;
  }

  pick<T>(items: readonly T[]) {
    return items[this.below(items.length)]!;
  }

  /** At least two of the items, in a random order. */
  some<T>(items: readonly T[]) {
    const left = [...items];
    return this.times(2, items.length, () => left.splice(this.below(left.length), 1)[0]!);
  }

  times<T>(least: number, most: number, make: (index: number) => T) {
    return Array.from({ length: least + this.below(most - least + 1) }, (_, index) => make(index));
  }
}

const fromDice = (body: (dice: Dice) => string[]) =>
  fc.noBias(fc.array(fc.nat(59), { minLength: 200, maxLength: 200 })).map((tape) => {
    const lines = body(new Dice(tape));
    const roles = [...new Set(lines.join(' ').match(/\b[A-Z]\b/g))].sort();
    const has = (word: string) => lines.some((line) => line.includes(word));
    const parameters = roles.map(
      (role) => `${has('try {') && role !== 'Z' ? 'robust ' : ''}role ${role === 'W' ? 'W[1..2]' : role}`,
    );
    const head = `${has('connect') ? 'explicit ' : ''}global protocol Random(${parameters.join(', ')})`;
    return [...braced(head, lines), ...(lines.join().match(/Errand\d+/g) ?? []).flatMap(errand)].join('\n') + '\n';
  });

const errand = (name: string) => [
  `aux global protocol ${name}(role Boss, role Runner) {`,
  '  go(int) from Boss to Runner;',
  '  back(int) from Runner to Boss;',
  '}',
];

const indented = (lines: string[]) => lines.map((line) => `  ${line}`);
const braced = (head: string, lines: string[]) => [`${head} {`, ...indented(lines), '}'];
const chained = (head: string, word: string, blocks: string[][]) => [
  ...blocks.flatMap((lines, index) => [index === 0 ? `${head} {` : `} ${word} {`, ...indented(lines)]),
  '}',
];
const roleNames = (count: number) => [...'ABCDEFGH'].slice(0, count);

/** The source of a valid global protocol named `Random`. Each statement has a label of its own. */
export function validProtocols(features: Features = {}): fc.Arbitrary<string> {
  const { roles: roleCount = 4, depth = 2, length = 3, payload = '' } = features;
  const compound = (['choices', 'loops', 'par', 'interrupts'] as const).filter((kind) => features[kind]);

  return fromDice((dice) => {
    let count = 0;
    const timing = (role: string) => {
      if (features.timed === 'windows') return `[@${role}: ${dice.below(30)}ms <= x <= 60s] `;
      if (!features.timed || dice.below(3) > 0) return '';
      return `[@${role}: x${count} >= ${1 + dice.below(20)}ms, reset(x${count})] `;
    };
    const message = (from: string, to: string) =>
      `${timing(from)}${timing(to)}${features.retained && dice.below(4) === 3 ? 'retained ' : ''}` +
      `m${++count}(${payload}) from ${from} to ${to}${features.assertions && 'AB'.includes(from) ? ' @{ first >= 0 }' : ''};`;

    const block = (roles: string[], levels: number): string[] =>
      dice
        .times(1, length, () => [
          ...statement(dice.some(roles), levels),
          ...(features.checkpoints && dice.below(5) === 4 ? ['checkpoint;'] : []),
        ])
        .flat();

    /** The first role chooses. Each other role is told by one before it, the same one in every branch. */
    const choice = (roles: string[], bodies: (() => string[])[]) => {
      const tellers = roles.slice(1).map((_, index) => roles[dice.below(index + 1)]!);
      const branches = bodies.map((body) => [...tellers.map((from, i) => message(from, roles[i + 1]!)), ...body()]);
      return chained(`choice at ${roles[0]}`, 'or', branches);
    };

    function statement(roles: string[], levels: number): string[] {
      const inner = () => block(roles, levels - 1);
      const maybe = () => (dice.below(3) > 0 ? inner() : []);
      switch (levels > 0 && compound.length > 0 && dice.below(2) === 1 ? dice.pick(compound) : 'message') {
        case 'choices':
          return choice(
            roles,
            dice.times(2, 3, () => maybe),
          );
        case 'loops': {
          const name = `Loop${++count}`;
          return braced(`rec ${name}`, [
            ...maybe(),
            ...choice(roles, [() => [], () => [...maybe(), `continue ${name};`]]),
          ]);
        }
        case 'par':
          return chained('par', 'and', dice.times(2, 3, inner));
        case 'interrupts': {
          const interrupts = () => dice.times(1, 2, () => `stop${++count}(${payload}) by ${dice.pick(roles)};`);
          return chained('interruptible', 'with', [inner(), interrupts()]);
        }
        default:
          if (features.subsessions && dice.below(3) === 2) return [`do Errand${++count}(${roles[0]}, new Runner);`];
          return [(features.unreliable && dice.below(2) === 1 ? 'unreliable ' : '') + message(roles[0]!, roles[1]!)];
      }
    }

    const everybody = roleNames(roleCount);
    let lines = block(everybody, depth);
    if (features.crashHandler) {
      const body = [message('A', 'Z'), message('Z', 'B'), ...lines, message('Z', 'A')];
      lines = [...chained('try', 'handle (Z)', [body, block(everybody, 1)]), message('B', 'A')];
    }
    if (features.weakChoice) {
      const branches = ['yes', 'no'].map((label) => [
        ...everybody.map((role) => `${label}(${payload}) from Z to ${role};`),
        ...block(everybody, 1),
      ]);
      const choice = chained(`weak choice at Z to ${everybody.join(', ')}`, 'or default', branches);
      lines.push(`unreliable ${message('A', 'Z')}`, ...choice);
    }
    if (features.escapeLoop) {
      const round = [`unreliable ${message('A', 'B')}`, `unreliable ${message('B', 'A')}`, 'continue Rounds;'];
      lines.push('loop Rounds among A, B {', ...indented(round), `} exit (${payload});`);
    }
    if (features.family) lines.push(message('A', 'W[1..2]'), message('W[1..2]', 'B'));
    if (features.assertions) return ['m0(first: int) from A to B;', ...lines];
    if (!features.connections) return [message('A', 'B'), ...lines];
    const pairs = everybody.flatMap((from, index) => everybody.slice(index + 1).map((to) => [from, to]));
    return [
      ...pairs.map(([from, to]) => `m${++count}(${payload}) connect ${from} to ${to};`),
      ...lines,
      ...pairs.map(([one, other]) => `disconnect ${one} and ${other};`),
    ];
  });
}

/** The source of a protocol that parses, but is built with no care for validity. Its few labels repeat. */
export function carelessProtocols(features: Pick<Features, 'roles' | 'par' | 'interrupts'> = {}): fc.Arbitrary<string> {
  const kinds = [
    'choice',
    'choice',
    'swap',
    'rec',
    'rec',
    ...(features.par ? ['par'] : []),
    ...(features.interrupts ? ['scope'] : []),
  ];

  return fromDice((dice) => {
    const roles = roleNames(2 + dice.below((features.roles ?? 4) - 1));
    const labels = 2 + dice.below(8);
    let count = 0;
    const message = (from = dice.pick(roles)) =>
      `m${dice.below(labels)}() from ${from} to ${dice.pick(roles.filter((role) => role !== from))};`;

    const block = (levels: number, loops: string[], least: number): string[] => {
      const statements = dice.times(least, 2, () => levels > 0 && dice.below(2) === 1);
      const jumps = loops.length > 0 && dice.below(2) === 1;
      return [
        ...statements.flatMap((nested, index) =>
          nested ? compound(levels - 1, index === statements.length - 1 && !jumps ? loops : []) : [message()],
        ),
        ...(jumps ? [`continue ${dice.pick(loops)};`] : []),
      ];
    };

    function compound(levels: number, loops: string[]): string[] {
      const at = dice.pick(roles);
      switch (dice.pick(kinds)) {
        case 'rec': {
          const name = `Loop${++count}`;
          return braced(`rec ${name}`, block(levels, [...loops, name], 1));
        }
        case 'swap': {
          const [first, second] = [block(0, [], 1), block(0, [], 1)];
          return chained(`choice at ${at}`, 'or', [
            [...first, ...second],
            [...second, ...first, ...block(levels, loops, 0)],
          ]);
        }
        case 'par':
          return chained('par', 'and', [block(levels, [], 1), block(levels, [], 1)]);
        case 'scope':
          return chained('interruptible', 'with', [block(levels, [], 1), [`stop${++count}() by ${at};`]]);
        default: {
          const tellsAll = dice.below(3) > 0;
          const opening = (index: number) => {
            const told = [at];
            const untold = roles.filter((role) => role !== at);
            return dice.times(tellsAll ? untold.length : 0, untold.length, () => {
              const from = dice.pick(told);
              told.push(...untold.splice(dice.below(untold.length), 1));
              return `m${dice.below(5) < 4 ? index : 0}() from ${from} to ${told.at(-1)};`;
            });
          };
          const branches = dice.times(2, 2, (index) => [...opening(index), ...block(levels, loops, 0)]);
          return chained(`choice at ${at}`, 'or', branches);
        }
      }
    }

    return [...compound(2, []), ...(dice.below(3) === 2 ? dice.times(1, 2, () => message()) : [])];
  });
}

/**
 * The source of a protocol whose loops nest and are left or gone round from anywhere, while each choice is told to
 * only some of the roles. No `interruptible` block is inside a loop.
 */
export function loopingProtocols(): fc.Arbitrary<string> {
  return fromDice((dice) => {
    const everybody = roleNames(3 + dice.below(2));
    let count = 0;
    const message = (from: string, to: string, label = dice.below(3) > 0 ? ++count : 0) =>
      `m${label}() from ${from} to ${to};`;

    /** `loops` are those that it may go back to, and `inLoop` says whether there is any around it. */
    const block = (roles: string[], levels: number, loops: string[], inLoop: boolean): string[] =>
      dice.times(1, 2, () => statement(dice.below(2) === 1 ? dice.some(roles) : roles, levels, loops, inLoop)).flat();

    function choice(roles: string[], levels: number, loops: string[], inLoop: boolean): string[] {
      const told = dice.some(roles).slice(0, dice.below(2) === 1 ? 2 : undefined);
      const branches = dice.times(2, 2 + Number(dice.below(5) === 4), () => [
        ...told.slice(1).map((to, index) => message(told[dice.below(4) > 0 ? 0 : index]!, to)),
        ...(dice.below(3) === 2 ? statement(dice.below(3) > 0 ? told : roles, levels, loops, inLoop) : []),
        ...(loops.length > 0 && dice.below(2) === 1 ? [`continue ${dice.pick(loops)};`] : []),
      ]);
      return chained(`choice at ${told[0]}`, 'or', branches);
    }

    function loop(roles: string[], levels: number, outer: string[]): string[] {
      const name = `Loop${++count}`;
      const loops = [...outer, name];
      const first = dice.below(4) > 0 ? statement(roles, dice.below(3) === 2 ? levels : 0, [], true) : [];
      const last =
        levels > 0 && dice.below(3) === 2 ? loop(roles, levels - 1, loops) : choice(roles, levels, loops, true);
      return braced(`rec ${name}`, [
        ...first,
        ...last,
        ...(dice.below(6) === 5 ? [`continue ${dice.pick(loops)};`] : []),
      ]);
    }

    function statement(roles: string[], levels: number, loops: string[], inLoop: boolean): string[] {
      const inner = () => block(roles, levels - 1, [], inLoop);
      const kind = levels > 0 ? dice.pick(['message', 'message', 'choice', 'rec', 'rec', 'block']) : 'message';
      if (kind === 'choice') return choice(roles, levels - 1, loops, inLoop);
      if (kind === 'rec') return loop(roles, levels - 1, loops);
      if (kind === 'message') return [message(...(dice.some(roles).slice(0, 2) as [string, string]))];
      if (inLoop || dice.below(2) === 1) return chained('par', 'and', [inner(), statement(roles, 0, [], inLoop)]);
      return chained('interruptible', 'with', [inner(), [`stop${++count}() by ${dice.pick(roles)};`]]);
    }

    const first = dice.below(3) > 0 ? loop(everybody, 1, []) : statement(everybody, 2, [], false);
    return [...first, ...(dice.below(4) > 0 ? statement(everybody, dice.below(2), [], false) : [])];
  });
}
