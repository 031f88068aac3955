// Judges what role code saw against the text from `validProtocols`, which has one statement on each line and a label
// for each. It imports nothing, so that a fault in the compiler, the monitor or the runtime cannot hide itself here.

type Term =
  | { kind: 'step'; label: string; roles: string[] }
  | { kind: 'continue'; loop: string }
  | { kind: 'rec'; loop: string; blocks: Term[][] }
  /** The second block of the last two takes the place of what is left of the first. */
  | { kind: 'choice' | 'par' | 'interruptible' | 'try'; blocks: Term[][] };

const labelOf = (line: string) => /(\w+)\(/.exec(line.replace(/\[@.*\]/, ''))?.[1];

function parse(lines: string[]): Term[][] {
  const blocks: Term[][] = [[]];
  for (let line; (line = lines.shift()!.trim()) !== '}';) {
    const [first = '', second = ''] = line.split(/[ ;]/);
    const label = labelOf(line);
    const roles = line.match(/\b[A-Z]\b/g) ?? [];
    const add = (term: Term) => blocks.at(-1)!.push(term);
    // An escape loop is a loop without end, in a scope whose interrupt is `exit`.
    if (second === 'exit') break;
    if (first === 'loop') {
      const rounds: Term = { kind: 'rec', loop: second, blocks: parse(lines) };
      add({ kind: 'interruptible', blocks: [[rounds], [{ kind: 'step', label: 'exit', roles }]] });
    } else if (first === '}') blocks.push([]);
    else if (line.endsWith('{'))
      add({ kind: (first === 'weak' ? 'choice' : first) as 'rec', loop: second, blocks: parse(lines) });
    else if (first === 'continue') add({ kind: first, loop: second });
    else if (label && roles.includes('W'))
      for (const member of ['W[1]', 'W[2]']) add({ kind: 'step', label, roles: [...roles, member] });
    else if (label) add({ kind: 'step', label, roles });
  }
  return blocks;
}

const labelsIn = (terms: Term[]): string[] =>
  terms.flatMap((term) => ('label' in term ? [term.label] : 'blocks' in term ? labelsIn(term.blocks.flat()) : []));
const rolesIn = (terms: Term[]): string[] =>
  terms.flatMap((term) => ('roles' in term ? term.roles : 'blocks' in term ? rolesIn(term.blocks.flat()) : []));

/** Whether the labels are, in this order, the role's whole part in some run of the protocol. */
export function isPartOf(source: string, role: string, labels: readonly string[]): boolean {
  const loops = new Map<string, Term>();
  const takesPart = (terms: Term[]) => rolesIn(terms).includes(role);
  const going = new Set<Term>();

  /** Whether the role can get through the terms without a step. */
  const canSkip = (terms: Term[]): boolean =>
    terms.every((term) => {
      if (term.kind === 'step') return !takesPart([term]);
      // Every loop has a way out, and going round it in silence gains nothing.
      if (term.kind === 'continue') return canSkip([loops.get(term.loop)!]);
      if (term.kind === 'rec') {
        loops.set(term.loop, term);
        if (going.has(term)) return false;
        going.add(term);
        const skips = canSkip(term.blocks[0]!);
        going.delete(term);
        return skips;
      }
      // An escape loop holds only its members.
      if (labelsIn(term.blocks[1] ?? []).join() === 'exit') return !takesPart(term.blocks[1]!);
      if (term.kind === 'interruptible') return canSkip(term.blocks[0]!);
      return term.kind === 'par' ? term.blocks.every(canSkip) : term.blocks.some(canSkip);
    });

  /** All that can be left of the terms after a step with this label. */
  function after([term, ...rest]: Term[], label: string, entered: string[] = []): Term[][] {
    if (!term) return [];
    const within = inside(term, label, entered).map((left) => [...left, ...rest]);
    return canSkip([term]) ? [...within, ...after(rest, label, entered)] : within;
  }

  function inside(term: Term, label: string, entered: string[]): Term[][] {
    if (term.kind === 'step') return term.label === label && takesPart([term]) ? [[]] : [];
    if (term.kind === 'continue') return inside(loops.get(term.loop)!, label, entered);
    const left = (block: Term[]) => after(block, label, entered);
    if (term.kind === 'rec') {
      loops.set(term.loop, term);
      return entered.includes(term.loop) ? [] : after(term.blocks[0]!, label, [...entered, term.loop]);
    }
    if (term.kind === 'choice') return term.blocks.flatMap(left);
    const goOn = (index: number) =>
      left(term.blocks[index]!).map((block) => [{ ...term, blocks: term.blocks.with(index, block) }]);
    if (term.kind === 'par') return term.blocks.flatMap((_, index) => goOn(index));
    if (term.kind === 'try') return [...goOn(0), ...left(term.blocks[1]!)];
    return labelsIn(term.blocks[1]!).includes(label) ? [[]] : goOn(0);
  }

  let states = parse(source.split('\n').slice(1));
  for (const label of labels) {
    const next = states.flatMap((terms) => after(terms, label));
    states = [...new Map(next.map((terms) => [JSON.stringify(terms), terms])).values()];
  }
  return states.some(canSkip);
}

/** What is in the first list more often than in the second. */
export function surplus(some: readonly string[], others: readonly string[]): string[] {
  const left = [...others];
  return some.filter((item) => !left.includes(item) || !left.splice(left.indexOf(item), 1));
}

/** The lines of a log, whose times are in seconds, that come before the protocol's `[@Role: …]` lets them. */
export function tooEarly(source: string, log: string): string[] {
  const statements = source.split('\n');
  const resets = new Map<string, number>();
  return log.split('\n').filter((line) => {
    const { action, from, to, label, time } = JSON.parse(line || '{}') as Record<string, string>;
    const role = action === 'send' ? from : to;
    const bracket = label && statements.find((text) => labelOf(text) === label)?.match(`@${role}:.*?(\\d+)ms.*?]`);
    if (!bracket) return false;
    const [now, since] = [Math.round(Number(time) * 1e6), resets.get(`${role} ${label}`) ?? 0];
    if (bracket[0].includes('reset')) resets.set(`${role} ${label}`, now);
    return now - since < Number(bracket[1]) * 1000;
  });
}
