import { ensure } from '../collections.js';
import type { Span } from '../diagnostics.js';
import { LimitExceeded, LIMITS } from '../limits.js';
import type * as ast from '../syntax/ast.js';
import { argumentKey, declareParameters, declareRoles, passArguments } from './arguments.js';
import { Frame, type Program } from './frame.js';
import type { Block, Choice, GlobalProtocol, GlobalRole, Lane, LocalProtocol, Statement } from './global.js';
import { checkAssertions } from './knowledge.js';
import { nonTailCall } from './local-calls.js';
import { Messages, type Draft } from './messages.js';
import { Fault } from './numbers.js';
import { TypeTable } from './payload-types.js';
import { Scopes } from './scopes.js';
import { durationOf } from './timing.js';

export interface Expanded {
  readonly global: GlobalProtocol | LocalProtocol;
  /** The file that declares each type. */
  readonly typeFiles: ReadonlyMap<string, string>;
  /** False when a type that it uses failed to load. */
  readonly runnable: boolean;
  /** The protocols that it starts with `new`. */
  readonly children: ReadonlySet<ast.Protocol>;
}

/** Expands a protocol whose names are all bound. Returns nothing if that reveals an error. */
export function expand(protocol: ast.Protocol, program: Program): Expanded | undefined {
  const frame = new Frame(program, protocol, new TypeTable());
  const { diagnostics } = frame.module;
  const errors = diagnostics.errorCount;
  try {
    const expanded = new Expansion(frame).run();
    return diagnostics.errorCount === errors ? expanded : undefined;
  } catch (error) {
    return report(error);
  }
}

function report(error: unknown): undefined {
  if (!(error instanceof Fault)) throw error;
  return error.module.error(error.code, error.range, error.message, error.help);
}

interface Call {
  readonly id: number;
  recursive: boolean;
}

class Expansion {
  readonly #roles: readonly GlobalRole[];
  readonly #messages: Messages;
  readonly #scopes: Scopes;
  readonly #children = new Set<ast.Protocol>();
  /** The calls that are under way. */
  readonly #calls = new Map<ast.Protocol, Map<string, Call>>();
  /** Each is reported once, however many indexes it fails for. */
  readonly #failed = new Set<ast.Statement>();
  #depth = 0;
  #lanes = 0;
  #loops = 0;

  constructor(readonly root: Frame) {
    declareParameters(root);
    this.#roles = declareRoles(root);
    const { self } = root.protocol;
    this.#messages = new Messages(self && root.members(self)[0], (role) => this.#scopes.seen.add(role));
    this.#scopes = new Scopes(this.#roles, this.#messages, {
      lane: (frame, block) => this.#lane(frame, block),
      loopLane: (frame, loop) => ({ lane: ++this.#lanes, body: [this.#rec(frame, loop)] }),
    });
  }

  run(): Expanded {
    const { root } = this;
    const { protocol, module, program } = root;
    const { self, all: messages, assertions } = this.#messages;
    const body: Statement[] = [];
    this.#inline(root, root.span(protocol.name), body);
    const global = {
      name: program.nameOf(protocol),
      span: root.span(protocol.name),
      explicit: protocol.explicit,
      roles: this.#roles,
      types: [...root.types.byName.values()],
      body,
      messages,
      ...(self !== undefined && { self, projects: (protocol.projects?.parts.at(-1) ?? protocol.name).text }),
    };
    if (this.#failed.size === 0) {
      const idle = self === undefined && this.#roles.find((role) => !this.#scopes.seen.has(role.name));
      if (idle) {
        const help = 'widen a range so that it is included, or make the family smaller';
        module.diagnostics.error('unused-role', idle.span, `${idle.name} takes no part in ${global.name}`, { help });
      }
      if (assertions.size > 0) checkAssertions(global, assertions, self);
    }
    return { global, typeFiles: root.types.files, runnable: !root.types.incomplete, children: this.#children };
  }

  #block(frame: Frame, block: ast.Block, out: Statement[] = []): Statement[] {
    if (++this.#depth > LIMITS.expandedNesting) {
      const help = 'shorten the chain of calls, or use `rec`';
      throw new LimitExceeded(frame.span(block), 'expandedNesting', 'this block', 'nested blocks and calls', help);
    }
    for (const statement of block.statements) {
      frame.spend(statement, 1 / 2);
      if (this.#failed.has(statement)) continue;
      try {
        this.#statement(frame, statement, out);
      } catch (error) {
        report(error);
        this.#failed.add(statement);
      }
    }
    this.#depth--;
    return out;
  }

  #statement(frame: Frame, statement: ast.Statement, out: Statement[]): unknown {
    const span = (): Span => frame.span(statement);
    switch (statement.kind) {
      case 'message':
      case 'connect':
      case 'introduce':
        return this.#messages.expand(frame, statement, out);
      case 'disconnect':
        return this.#messages.disconnect(frame, statement, out);
      case 'do':
        return this.#call(frame, statement, out);
      case 'spawn':
        return out.push(this.#spawn(frame, statement, this.#messages.self!, statement.as.text));
      case 'checkpoint':
        return out.push({ kind: 'checkpoint', span: span() });
      case 'choice':
        return out.push(this.#choice(frame, statement));
      case 'race':
        return out.push(this.#race(frame, statement));
      case 'par':
        return out.push({
          kind: 'par',
          span: span(),
          branches: this.#branches(frame, statement, (block) => this.#lane(frame, block)),
        });
      case 'foreach':
        return frame.forEach([statement.index], () => this.#block(frame, statement.body, out));
      case 'rec':
        return out.push(this.#rec(frame, statement));
      case 'continue':
        return out.push({
          kind: 'continue',
          span: span(),
          target: frame.loops.get(frame.module.definitionOf(statement.name))!,
        });
      case 'interruptible':
        return out.push(this.#scopes.interruptible(frame, statement));
      case 'loop':
        return out.push(this.#scopes.loop(frame, statement));
      case 'try':
        return out.push(this.#scopes.try(frame, statement));
    }
  }

  #call(frame: Frame, call: ast.Call, out: Statement[]): void {
    const callee = frame.module.definitionOf(call.protocol) as ast.Protocol;
    if (call.roles.every((arg) => !arg.fresh)) {
      const inner = passArguments(frame, call, callee);
      const { self } = this.#messages;
      const played = callee.self ? inner.members(callee.self)[0] : self;
      if (played === self) return this.#inline(inner, frame.span(call), out);
      const message = `this \`do\` calls the local protocol of ${played}, and not that of ${self}`;
      const help = `declare a local protocol ${callee.name.text} at the role that ${self} plays in this call`;
      throw new Fault('not-local', frame.module, call, message, help);
    }
    const at = call.roles.findIndex((arg) => !arg.fresh);
    out.push(this.#spawn(frame, call, frame.members(call.roles[at]!.role)[0]!, callee.roles[at]!.name.text));
  }

  /** A call that is already under way with the same arguments is a loop. */
  #inline(frame: Frame, span: Span, out: Statement[]): void {
    const { protocol } = frame;
    const calls = ensure(this.#calls, protocol, () => new Map<string, Call>());
    const key = argumentKey(frame);
    const earlier = calls.get(key);
    if (earlier) {
      earlier.recursive = true;
      return void out.push({ kind: 'continue', span, target: earlier.id });
    }
    const call = { id: ++this.#loops, recursive: false };
    const start = out.length;
    calls.set(key, call);
    this.#block(frame, protocol.body, out);
    calls.delete(key);
    if (!call.recursive) return;
    const body = out.splice(start);
    out.push({ kind: 'rec', span, id: call.id, name: protocol.name.text, body });
    // In a local protocol, projection lets statements follow a jump.
    const jump = protocol.self && nonTailCall(body, call.id);
    if (!jump) return;
    frame.module.diagnostics.error('non-tail-recursion', jump.span, 'statements follow this recursive `do`', {
      help: 'a recursive `do` never returns: move what follows it into the branches that do not call',
    });
  }

  #spawn(frame: Frame, statement: ast.Call | ast.Spawn, role: string, as: string): Statement {
    const child = frame.module.definitionOf(statement.protocol) as ast.Protocol | undefined;
    if (child) {
      this.#children.add(child);
      frame.program.start(child);
    }
    this.#scopes.seen.add(role);
    const protocol = child ? frame.program.nameOf(child) : statement.protocol.parts.at(-1)!.text;
    return { kind: 'spawn', span: frame.span(statement), role, protocol, as };
  }

  #branches<T>(
    frame: Frame,
    { index, branches }: ast.Choice | ast.Race | ast.Parallel,
    each: (block: ast.RaceBranch) => T,
  ): T[] {
    const results: T[] = [];
    for (const block of branches)
      frame.forEach(frame.module.repeated.has(block) ? [index] : [], () => results.push(each(block)));
    return results;
  }

  #lane(frame: Frame, block: ast.Block): Lane {
    return { lane: ++this.#lanes, body: this.#block(frame, block) };
  }

  #choice(frame: Frame, choice: ast.Choice): Choice {
    const { all, self } = this.#messages;
    const first = all.length;
    const origins: ast.Block[] = [];
    const branches = this.#branches(frame, choice, (block): Block => (origins.push(block), this.#block(frame, block)));
    const at = choice.at ? frame.members(choice.at)[0]! : (all[first]?.from ?? self!);
    const result = { kind: 'choice', span: frame.span(choice), at, branches } as const;
    if (!choice.weak) return result;
    const fallback = origins.indexOf(choice.defaults[0]!);
    if (fallback !== origins.lastIndexOf(choice.defaults[0]!)) {
      const help = 'do not use the index in the default branch';
      throw new Fault('weak-choice-default', frame.module, choice.defaults[0]!, 'the default branch is repeated', help);
    }
    return { ...result, weak: { to: frame.set(choice.to), fallback } };
  }

  #race(frame: Frame, race: ast.Race): Choice {
    const at = frame.members(race.at)[0]!;
    this.#scopes.seen.add(at);
    const branches = this.#branches(frame, race, (branch): Block => {
      const { after } = branch;
      const body: Statement[] = [];
      if (after && (this.#messages.self ?? at) === at)
        body.push({
          kind: 'timeout',
          span: frame.span(after),
          role: at,
          microseconds: durationOf(after.value, frame.numbers),
        });
      const [first] = this.#block(frame, branch, body);
      if (!after && first?.kind === 'message' && first.to === at) (first as Draft).opening = true;
      return body;
    });
    return { kind: 'choice', span: frame.span(race), at, branches, race: true };
  }

  #rec(frame: Frame, loop: ast.Rec | ast.Loop): Statement {
    const id = ++this.#loops;
    frame.loops.set(loop, id);
    return { kind: 'rec', span: frame.span(loop), id, name: loop.name.text, body: this.#block(frame, loop.body) };
  }
}
