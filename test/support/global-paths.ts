import type { Block, GlobalProtocol, Statement } from '../../compiler/resolve/global.js';

/** A place in the text. One with a `thread` is passed when that thread does `event`. */
interface Place {
  id: number;
  next: Place[];
  thread?: number;
  event?: string;
  /** At the head of a loop with no way out: the threads that it keeps, and where the others go on. */
  endless?: { threads: number[]; beyond: Place };
}

/** The lane of the thread in which a role acts. */
type LaneOf = (role: string) => number;

/**
 * The meaning of a global protocol, without projection. Threads are named by role and lane, such as `A 0`. Their
 * histories are allowed if one path through the text has each of them as a prefix of that thread's events.
 */
export function historyChecker(global: GlobalProtocol, threads: string[]): (histories: string[][]) => boolean {
  const start = placesOf(global, threads);
  return (histories) => {
    const seen = new Set<string>();
    const search = (place: Place, done: number[]): boolean => {
      const isOver = (thread: number) => done[thread] === histories[thread]!.length;
      if (done.every((_, thread) => isOver(thread))) return true;
      const { id, next, thread, event, endless } = place;
      if (thread !== undefined) {
        if (isOver(thread)) return search(next[0]!, done);
        return histories[thread]![done[thread]!] === event && search(next[0]!, done.with(thread, done[thread]! + 1));
      }
      const key = `${id} ${done.join()}`;
      if (seen.has(key)) return false;
      seen.add(key);
      const ahead = endless?.threads.every(isOver) ? [...next, endless.beyond] : next;
      return ahead.some((other) => search(other, done));
    };
    return search(
      start,
      histories.map(() => 0),
    );
  };
}

/** The blocks of a `par` or a `try` share no thread, so one path can go through them in a row. */
function placesOf(global: GlobalProtocol, threads: string[]): Place {
  let count = 0;
  const heads = new Map<number, Place>();
  const fork = (next: Place[]): Place => ({ id: count++, next });
  const step = (role: string, lane: number, event: string, next: Place): Place => {
    const thread = threads.indexOf(`${role} ${lane}`);
    // A region that nothing leads to is left out of the machine.
    return thread < 0 ? next : { id: count++, next: [next], thread, event };
  };
  const each = (roles: readonly string[], laneOf: LaneOf, event: string, next: Place) =>
    roles.reduce((after, role) => step(role, laneOf(role), event, after), next);

  const block = (statements: Block, laneOf: LaneOf, next: Place): Place =>
    statements.reduceRight((after, statement) => enter(statement, laneOf, after), next);

  function enter(statement: Statement, laneOf: LaneOf, next: Place): Place {
    const act = (role: string, event: string, after: Place) => step(role, laneOf(role), event, after);
    switch (statement.kind) {
      case 'message':
      case 'connect': {
        const { kind, from, to, label } = statement;
        const [send, receive] = kind === 'message' ? ['send', 'receive'] : ['connect', 'accept'];
        return act(from, `${send} ${to} ${label}`, act(to, `${receive} ${from} ${label}`, next));
      }
      case 'disconnect': {
        const [one, other] = statement.roles;
        return act(one, `disconnect ${other} `, act(other, `disconnect ${one} `, next));
      }
      case 'spawn':
        return act(statement.role, `spawn ${statement.as} ${statement.protocol}`, next);
      case 'checkpoint':
        return next;
      case 'continue':
        return heads.get(statement.target)!;
      case 'choice': {
        // An empty branch is ignored.
        const branches = statement.branches.filter((branch) => flatten(branch).some(doesSomething));
        return branches.length > 0 ? fork(branches.map((branch) => block(branch, laneOf, next))) : next;
      }
      case 'rec': {
        const head = fork([]);
        heads.set(statement.id, head);
        head.next.push(block(statement.body, laneOf, next));
        head.endless = endlessPart(head, next);
        return head;
      }
      default: {
        const lanes = lanesOf(statement);
        const actors = lanes.map(({ body }) => [...new Set(flatten(body).flatMap(rolesIn))]);
        const inSeveral = actors.flat().filter((role, index, all) => all.indexOf(role) < index);
        const members = statement.kind === 'par' ? [...new Set(inSeveral)] : statement.roles;
        return lanes.reduceRight(
          (after, { lane, body }) => {
            const inner = (role: string) => (members.includes(role) ? lane : laneOf(role));
            return block(body, inner, each(members, inner, 'end', after));
          },
          each(members, laneOf, 'leave', next),
        );
      }
    }
  }

  const roles = global.roles.map(({ name }) => name);
  const root = () => 0;
  return block(global.body, root, each(roles, root, 'end', fork([])));
}

/** Places are numbered from the end backwards, so those outside a loop have lower numbers than its head. */
function endlessPart(head: Place, beyond: Place): Place['endless'] {
  const inside = new Set([head]);
  for (const { id, next, endless } of inside) {
    if (id < head.id) return undefined;
    for (const place of endless ? [...next, endless.beyond] : next) inside.add(place);
  }
  return { threads: [...inside].flatMap(({ thread }) => thread ?? []), beyond };
}

function lanesOf(statement: Statement) {
  if (statement.kind === 'par') return statement.branches;
  if (statement.kind === 'try') return [statement, ...statement.handlers];
  return statement.kind === 'scope' ? [statement] : [];
}

function flatten(block: Block): Statement[] {
  return block.flatMap((statement) => {
    if (statement.kind === 'choice') return statement.branches.flatMap(flatten);
    if (statement.kind === 'rec') return flatten(statement.body);
    return [statement, ...lanesOf(statement).flatMap(({ body }) => flatten(body))];
  });
}

function rolesIn(statement: Statement): readonly string[] {
  if ('from' in statement) return [statement.from, statement.to];
  if ('roles' in statement) return statement.roles;
  return 'role' in statement ? [statement.role] : [];
}

const doesSomething = (statement: Statement) => statement.kind === 'continue' || rolesIn(statement).length > 0;
