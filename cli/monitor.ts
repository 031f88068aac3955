import { readTemplate } from '../compiler/sizes/index.js';
import { openGateway } from '../runtime/cluster/index.js';
import { parameterisedProtocol } from '../runtime/typed/index.js';
import { defineCommand, Status, type Command } from './command.js';
import { loadFile, noteUnusedParams, onlyProtocol, paramsIn, unknown } from './load.js';
import { fileOptions, runtimeParamOption } from './options.js';
import { parameteriseAll } from './runtime-params.js';
import { brokerFrom, storeFrom, storeOptions, usingServices } from './services.js';
import { loadValidators, requireSchemas, VALIDATORS_OPTION } from './user-modules.js';

const text = { type: 'string', requiresArg: true } as const;
const number = { type: 'number', requiresArg: true } as const;

export const command: Command = defineCommand({
  options: (yargs) =>
    storeOptions(runtimeParamOption(fileOptions(yargs)))
      .option('role', { ...text, demandOption: true, describe: 'The role, or the family, that the endpoint plays' })
      .option('endpoint', { ...text, describe: "Names the endpoint's exchange and queue (default: the role)" })
      .option('amqp', { ...text, describe: 'The URL of RabbitMQ (default: SCRIBBLE_AMQP_URL)' })
      .option('prefix', { ...text, describe: 'Starts the name of every exchange and queue (default: scribble)' })
      .option('timeout', { ...number, default: 60, describe: 'Seconds for which the endpoint may be silent' })
      .option('lease', { ...number, default: 5, describe: 'Seconds after which others give this process up' })
      .option('tolerance', { ...number, describe: 'Seconds by which an action may miss its window' })
      .option('validators', VALIDATORS_OPTION),

  async run(args, terminal) {
    const analysis = loadFile(args.file, args, terminal);
    noteUnusedParams(paramsIn(analysis, args), args, terminal);
    const loaded = onlyProtocol(args.file, analysis.protocols);
    const { compiled } = loaded;
    const template = parameteriseAll([analysis], [loaded], args).get(loaded)?.template;
    const protocol = template ? parameterisedProtocol(compiled, readTemplate(template)) : compiled;
    const role = args.role.normalize();
    const roles = compiled.roles.flatMap(({ name, family }) => [family?.name ?? name, name]);
    if (!roles.includes(role)) throw unknown(compiled.name, 'role', role, roles);
    const validators = args.validators === undefined ? undefined : await loadValidators(args.validators, compiled);
    requireSchemas(compiled, validators);

    const gateway = await usingServices(async () =>
      openGateway(protocol, role, {
        broker: await brokerFrom(args, terminal),
        store: await storeFrom(args, terminal),
        endpoint: args.endpoint,
        validators: validators && Object.fromEntries(validators),
        endpointTimeout: args.timeout * 1000,
        lease: args.lease * 1000,
        tolerance: args.tolerance === undefined ? undefined : args.tolerance * 1000,
        onIncident: ({ code, message }) => terminal.tell(`${code}: ${printable(message)}`),
      }),
    );
    gateway.observe((event) => {
      if (event.type === 'violation') terminal.tell(`${event.violation.code}: ${printable(event.violation.message)}`);
      if (event.type !== 'crash') return;
      const reason = event.error instanceof Error ? event.error.message : String(event.error);
      terminal.tell(`crash: ${printable(`${reason} (session ${event.session})`)}`);
    });
    terminal.note(`monitoring ${role} of ${compiled.name} (hash ${compiled.hash.slice(0, 12)})`);
    await stopRequested();
    await gateway.close();
    return Status.fine;
  },
});

const LONGEST_MESSAGE = 1000;

/** The endpoint chooses some of these words, and must not be able to forge a line of the log. */
const printable = (message: string): string =>
  JSON.stringify(message.slice(0, LONGEST_MESSAGE)).slice(1, -1).replaceAll('\\"', '"');

function stopRequested(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      process.off('SIGINT', stop).off('SIGTERM', stop);
      resolve();
    };
    process.on('SIGINT', stop).on('SIGTERM', stop);
  });
}
