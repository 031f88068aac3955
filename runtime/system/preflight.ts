// What is checked of a protocol and its options before a session starts.
import { predicatesOf } from '../../monitor/assertions.js';
import { lacksValidator } from '../../monitor/checks.js';
import { FORMAT_VERSION, type CompiledProtocol, type Protocol } from '../../monitor/format/protocol.js';
import { isObject } from '../../monitor/json-schema/schema.js';
import { transitionsOf } from '../../monitor/link.js';
import { kindOf } from '../../monitor/show.js';
import { importOf, isImported, isStandardSchema } from '../../monitor/standard-schema.js';
import { UsageError } from '../core/errors.js';
import type { Options, Settings } from '../core/options.js';
import type { SessionOptions } from '../sessions/session.js';

export function checkProtocol(protocol: CompiledProtocol): void {
  const format = (protocol as Partial<CompiledProtocol> | undefined)?.format as unknown;
  if (format === FORMAT_VERSION) return;
  throw new UsageError(
    typeof format === 'number'
      ? `${protocol.name} is compiled to format ${format}, and this version reads format ${FORMAT_VERSION}. Upgrade scribble-ts.`
      : 'This is not a compiled protocol. If it comes from `compile`, check its name and the diagnostics.',
  );
}

/** Finds a missing predicate or schema at the start, rather than on the rare path that needs it. */
export function checkNeeds(compiled: CompiledProtocol, settings: Settings): void {
  if (settings.monitor === 'off') return;
  checkPredicates(compiled, settings);
  checkSchemas(compiled, settings);
  for (const protocol of compiled.subprotocols) checkSchemas(protocol, settings);
}

function checkSchemas({ name, types }: Protocol, { checks }: Settings): void {
  for (const type of types) {
    if (type.kind !== 'standard-schema' || !lacksValidator(type, checks)) continue;
    const need = `The type ${type.name} of ${name} needs the Standard Schema ${type.export} from ${type.module}`;
    throw new UsageError(
      isImported(type)
        ? `${need}, but that export is ${whyNoSchema(importOf(type))}`
        : `${need}. Use the protocol's stub, which imports it, or give it as ${type.name} in the option \`validators\`.`,
    );
  }
}

function whyNoSchema(value: unknown): string {
  if (value === undefined)
    return 'undefined. Check that the module exports it as a value, and not only as a type, and does not import the stub.';
  if (typeof value === 'function')
    return 'a function that is no schema. If it makes one, export the result of calling it.';
  if (isObject(value) && Object.values(value).some(isStandardSchema))
    return 'an object that only holds schemas. Make one schema of them, as z.object() does, or name one of them.';
  return `${kindOf(value)} without a ~standard property. Use a library, and a version of it, that implements Standard Schema.`;
}

const predicates = new WeakMap<CompiledProtocol, Set<string>>();

function checkPredicates(compiled: CompiledProtocol, { checks }: Settings): void {
  const calledIn = ({ roles }: Protocol): string[] =>
    roles
      .flatMap(({ regions }) => regions.flatMap(({ states }) => states.flatMap(transitionsOf)))
      .flatMap(({ assertion }) => (assertion ? predicatesOf(assertion) : []));
  if (!predicates.has(compiled))
    predicates.set(compiled, new Set([compiled, ...compiled.subprotocols].flatMap(calledIn)));
  for (const name of predicates.get(compiled)!) {
    if (!checks.predicates?.has(name)) {
      throw new UsageError(
        `An assertion of ${compiled.name} calls ${name}. Give a function for it in the option \`predicates\`.`,
      );
    }
  }
}

/** For one session's options only, since a system's validators may be meant for another protocol. */
export function checkValidators(compiled: CompiledProtocol, { validators }: Options): void {
  for (const name in validators) {
    const types = new Set([compiled, ...compiled.subprotocols].flatMap(({ types }) => types.map((type) => type.name)));
    if (!types.has(name))
      throw new UsageError(
        `${compiled.name} has no type ${name} to validate. Its types are: ${[...types].join(', ')}.`,
      );
  }
}

export function checkStoreOptions({ id, ifExists, onFailure }: SessionOptions, hasStore: boolean): void {
  if (ifExists !== undefined && (ifExists !== 'join' || id === undefined))
    throw new UsageError("The option ifExists can only be 'join', and needs the option id.");
  if (onFailure !== undefined && onFailure !== 'fail' && onFailure !== 'park')
    throw new UsageError(`The option onFailure must be one of fail, park, and is ${String(onFailure)}.`);
  if (!hasStore && (ifExists || onFailure === 'park'))
    throw new UsageError(
      `The option ${ifExists ? 'ifExists' : 'onFailure'} needs a store. Use joinCluster({ store }).`,
    );
}

/** An actor checks its steps on its own copy of the protocol, which has one size. */
export function refuseActor(actor: string, role: string): never {
  throw new UsageError(
    `The named actor ${actor} cannot play ${role} in a session with params. Give the role code that calls the actor.`,
  );
}

/** Gives the version as text, which is empty if there is none. */
export function versionOf(version: unknown): string {
  if (version === undefined) return '';
  const text = typeof version === 'string' || typeof version === 'number' ? String(version) : '';
  if (/^[\w.+-]{1,100}$/.test(text)) return text;
  throw new UsageError('The option version must be 1 to 100 letters, digits, dots, +, - or _, such as 2 or "1.4.0".');
}
