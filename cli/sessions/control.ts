import { cancelSession, findSession, resumeSession } from '../../runtime/cluster/index.js';
import type { ListedSession, Store } from '../../runtime/cluster/index.js';
import { defineCommand, Status, UserError, type Command } from '../command.js';
import { named, withStore } from '../stored/store.js';
import { idIn, noSuchSession, sessionOptions } from './id.js';

const STATES: Readonly<Record<ListedSession['status'], string>> = {
  running: 'is running, and is not parked',
  parked: 'has only just been parked',
  undoing: 'has already ended, and is taking its effects back',
  completed: 'has already completed',
  failed: 'has already failed',
  cancelled: 'has already been cancelled',
};

export const cancel: Command = defineCommand({
  options: (yargs) =>
    sessionOptions(yargs).option('reason', {
      type: 'string',
      requiresArg: true,
      describe: "Becomes part of the session's error",
    }),

  async run(args, terminal) {
    const id = idIn(args);
    await withStore(args, terminal, async (store) => {
      if (!(await cancelSession(store, id, args.reason))) throw await refusal(store, id);
    });
    terminal.tell(`Cancelled ${named(id)}. The cluster's processes stop its roles, and run any \`undo\` that is due.`);
    return Status.fine;
  },
});

export const resume: Command = defineCommand({
  options: (yargs) =>
    sessionOptions(yargs)
      .option('roll-back', {
        type: 'boolean',
        describe: 'If the code still does not fit the history, undo the session from where they differ',
      })
      .option('to-version', {
        type: 'string',
        requiresArg: true,
        describe: 'Move the parked role to this version of its code',
      }),

  async run(args, terminal) {
    const id = idIn(args);
    await withStore(args, terminal, async (store) => {
      if (!(await resumeSession(store, id, { rollBack: args.rollBack, version: args.toVersion })))
        throw await refusal(store, id);
    });
    terminal.tell(`Resumed ${named(id)}. If the cause is still there, it will be parked again.`);
    return Status.fine;
  },
});

async function refusal(store: Store, id: string): Promise<UserError> {
  const session = await findSession(store, id);
  if (!session) return noSuchSession(id);
  const message = `the session ${named(id)} ${STATES[session.status]}`;
  return new UserError(message, 'nothing was changed; `scribble-ts sessions show` says more', Status.invalid);
}
