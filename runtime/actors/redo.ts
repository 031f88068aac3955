// A call that throws changes nothing, and the calls that it had made stand. One that came back to the same actor has
// worked on state that is now gone, so its change is made again on the state that is left.
import { messageOf } from '../core/errors.js';
import { Attempt } from './attempt.js';
import { Call, CallRecord, type Reentry } from './call.js';
import { isSameData } from './plain.js';
import type { Stage } from './stage.js';

type Change = Omit<Reentry, 'at'>;

/** Gives the changes of the re-entrant calls as they are without that of the call itself. */
export async function withoutOwnChange(stage: Stage, { base, record }: Call): Promise<Change[]> {
  const changes: Change[] = [];
  let before = base;
  for (const reentry of record!.events) {
    if (reentry.kind !== 'reentry') continue;
    const after = await stateAfter(stage, reentry, before);
    changes.push({ ...reentry, before, after });
    before = after;
  }
  return changes;
}

/** One that cannot be made on this state changes nothing, like any call that throws. */
async function stateAfter(stage: Stage, reentry: Reentry, state: unknown): Promise<unknown> {
  try {
    return isSameData(reentry.before, state) ? reentry.after : await redo(stage, reentry, state);
  } catch (error) {
    const { id } = stage.address;
    const message = `The change of ${id}.${reentry.request.method} is lost. It re-entered a call that then threw, and cannot be made without the change of that call: ${messageOf(error)}`;
    stage.context.backend.report('call-failed', message, id);
    return state;
  }
}

/** Its steps give their recorded outcomes, and its answer and tells have left already. */
function redo(outer: Stage, { request, entries }: Reentry, state: unknown): Promise<unknown> {
  const { context, address, definition } = outer;
  const call = new Call(request, 0);
  call.base = state;
  call.record = CallRecord.of(entries);
  return new Promise((resolve, reject) => {
    const stage: Stage = {
      ...{ context, address, definition, top: call },
      ...{ record() {}, saveDraft() {}, wake() {}, restart() {}, crashes: () => false },
      adopt: (child) => outer.adopt(child),
      redo: (inner, state) => stateAfter(stage, inner, state),
      complete: (_, { outcome, state }) => ('error' in outcome ? reject(outcome.error) : resolve(state)),
      differs: (_, error) => (attempt.abandon(), reject(error)),
    };
    const attempt = (call.run = new Attempt(stage, call));
    attempt.start(definition.codeOf(request.method, context.checks)!);
  });
}
