import { append, ensure } from '../collections.js';
import type { Block, Statement } from '../resolve/global.js';
import { blocksOf, liveBranches, ownRoles } from './statements.js';

/** The exit of a statement that leads to the next one. Every other exit is the id of a loop. */
export const ONWARD = -1;

/** All that a role needs to know of text in which it does not act. */
export interface Summary {
  /** Where control goes from here, and whether it can pass a checkpoint on the way. An outsider skips endless loops. */
  readonly exits: ReadonlyMap<number, boolean>;
  /** Some run really gets to the next statement. */
  readonly ends: boolean;
  /** Some run enters a loop that it can never leave. */
  readonly hangs: boolean;
}

export interface Part extends Summary {
  readonly statement: Statement;
  readonly blocks: readonly Outline[];
  /** For a compound statement, the indexes of the blocks in which each role acts. */
  readonly blocksByRole?: ReadonlyMap<string, readonly number[]>;
  /** The blocks, grouped by how they look from outside. */
  readonly likeness?: ReadonlyMap<string, readonly Outline[]>;
  /** It is a `rec` that some `continue` goes back to. */
  readonly loops?: boolean;
}

/** A block, indexed so that projection visits only the statements that matter to one role. */
export interface Outline extends Summary {
  readonly parts: readonly Part[];
  readonly partsByRole: ReadonlyMap<string, readonly number[]>;
  /** Indexes of the parts that may go back to a loop around them. */
  readonly jumping: readonly number[];
  /** Indexes of the parts that may hang. */
  readonly hanging: readonly number[];
  /** At index `n`, how many of the first `n` parts can pass a checkpoint. */
  readonly checkpoints: readonly number[];
}

const PLAIN: Summary = { exits: new Map([[ONWARD, false]]), ends: true, hangs: false };
const CHECKPOINT: Summary = { ...PLAIN, exits: new Map([[ONWARD, true]]) };

export const jumps = ({ exits }: Summary): boolean => exits.size > Number(exits.has(ONWARD));

/** A loop with no way out, which only the roles outside it get past. */
export const isEndless = (part: Part): boolean => part.loops === true && !part.ends && !jumps(part);

export const likenessOf = ({ exits, ends, hangs }: Summary): string => `${[...exits].join()} ${ends} ${hangs}`;

export const rolesOf = (part: Part): Iterable<string> => part.blocksByRole?.keys() ?? ownRoles(part.statement);

/** In a local protocol an empty branch has a meaning: others act in it. */
export function outline(block: Block, keepEmptyBranches = false): Outline {
  const parts = block.map((statement) => partOf(statement, keepEmptyBranches));
  const partsByRole = new Map<string, number[]>();
  const jumping: number[] = [];
  const hanging: number[] = [];
  const checkpoints = [0];
  const exits = new Map<number, boolean>();
  let reached = true;
  parts.forEach((part, index) => {
    for (const role of rolesOf(part)) append(partsByRole, role, index);
    if (jumps(part)) jumping.push(index);
    if (part.hangs) hanging.push(index);
    for (const [exit, marked] of part.exits) {
      if (reached && exit !== ONWARD) addExit(exits, exit, marked || checkpoints[index]! > 0);
    }
    reached &&= part.exits.has(ONWARD);
    checkpoints.push(checkpoints[index]! + Number(part.exits.get(ONWARD) === true));
  });
  if (reached) exits.set(ONWARD, checkpoints.at(-1)! > 0);
  const ends = parts.every((part) => part.ends);
  return { parts, partsByRole, jumping, hanging, checkpoints, exits, ends, hangs: hanging.length > 0 };
}

function partOf(statement: Statement, keepEmptyBranches: boolean): Part {
  const inner =
    statement.kind === 'choice' && !keepEmptyBranches ? liveBranches(statement.branches) : blocksOf(statement);
  const blocks = inner.map((block) => outline(block, keepEmptyBranches));
  const { exits, ends, hangs } = summarise(statement, blocks);
  if (blocks.length === 0) return { statement, blocks, exits, ends, hangs };

  const blocksByRole = new Map<string, number[]>();
  const likeness = new Map<string, Outline[]>();
  for (const role of ownRoles(statement)) ensure(blocksByRole, role, () => []);
  blocks.forEach((block, index) => {
    for (const role of block.partsByRole.keys()) append(blocksByRole, role, index);
    append(likeness, likenessOf(block), block);
  });
  const loops = statement.kind === 'rec' && blocks[0]!.exits.has(statement.id);
  return { statement, blocks, exits, ends, hangs, blocksByRole, likeness, loops };
}

function summarise(statement: Statement, blocks: readonly Outline[]): Summary {
  if (statement.kind === 'checkpoint') return CHECKPOINT;
  if (statement.kind === 'continue') return { exits: new Map([[statement.target, true]]), ends: false, hangs: false };
  if (blocks.length === 0) return PLAIN;

  const exits = new Map<number, boolean>();
  for (const block of blocks) for (const [exit, marked] of block.exits) addExit(exits, exit, marked);
  const ends = blocks.some((block) => block.ends);
  const hangs = blocks.some((block) => block.hangs);
  if (statement.kind === 'par') return { exits, ends: blocks.every((block) => block.ends), hangs };
  if (statement.kind === 'scope' && statement.interrupts.length > 0) return { exits, ends: true, hangs: false };
  if (statement.kind === 'rec' && exits.delete(statement.id)) {
    if (exits.size === 0) return { exits: CHECKPOINT.exits, ends: false, hangs: true };
    for (const exit of exits.keys()) exits.set(exit, true);
  }
  return { exits, ends, hangs };
}

function addExit(exits: Map<number, boolean>, exit: number, marked: boolean): void {
  exits.set(exit, marked || exits.get(exit) === true);
}
