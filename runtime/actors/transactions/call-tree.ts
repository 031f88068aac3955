import { ActorError } from '../../core/errors.js';
import type { Address } from '../../core/reference.js';
import { LONGEST_CHAIN } from '../refusals.js';
import { ROW_CALLS } from '../tables/followers.js';

/** Queries may meet in an actor, and so may the calls that keep followers up. */
const KINDS = ['method', 'query', 'rows'] as const;
type Kind = (typeof KINDS)[number];

export interface CallNode {
  readonly number: number;
  readonly caller: CallNode | undefined;
  readonly depth: number;
  /** `Type/key.method`. */
  readonly name: string;
  /** How many calls had begun when it ended. */
  endedAt: number;
}

/** The calls of one attempt. The order of two parallel calls in one actor would be left to chance, so they are refused. */
export class CallTree {
  readonly #nodes: CallNode[] = [{ number: 0, caller: undefined, depth: 0, name: '', endedAt: Infinity }];
  /** By actor, its latest method and the calls since. */
  readonly #latest = new Map<string, Record<Kind, CallNode[]>>();

  /** The innermost calls that have not ended. */
  get running(): string[] {
    const open = this.#nodes.slice(1).filter(({ endedAt }) => endedAt === Infinity);
    const callers = new Set(open.map(({ caller }) => caller));
    return open.filter((node) => !callers.has(node)).map(({ name }) => name);
  }

  /** The transaction's own code is the caller 0. */
  begin(callerNumber: number, { id, signature }: Address, method: string): CallNode {
    const caller = this.#nodes[callerNumber]!;
    const name = `${id}.${method}`;
    const node = { number: this.#nodes.length, caller, depth: caller.depth + 1, name, endedAt: Infinity };
    if (node.depth > LONGEST_CHAIN)
      throw new ActorError('deadlock', id, `${name} is called through ${LONGEST_CHAIN} others in one transaction.`);
    const kind = signature?.queries.has(method) ? 'query' : ROW_CALLS.has(method) ? 'rows' : 'method';
    const latest = this.#latest.get(id);
    for (const other of latest ? KINDS : []) {
      const rival = (other !== kind || kind === 'method') && latest![other].find((earlier) => !precedes(earlier, node));
      if (rival) throw meeting(id, rival, node);
    }
    if (latest && kind !== 'method') latest[kind].push(node);
    else this.#latest.set(id, { method: [], query: [], rows: [], [kind]: [node] });
    this.#nodes.push(node);
    return node;
  }

  end(node: CallNode): void {
    node.endedAt = this.#nodes.length;
  }
}

/** It waits for the later one, or their common caller has had its branch end before it began the other. */
function precedes(earlier: CallNode, later: CallNode): boolean {
  while (later.depth > earlier.depth) later = later.caller!;
  if (later === earlier) return true;
  while (earlier.depth > later.depth) earlier = earlier.caller!;
  while (earlier.caller !== later.caller) [earlier, later] = [earlier.caller!, later.caller!];
  return earlier.endedAt <= later.number || later.endedAt <= earlier.number;
}

function meeting(actor: string, ...calls: CallNode[]): ActorError {
  const pathTo = ({ caller, name }: CallNode): string => (caller?.caller ? `${pathTo(caller)} → ${name}` : name);
  const message = `Two parallel calls of one transaction meet in ${actor}: ${calls.map(pathTo).join(', and ')}. Await one before you make the other.`;
  return new ActorError('parallel-calls', actor, message);
}
