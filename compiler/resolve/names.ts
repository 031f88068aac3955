import { namesIn, nearest, suggest } from '../suggest.js';
import type * as ast from '../syntax/ast.js';
import { variablesOf } from '../syntax/walk.js';
import { localCallee } from './local-calls.js';
import { builtInNamed, BUILT_IN_NAMES } from './payload-types.js';
import type { Definition, IndexVariable, Member, Module, Size } from './module.js';

export type Params = ReadonlyMap<string, number>;

/** The names that are visible inside one protocol. Each look-up records its result in the module, or reports why not. */
export class Names {
  /** Index variables that something has used since they were last cleared. */
  readonly usedIndexes: Set<Definition> = new Set();
  /** A name is missing for a reason that was reported elsewhere. */
  incomplete = false;
  /** The payloads and loop variables that have been named so far. */
  readonly #values = new Set<string>();
  readonly #roles = new Map<string, ast.RoleDeclaration>();
  readonly #parameters = new Map<string, ast.Parameter>();
  readonly #sizes = new Map<string, Size>();
  readonly #indexes = new Map<string, IndexVariable>();

  constructor(
    readonly module: Module,
    readonly params: Params,
    /** Each undeclared type gets one warning. */
    readonly unknownTypes: Set<string>,
    /** An undeclared message is an error, and not a label. */
    readonly requireSigs: boolean,
  ) {}

  declareHeader({ roles, parameters }: ast.Protocol): void {
    const { module } = this;
    for (const parameter of parameters) module.declare(this.#parameters, 'the parameter', parameter);
    for (const role of roles) {
      module.declare(this.#roles, 'the role', role);
      if (role.alias && role.alias.text !== role.name.text) {
        const earlier = this.#roles.get(role.alias.text);
        if (earlier) module.duplicate(`the role ${role.alias.text}`, role.alias, earlier.name);
        else this.#roles.set(role.alias.text, role);
      }
      if (!role.family) continue;
      if (!role.family.last || role.family.variable) {
        module.error(
          'bad-index',
          role.family,
          'a family is declared with a plain range',
          `write \`role ${role.name.text}${this.#rangeOf(role.family)}\``,
        );
      }
      for (const name of [...variablesOf(role.family.first), ...variablesOf(role.family.last)]) {
        if (!this.optionalNumber(name)) this.#declareSize(name);
      }
    }
  }

  /** Runs `inside` with the variables of `indexes` in scope. */
  withIndexes(indexes: readonly (ast.Index | undefined)[], inside: () => void): void {
    const declared: string[] = [];
    for (const index of indexes) {
      if (!index?.variable) continue;
      this.numbers(index.first, index.last);
      const name = index.variable;
      const earlier = this.#number(name.text);
      if (earlier) this.module.duplicate(`the name ${name.text}`, name, earlier.name);
      const variable: IndexVariable = { kind: 'index', name };
      this.module.bindings.set(name, variable);
      if (this.#indexes.has(name.text)) continue;
      this.#indexes.set(name.text, variable);
      declared.push(name.text);
    }
    inside();
    for (const name of declared) this.#indexes.delete(name);
  }

  numbers(...expressions: (ast.Expression | undefined)[]): void {
    for (const name of expressions.flatMap((expression) => variablesOf(expression))) {
      if (this.optionalNumber(name)) continue;
      if (this.params.has(name.text)) this.#declareSize(name);
      else {
        const known = namesIn(this.#indexes, this.#sizes, this.module.constants);
        const help = this.#values.has(name.text)
          ? 'a time or an index is fixed before a session runs, so it cannot depend on a payload or a loop variable'
          : suggest(
              name.text,
              known,
              `declare \`const ${name.text} = …;\`, or bind it with a range, as in \`[${name.text}:1..N]\``,
            );
        this.#missing(this.module, 'unknown-name', name, `${name.text} is neither a constant nor an index`, help);
      }
    }
  }

  /** For places where a name may also be a clock or a payload. */
  optionalNumber(name: ast.Name): boolean {
    const definition = this.#number(name.text);
    if (!definition) return false;
    this.module.bindings.set(name, definition);
    this.usedIndexes.add(definition);
    return true;
  }

  /** With `whole`, a family may stand without an index, for all its members. */
  role({ name, index }: ast.RoleReference, whole = false): ast.RoleDeclaration | undefined {
    const { module } = this;
    if (index && !index.variable) this.numbers(index.first, index.last);
    const role = this.#roles.get(name.text);
    if (!role) {
      const help = suggest(name.text, this.#roles.keys(), `add \`role ${name.text}\` to the header of the protocol`);
      return module.error('unknown-role', name, `${name.text} is not a role of this protocol`, help);
    }
    module.bindings.set(name, role);
    if (index && !role.family) {
      module.error(
        'bad-index',
        index,
        `${name.text} is one role, not a family`,
        `remove the index, or declare \`role ${name.text}[1..N]\``,
      );
    } else if (!index && role.family && !whole) {
      const help = `name one member, as in \`${name.text}[${role.family.last ? module.source.slice(role.family.first) : 1}]\`, or several, as in \`${name.text}${this.#rangeOf(role.family)}\``;
      module.error('bad-index', name, `${name.text} is a family, so it needs an index`, help);
    }
    return role;
  }

  /** With `optional`, a protocol that is not there is no error. */
  protocol(path: ast.Path, optional = false): ast.Protocol | undefined {
    const owner = this.#owner(path, optional);
    const protocol = owner && this.#bind(path, owner.protocols);
    if (protocol || !owner || optional) return protocol;
    const { text } = path.parts.at(-1)!;
    const elsewhere = [...this.module.imports].find(([, module]) => module?.protocols.has(text));
    const otherwise = owner.locals.has(text)
      ? `${text} is local, so only a \`do\` without \`new\` in a local protocol can call it`
      : 'declare it, or import its module';
    const known = owner.locals.has(text) ? [] : owner.protocols.keys();
    const help = elsewhere ? `write \`${elsewhere[0]}.${text}\`` : suggest(text, known, otherwise);
    return this.#missing(owner, 'unknown-protocol', path, `there is no global protocol ${path.text}`, help);
  }

  /** What a `do` calls. In a local protocol, that may be a local protocol. */
  callee({ self }: ast.Protocol, call: ast.Call): ast.Protocol | undefined {
    const owner = this.#owner(call.protocol, true);
    const inlined = call.roles.every(({ fresh }) => !fresh);
    const local = self && owner && inlined ? localCallee(call, self, this.module, owner) : undefined;
    if (local) this.module.bindings.set(call.protocol.parts.at(-1)!, local);
    return local ?? this.protocol(call.protocol);
  }

  /** Binds a local protocol to the global one that it projects, if that is here or in an import. */
  original({ name, projects }: ast.Protocol): void {
    const path = projects ?? { ...name, parts: [name] };
    if (this.protocol(path, true) || path.parts.length > 1) return;
    for (const owner of this.module.imports.values()) if (owner && this.#bind(path, owner.protocols)) return;
  }

  /** A bare name in the place of a message. One that nothing declares is a label. */
  sig(path: ast.Path): void {
    const definition = this.#typeOrSig(path);
    if (definition?.kind === 'type' || definition?.kind === 'type-parameter') {
      this.module.error(
        'wrong-kind',
        path,
        `${path.text} is a type, but a message is needed here`,
        `write \`(${path.text})\` or \`label(${path.text})\``,
      );
    }
    if (!definition && path.parts.length === 1 && this.module.tree.complete) this.#undeclaredMessage(path);
  }

  type(path: ast.Path): void {
    const definition = this.#typeOrSig(path);
    if (definition?.kind === 'sig' || definition?.kind === 'sig-parameter') {
      this.module.error(
        'wrong-kind',
        path,
        `${path.text} is a message, but a type is needed here`,
        'declare it with `type` instead of `sig`',
      );
    }
    if (definition || path.parts.length > 1 || builtInNamed(path.text) || this.unknownTypes.has(path.text)) return;
    if (!this.module.tree.complete) return;
    this.unknownTypes.add(path.text);
    const declare = `declare it, as in \`type <json-schema> "${path.text}" from "./schema.json" as ${path.text};\``;
    const help = suggest(path.text, namesIn(this.#parameters, new Set(BUILT_IN_NAMES), this.module.types), declare);
    this.module.warning(
      'unknown-type',
      path,
      `the type ${path.text} is not declared, so any value passes for it`,
      help,
    );
  }

  /** An assertion could not tell a payload from a constant of the same name. */
  checkPayloadName(name: ast.Name): void {
    this.#values.add(name.text);
    const earlier = this.#number(name.text);
    if (earlier) this.module.duplicate(`the name ${name.text}`, name, earlier.name);
  }

  /** A bare label is fine, unless there is a sign that a sig was meant. */
  #undeclaredMessage(name: ast.Name): void {
    const { module } = this;
    const { text } = name;
    const parameters = [...this.#parameters.values()].filter(({ kind }) => kind === 'sig-parameter');
    const known = namesIn(new Set(parameters.map(({ name }) => name.text)), module.sigs);
    const elsewhere = [...module.imports].find(([, owner]) => owner?.sigs.has(text));
    const meant = elsewhere ? `${elsewhere[0]}.${text}` : nearest(text, known);
    if (!this.requireSigs && module.sigs.size === 0 && meant === undefined) return;
    const help = meant
      ? `did you mean \`${meant}\`?`
      : `declare it with \`sig\`, or write \`${text}()\` for a message without a payload`;
    const message = `the message ${text} is not declared`;
    if (this.requireSigs) module.error('undeclared-message', name, message, help);
    else module.warning('undeclared-message', name, `${message}, so it is taken for \`${text}()\``, help);
  }

  /** The range of a family as it should be declared: `[3]` was meant as `[1..3]`. */
  #rangeOf({ first, last }: ast.Index): string {
    const { source } = this.module;
    return last ? `[${source.slice(first)}..${source.slice(last)}]` : `[1..${source.slice(first)}]`;
  }

  #number(name: string): IndexVariable | Size | ast.Constant | undefined {
    return this.#indexes.get(name) ?? this.#sizes.get(name) ?? this.module.constants.get(name);
  }

  #declareSize(name: ast.Name): void {
    this.module.sizes.add(name.text);
    this.#sizes.set(name.text, { kind: 'size', name });
    this.optionalNumber(name);
  }

  #typeOrSig(path: ast.Path): ast.Parameter | ast.TypeDeclaration | undefined {
    if (path.parts.length === 1) return this.#bind(path, this.#parameters) ?? this.#bind(path, this.module.types);
    const owner = this.#owner(path, false);
    const declaration = owner && this.#bind(path, owner.types);
    if (declaration || !owner) return declaration;
    const help = suggest(path.parts.at(-1)!.text, owner.types.keys(), `declare it in ${owner.source.file}`);
    return this.#missing(owner, 'unknown-name', path, `there is no type or sig ${path.text}`, help);
  }

  #bind<T extends Member | ast.Parameter>(path: ast.Path, table: ReadonlyMap<string, T>): T | undefined {
    const name = path.parts.at(-1)!;
    const definition = table.get(name.text);
    if (definition) this.module.bindings.set(name, definition);
    return definition;
  }

  #owner(path: ast.Path, optional: boolean): Module | undefined {
    const { module } = this;
    if (path.parts.length === 1) return module;
    const qualifier = path.text.slice(0, path.text.lastIndexOf('.'));
    const owner = module.imports.get(qualifier);
    if (owner || optional) return owner;
    this.incomplete = true;
    if (module.imports.has(qualifier)) return undefined;
    const help = suggest(qualifier, module.imports.keys(), `add \`import ${qualifier};\``);
    return this.#missing(module, 'unknown-module', path, `the module ${qualifier} is not imported`, help);
  }

  #missing(owner: Module, code: string, name: ast.Name, message: string, help: string): undefined {
    this.incomplete = true;
    return owner.tree.complete ? this.module.error(code, name, message, help) : undefined;
  }
}
