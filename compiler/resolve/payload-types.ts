import type { BuiltInType, PayloadType } from '../../monitor/format/protocol.js';

// prettier-ignore
const BUILT_IN = new Map<string, BuiltInType>([
  ['int', 'int'], ['number', 'number'], ['float', 'number'], ['real', 'number'], ['string', 'string'],
  ['str', 'string'], ['bool', 'boolean'], ['boolean', 'boolean'], ['bytes', 'bytes'],
]);

export const BUILT_IN_NAMES: readonly string[] = [...BUILT_IN.keys()];

export const builtInNamed = (name: string): BuiltInType | undefined => BUILT_IN.get(name.toLowerCase());

/** The types that one protocol uses, each under a name of its own. */
export class TypeTable {
  readonly byName: Map<string, PayloadType> = new Map();
  /** The file that declares each. */
  readonly files: Map<string, string> = new Map();
  /** One of them failed to load, so the protocol can be checked but must not run. */
  incomplete = false;
  readonly #names = new Map<unknown, string>();

  /** Returns the name under which the type is listed. Two modules may each declare a type `T`. */
  use(identity: unknown, type: PayloadType, file?: string): string {
    let name = this.#names.get(identity);
    if (name !== undefined) return name;
    name = freeName(type.name, this.byName);
    this.#names.set(identity, name);
    this.byName.set(name, { ...type, name });
    if (file !== undefined) this.files.set(name, file);
    return name;
  }
}

export function freeName(wanted: string, taken: { has(name: string): boolean }): string {
  let name = wanted;
  for (let suffix = 2; taken.has(name); suffix++) name = `${wanted}_${suffix}`;
  return name;
}
