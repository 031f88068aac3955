import { findActor, resumeActor } from '../../runtime/cluster/index.js';
import { defineCommand, Status, UserError, type Command } from '../command.js';
import { named, withStore } from '../stored/store.js';
import { actorIn, actorOptions, noSuchActor } from './id.js';

export const resume: Command = defineCommand({
  options: (yargs) =>
    actorOptions(yargs)
      .option('force', {
        type: 'boolean',
        conflicts: 'drop',
        describe: 'Let a call go on although it does not repeat what it did before',
      })
      .option('drop', { type: 'boolean', describe: 'Give the parked calls up. Their callers get an error' }),

  async run(args, terminal) {
    const { force, drop } = args;
    const { id, type, key } = actorIn(args);
    await withStore(args, terminal, async (store) => {
      if (await resumeActor(store, type, key, { force, drop })) return;
      const actor = await findActor(store, type, key);
      if (!actor) throw noSuchActor(id);
      const state = actor.status === 'parked' ? 'has only just been parked' : 'has no parked call';
      const help = 'nothing was changed; `scribble-ts actors show` says more';
      throw new UserError(`the actor ${named(id)} ${state}`, help, Status.invalid);
    });
    terminal.tell(
      drop
        ? `Resumed ${named(id)}. A process that hosts its type drops the parked calls, and their callers get an error.`
        : `Resumed ${named(id)}. If the cause is still there, its calls will be parked again.`,
    );
    return Status.fine;
  },
});
