import { localProtocolsText } from '../compiler/project/local.js';
import { defineCommand, Status, type Command } from './command.js';
import { loadRoles } from './load.js';
import { roleOptions } from './options.js';

export const command: Command = defineCommand({
  options: roleOptions,

  run(args, terminal) {
    const projections = loadRoles(args.file, args, terminal);
    if (projections.length === 0) terminal.note(`${args.file} has no protocol that is not \`aux\``);
    else terminal.print(merged(projections.map(({ global, roles }) => localProtocolsText(global, roles))));
    return Status.fine;
  },
});

/** Joins files into one that parses again, in which each type and sig is declared once. */
function merged(files: readonly string[]): string {
  const declaration = /^(?:type|sig) .*\n/gm;
  const declarations = new Set(files.flatMap((text) => text.match(declaration) ?? []));
  const protocols = files.map((text) => text.replace(declaration, '').trimStart());
  return [[...declarations].join(''), ...protocols].join('\n').trimStart();
}
