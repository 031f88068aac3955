/** A statement without its roles and labels. A loop is known by how many loops are around it. */
export type Shape =
  | { kind: 'message' }
  | { kind: 'continue'; loop: number }
  | { kind: 'rec'; body: Shape[] }
  | { kind: 'choice'; branches: Shape[][] };

interface Size {
  messages: number;
  choices: number;
  loops: number;
}

export interface Bounds extends Size {
  roles: number;
  /**
   * Each choice comes with a message to open each branch, which has the same two roles in both and does not count
   * towards the size. Far more of these protocols are valid, or nearly so.
   */
  announced: boolean;
}

interface Message {
  from: string;
  to: string;
  label: string;
}

export interface Small {
  shape: Shape[];
  /** In the order of the text, with one for each announced choice. */
  messages: Message[];
  announced: boolean;
}

/**
 * Every protocol of messages, two-way choices and loops up to a size, but for the names of roles and labels and the
 * order of branches. No branch is empty, some `continue` goes back to each loop, and nothing follows a `continue`.
 */
export function* smallProtocols({ roles, announced, ...most }: Bounds): Generator<Small> {
  for (const size of sizesUpTo(most)) {
    const count = size.messages + (announced ? size.choices : 0);
    if (count === 0) continue;
    const fillings = [...messageLists(count, [...'ABCDEF'].slice(0, roles), [])];
    for (const shape of blocks(size, 0)) {
      if (!announced && hasEmptyBranch(shape)) continue;
      for (const messages of fillings) yield { shape, messages, announced };
    }
  }
}

function* sizesUpTo(most: Size): Generator<Size> {
  for (let messages = 0; messages <= most.messages; messages++) {
    for (let choices = 0; choices <= most.choices; choices++) {
      for (let loops = 0; loops <= most.loops; loops++) yield { messages, choices, loops };
    }
  }
}

const minus = (size: Size, { messages = 0, choices = 0, loops = 0 }: Partial<Size>): Size => ({
  messages: size.messages - messages,
  choices: size.choices - choices,
  loops: size.loops - loops,
});

const total = ({ messages, choices, loops }: Size) => messages + choices + loops;

/** The blocks of exactly this size inside `depth` loops. */
function* blocks(size: Size, depth: number): Generator<Shape[]> {
  if (total(size) === 0) {
    yield [];
    for (let loop = 0; loop < depth; loop++) yield [{ kind: 'continue', loop }];
  }
  for (const part of sizesUpTo(size)) {
    for (const first of statements(part, depth)) {
      for (const rest of blocks(minus(size, part), depth))
        if (rest.length === 0 || goesOn(first)) yield [first, ...rest];
    }
  }
}

function* statements(size: Size, depth: number): Generator<Shape> {
  if (size.messages === 1 && total(size) === 1) yield { kind: 'message' };
  if (size.loops > 0) {
    for (const body of blocks(minus(size, { loops: 1 }), depth + 1)) {
      if (body[0]?.kind !== 'continue' && goesBack(body, depth)) yield { kind: 'rec', body };
    }
  }
  if (size.choices === 0) return;
  const inner = minus(size, { choices: 1 });
  for (const part of sizesUpTo(inner)) {
    for (const left of blocks(part, depth)) {
      for (const right of blocks(minus(inner, part), depth)) {
        if (JSON.stringify(left) >= JSON.stringify(right)) yield { kind: 'choice', branches: [left, right] };
      }
    }
  }
}

/** Even an endless loop goes on, for the roles that are not in it. */
const goesOn = (shape: Shape): boolean =>
  shape.kind === 'choice' ? shape.branches.some((branch) => branch.every(goesOn)) : shape.kind !== 'continue';

const goesBack = (block: Shape[], loop: number): boolean =>
  block.some((shape) => {
    if (shape.kind === 'choice') return shape.branches.some((branch) => goesBack(branch, loop));
    return shape.kind === 'rec' ? goesBack(shape.body, loop) : shape.kind === 'continue' && shape.loop === loop;
  });

const hasEmptyBranch = (block: Shape[]): boolean =>
  block.some((shape) => {
    if (shape.kind === 'choice') return shape.branches.some((branch) => branch.length === 0 || hasEmptyBranch(branch));
    return shape.kind === 'rec' && hasEmptyBranch(shape.body);
  });

/** Roles, and the labels between two roles, first appear in alphabetical order. */
function* messageLists(count: number, roles: string[], before: Message[]): Generator<Message[]> {
  if (before.length === count) return yield before;
  const named = before.flatMap(({ from, to }) => [from, to]);
  const oldOrNext = (all: string[], used: string[]) => all.slice(0, new Set(used).size + 1);
  for (const from of oldOrNext(roles, named)) {
    for (const to of oldOrNext(roles, [...named, from]).filter((role) => role !== from)) {
      const labels = before.filter((other) => other.from === from && other.to === to).map(({ label }) => label);
      for (const label of oldOrNext([...'abcdefgh'], labels)) {
        yield* messageLists(count, roles, [...before, { from, to, label }]);
      }
    }
  }
}

/** A role that sends more than once takes no part in a choice that can go back to the start of a loop. */
export function leavesSenderOut({ shape, messages, announced }: Small): boolean {
  const senders = messages.map(({ from }) => from).filter((role, index, all) => all.indexOf(role) < index);
  let [next, jumps, found] = [0, 0, false];
  const visit = (part: Shape): void => {
    const before = { next, jumps };
    if (part.kind === 'message' || (part.kind === 'choice' && announced)) next++;
    if (part.kind === 'continue') jumps++;
    if (part.kind === 'rec') part.body.forEach(visit);
    if (part.kind !== 'choice') return;
    part.branches.flat().forEach(visit);
    const inChoice = messages.slice(before.next, next).flatMap(({ from, to }) => [from, to]);
    found ||= jumps > before.jumps && senders.some((role) => !inChoice.includes(role));
  };
  shape.forEach(visit);
  return found;
}
