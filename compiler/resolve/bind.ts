import { append } from '../collections.js';
import { suggest } from '../suggest.js';
import type * as ast from '../syntax/ast.js';
import { variablesOf } from '../syntax/walk.js';
import { checkPolicyText, isAssertion, warnOfMisplaced } from './annotations.js';
import { bindCall } from './bind-call.js';
import { bindSignature } from './bind-signature.js';
import { bindValues, bindVariables, refuseRefinements } from './bind-variables.js';
import type { Module } from './module.js';
import { Names, type Params } from './names.js';

export interface Bound {
  /** Protocols that cannot be expanded, for an error in them or in one that they call. */
  readonly faulty: Set<ast.Protocol>;
  /** The protocols that call each one. */
  readonly callers: ReadonlyMap<ast.Protocol, readonly ast.Protocol[]>;
}

/** Finds what every name stands for, in every protocol, whether or not anything calls it. */
export function bindNames(modules: readonly Module[], params: Params, requireSigs: boolean): Bound {
  const faulty = new Set<ast.Protocol>();
  const callers = new Map<ast.Protocol, ast.Protocol[]>();
  const unknownTypes = new Set<string>();
  for (const module of modules) {
    for (const declaration of module.tree.declarations) {
      const names = new Names(module, params, unknownTypes, requireSigs);
      if (declaration.kind === 'const') names.numbers(declaration.value);
      if (declaration.kind !== 'protocol') continue;
      const errors = module.diagnostics.errorCount;
      const binder = new Binder(names, declaration);
      if (declaration.damaged || names.incomplete || module.diagnostics.errorCount > errors) faulty.add(declaration);
      for (const callee of binder.callees) append(callers, callee, declaration);
    }
  }
  const bound = { faulty, callers };
  spreadFaults(bound);
  return bound;
}

export function spreadFaults({ faulty, callers }: Bound): void {
  for (const protocol of faulty) for (const caller of callers.get(protocol) ?? []) faulty.add(caller);
}

/** Binds the names of one protocol. */
class Binder {
  readonly callees: Set<ast.Protocol> = new Set();
  readonly module: Module;
  readonly #loops: (ast.Rec | ast.Loop)[] = [];
  readonly #continued = new Set<ast.Rec | ast.Loop>();

  constructor(
    readonly names: Names,
    readonly protocol: ast.Protocol,
  ) {
    this.module = names.module;
    names.declareHeader(protocol);
    if (protocol.self) {
      this.#one(protocol.self);
      names.original(protocol);
    }
    this.#block(protocol.body);
  }

  #block(block: ast.Block): void {
    for (const statement of block.statements) this.#statement(statement);
  }

  #statement(statement: ast.Statement): void {
    const { names } = this;
    switch (statement.kind) {
      case 'message':
      case 'connect':
      case 'introduce':
      case 'disconnect':
        return this.#interaction(statement);
      case 'do': {
        const callee = bindCall(names, this.protocol, statement);
        if (callee) this.callees.add(callee);
        return;
      }
      case 'spawn': {
        if (this.protocol.self) return void names.protocol(statement.protocol, true);
        const help = `write \`do ${statement.protocol.text}(A, new B);\``;
        return this.module.error('local-syntax', statement, '`spawn` belongs in a local protocol', help);
      }
      case 'choice':
        if (statement.at) this.#one(statement.at);
        this.#list(statement.to);
        if (statement.weak && statement.defaults.length !== 1) {
          const head = { start: statement.start, end: statement.to.at(-1)!.end };
          const help = 'mark the branch to take when the chooser has crashed: `or default { … }`';
          this.module.error('weak-choice-default', head, 'a weak choice needs exactly one default branch', help);
        }
        this.#branches(statement.index, statement.branches);
        for (const branch of statement.branches) checkCrashBranch(branch, this.module);
        return;
      case 'race':
        this.#one(statement.at);
        for (const { after } of statement.branches) if (after) names.numbers(after.value);
        return this.#branches(statement.index, statement.branches);
      case 'par':
        return this.#branches(statement.index, statement.branches);
      case 'foreach':
        return this.#branches(statement.index, [statement.body]);
      case 'rec':
        bindVariables(names, statement);
        return this.#loop(statement);
      case 'loop':
        this.#list([...statement.among, ...statement.by]);
        this.#signature({ ...statement.exit, payload: statement.state });
        this.#signature(statement.exit);
        refuseRefinements(
          this.module,
          [...statement.state, ...statement.exit.payload!],
          'the state or exit of a `loop`',
        );
        return this.#loop(statement);
      case 'continue':
        return this.#continue(statement);
      case 'interruptible':
        this.#list(statement.among);
        this.#block(statement.body);
        for (const { by, to, signatures, annotations } of statement.interrupts) {
          this.#list([...by, ...to], () => {
            for (const signature of signatures) this.#signature(signature);
            this.#annotations(annotations);
          });
        }
        return;
      case 'try':
        this.#list(statement.among);
        this.#block(statement.body);
        for (const { crashed, body } of statement.handlers) this.#list(crashed, () => this.#block(body));
        return;
      case 'checkpoint':
    }
  }

  #interaction(statement: ast.Message | ast.Disconnect): void {
    const { names, module } = this;
    this.#list([...statement.from, ...statement.to], () => {
      const senders = new Set(statement.from.map(({ name, index }) => !index && module.definitionOf(name)));
      const both = statement.to.find(({ name }) => module.definitionOf(name) && senders.has(module.definitionOf(name)));
      if (both) module.error('self-message', both, ...selfMessage(both.name.text, statement.kind));
      if (statement.kind === 'disconnect') return;
      if (statement.signature) this.#signature(statement.signature);
      for (const { role, items } of statement.timings ?? []) {
        names.role(role, true);
        if (role.index?.variable)
          module.error(
            'bad-index',
            role.index,
            'an index cannot be declared here',
            'declare it on the sender or receiver',
          );
        for (const name of items.flatMap((item) => variablesOf(item))) names.optionalNumber(name);
      }
      for (const bound of statement.window ? [statement.window.min, statement.window.max] : []) {
        if (!isInfinity(bound)) names.numbers(bound);
      }
      if (statement.within) names.numbers(statement.within.value);
      this.#annotations(statement.annotations ?? []);
    });
  }

  #signature(signature: ast.Signature): void {
    bindSignature(this.names, this.protocol, signature);
  }

  #annotations(annotations: readonly ast.Annotation[]): void {
    const { module } = this;
    for (const annotation of annotations) {
      if (annotation.misplaced) warnOfMisplaced(annotation, module);
      if (!isAssertion(annotation.text.trim(), module)) {
        checkPolicyText(annotation, module);
        continue;
      }
      const assertion = module.parseAssertion(annotation);
      if (assertion) module.assertions.set(annotation, assertion);
      for (const name of variablesOf(assertion)) this.names.optionalNumber(name);
    }
  }

  #branches(index: ast.Index | undefined, branches: readonly ast.Block[]): void {
    const { names, module } = this;
    if (index && !index.variable)
      module.error('bad-index', index, 'this range needs a name for its index', 'write `[i:1..N]`');
    names.withIndexes([index], () => {
      const variable = index?.variable && module.definitionOf(index.variable);
      for (const branch of branches) {
        if (variable) names.usedIndexes.delete(variable);
        this.#block(branch);
        if (variable && names.usedIndexes.has(variable)) module.repeated.add(branch);
      }
    });
    if (index && !branches.some((branch) => module.repeated.has(branch))) module.repeated.add(branches[0]!);
  }

  #loop(loop: ast.Rec | ast.Loop): void {
    const { module } = this;
    const errors = module.diagnostics.errorCount;
    this.#loops.push(loop);
    this.#block(loop.body);
    this.#loops.pop();
    // An error may hide the `continue`.
    if (this.protocol.damaged || module.diagnostics.errorCount > errors) return;
    if (loop.kind !== 'rec' || this.#continued.has(loop)) return;
    const help = `add \`continue ${loop.name.text};\` where it should go round again, or remove the \`rec\``;
    module.warning('unused-rec', loop.name, `nothing continues ${loop.name.text}, so its block runs only once`, help);
  }

  #continue(jump: ast.Continue): void {
    const { name } = jump;
    const loop = this.#loops.findLast((loop) => loop.name.text === name.text);
    if (loop) {
      this.#continued.add(loop);
      bindValues(this.names, jump, loop);
      return void this.module.bindings.set(name, loop);
    }
    const known = this.#loops.map((loop) => loop.name.text);
    const help = suggest(name.text, known, `put it inside \`rec ${name.text} { … }\``);
    this.module.error('unknown-loop', name, `no enclosing \`rec\` or \`loop\` is called ${name.text}`, help);
  }

  #one(role: ast.RoleReference): void {
    this.#list([role]);
    if (role.index?.last)
      this.module.error('bad-index', role.index, 'only one role can stand here', 'give a single index');
  }

  /** `inside` sees the indexes that the roles declare. */
  #list(roles: ast.Roles, inside?: () => void): void {
    this.names.withIndexes(
      roles.map((role) => role.index),
      () => {
        for (const role of roles) this.names.role(role);
        inside?.();
      },
    );
  }
}

/** In Teatrino, such a branch is what the receiver does when the sender has crashed. */
function checkCrashBranch({ statements: [first] }: ast.Block, module: Module): void {
  if (first?.kind !== 'message') return;
  const { name, payload = [] } = first.signature!;
  if (name?.text !== 'crash' || payload.length > 0 || module.definitionOf(name)) return;
  const sender = first.from[0] ? module.source.slice(first.from[0]) : 'A';
  const message = '`crash` is an ordinary message here, so this branch does not handle a crash as it does in Teatrino';
  const help = `write \`try { … } handle (${sender}) { … }\`, or a \`weak choice\` with a default branch; if a live role sends it, choose another label`;
  module.warning('crash-branch', name, message, help);
}

export const isInfinity = (bound: ast.Expression): boolean => bound.kind === 'variable' && bound.text === 'inf';

export function selfMessage(
  role: string,
  kind: (ast.Message | ast.Disconnect)['kind'],
): [message: string, help: string] {
  const verb = {
    message: 'send a message to',
    connect: 'connect to',
    introduce: 'introduce',
    disconnect: 'disconnect from',
  };
  return [`${role} cannot ${verb[kind]} itself`, 'name two different roles'];
}
