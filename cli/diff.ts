import { diffProtocols, type RoleChange } from '../compiler/diff/index.js';
import { abridged } from '../compiler/verify/words.js';
import { defineCommand, Status, type Command } from './command.js';
import { noteUnusedParams, unknown } from './load.js';
import { protocolOptions } from './options.js';
import { counted, type Terminal } from './terminal.js';
import { delegatedBy, loadVersion, protocolsOf } from './versions.js';

const version = (describe: string) => ({ type: 'string', demandOption: true, describe }) as const;

export const command: Command = defineCommand({
  options: (yargs) =>
    protocolOptions(yargs)
      .positional('old', version('The earlier version: a protocol file, a compiled protocol, or a folder of either'))
      .positional('new', version('The later version, in any of those forms'))
      .option('role', { type: 'string', requiresArg: true, describe: 'Only this role, or this family' })
      .option('json', { type: 'boolean', describe: 'Print the result as JSON' }),

  run(args, terminal) {
    const [before, after] = [loadVersion(args.old, args, terminal), loadVersion(args.new, args, terminal)];
    noteUnusedParams([...before.params, ...after.params], args, terminal);
    // One compiled protocol stands for less than the file that it came from.
    const only = args.protocol ?? before.only ?? after.only;
    const [old, current] = [protocolsOf(before, only), protocolsOf(after, only)];
    if (old.length + current.length === 0) {
      const known = [...before.protocols, ...after.protocols].map(({ name }) => name);
      throw unknown(args.new, 'protocol', only!, known);
    }
    for (const name of new Set(old.flatMap(delegatedBy))) {
      if (old.every((protocol) => protocol.name !== name))
        terminal.note(`roles of ${name} are delegated, but ${args.old} does not have that protocol; compare it too`);
    }

    const all = diffProtocols(old, current);
    const wanted = args.role?.normalize();
    const changes = all.filter(({ role }) => wanted === undefined || [role, role.split('[')[0]].includes(wanted));
    if (wanted !== undefined && changes.length === 0) {
      const known = all.map(({ role }) => role);
      throw unknown(args.new, 'role', wanted, known);
    }

    const ok = changes.every(({ verdict }) => verdict !== 'breaks');
    if (args.json) terminal.printJson({ ok, roles: changes });
    else terminal.print(reportOf(changes, terminal));
    return ok ? Status.fine : Status.invalid;
  },
});

const VERDICTS = {
  unchanged: ['green', 'unchanged'],
  compatible: ['green', 'changed, and its old code can still play it'],
  added: ['cyan', 'new'],
  removed: ['cyan', 'gone, while others of its family remain'],
  breaks: ['red', 'breaks'],
} as const;

function reportOf(changes: readonly RoleChange[], terminal: Terminal): string {
  const lines = changes.flatMap((change) => {
    const [colour, text] = VERDICTS[change.verdict];
    const head = `${change.protocol}, ${change.role}: ${terminal.paint('stdout', colour, text)}`;
    if (change.verdict !== 'breaks') return head;
    const steps = abridged(change.run).map((step) => `    ${step}`);
    return [head, ...(steps.length > 0 ? ['  After this:', ...steps] : []), `  ${change.reason}`];
  });
  const broken = changes.filter(({ verdict }) => verdict === 'breaks').length;
  return [...lines, '', broken > 0 ? `The change breaks ${counted(broken, 'role')}.` : 'No role breaks.'].join('\n');
}
