// A row knows the one that it follows, and that one lists its followers. The follower has the last word. When it lets go,
// it only tells its leader, so that needs no transaction.
import { isThenable } from '../../../monitor/realms.js';
import { ActorError, UsageError } from '../../core/errors.js';
import { fingerprintOf } from '../../core/fingerprint.js';
import { addressWithId, isUnnamed } from '../../core/reference.js';
import { decode, encode } from '../../core/values.js';
import { Outgoing } from '../intents.js';
import { isSameData } from '../plain.js';
import type { Leader, RowAddress, RowRecord } from './committed.js';
import { followerKey, followersPrefix, startingWith } from './keys.js';
import type { Records, TableHost } from './records.js';
import { checkedRow } from './row-check.js';

/** An entry in a leader's list. */
interface Follower extends RowAddress {
  readonly tie: string;
}

/** The tables of the actor that is called. */
interface Catalogue {
  readonly definitions: ReadonlyMap<string, unknown>;
  readonly host: TableHost;
  recordsOf(table: string): Records;
}

type CallRows = NonNullable<TableHost['callRows']>;
type RowCall = (tables: Catalogue, ...args: never[]) => Promise<unknown>;

/** The names by which the rows of one actor call those of another. No method of a user is like them. */
const [ENLIST, DELIST, LEADER, LEAD] = ['rows:enlist', 'rows:delist', 'rows:leader', 'rows:lead'];

/** What answers those calls. */
export const ROW_CALLS: ReadonlyMap<string, RowCall> = new Map<string, RowCall>([
  [ENLIST, enlist],
  [DELIST, delist],
  [LEADER, async (tables, { table, key }: RowAddress) => (await tables.recordsOf(table).read(key, 'reads'))?.leader],
  [LEAD, lead],
]);

const addressOf = ({ host, name }: Records, key: string): RowAddress => ({ actor: host.address.id, table: name, key });
const nameOf = ({ actor, table, key }: RowAddress): string => `${actor} ${table}[${JSON.stringify(key)}]`;
const isSameRow = (a: RowAddress, b: RowAddress): boolean =>
  a.actor === b.actor && a.table === b.table && a.key === b.key;

/** Puts or deletes a row, and then does the same to its followers. */
export async function replace(records: Records, key: string, before?: RowRecord, after?: RowRecord): Promise<void> {
  await records.write(key, before, after);
  const left = before?.leader?.tie === after?.leader?.tie ? undefined : before?.leader;
  if (left)
    records.host.intend().tells.push(new Outgoing(addressWithId(left.actor), DELIST, [left, addressOf(records, key)]));
  if (before?.isFollowed && !(after && isSameData(before.row, after.row))) await propagate(records, key, after);
}

async function propagate(records: Records, key: string, after: RowRecord | undefined): Promise<void> {
  const { host } = records;
  const leader = addressOf(records, key);
  const call = callerOf(host, `${nameOf(leader)} has followers, so it can be changed`);
  // The lock on the row covers its list.
  const listed = await host.rows.scan(startingWith(followersPrefix(records.name, key)), Infinity);
  const byActor = new Map<string, [entry: string, follower: RowAddress][]>();
  for (const [entry, text] of listed) {
    const follower = decode<RowAddress>(text);
    if (!byActor.get(follower.actor)?.push([entry, follower])) byActor.set(follower.actor, [[entry, follower]]);
  }
  let left = listed.length;
  await Promise.all(
    [...byActor].map(async ([actor, group]) => {
      const followers = group.map(([, follower]) => follower);
      const stillFollow = (await call(actor, LEAD, [leader, after?.row, followers])) as boolean[];
      for (const [entry, follower] of group.filter((_, index) => !stillFollow[index])) {
        host.rows.set(entry, undefined, () => encode(follower));
        left--;
      }
    }),
  );
  if (after && left === 0) await records.write(key, after, withoutFollowers(after));
}

/** At the followers of a row that has changed, or is gone. Says of each whether it goes on following. */
async function lead(tables: Catalogue, leader: RowAddress, row: unknown, followers: RowAddress[]): Promise<boolean[]> {
  const stillFollow: boolean[] = [];
  for (const follower of followers) {
    if (!tables.definitions.has(follower.table))
      throw new UsageError(
        `${nameOf(leader)} cannot be changed, as ${nameOf(follower)} follows it, and that table is not defined. Keep a table until its rows have unfollowed.`,
      );
    tables.recordsOf(follower.table).prefetch(follower.key);
  }
  for (const { table, key } of followers) {
    const records = tables.recordsOf(table);
    const own = await records.read(key, 'writes');
    const link = own?.leader && isSameRow(own.leader, leader) ? own.leader : undefined;
    stillFollow.push(link !== undefined && row !== undefined);
    // Its leader is gone, and need not be told.
    if (link && row === undefined)
      await replace(records, key, unfollowed(own!), link.deletes ? undefined : unfollowed(own!));
    else if (link?.updates) await replace(records, key, own, { ...own, row: updated(records, key, row, own) });
  }
  return stillFollow;
}

function updated(records: Records, key: string, leading: unknown, own: RowRecord | undefined): unknown {
  const { definition } = records;
  if (!definition.onUpdate) return checkedRow(records, key, leading);
  // It is given copies, as it may change them.
  const [theirs, ours] = decode<[never, unknown]>(encode([leading, own?.row]));
  const row = definition.onUpdate(theirs, ours);
  if (row === undefined || isThenable(row))
    throw new UsageError(`The onUpdate of the table ${records.name} must return the row, and cannot be async.`);
  return checkedRow(records, key, row);
}

export const unfollowed = ({ row, isFollowed }: RowRecord): RowRecord => ({ row, ...(isFollowed && { isFollowed }) });

export async function follow(records: Records, key: string, leader: Leader): Promise<void> {
  const follower = addressOf(records, key);
  const call = callerOf(records.host, `${nameOf(follower)} can begin to follow a row`);
  if (isUnnamed(follower.actor) || isUnnamed(leader.actor))
    throw new UsageError(
      `${nameOf(follower)} cannot follow ${nameOf(leader)}, as only the rows of named actors can follow or lead. Keep a reference to the actor in the row instead.`,
    );
  await refuseCycle(call, follower, leader);
  const leading = await call(leader.actor, ENLIST, [leader, { ...follower, tie: leader.tie }]);
  const own = await records.read(key, 'writes');
  if (!own && !leader.updates) throw missing(follower, 'follow only the deletion of another');
  const row = leader.updates ? updated(records, key, leading, own) : own!.row;
  await replace(records, key, own, { ...own, row, leader });
}

async function refuseCycle(call: CallRows, follower: RowAddress, leader: RowAddress): Promise<void> {
  const path = [follower];
  let next: RowAddress | undefined = leader;
  while (next && !isSameRow(next, follower)) {
    path.push(next);
    next = (await call(next.actor, LEADER, [next])) as Leader | undefined;
  }
  if (!next) return;
  const message = `Rows cannot follow each other in a cycle, as these would: ${[...path, next].map(nameOf).join(' → ')}. Unfollow one of them first.`;
  throw new ActorError('follower-cycle', follower.actor, message);
}

/** At the leader. Gives its row. */
async function enlist(tables: Catalogue, leader: RowAddress, follower: Follower): Promise<unknown> {
  const { table, key } = leader;
  const records = tables.recordsOf(table);
  const own = await records.read(key, 'writes');
  if (!own) throw missing(leader, 'be followed');
  records.host.rows.set(entryOf(leader, follower), encode(follower), () => undefined);
  if (!own.isFollowed) await records.write(key, own, { ...own, isFollowed: true });
  return own.row;
}

/** At the leader, after a follower has let go. */
async function delist(tables: Catalogue, leader: Leader, follower: RowAddress): Promise<void> {
  if (!tables.definitions.has(leader.table)) return;
  const { rows } = tables.host;
  const [records, entry] = [tables.recordsOf(leader.table), entryOf(leader, follower)];
  const [listed, own] = await Promise.all([rows.get(entry), records.read(leader.key, 'writes')]);
  if (listed === undefined || decode<Follower>(listed).tie !== leader.tie) return;
  rows.set(entry, undefined, () => listed);
  const others = await rows.scan(startingWith(followersPrefix(leader.table, leader.key)), 1);
  await records.write(leader.key, own, others.length > 0 ? own : withoutFollowers(own!));
}

const withoutFollowers = ({ row, leader }: RowRecord): RowRecord => ({ row, ...(leader && { leader }) });

const entryOf = (leader: RowAddress, { actor, table, key }: RowAddress): string =>
  followerKey(leader.table, leader.key, fingerprintOf([actor, table, key]));

function callerOf(host: TableHost, deed: string): CallRows {
  if (host.callRows) return host.callRows.bind(host);
  throw new ActorError(
    'needs-transaction',
    host.address.id,
    `${deed} only in a transaction. Make the call in system.transaction.`,
  );
}

const missing = (row: RowAddress, deed: string): ActorError =>
  new ActorError('missing-row', row.actor, `${nameOf(row)} does not exist, and so cannot ${deed}. Put it first.`);
