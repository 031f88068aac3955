// The user's own checks, which a command loads only from a module that an option names.
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Predicate } from '../monitor/assertions.js';
import type { Checks, Validator } from '../monitor/checks.js';
import type { CompiledProtocol, PayloadType } from '../monitor/format/protocol.js';
import { isStandardSchema, type StandardSchema } from '../monitor/standard-schema.js';
import { UserError } from './command.js';

export const VALIDATORS_OPTION = {
  type: 'string',
  requiresArg: true,
  describe: 'A JavaScript module that exports Standard Schemas or functions for payload types',
} as const;

/** The module's named exports, and the members of its default export. */
async function exportsOf(path: string): Promise<Record<string, unknown>> {
  try {
    const module = (await import(pathToFileURL(resolve(path)).href)) as { readonly default?: object };
    return { ...(isStandardSchema(module.default) ? {} : module.default), ...module };
  } catch (error) {
    const reason = error instanceof Error ? error.message.replace(/ imported from .*/s, '') : String(error);
    throw new UserError(`cannot load ${path}: ${reason}`, 'give a JavaScript module that Node can import');
  }
}

export async function loadPredicates(path: string): Promise<Map<string, Predicate>> {
  const members = Object.entries(await exportsOf(path));
  return new Map(members.filter((member): member is [string, Predicate] => typeof member[1] === 'function'));
}

const typesIn = (protocol: CompiledProtocol): PayloadType[] =>
  [protocol, ...protocol.subprotocols].flatMap(({ types }) => types);

/** A Standard Schema is found by the export that its type names, and any validator by the name of its type. */
export async function loadValidators(
  path: string,
  protocol: CompiledProtocol,
): Promise<Map<string, Validator | StandardSchema>> {
  const exported = await exportsOf(path);
  const find = (names: readonly string[]): unknown =>
    names.reduce<unknown>((owner, name) => (Object(owner) as Record<string, unknown>)[name], exported);
  const validators = new Map<string, Validator | StandardSchema>();
  for (const type of typesIn(protocol)) {
    const declared = type.kind === 'standard-schema' && find(type.export.split('.'));
    const found = isStandardSchema(declared) ? declared : Object.hasOwn(exported, type.name) && exported[type.name];
    if (isStandardSchema(found) || typeof found === 'function') validators.set(type.name, found as Validator);
  }
  if (validators.size > 0) return validators;
  const names = new Set(typesIn(protocol).map(({ name }) => name));
  throw new UserError(
    `${path} exports no validator for a type of ${protocol.name}`,
    names.size > 0 ? `its types are ${[...names].join(', ')}` : 'it has no payload types',
  );
}

/** A monitor that stands guard must not pass what it cannot check. */
export function requireSchemas(protocol: CompiledProtocol, validators: Checks['validators']): void {
  for (const type of typesIn(protocol)) {
    if (type.kind !== 'standard-schema' || validators?.has(type.name)) continue;
    throw new UserError(
      `the type ${type.name} needs the Standard Schema ${type.export} from ${type.module}`,
      'give a JavaScript module that exports it with --validators',
    );
  }
}
