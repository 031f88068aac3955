// A call that throws changes nothing, and the calls that it had made stand. One that came back to the same actor has
// worked on state that is now gone, so its change is made again on the state that is left.
import { messageOf } from '../core/errors.js';
import { Attempt, type Stage } from './attempt.js';
import { Call, CallRecord, type Reentry } from './call.js';
import { isSameData } from './plain.js';

type Change = Omit<Reentry, 'at'>;

/** Gives the changes of the re-entrant calls as they are without that of the call itself. */
export async function withoutOwnChange(stage: Stage, { base, record, request }: Call): Promise<Change[]> {
  const changes: Change[] = [];
  let state = base;
  for (const reentry of record!.events) {
    if (reentry.kind !== 'reentry') continue;
    try {
      const after = isSameData(reentry.before, state) ? reentry.after : await redo(stage, reentry, state);
      changes.push({ ...reentry, before: state, after });
      state = after;
    } catch (error) {
      const { id } = stage.address;
      const message = `${id}.${request.method} has thrown, and the change of ${reentry.request.method}, which re-entered it, cannot be made without its own: ${messageOf(error)}`;
      stage.context.backend.report('call-failed', message, id);
    }
  }
  return changes;
}

/** Its steps give their recorded outcomes, and its answer and tells have left already. */
function redo(
  { context, address, definition }: Stage,
  { request, entries }: Reentry,
  state: unknown,
): Promise<unknown> {
  const call = new Call(request, 0);
  call.base = state;
  call.record = CallRecord.of(entries);
  return new Promise((resolve, reject) => {
    const stage: Stage = {
      ...{ context, address, definition, top: call, isRedo: true },
      ...{ record() {}, saveDraft() {}, wake() {}, crashes: () => false },
      complete: (_, { outcome, state }) => ('error' in outcome ? reject(outcome.error) : resolve(state)),
      differs: (_, error) => (attempt.abandon(), reject(error)),
    };
    const attempt = (call.run = new Attempt(stage, call));
    attempt.start(definition.codeOf(request.method, context.checks)!);
  });
}
