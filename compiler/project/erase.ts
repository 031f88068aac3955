import { append, reachable } from '../collections.js';
import type { Choice, Message, Scope, Statement, Try } from '../resolve/global.js';
import { endsQuietly, type Automaton, type BlockStatement, type Branch, type Node, type Step } from './automaton.js';
import { isEndless, jumps, likenessOf, ONWARD, type Outline, type Part, type Summary } from './outline.js';

export interface Erasure {
  readonly role: string;
  /** Keeps a named node for each deed of the other roles. That costs a walk over the whole protocol. */
  readonly keepDeeds?: boolean;
  /** Told of a statement that may go back to the head of a loop although `later` follows it. */
  readonly onBadTail?: (statement: Statement, later: Statement) => void;
}

/** The automaton of one role. Stretches in which the role does not act cost one node, however long they are. */
export function erase(body: Outline, erasure: Erasure, lane = 0, guard?: Scope | Try): Automaton {
  return new Eraser(erasure, lane, guard).automaton(body);
}

/** Builds from the end backwards: each method takes the node that follows, and returns the node to enter by. */
class Eraser {
  readonly #nodes: Node[] = [];
  readonly #heads = new Map<number, Node>();
  #within: Branch | undefined;
  #opened = 0;

  constructor(
    private readonly erasure: Erasure,
    private readonly lane: number,
    private readonly guard: Scope | Try | undefined,
  ) {}

  automaton(body: Outline): Automaton {
    const start = this.#block(body, this.#stop(this.guard && !body.ends ? 'idle' : 'end'));
    return { lane: this.lane, start, nodes: this.#nodes, guard: this.guard };
  }

  #block(block: Outline, next: Node): Node {
    const { role, keepDeeds, onBadTail } = this.erasure;
    const own = new Set(block.partsByRole.get(role));
    const notable = keepDeeds
      ? block.parts.keys()
      : new Set([...own, ...block.jumping, ...(this.guard ? block.hanging : [])]);
    const stops = [...notable].sort((a, b) => a - b);
    let done = block.parts.length;
    let later: Statement | undefined;
    for (const index of stops.reverse()) {
      const part = block.parts[index]!;
      next = this.#stretch(block, index + 1, done, next);
      if (own.has(index) && later && jumps(part) && part.exits.has(ONWARD)) onBadTail?.(part.statement, later);
      if (own.has(index) || jumps(part)) later = part.statement;
      next = own.has(index) ? this.#own(part, next) : this.#foreign(part, next);
      done = index;
    }
    return this.#stretch(block, 0, done, next);
  }

  /** Parts that only lead onward, and in which the role does not act. */
  #stretch({ parts, checkpoints }: Outline, from: number, to: number, next: Node): Node {
    if (from === to) return next;
    const unseen = to - from > 1 || parts[from]!.statement.kind !== 'checkpoint';
    return this.#silent([next], { unseen, checkpoint: checkpoints[to]! > checkpoints[from]! });
  }

  #foreign(part: Part, next: Node): Node {
    const { statement } = part;
    if (statement.kind === 'continue') return this.#silent([this.#heads.get(statement.target)!], { jump: statement });
    if (statement.kind === 'checkpoint') return this.#silent([next], { checkpoint: true });
    if (this.erasure.keepDeeds && this.#liesBetweenExits(part)) return this.#open(part, next);
    if (statement.kind !== 'message') return this.#skip(part, next);
    return this.#silent([next], {
      unseen: true,
      deed: JSON.stringify([statement.from, statement.to, statement.label]),
    });
  }

  /** It is a choice or loop with several exits, or part of one. */
  #liesBetweenExits(part: Part): boolean {
    const { kind } = part.statement;
    return (kind === 'choice' || (kind === 'rec' && !isEndless(part))) && (part.exits.size > 1 || this.#opened > 0);
  }

  /** Keeps the deeds inside a statement of others. If they do the same on the way to two exits, this role picks one. */
  #open(part: Part, next: Node): Node {
    this.#opened++;
    const entry = this.#own(part, next);
    this.#opened--;
    return entry;
  }

  /** The others decide by which exit they leave, so each is a place where the protocol may be without the rest. */
  #skip(summary: Summary, next: Node): Node {
    const exits = [...summary.exits].map(([exit, checkpoint]) =>
      exit === ONWARD
        ? this.#silent([this.#after(summary, next)], { checkpoint, unseen: true })
        : this.#silent([this.#heads.get(exit)!], { unseen: true }),
    );
    return exits.length === 1 ? exits[0]! : this.#silent(exits, {});
  }

  /** Where others may loop for ever and only a guard can end it, a role with nothing left to do stays and waits. */
  #after({ ends, hangs }: Pick<Summary, 'ends' | 'hangs'>, next: Node): Node {
    if (!hangs || !this.guard || !next.finished) return next;
    return ends ? this.#silent([next, this.#stop('idle')], {}) : this.#stop('idle');
  }

  #own(part: Part, next: Node): Node {
    const { statement, blocks } = part;
    switch (statement.kind) {
      case 'choice':
        return statement.race ? this.#race(statement, part, next) : this.#choice(statement, part, next);
      case 'rec': {
        const head = this.#add({ next: [], checkpoint: part.loops });
        this.#heads.set(statement.id, head);
        head.next.push(this.#block(blocks[0]!, next));
        return head;
      }
      case 'par': {
        const mine = part.blocksByRole!.get(this.erasure.role)!;
        const others = this.#otherBlocks(part);
        const rest = { ends: others.every(({ ends }) => ends), hangs: others.some(({ hangs }) => hangs) };
        const after = this.#silent([this.#after(rest, next)], { unseen: others.length > 0 });
        if (mine.length === 1) return this.#block(blocks[mine[0]!]!, after);
        const lanes = mine.map((index) =>
          erase(blocks[index]!, this.erasure, statement.branches[index]!.lane, this.guard),
        );
        return this.#regions(statement, lanes, after);
      }
      case 'scope':
        return this.#regions(statement, [erase(blocks[0]!, this.erasure, statement.lane, statement)], next);
      case 'try': {
        const lanes = [statement, ...statement.handlers].map(({ lane }, index) =>
          erase(blocks[index]!, this.erasure, lane, statement),
        );
        return this.#regions(statement, lanes, next);
      }
      case 'checkpoint':
      case 'continue':
        return this.#foreign(part, next);
      default:
        return this.#add({ step: { statement, within: this.#within }, next: [next] });
    }
  }

  #choice(choice: Choice, part: Part, next: Node): Node {
    const { role, keepDeeds } = this.erasure;
    const outer = this.#within;
    const follows = role !== choice.at && part.blocksByRole!.has(role);
    const branches = (keepDeeds ? [...part.blocks.keys()] : part.blocksByRole!.get(role)!).map((index) => {
      if (part.blocks.length === 1) return this.#block(part.blocks[0]!, next);
      this.#within = { choice, index, outer };
      const entry = this.#block(part.blocks[index]!, next);
      // The chooser's first message makes the choice. Without one, it is made in silence.
      const first = part.blocks[index]!.parts[0]?.statement;
      const silent = follows && first && 'from' in first && first.from !== choice.at;
      return silent ? this.#silent([entry], { unseen: true }) : entry;
    });
    this.#within = outer;
    if (!keepDeeds) for (const block of this.#otherBlocks(part)) branches.push(this.#skip(block, next));
    return this.#silent(branches, { choice });
  }

  /** A contender may send its opening in the branches of the others too, and then goes on as if it had not. */
  #race(race: Choice, part: Part, next: Node): Node {
    const { role } = this.erasure;
    const openingIn = ({ parts: [first] }: Outline): Message | undefined =>
      first?.statement.kind === 'message' && first.statement.opening && first.statement.from === role
        ? first.statement
        : undefined;
    const mine = part.blocksByRole!.get(role) ?? [];
    if (!mine.some((index) => openingIn(part.blocks[index]!))) {
      const choice = this.#choice(race, part, next);
      return role === race.at ? this.#silent([choice], { choice: race, racing: true }) : choice;
    }

    const outer = this.#within;
    const [won, lost, openings]: [Node[], Node[], Step[]] = [[], [], []];
    for (const index of mine) {
      const block = part.blocks[index]!;
      const statement = openingIn(block);
      this.#within = { choice: race, index, outer };
      (statement ? won : lost).push(this.#block(block, next));
      if (statement) openings.push({ statement, within: this.#within });
    }
    this.#within = outer;
    for (const block of this.#otherBlocks(part)) lost.push(this.#skip(block, next));
    if (lost.length === 0) return this.#silent(won, { choice: race, racing: true });
    const beaten = this.#silent(lost, { unseen: true, choice: race });
    const inVain = openings.map((step) => this.#add({ step, next: [beaten] }));
    return this.#silent([...won, ...inVain, beaten], { choice: race, racing: true });
  }

  /** One of each kind among the blocks in which the role does not act. */
  #otherBlocks({ blocks, blocksByRole, likeness }: Part): Outline[] {
    const mine = new Map<string, number[]>();
    for (const index of blocksByRole!.get(this.erasure.role)!) append(mine, likenessOf(blocks[index]!), index);
    return [...likeness!].flatMap(([key, alike]) => (alike.length > (mine.get(key)?.length ?? 0) ? [alike[0]!] : []));
  }

  #regions(statement: BlockStatement, regions: readonly Automaton[], next: Node): Node {
    const live = regions.map(({ start }) => [...reachable([start], (node) => node.next)]);
    const ending = live.map((nodes) => nodes.some(({ stop }) => stop === 'end'));
    const checkpoint =
      statement.kind === 'par' ? regions.some(endsAfterCheckpoint) : live.flat().some((node) => node.checkpoint);
    const leaves =
      statement.kind === 'par' ? !ending.includes(false) : statement.kind === 'scope' || ending.includes(true);
    const after = leaves ? this.#silent([next], { checkpoint }) : this.#stop(this.guard ? 'idle' : 'end');
    return this.#add({ step: { statement, regions, within: this.#within }, next: [after] });
  }

  #stop(stop: 'end' | 'idle'): Node {
    return this.#add({ stop, next: [], finished: true });
  }

  #silent(next: Node[], marks: Omit<Node, 'id' | 'next'>): Node {
    return this.#add({ next, finished: next.every((node) => node.finished), ...marks });
  }

  /** Every node has every field, which keeps the loops over them fast. */
  #add({ step, next, stop, finished, checkpoint, unseen, deed, choice, racing, jump }: Omit<Node, 'id'>): Node {
    const node = { id: this.#nodes.length, step, next, stop, finished, checkpoint, unseen, deed, choice, racing, jump };
    this.#nodes.push(node);
    return node;
  }
}

function endsAfterCheckpoint({ nodes }: Automaton): boolean {
  return endsQuietly(nodes.filter((node) => node.checkpoint));
}
