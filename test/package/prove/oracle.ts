// Random protocols over small ints, and the places where trying every value finds a stuck sender. It imports nothing.

type Values = Record<string, number | undefined>;
/** A role that is stuck, or waits for one that is, has no values. */
type World = Record<string, Values | undefined>;

interface Term<Result> {
  text: string;
  value: (values: Values) => Result;
}

interface Send {
  kind: 'send';
  label: string;
  from: string;
  to: string;
  name: string;
  unreliable: boolean;
  condition: Term<boolean>;
}

type Part =
  | Send
  | { kind: 'choice' | 'loop'; label: string; at: string; branches: [Send, ...Part[]][] }
  | { kind: 'interruptible'; body: Send[] };

const DOMAIN = [-2, -1, 0, 1, 2];

const ARITHMETIC: Record<string, (a: number, b: number) => number> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '%': (a, b) => a % b,
};
const ORDER: Record<string, (a: number, b: number) => boolean> = {
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>=': (a, b) => a >= b,
};

export function randomProtocol(seed: number) {
  let [state, labels] = [Math.imul(seed, 0x9e3779b1), 0];
  const below = (limit: number) => ((state = Math.imul(state, 1664525) + 1013904223) >>> 16) % limit;
  const pick = <Item>(items: Item[]) => items[below(items.length)]!;
  const failure = seed % 4 === 0 ? 'unreliable' : seed % 4 === 1 ? 'interruptible' : undefined;

  const needed = (value: number | undefined) => {
    if (value === undefined) throw new Error('absent');
    return value;
  };
  const variable = (name: string): Term<number | undefined> => ({ text: name, value: (values) => values[name] });
  const literal = (value: number): Term<number> => ({ text: `(${value})`, value: () => value });
  function number(): Term<number | undefined> {
    const left = below(4) === 0 ? literal(pick(DOMAIN)) : variable(pick(['x', 'y']));
    if (below(2) === 0) return left;
    const operator = pick(Object.keys(ARITHMETIC));
    const right = operator === '/' || below(3) > 0 ? literal(pick([-2, 2, 3])) : variable(pick(['x', 'y']));
    return {
      text: `(${left.text} ${operator} ${right.text})`,
      value: (values) => ARITHMETIC[operator]!(needed(left.value(values)), needed(right.value(values))),
    };
  }
  function condition(depth: number): Term<boolean> {
    if (depth > 0 && below(2) === 0) {
      const [a, b, both] = [condition(depth - 1), condition(depth - 1), below(3) === 0];
      return both
        ? { text: `(${a.text} && ${b.text})`, value: (values) => a.value(values) && b.value(values) }
        : { text: `(!${a.text} || ${b.text})`, value: (values) => !a.value(values) || b.value(values) };
    }
    const [a, b, operator] = [number(), number(), pick(['==', '!=', ...Object.keys(ORDER)])];
    return {
      text: `(${a.text} ${operator} ${b.text})`,
      value: (values) =>
        ORDER[operator]?.(needed(a.value(values)), needed(b.value(values))) ??
        (a.value(values) === b.value(values)) === (operator === '=='),
    };
  }
  /** It may leave a value free, or count it up, which takes several rounds to show. */
  function assertion(name: string): Term<boolean> {
    const other = name === 'x' ? 'y' : 'x';
    const next: Term<boolean> = {
      text: `(${name} == ${other} + 1 || ${other} == 2 && ${name} == 2)`,
      value: (values) => values[name] === Math.min(needed(values[other]) + 1, 2),
    };
    return pick([next, next, { text: 'true', value: () => true }, condition(1), condition(1)]);
  }
  const send = (from: string, to: string, fixed: Partial<Send> = {}, name = pick(['x', 'y'])): Send => ({
    kind: 'send',
    label: `m${labels++}`,
    from,
    to,
    name,
    unreliable: failure === 'unreliable' && below(3) === 0,
    condition: assertion(name),
    ...fixed,
  });
  function part(depth: number, kind = depth < 2 ? below(5) : 0): Part {
    const [from, to] = pick([['A', 'B'] as const, ['B', 'A'] as const]);
    if (kind < 2) return depth === 0 && below(2) === 0 ? pick([send(from, 'C'), send('C', to)]) : send(from, to);
    if (kind === 2 && failure === 'interruptible') return { kind: failure, body: [send(from, to), send(to, from)] };
    const branch = (): [Send, ...Part[]] => [
      send(from, to, { unreliable: false }),
      ...(below(2) === 0 ? [part(depth + 1)] : []),
    ];
    return { kind: kind === 3 ? 'loop' : 'choice', label: `c${labels++}`, at: from, branches: [branch(), branch()] };
  }

  // The values start narrow and are probed at the end, so that it matters what each part does to them.
  const compare = (name: string, operator: '==' | '!='): Term<boolean> => {
    const known = pick(DOMAIN);
    return {
      text: `${name} ${operator} (${known})`,
      value: (values) => (values[name] === known) === (operator === '=='),
    };
  };
  const opening = ['B', 'C'].flatMap((to) =>
    ['x', 'y'].map((name) => send('A', to, { name, unreliable: false, condition: compare(name, '==') })),
  );
  const probes = ['x', 'y'].map((name, index) =>
    send(index === 0 ? 'A' : 'B', 'C', { name: 'z', unreliable: false, condition: compare(name, '!=') }),
  );
  const parts = [...opening, part(0), part(0, 1 + (seed % 4)), ...probes];
  const stuck = new Set<string>();
  play(parts, [{ A: {}, B: {}, C: {} }], stuck);
  const lines = ['global protocol P(role A, role B, role C) {', ...parts.flatMap(linesOf), '}'];
  const stuckLines = lines.flatMap((line, index) => (stuck.has(/\/\/ (\w+)$/.exec(line)?.[1] ?? '') ? index + 1 : []));
  return { source: lines.join('\n'), stuckLines };
}

function linesOf(part: Part): string[] {
  if (part.kind === 'send') {
    const { label, name, from, to, unreliable, condition } = part;
    const assertion = `@{ -2 <= ${name} <= 2 && ${condition.text} }`;
    return [`${unreliable ? 'unreliable ' : ''}${label}(${name}: int) from ${from} to ${to} ${assertion}; // ${label}`];
  }
  if (part.kind === 'interruptible')
    return ['interruptible {', ...part.body.flatMap(linesOf), `} with { stop_${part.body[0]!.label}() by A; }`];
  const [first, second] = part.branches.map((branch) => branch.flatMap(linesOf));
  const again = part.kind === 'loop' ? [`continue ${part.label};`] : [];
  const choice = [`choice at ${part.at} { // ${part.label}`, ...first!, ...again, '} or {', ...second!, '}'];
  return part.kind === 'loop' ? [`rec ${part.label} {`, ...choice, '}'] : choice;
}

const distinct = (worlds: World[]) => [...new Map(worlds.map((world) => [JSON.stringify(world), world])).values()];

function allowed({ from, name, condition }: Send, world: World) {
  return DOMAIN.filter((value) => {
    try {
      return world[from] && condition.value({ ...world[from], [name]: value });
    } catch {
      return false;
    }
  });
}

function deliver(send: Send, world: World): World[] {
  const { from, to, name } = send;
  const withValue = (role: string, value?: number) => world[role] && { ...world[role], [name]: value };
  return allowed(send, world).flatMap((value) => [
    { ...world, [from]: withValue(from, value), [to]: withValue(to, value) },
    ...(send.unreliable ? [{ ...world, [from]: withValue(from, value), [to]: withValue(to) }] : []),
  ]);
}

function play(parts: Part[], start: World[], stuck: Set<string>): World[] {
  return parts.reduce((worlds, part) => distinct(playPart(part, worlds, stuck)), start);
}

function playPart(part: Part, worlds: World[], stuck: Set<string>): World[] {
  if (part.kind === 'send') {
    return worlds.flatMap((world) => {
      if (allowed(part, world).length > 0) return deliver(part, world);
      if (world[part.from]) stuck.add(part.label);
      const receiver = part.unreliable ? world[part.to] && { ...world[part.to], [part.name]: undefined } : undefined;
      return { ...world, [part.from]: undefined, [part.to]: receiver };
    });
  }
  if (part.kind === 'interruptible') {
    // Each of the two roles leaves after some of its own steps.
    const [first, second] = part.body as [Send, Send];
    return worlds.flatMap((world) => {
      const ends = play([first], [world], stuck).flatMap((half) => [
        half,
        { ...half, [first.to]: world[first.to] },
        ...play([second], [half], stuck).flatMap((end) => [end, { ...end, [second.to]: half[second.to] }]),
      ]);
      return [world, ...ends];
    });
  }
  const through = ([first, ...rest]: [Send, ...Part[]], from: World[]) =>
    play(rest, distinct(from.flatMap((world) => deliver(first, world))), stuck);
  let heads = worlds;
  for (let known = 0; part.kind === 'loop' && known < heads.length;) {
    known = heads.length;
    heads = distinct([...heads, ...through(part.branches[0]!, heads)]);
  }
  if (heads.some((world) => world[part.at] && part.branches.every(([first]) => allowed(first, world).length === 0)))
    stuck.add(part.label);
  const ends = part.branches.slice(part.kind === 'loop' ? 1 : 0).flatMap((branch) => through(branch, heads));
  // C does not wait for the other two.
  return [...ends, ...heads.map(({ C }) => ({ A: undefined, B: undefined, C }))];
}
