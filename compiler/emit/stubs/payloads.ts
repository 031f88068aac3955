import { existsSync } from 'node:fs';
import * as path from 'node:path';
import type { BuiltInType, PayloadType } from '../../../monitor/format/protocol.js';
import { familyOf } from '../../../monitor/format/rounds.js';
import { append } from '../../collections.js';
import { schemaDeclarations } from './schema.js';
import { docComment, isName, literal, type Names } from './text.js';

/** The protocol is valid, but no stub can be written for it. */
export class StubError extends Error {}

/** Where the types of another protocol's roles are: under `name`, in `module` unless it is this stub. */
export type TypesOfProtocol = (protocol: string) => { readonly name: string; readonly module?: string } | undefined;

const BUILT_IN: Readonly<Record<BuiltInType | 'unknown', string>> = {
  int: 'number',
  number: 'number',
  string: 'string',
  boolean: 'boolean',
  bytes: 'Uint8Array',
  unknown: 'unknown',
};

/** Declares or imports the payload types of one stub, each once. */
export class PayloadTypes {
  readonly declarations: string[] = [];
  readonly #imports = new Map<string, string[]>();
  readonly #known = new Map<string, string>();

  constructor(
    readonly names: Names,
    readonly folder: string,
    readonly typesOf: TypesOfProtocol,
  ) {}

  get imports(): string[] {
    return [...this.#imports].map(([module, names]) => `import type { ${names.join(', ')} } from ${literal(module)};`);
  }

  /** How the stub writes a type that `file` declares. */
  async add(type: PayloadType, file: string | undefined): Promise<string> {
    const key = JSON.stringify([type, file]);
    if (!this.#known.has(key)) this.#known.set(key, await this.#declare(type, file));
    return this.#known.get(key)!;
  }

  async #declare(type: PayloadType, file = '.'): Promise<string> {
    if (type.kind === 'endpoint') return this.#firstState(type.protocol, type.role);
    if (type.kind === 'typescript') return this.#imported(type, file);
    if (type.kind === type.name && type.kind !== 'json-schema') return BUILT_IN[type.kind];
    const name = this.names.take(type.name);
    if (type.kind === 'json-schema')
      this.declarations.push(...(await schemaDeclarations(name, type.schema, this.names)));
    else {
      const note = type.kind === 'unknown' ? docComment(['The protocol does not say what this is in TypeScript.']) : [];
      this.declarations.push([...note, `export type ${name} = ${BUILT_IN[type.kind]};`].join('\n'));
    }
    return name;
  }

  #firstState(protocol: string, role: string): string {
    const types = this.typesOf(protocol);
    if (!types) return 'typed.State';
    const name = types.module === undefined ? types.name : this.#import(types.module, types.name, types.name);
    return `${name}['roles'][${literal(familyOf(role))}]['start']`;
  }

  #imported(type: Extract<PayloadType, { kind: 'typescript' }>, file: string): string {
    const [exported, ...members] = type.export.split('.') as [string, ...string[]];
    if (![exported, ...members].every(isName))
      throw new StubError(`the type ${type.name} must be imported by a name, and ${literal(type.export)} is not one`);
    if (type.module === '') return `globalThis.${type.export}`;
    const module = specifierOf(type.module, path.dirname(file), this.folder);
    return [this.#import(module, exported, members.length > 0 ? exported : type.name), ...members].join('.');
  }

  #import(module: string, exported: string, wanted: string): string {
    const key = JSON.stringify([module, exported]);
    if (!this.#known.has(key)) {
      const name = this.names.take(wanted);
      append(this.#imports, module, name === exported ? name : `${exported} as ${name}`);
      this.#known.set(key, name);
    }
    return this.#known.get(key)!;
  }
}

/** Rewrites a path from the protocol's folder to the stub's, in the form that every module resolution accepts. */
function specifierOf(written: string, from: string, to: string): string {
  const module = written.replaceAll('\\', '/');
  if (!/^\.\.?(\/|$)/.test(module) && !path.isAbsolute(module)) return module;
  let target = path.resolve(from, module).replace(/(?:\.d)?\.([cm]?)tsx?$/, '.$1js');
  if (!/\.[cm]?jsx?$/.test(target)) {
    const isFile = ['.ts', '.tsx', '.d.ts'].some((extension) => existsSync(target + extension));
    target = !isFile && existsSync(target) ? path.join(target, 'index.js') : `${target}.js`;
  }
  const relative = path.relative(to, target).split(path.sep).join('/');
  return relative.startsWith('../') || path.isAbsolute(relative) ? relative : `./${relative}`;
}
