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
  readonly actor: string;
  /** Nothing if this process does not know the actor's type, and so has to wait for the answer. */
  readonly kind: Kind | undefined;
  /** `Type/key.method`. */
  readonly name: string;
  /** How many calls had begun when it ended. */
  endedAt: number;
}

/** The calls of one attempt. The order of two parallel calls in one actor would be left to chance, so they are refused. */
export class CallTree {
  readonly #nodes: CallNode[] = [
    { number: 0, caller: undefined, depth: 0, actor: '', name: '', kind: undefined, endedAt: Infinity },
  ];
  /** By actor, its latest method and the calls since. */
  readonly #latest = new Map<string, Record<Kind, CallNode[]>>();

  /** The innermost calls that have not ended. */
  get running(): string[] {
    const open = this.#nodes.slice(1).filter(({ endedAt }) => endedAt === Infinity);
    const callers = new Set(open.map(({ caller }) => caller));
    return open.filter((node) => !callers.has(node)).map(({ name }) => name);
  }

  /** The transaction's own code is the caller 0. */
  begin(callerNumber: number, { id: actor, signature }: Address, method: string): CallNode {
    const caller = this.#nodes[callerNumber]!;
    const name = `${actor}.${method}`;
    const kind = ROW_CALLS.has(method) ? 'rows' : signature && (signature.queries.has(method) ? 'query' : 'method');
    const node = {
      number: this.#nodes.length,
      caller,
      depth: caller.depth + 1,
      actor,
      name,
      kind,
      endedAt: Infinity,
    } as const;
    if (node.depth > LONGEST_CHAIN)
      throw new ActorError('deadlock', actor, `${name} is called through ${LONGEST_CHAIN} others in one transaction.`);
    if (kind) this.#admit(node, kind);
    this.#nodes.push(node);
    return node;
  }

  end(node: CallNode, isQuery: boolean): void {
    if (!node.kind) this.#admit(node, isQuery ? 'query' : 'method');
    node.endedAt = this.#nodes.length;
  }

  #admit(node: CallNode, kind: Kind): void {
    const latest = this.#latest.get(node.actor);
    for (const other of latest ? KINDS : []) {
      const rival = (other !== kind || kind === 'method') && latest![other].find((one) => !areOrdered(one, node));
      if (rival) throw meeting(node.actor, rival, node);
    }
    if (kind === 'method') return void this.#latest.set(node.actor, { method: [node], query: [], rows: [] });
    if (!latest) this.#latest.set(node.actor, { method: [], query: [], rows: [] });
    this.#latest.get(node.actor)![kind].push(node);
  }
}

/** One waits for the other, or their common caller has had one branch end before it began the other. */
function areOrdered(a: CallNode, b: CallNode): boolean {
  while (b.depth > a.depth) b = b.caller!;
  while (a.depth > b.depth) a = a.caller!;
  while (a.caller !== b.caller) [a, b] = [a.caller!, b.caller!];
  return a === b || a.endedAt <= b.number || b.endedAt <= a.number;
}

function meeting(actor: string, ...calls: CallNode[]): ActorError {
  const pathTo = ({ caller, name }: CallNode): string => (caller?.caller ? `${pathTo(caller)} → ${name}` : name);
  const message = `Two parallel calls of one transaction meet in ${actor}: ${calls.map(pathTo).join(', and ')}. Await one before you make the other.`;
  return new ActorError('parallel-calls', actor, message);
}
