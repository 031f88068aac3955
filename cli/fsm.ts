import { machineJson } from '../compiler/emit/machine-json.js';
import type { RoleMachine } from '../compiler/emit/pictures/figure.js';
import { defineCommand, Status, UserError, type Command } from './command.js';
import { writeAtomically } from './files.js';
import { loadRoles } from './load.js';
import { roleOptions } from './options.js';

const FORMATS = {
  json: (machines) => `${JSON.stringify({ machines: machines.map(machineJson) }, undefined, 2)}\n`,
  dot: async (machines) => (await import('../compiler/emit/pictures/dot.js')).machinesDot(machines),
  mermaid: async (machines) => (await import('../compiler/emit/pictures/mermaid.js')).machinesMermaid(machines),
  svg: async (machines) => {
    const { machinesSvg, TooLargeToDraw } = await import('../compiler/emit/pictures/svg.js');
    try {
      return machinesSvg(machines);
    } catch (error) {
      throw error instanceof TooLargeToDraw
        ? new UserError(error.message, 'use --format dot, or a smaller --param')
        : error;
    }
  },
  xstate: async (machines) => {
    const { xstateConfig } = await import('../compiler/emit/xstate.js');
    return `${JSON.stringify({ machines: machines.map(({ protocol, role }) => xstateConfig(protocol, role)) }, undefined, 2)}\n`;
  },
} satisfies Record<string, (machines: readonly RoleMachine[]) => string | Promise<string>>;

export const command: Command = defineCommand({
  options: (yargs) =>
    roleOptions(yargs)
      .option('format', {
        choices: Object.keys(FORMATS) as (keyof typeof FORMATS)[],
        default: 'json' as const,
        requiresArg: true,
        describe: 'What to print',
      })
      .option('out', { alias: 'o', type: 'string', requiresArg: true, describe: 'Write to this file' }),

  async run(args, terminal) {
    const machines = loadRoles(args.file, args, terminal).flatMap(({ compiled, roles }) =>
      roles.map((role) => ({ protocol: compiled.name, role })),
    );
    const text = await FORMATS[args.format](machines);
    if (args.out === undefined) terminal.print(text);
    else writeAtomically(args.out, text);
    return Status.fine;
  },
});
