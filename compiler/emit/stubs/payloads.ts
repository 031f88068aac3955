import * as path from 'node:path';
import type { BuiltInType, PayloadType } from '../../../monitor/format/protocol.js';
import { familyOf } from '../../../monitor/format/rounds.js';
import type { Schema } from '../../../monitor/json-schema/schema.js';
import { append, ensure } from '../../collections.js';
import { schemaDeclarations } from './schema.js';
import { runtimeSpecifierOf, specifierOf } from './specifiers.js';
import { docComment, identifier, isName, literal, objectType, property, type Names } from './text.js';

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

const isBuiltIn = ({ kind, name }: PayloadType): boolean => kind === name && kind in BUILT_IN;

const identityOf = (type: PayloadType, file: string): string => JSON.stringify([type, file]);

/** Declares or imports the payload types of one stub, each once. */
export class PayloadTypes {
  readonly declarations: string[] = [];
  /** The names to import, by `import` or `import type`, and then by module. */
  readonly #imports = { 'import type': new Map<string, string[]>(), import: new Map<string, string[]>() };
  readonly #known = new Map<string, string>();
  readonly #reserved = new Map<string, string>();
  /** For each protocol, an entry for each of its Standard Schemas. */
  readonly #schemas = new Map<string, string[]>();

  constructor(
    readonly names: Names,
    readonly folder: string,
    readonly typesOf: TypesOfProtocol,
  ) {}

  get imports(): string[] {
    return Object.entries(this.#imports).flatMap(([keyword, modules]) =>
      [...modules].map(([module, names]) => `${keyword} { ${names.join(', ')} } from ${literal(module)};`),
    );
  }

  /** What gives `typedProtocol` the Standard Schemas, if there are any. */
  get schemas(): string | undefined {
    const entries = [...this.#schemas].map(([protocol, types]) => `${key(protocol)}: ${objectType(types)},`);
    return entries.length > 0 ? objectType(entries) : undefined;
  }

  /** Keeps a type's name from those that the stub makes up. It may be that of `value`, since a type is no value. */
  reserve(type: PayloadType, value: string, file = '.'): void {
    if (type.kind === 'endpoint' || type.kind === 'typescript' || isBuiltIn(type)) return;
    const isShared = identifier(type.name) === value && ![...this.#reserved.values()].includes(value);
    ensure(this.#reserved, identityOf(type, file), () => (isShared ? value : this.names.take(type.name)));
  }

  /** How the stub writes a type of `protocol` that `file` declares. */
  add(type: PayloadType, protocol: string, file = '.'): string {
    if (type.kind === 'standard-schema')
      append(this.#schemas, protocol, `${key(type.name)}: ${this.#imported(type, file)},`);
    return ensure(this.#known, identityOf(type, file), () => this.#declare(type, file));
  }

  #declare(type: PayloadType, file: string): string {
    if (type.kind === 'endpoint') return this.#firstState(type.protocol, type.role);
    if (type.kind === 'typescript') return this.#imported(type, file);
    if (isBuiltIn(type)) return BUILT_IN[type.kind as BuiltInType];
    const name = this.#reserved.get(identityOf(type, file)) ?? this.names.take(type.name);
    if (type.kind === 'json-schema')
      this.declarations.push(...schemaDeclarations(name, type.schema as Schema, this.names));
    else if (type.kind === 'standard-schema')
      this.declarations.push(`export type ${name} = typed.InputOf<typeof ${this.#imported(type, file)}>;`);
    else {
      const note = type.kind === 'unknown' ? docComment(['The protocol does not say what this is in TypeScript.']) : [];
      this.declarations.push([...note, `export type ${name} = ${BUILT_IN[type.kind]};`].join('\n'));
    }
    return name;
  }

  #firstState(protocol: string, role: string): string {
    const types = this.typesOf(protocol);
    if (!types) return 'typed.State';
    const name =
      types.module === undefined ? types.name : this.#import('import type', types.module, types.name, types.name);
    return `${name}['roles'][${literal(familyOf(role))}]['start']`;
  }

  #imported(type: Extract<PayloadType, { module: string }>, file: string): string {
    const [exported, ...members] = type.export.split('.') as [string, ...string[]];
    if (![exported, ...members].every(isName))
      throw new StubError(`the type ${type.name} must be imported by a name, and ${literal(type.export)} is not one`);
    if (type.module === '') return `globalThis.${type.export}`;
    const isValue = type.kind === 'standard-schema';
    const module = (isValue ? runtimeSpecifierOf : specifierOf)(type.module, path.dirname(file), this.folder);
    const wanted = members.length > 0 ? exported : isValue ? `${type.name}Schema` : type.name;
    return [this.#import(isValue ? 'import' : 'import type', module, exported, wanted), ...members].join('.');
  }

  #import(keyword: 'import' | 'import type', module: string, exported: string, wanted: string): string {
    return ensure(this.#known, JSON.stringify([keyword, module, exported]), () => {
      const name = this.names.take(wanted);
      append(this.#imports[keyword], module, name === exported ? name : `${exported} as ${name}`);
      return name;
    });
  }
}

/** In an object literal, a plain `__proto__` would set the prototype. */
const key = (name: string): string => (name === '__proto__' ? `[${literal(name)}]` : property(name));
