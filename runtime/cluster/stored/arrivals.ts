// How a role comes from the store into this process.
import { recoverWithActors } from './cascades.js';
import type { DurableRunner } from './durable-runner.js';
import { isReplayable, loadInto, rewind, storedSession, type StoredReplica } from './stored-replica.js';
import { mailFor, messagesIn } from './unit.js';

/** Goes on with a role that was released, which concerns no other role. Says no if its history does not allow a replay. */
export async function claim(replica: StoredReplica, role: string, version: string | undefined): Promise<boolean> {
  const { log, peers, reader } = replica;
  const stored = await reader.readForClaim();
  if (!stored) return true;
  const runner = replica.runnerFor(role);
  loadInto(runner, log, stored.rows, messagesIn(stored.inbox).get(role) ?? []);
  if (!isReplayable(runner)) return false;
  rewind(runner);

  const records = [{ type: 'claim', ...peers.moveOf(role, version) } as const];
  const seen = log.length;
  const mail = new Map([...stored.inbox].filter(([id]) => id.startsWith(mailFor(role))));
  const install = (): void => resume(replica, runner);
  const time = runner.now();
  // Mail that has come since the read was sent to nobody, and has to be read in turn.
  if (await replica.append(records, { ifCurrent: [[mailFor(role), mail.size]] }, install)) {
    reader.intake.takeInStored(mail);
    runner.gotMail(time);
  } else if (log.length === seen && (await replica.append(records, {}, install))) replica.refresh();
  else return true;
  if (!log.crashed.has(role)) runner.start();
  return true;
}

/**
 * Plans the rollback for a role that has crashed here, or that this process has taken over. Nobody commits meanwhile, so
 * what is loaded is the state that the rollback will meet.
 */
export async function recoverCrashed(replica: StoredReplica): Promise<void> {
  const { log, peers, session } = replica;
  const role = [...log.crashed].find((name) => log.holderOf(name) === peers.self);
  if (role === undefined) return;
  if (session.timelines) return recoverWithActors(replica, role);
  const stored = await storedSession(replica);
  // A role that has gone on meanwhile may have asked an actor.
  if (!stored || session.timelines) return replica.wake();
  const records = replica.recordsOf(session.supervisor.decide(role, stored.runners), role);
  if (!replica.runners.has(role)) {
    const runner = stored.runners.get(role)!;
    runner.halt();
    resume(replica, runner);
    replica.refresh();
  }
  await replica.gate.pass(() => replica.append(records));
}

function resume(replica: StoredReplica, runner: DurableRunner): void {
  runner.resumes = replica.log.excused.has(runner.name) ? 'excused' : 'strictly';
  runner.loadedTo = runner.history!.end;
  replica.admit(runner);
}
