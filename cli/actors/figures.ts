import { actorFigures, type ActorFigures } from '../../runtime/cluster/index.js';
import { defineCommand, Status, type Command } from '../command.js';
import { printableJson } from '../printable.js';
import { storeOptions } from '../services.js';
import { indented, table } from '../stored/layout.js';
import { withStore } from '../stored/store.js';
import { counted } from '../terminal.js';

export const figures: Command = defineCommand({
  options: (yargs) => storeOptions(yargs).option('json', { type: 'boolean', describe: 'Print JSON' }),

  async run(args, terminal) {
    const found = await withStore(args, terminal, actorFigures);
    if (args.json) terminal.print(printableJson(found));
    else if (found.types.length > 0) terminal.print(figuresText(found));
    else terminal.tell('The store has no actors.');
    return Status.fine;
  },
});

function figuresText({ types, suspects }: ActorFigures): string {
  const heads = table(
    types.map(({ type, named, unnamed, collecting }) => [
      type,
      `${named} named`,
      `${unnamed} unnamed`,
      `${collecting} being collected`,
    ]),
  );
  const hosts = types.map(({ processes }) =>
    table(
      Object.entries(processes)
        .sort()
        .map(([name, count]) => [name, `${count} in memory`]),
    ),
  );
  const waiting = suspects > 0 ? ['', `The collector has yet to trace ${counted(suspects, 'actor')}.`] : [];
  return [...heads.flatMap((head, at) => [head, ...indented(hosts[at]!)]), ...waiting].join('\n');
}
