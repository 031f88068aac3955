import type { Shape, Small } from './small-protocols.js';

/** Makes a source file of a small protocol. Y and Z are roles that it does not have. */
export type Setting = (small: Small) => string;

const rolesIn = (body: string) => [...new Set(body.match(/\b[A-Z]\b/g))].sort();

/** With `loops`, each loop is a call, and its body is put there by name. */
function bodyOf({ shape, messages, announced }: Small, loops?: Map<string, string>): string {
  const again = (name: string) => (loops ? `do ${name}();` : `continue ${name};`);
  let [next, count] = [0, 0];

  const text = (block: Shape[], outer: string[]): string => block.map((part) => statement(part, outer)).join(' ');
  function statement(part: Shape, outer: string[]): string {
    if (part.kind === 'continue') return again(outer[part.loop]!);
    if (part.kind === 'rec') {
      const name = `Loop${++count}`;
      const body = text(part.body, [...outer, name]);
      loops?.set(name, body);
      return loops ? again(name) : `rec ${name} { ${body} }`;
    }
    // Whoever sends next in the text makes a choice.
    const { from, to, label } = messages[next % messages.length]!;
    if (part.kind === 'message' || announced) next++;
    const message = (suffix: number | '') => `${label}${suffix}() from ${from} to ${to};`;
    if (part.kind === 'message') return message('');
    const branches = part.branches.map(
      (branch, index) => `{ ${announced ? message(index || '') : ''} ${text(branch, outer)} }`,
    );
    return `choice at ${from} ${branches.join(' or ')}`;
  }
  return text(shape, []);
}

/** Each loop is a recursive protocol among the roles that it needs. */
function withCalls(small: Small): string {
  const loops = new Map<string, string>();
  const main = bodyOf(small, loops);
  const rolesFrom = (start: string) => {
    const bodies = new Set([start]);
    for (const body of bodies) for (const name of body.match(/Loop\d+/g) ?? []) bodies.add(loops.get(name)!);
    return rolesIn([...bodies].join(' ')).join(', ');
  };
  const filled = (body: string) => body.replace(/(Loop\d+)\(\)/g, (call, name) => `${name}(${rolesFrom(call)})`);
  const called = [...loops].map(([name, body]) => `aux ${protocol(name, filled(body))}`);
  return [protocol('Small', filled(main)), ...called].join('\n');
}

function protocol(name: string, body: string, robust: string[] = []) {
  const parameters = rolesIn(body).map((role) => `${robust.includes(role) ? 'robust ' : ''}role ${role}`);
  return `global protocol ${name}(${parameters.join(', ')}) { ${body} }`;
}

const around =
  (wrap: (body: string, roles: string[]) => string): Setting =>
  (small) => {
    const body = bodyOf(small);
    const text = wrap(body, rolesIn(body));
    return protocol('Small', text, text.startsWith('try') ? rolesIn(body) : []);
  };

export const SETTINGS: Record<string, Setting> = {
  alone: around((body) => body),
  'in par beside other roles': around((body) => `par { ${body} } and { side() from Y to Z; }`),
  'in par beside its own roles': around((body, roles) => {
    const relay = roles.slice(1).map((to, index) => `side() from ${roles[index]} to ${to};`);
    return `par { ${body} } and { ${relay.join(' ')} }`;
  }),
  'in a block that an outsider interrupts': around((body) => `interruptible { ${body} } with { stop() by Z; }`),
  'in a block that its own roles interrupt': around(
    (body, roles) =>
      `interruptible { ${body} } with { ${roles.map((role) => `stop() by ${role};`).join(' ')} } last() from A to B;`,
  ),
  'in try': around((body) => `try { ping() from Z to A; ${body} } handle (Z) { } last() from A to B;`),
  'in a crash handler': around((body) => `try { ping() from Z to A; } handle (Z) { ${body} }`),
  'with recursive calls for loops': withCalls,
};
