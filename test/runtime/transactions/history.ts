// Checks a history for strict serializability. Every write appends the id of its transaction to a list, or inserts a row
// with that id, so what is left at the end gives the order of all versions. It knows nothing of the runtime.

export interface Recorded {
  readonly id: string;
  /** `unknown`: its caller was killed. */
  readonly status: 'committed' | 'failed' | 'unknown';
  /** On one clock. */
  readonly began: number;
  readonly ended: number;
  /** The lists that it was to append to, and the groups that it was to insert into. */
  readonly writes: readonly string[];
  /** What it found in lists and groups. */
  readonly reads: readonly (readonly [item: string, ids: readonly string[]])[];
}

export interface History {
  readonly transactions: readonly Recorded[];
  /** In order. */
  readonly lists: ReadonlyMap<string, readonly string[]>;
  /** In no order. */
  readonly groups: ReadonlyMap<string, readonly string[]>;
}

/** Gives what is wrong with it. */
export function anomaliesIn({ transactions, lists, groups }: History) {
  const finals = new Map([...lists, ...groups]);
  const anomalies: string[] = [];
  const edges = new Map(transactions.map(({ id }) => [id, new Map<string, string>()]));
  const before = (a: string, b: string, why: string) => a !== b && edges.get(a)?.set(b, why);

  for (const [item, ids] of finals) {
    if (new Set(ids).size < ids.length) anomalies.push(`${item} has a write twice: ${ids}`);
    for (const id of ids)
      if (!transactions.some((one) => one.id === id && one.writes.includes(item)))
        anomalies.push(`${item} has a stray write of ${id}`);
  }
  for (const [item, ids] of lists) ids.slice(1).forEach((id, at) => before(ids[at], id, `ww ${item}`));

  for (const { id, status, writes, reads, ended } of transactions) {
    const made = writes.filter((item) => finals.get(item)?.includes(id)).length;
    const allowed = { committed: [writes.length], failed: [0], unknown: [0, writes.length] }[status];
    if (!allowed.includes(made)) anomalies.push(`${id} is ${status}, and has made ${made} of ${writes.length} writes`);
    if (status !== 'committed') continue;
    for (const other of transactions) if (ended < other.began) before(id, other.id, 'time');
    for (const [item, seen] of reads) {
      const final = finals.get(item) ?? [];
      const isSound = seen.every((writer, at) => (lists.has(item) ? final[at] === writer : final.includes(writer)));
      if (!isSound) anomalies.push(`${id} has read [${seen}] in ${item}, which ends as [${final}]`);
      for (const writer of final) {
        if (seen.includes(writer)) before(writer, id, `wr ${item}`);
        else before(id, writer, `rw ${item}`);
      }
    }
  }
  const cycle = cycleIn(edges);
  return cycle ? [...anomalies, `a cycle: ${cycle}`] : anomalies;
}

function cycleIn(edges: Map<string, Map<string, string>>) {
  const cleared = new Set<string>();
  const search = (path: string[]): string[] | undefined => {
    const node = path.at(-1)!;
    if (path.indexOf(node) < path.length - 1) return path.slice(path.indexOf(node));
    if (cleared.has(node)) return undefined;
    for (const next of edges.get(node)?.keys() ?? []) {
      const cycle = search([...path, next]);
      if (cycle) return cycle;
    }
    return void cleared.add(node);
  };
  for (const start of edges.keys()) {
    const cycle = search([start]);
    if (cycle) return cycle.map((id, at) => (at === 0 ? id : `(${edges.get(cycle[at - 1])!.get(id)}) ${id}`)).join(' ');
  }
  return undefined;
}
