import type { PayloadField } from '../../monitor/format/machine.js';
import type { PayloadType } from '../../monitor/format/protocol.js';
import type { Span } from '../diagnostics.js';
import { LimitExceeded, LIMITS } from '../limits.js';
import type * as ast from '../syntax/ast.js';
import type { Range } from '../syntax/source.js';
import { isGuard } from './bind-variables.js';
import { CallSite } from './call-site.js';
import type { Definition, Module } from './module.js';
import type { Params } from './names.js';
import { Fault, Numbers, ONE } from './numbers.js';
import { builtInNamed, type TypeTable } from './payload-types.js';

/** What the expansions of one file share. */
export interface Program {
  readonly params: Params;
  readonly homes: ReadonlyMap<object, Module>;
  readonly types: ReadonlyMap<ast.TypeDeclaration, PayloadType>;
  /** A name for a protocol that no other in this compilation has. */
  nameOf(protocol: ast.Protocol): string;
  /** Has a child protocol expanded too. */
  start(protocol: ast.Protocol): void;
  /** Statements expanded so far. */
  spent: number;
}

export interface Family {
  readonly first: number;
  readonly members: readonly string[];
}

export interface Label {
  readonly label: string;
  readonly payload?: readonly PayloadField[];
}

const NO_PAYLOAD: readonly PayloadField[] = [];

/** What the names of a protocol stand for during one call of it. */
export class Frame {
  readonly module: Module;
  readonly numbers: Numbers;
  readonly roles: Map<Definition | undefined, string | Family> = new Map();
  /** A message for each sig parameter, and the name of a type for each type parameter. */
  readonly arguments: Map<Definition | undefined, Label | string> = new Map();
  readonly loops: Map<Definition | undefined, number> = new Map();

  constructor(
    readonly program: Program,
    readonly protocol: ast.Protocol,
    readonly types: TypeTable,
    readonly site: CallSite = new CallSite(),
  ) {
    this.module = program.homes.get(protocol)!;
    this.numbers = new Numbers(this.module, program.params, (range, amount) => this.spend(range, amount));
  }

  span(range: Range): Span {
    return this.module.source.span(range);
  }

  /** Counts `amount` more statements against the limit. Parts of a statement count as fractions. */
  spend(range: Range, amount: number): void {
    if ((this.program.spent += amount) <= LIMITS.expansion) return;
    const help = 'use smaller ranges, or a loop in place of repeated calls';
    throw new LimitExceeded(this.span(range), 'expansion', 'the expansion of this file', 'statements', help);
  }

  /** Calls `each` once for every combination of values of the variables that `indexes` declare. */
  forEach(indexes: readonly (ast.Index | undefined)[], each: () => void): void {
    const [index, ...rest] = indexes.filter((index) => index?.variable);
    if (!index) return each();
    if (rest.length >= LIMITS.indexes) {
      throw new LimitExceeded(this.span(index), 'indexes', 'this statement', 'index variables', 'split it');
    }
    const variable = this.module.definitionOf(index.variable!)!;
    const [first, last] = this.numbers.ends(index);
    const step = first <= last ? 1 : -1;
    this.spend(index, (Math.abs(last - first) + 1) / 4);
    for (let value = first; value !== last + step; value += step) {
      this.numbers.values.set(variable, BigInt(value) * ONE);
      this.forEach(rest, each);
    }
  }

  /** The roles that a reference names, given the present values of the index variables. */
  members({ name, index }: ast.RoleReference): readonly string[] {
    const role = this.roles.get(this.module.definitionOf(name))!;
    if (typeof role === 'string') return [role];
    if (!index) return role.members;
    const value = index.variable && Number(this.numbers.values.get(this.module.definitionOf(index.variable)!)! / ONE);
    const [first, last] = (value === undefined ? this.numbers.ends(index) : [value, value]).map((end) => {
      if (end >= role.first && end < role.first + role.members.length) return end - role.first;
      const help = `${name.text} has the members ${role.first} to ${role.first + role.members.length - 1}`;
      throw new Fault('index-out-of-range', this.module, index, `there is no ${name.text}[${end}]`, help);
    }) as [number, number];
    return first <= last ? role.members.slice(first, last + 1) : role.members.slice(last, first + 1).reverse();
  }

  all(references: ast.Roles): readonly string[] {
    return references.length === 1 ? this.members(references[0]!) : references.flatMap((role) => this.members(role));
  }

  /** Each role that a list names for any value of its index variables, once. */
  set(references: ast.Roles): string[] {
    const found = new Set<string>();
    this.forEach(indexesOf(references), () => {
      const roles = this.all(references);
      if (references[0]) this.spend(references[0], roles.length);
      for (const role of roles) found.add(role);
    });
    return [...found];
  }

  label(signature: ast.Signature | undefined): Label {
    const { name, payload } = signature ?? { payload: [] };
    if (payload) {
      if (signature) this.spend(signature, payload.length / 16);
      const fields = payload
        .filter((item) => !isGuard(item, this.module))
        .map((item) => ({ ...(item.name && { name: item.name.text }), type: this.#field(item) }));
      return { label: name?.text ?? '', payload: fields.length > 0 ? fields : NO_PAYLOAD };
    }
    const definition = this.module.definitionOf(name!);
    if (definition?.kind === 'sig-parameter') return this.arguments.get(definition) as Label;
    return definition ? { label: definition.name.text } : { label: name!.text, payload: NO_PAYLOAD };
  }

  /** The name of the type in the protocol's table. */
  type(path: ast.Path): string {
    const definition = this.module.definitionOf(path);
    if (definition?.kind === 'type-parameter') return this.arguments.get(definition) as string;
    if (definition?.kind === 'type') {
      const type = this.program.types.get(definition);
      if (!type) this.types.incomplete = true;
      const { file } = this.program.homes.get(definition)!.source;
      return this.types.use(definition, type ?? { name: definition.name.text, kind: 'unknown' }, file);
    }
    const kind = builtInNamed(path.text);
    return this.types.use(kind ?? path.text, { name: kind ?? path.text, kind: kind ?? 'unknown' });
  }

  #field({ type, role: reference }: ast.PayloadItem): string {
    if (!reference) return this.type(type);
    const delegated = this.module.definitionOf(type) as ast.Protocol | undefined;
    const protocol = delegated ? this.program.nameOf(delegated) : type.parts.at(-1)!.text;
    const { name, index } = reference;
    const role =
      (this.module.definitionOf(name)?.name ?? name).text + (index ? `[${this.numbers.integer(index.first)}]` : '');
    return this.types.use(`${protocol}@${role}`, { name: `${protocol}@${role}`, kind: 'endpoint', protocol, role });
  }
}

export const indexesOf = (roles: ast.Roles): (ast.Index | undefined)[] => roles.map((role) => role.index);
