import { append } from '../collections.js';
import type { Diagnostics } from '../diagnostics.js';
import type * as ast from '../syntax/ast.js';
import type { Range, Source } from '../syntax/source.js';

/** A name in a family's range that no `const` declares. It gets its value from `--param` or from a caller. */
export interface Size {
  readonly kind: 'size';
  readonly name: ast.Name;
}

export interface IndexVariable {
  readonly kind: 'index';
  readonly name: ast.Name;
}

export type Member = ast.Protocol | ast.TypeDeclaration | ast.Constant;

export type Definition = Member | ast.Parameter | ast.RoleDeclaration | ast.Rec | ast.Loop | Size | IndexVariable;

/** One file: its tree, what it declares, and what the names in it stand for. */
export class Module {
  readonly name: ast.Path | undefined;
  /** Global protocols, which have a namespace of their own. */
  readonly protocols: Map<string, ast.Protocol> = new Map();
  /** Local protocols, of which one name may have one for each role. */
  readonly locals: Map<string, ast.Protocol[]> = new Map();
  /** Types and sigs. */
  readonly types: Map<string, ast.TypeDeclaration> = new Map();
  readonly sigs: Set<string> = new Set();
  readonly constants: Map<string, ast.Constant> = new Map();
  /** The names of its `Size`s. */
  readonly sizes: Set<string> = new Set();
  /** By the name that qualifies their members. A module that failed to load has an entry without a value. */
  readonly imports: Map<string, Module | undefined> = new Map();
  /** The definition of each use of a name. For a path, the key is its last part. */
  readonly bindings: Map<ast.Name, Definition> = new Map();
  /** The annotations that are assertions. */
  readonly assertions: Map<ast.Annotation, ast.Expression> = new Map();
  /** For each `par[i:…]` and `choice[i:…]`, the blocks that there is one of for every index. */
  readonly repeated: Set<ast.Block> = new Set();
  readonly #qualifiers = new Map<string, ast.Name>();

  constructor(
    readonly source: Source,
    readonly tree: ast.Module,
    readonly diagnostics: Diagnostics,
    /** Reads an annotation as an expression, or reports why not. It is given, so that resolving needs no parser. */
    readonly parseAssertion: (annotation: ast.Annotation) => ast.Expression | undefined,
  ) {
    const headers = tree.declarations.filter((declaration) => declaration.kind === 'module');
    this.name = headers[0]?.path;
    for (const { path } of headers.slice(1)) this.duplicate('the name of the module', path, this.name!);
    for (const name of this.name ? [this.name, this.name.parts.at(-1)!] : []) {
      this.#qualifiers.set(name.text, name);
      this.imports.set(name.text, this);
    }
    const locals = new Map<string, ast.Protocol>();
    for (const declaration of tree.declarations) {
      if (declaration.kind === 'sig') this.sigs.add(declaration.name.text);
      if (declaration.kind === 'protocol' && declaration.self) append(this.locals, declaration.name.text, declaration);
      if (declaration.kind === 'const') this.declare(this.constants, 'the constant', declaration);
      else if (declaration.kind === 'type' || declaration.kind === 'sig')
        this.declare(this.types, 'the name', declaration);
      else if (declaration.kind !== 'protocol') continue;
      else if (!declaration.self) this.declare(this.protocols, 'the protocol', declaration);
      else
        this.declare(
          locals,
          'the protocol',
          declaration,
          `${declaration.name.text} at ${source.slice(declaration.self)}`,
        );
    }
  }

  addImport({ path, alias }: ast.Import, module: Module | undefined): void {
    const name = alias ?? path;
    const earlier = this.#qualifiers.get(name.text);
    if (earlier) return this.duplicate(`the module name ${name.text}`, name, earlier);
    this.#qualifiers.set(name.text, name);
    this.imports.set(name.text, module);
    // `import a.b.D` also lets `D.P` be written, unless `D` means something else.
    const short = path.parts.at(-1)!.text;
    if (!alias && !this.imports.has(short)) this.imports.set(short, module);
  }

  declare<T extends { name: ast.Name }>(
    table: Map<string, T>,
    what: string,
    entry: T,
    key: string = entry.name.text,
  ): void {
    const earlier = table.get(key);
    if (earlier) this.duplicate(`${what} ${key}`, entry.name, earlier.name);
    else table.set(key, entry);
  }

  duplicate(what: string, name: Range, earlier: Range): void {
    this.diagnostics.error('duplicate-name', this.source.span(name), `${what} is declared twice`, {
      help: 'rename or remove one of them',
      related: [{ message: 'the other one is here', span: this.source.span(earlier) }],
    });
  }

  error(code: string, range: Range, message: string, help: string): undefined {
    this.diagnostics.error(code, this.source.span(range), message, { help });
    return undefined;
  }

  warning(code: string, range: Range, message: string, help: string): void {
    this.diagnostics.warning(code, this.source.span(range), message, { help });
  }

  definitionOf(name: ast.Name | ast.Path): Definition | undefined {
    return this.bindings.get('parts' in name ? name.parts.at(-1)! : name);
  }
}

/** The module that declares each protocol, type, sig and constant. */
export function homesOf(modules: readonly Module[]): Map<object, Module> {
  return new Map(modules.flatMap((module) => module.tree.declarations.map((entry) => [entry, module] as const)));
}
