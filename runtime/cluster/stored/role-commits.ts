// The commits that bring the store up to date with the roles in this process.
import { StoreRefusal } from '../../durability/refusal.js';
import type { Outgoing } from '../session/cluster-runner.js';
import type { LogRecord } from '../wire/frames.js';
import { withWakes } from './changes.js';
import { emptyDraft, merged, type Draft } from './draft.js';
import type { DurableRunner } from './durable-runner.js';
import { parkRecord } from './parking.js';
import type { StoredReplica } from './stored-replica.js';
import { noteSurvival } from './suspects.js';

/** Commits what the roles have done, and then sends their messages and lets their effects start. */
export async function commitRoles(replica: StoredReplica): Promise<void> {
  const { log, peers, reader, speculation } = replica;
  // A role that seems to have nothing to do may have mail in the store.
  if (!reader.isStale) for (const runner of replica.runners.values()) noteSurvival(log, runner, peers.tuning.lease);
  // The announcements of a weak choice are committed together or not at all.
  const runners = [...replica.runners.values()].filter(
    ({ name, journal, announcements }) => journal.isBehind && !announcements && !log.lost.has(name),
  );
  const mode = speculation?.nextCommit(runners) ?? 'alone';
  if (mode === 'later' || (mode === 'alone' && runners.length === 0)) return;

  const draft = emptyDraft();
  const waiting = runners.map(({ journal }) => [journal.waiting, journal.waiting.length] as const);
  const addressees = log.released.size > 0 ? runners.flatMap(({ journal }) => journal.outbox.map(({ to }) => to)) : [];
  const send = ({ to, text, leftIn }: Outgoing): void => {
    if (leftIn !== log.term && !log.released.has(to)) peers.send(log.holders.get(to)!, text);
  };
  for (const { journal } of runners) journal.addTo(draft, log.length, send);
  try {
    const records = withWakes(log, draft.records, addressees);
    if (!(await commit(replica, { ...draft, records }, runners, mode === 'joint')) || log.ending) return;
  } catch (error) {
    if (!(error instanceof StoreRefusal) || error.blames === 'data' || log.opening!.child) throw error;
    for (const runner of runners) runner.halt();
    return replica.record(runners.map(({ name }) => parkRecord(name, 'store-refused', error)));
  }
  for (const [all, count] of waiting) for (const resume of all.splice(0, count)) resume();
}

/** After a failure: stores how far the effects are taken back. Says whether the store has it, and the records. */
export async function commitCompensations(replica: StoredReplica, records: readonly LogRecord[]): Promise<boolean> {
  const { log, peers } = replica;
  const runners = [...replica.runners.values()].filter(({ name }) => log.holderOf(name) === peers.self);
  const draft = emptyDraft(records.filter(({ type }) => type === 'compensated' || type === 'adopt'));
  for (const { journal } of runners) journal.addCompensations(draft);
  return draft.records.length + draft.rows.put.length + draft.rows.drop.length === 0 || commit(replica, draft, runners);
}

function commit(
  replica: StoredReplica,
  draft: Draft,
  runners: readonly DurableRunner[],
  isJoint = false,
): Promise<boolean> {
  const owns = runners.map(({ name }) => name);
  const onCommit = (): void => draft.onCommit.forEach((task) => task());
  if (isJoint) return replica.speculation!.commitJointly(draft, owns, onCommit);
  const { records, rows, inbox } = replica.speculation ? merged([draft]) : draft;
  return replica.append(records, { owns, rows, inbox }, onCommit);
}
