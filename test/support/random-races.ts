// Small random protocols with races, and with branches that begin with a block. Few labels make messages easy to confuse.

export interface Message {
  kind: 'message';
  from: string;
  to: string;
  label: string;
}

export type Statement =
  | Message
  | { kind: 'after'; role: string }
  | { kind: 'choice' | 'race'; at: string; branches: Statement[][] }
  | { kind: 'par'; branches: Message[][] }
  | { kind: 'scope'; body: Message[]; by: string; label: string }
  | { kind: 'again' };

export interface RandomProtocol {
  /** `again` goes back to the start of this. */
  body: Statement[];
  text: string;
}

const ROLES = ['A', 'B', 'C'];
const LABELS = ['a', 'b', 'c', 'd'];

export function seeded(seed: number) {
  let state = (seed * 7919 + 13) % 2_147_483_647;
  const below = (bound: number) => (state = (state * 48_271) % 2_147_483_647) % bound;
  const pick = <Item>(items: readonly Item[]) => items[below(items.length)]!;
  return { below, pick, chance: (percent: number) => below(100) < percent };
}

export function randomProtocol(seed: number, feature: 'race' | 'block'): RandomProtocol {
  const { below, pick, chance } = seeded(seed);
  const roles = chance(feature === 'race' ? 25 : 50) ? ROLES.slice(0, 2) : ROLES;
  const other = (role: string) => pick(roles.filter((one) => one !== role));
  const message = (from = pick(roles), to = other(from), label = pick(LABELS)): Message => {
    return { kind: 'message', from, to, label };
  };
  const some = <Item>(most: number, item: () => Item) => Array.from({ length: below(most + 1) }, item);
  const ending = (depth: number): Statement[] => [
    ...some(1, () => message()),
    ...(depth === 0 && chance(15) ? [compound(1)] : chance(30) ? [{ kind: 'again' } as const] : []),
  ];

  /** Mostly each role is told, and mostly with a label that is the branch's own. */
  function news(at: string, index: number, told = [at]): Message[] {
    return roles
      .filter((role) => !told.includes(role) && chance(94))
      .map((role) => {
        const teller = chance(90) ? pick(told) : other(role);
        told.push(role);
        return message(teller, role, chance(80) ? LABELS[index] : undefined);
      });
  }

  function race(depth: number): Statement {
    const at = pick(roles);
    const openings: Statement[] = Array.from({ length: 1 + below(3) }, () =>
      chance(80) ? message(other(at), at) : message(at),
    );
    if (chance(50)) openings.push({ kind: 'after', role: at });
    const branches = openings.map((first, index) => [first, ...news(at, index), ...ending(depth)]);
    return { kind: 'race', at, branches };
  }

  function choice(depth: number): Statement {
    const at = pick(roles);
    const chain = (): Message[] => {
      const first = message(chance(92) ? at : undefined);
      return [first, ...some(1, () => message(first.to))];
    };
    const block = (): Statement =>
      chance(50)
        ? { kind: 'par', branches: [chain(), chain()] }
        : { kind: 'scope', body: chain(), by: chance(60) ? at : other(at), label: pick(['x', 'y']) };
    const branches = [0, 1].map((index) => [
      ...(feature === 'block' && chance(index === 0 ? 100 : 25) ? [block()] : news(at, index)),
      ...ending(depth),
    ]);
    return { kind: 'choice', at, branches };
  }

  const compound = (depth: number) => (feature === 'race' && chance(depth === 0 ? 85 : 60) ? race : choice)(depth);
  const body = [...some(1, () => message()), compound(0)];
  if (!JSON.stringify(body).includes('again')) body.push(...some(2, () => message()));

  const inner = textOf(body);
  const parameters = roles.filter((role) => inner.includes(role)).map((role) => `role ${role}`);
  const whole = inner.includes('continue') ? `rec loop { ${inner} }` : inner;
  return { body, text: `global protocol P(${parameters.join(', ')}) { ${whole} }` };
}

function textOf(block: Statement[]): string {
  const branch = (statements: Statement[]) =>
    `${statements[0]?.kind === 'after' ? 'after 1s ' : ''}{ ${textOf(statements)} }`;
  return block
    .map((statement) => {
      switch (statement.kind) {
        case 'message':
          return `${statement.label}() from ${statement.from} to ${statement.to};`;
        case 'after':
          return '';
        case 'again':
          return 'continue loop;';
        case 'par':
          return `par ${statement.branches.map(branch).join(' and ')}`;
        case 'scope':
          return `interruptible ${branch(statement.body)} with { ${statement.label}() by ${statement.by}; }`;
        default:
          return `${statement.kind} at ${statement.at} ${statement.branches.map(branch).join(' or ')}`;
      }
    })
    .join(' ');
}

/** By role, such as `B!a`, `B?a`, `!x` for an interrupt, and `after`. An opening that was not taken is left out. */
export type Histories = Record<string, string[]>;

/** Whether one path through the text has all of these as the whole histories of its roles. */
export function hasPath({ body }: RandomProtocol, histories: Histories): boolean {
  type Done = Record<string, number>;
  const eventsOf = (role: string, messages: Message[]) =>
    messages.flatMap(({ from, to, label }) =>
      from === role ? `${to}!${label}` : to === role ? `${from}?${label}` : [],
    );

  /** Where a role can be after it has gone through these lists side by side. With `exit`, it may be cut short by that. */
  function ends(role: string, at: number, lists: string[][], exit?: string): number[] {
    const event = histories[role]![at];
    const onward = lists.flatMap((list, index) =>
      event !== undefined && list[0] === event ? ends(role, at + 1, lists.with(index, list.slice(1)), exit) : [],
    );
    const isCut = exit !== undefined && event === exit;
    return [...onward, ...(lists.flat().length === 0 ? [at] : []), ...(isCut ? [at + 1] : [])];
  }

  function after(statement: Statement, role: string, at: number): number[] {
    if (statement.kind === 'message') return ends(role, at, [eventsOf(role, [statement])]);
    if (statement.kind === 'after') return ends(role, at, [role === statement.role ? ['after'] : []]);
    if (statement.kind === 'par')
      return ends(
        role,
        at,
        statement.branches.map((branch) => eventsOf(role, branch)),
      );
    const { body, by, label } = statement as Statement & { kind: 'scope' };
    const events = eventsOf(role, body);
    return ends(role, at, [events], role === by ? `!${label}` : events.length > 0 ? `${by}?${label}` : undefined);
  }

  const rounds = new Set<string>();
  function follow([statement, ...rest]: Statement[], done: Done): boolean {
    if (!statement) return Object.entries(done).every(([role, at]) => at === histories[role]!.length);
    if (statement.kind === 'again') return rounds.size < rounds.add(JSON.stringify(done)).size && follow(body, done);
    if ('at' in statement) {
      const branches = statement.branches.filter(({ length }) => length > 0);
      return branches.some((branch) => follow([...branch, ...rest], done));
    }
    let ways: Done[] = [done];
    for (const role of Object.keys(done))
      ways = ways.flatMap((way) => after(statement, role, way[role]!).map((at) => ({ ...way, [role]: at })));
    return ways.some((way) => follow(rest, way));
  }

  return follow(body, Object.fromEntries(Object.keys(histories).map((role) => [role, 0])));
}
