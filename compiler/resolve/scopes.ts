import type * as ast from '../syntax/ast.js';
import type { Range } from '../syntax/source.js';
import { refinementsIn } from '../syntax/walk.js';
import { indexesOf, type Frame, type Label } from './frame.js';
import type { CrashHandler, GlobalRole, Interrupt, Lane, Scope, Try } from './global.js';
import type { Messages } from './messages.js';
import { Fault } from './numbers.js';

/** Expands what is inside. */
export interface Blocks {
  lane(frame: Frame, block: ast.Block): Lane;
  loopLane(frame: Frame, loop: ast.Loop): Lane;
}

/** Expands the blocks that can be cut short, which must know all their roles. */
export class Scopes {
  /** The roles seen so far in the innermost such block, or else in the protocol. */
  seen: Set<string> = new Set();
  readonly #positions: ReadonlyMap<string, number>;

  constructor(
    roles: readonly GlobalRole[],
    readonly messages: Messages,
    readonly blocks: Blocks,
  ) {
    this.#positions = new Map(roles.map((role, at) => [role.name, at]));
  }

  interruptible(frame: Frame, statement: ast.Interruptible): Scope {
    const { self } = this.messages;
    const [lane, roles] = this.#collectRoles(frame, statement.among, () => {
      const lane = this.blocks.lane(frame, statement.body);
      for (const { by, to } of statement.interrupts) for (const role of frame.set([...by, ...to])) this.seen.add(role);
      return lane;
    });
    const interrupts: Interrupt[] = [];
    for (const interrupt of statement.interrupts) {
      frame.forEach(indexesOf(interrupt.by), () => {
        for (const by of interrupt.form === 'throws' ? [self!] : frame.all(interrupt.by)) {
          for (const signature of interrupt.signatures) {
            const range = interrupt.signatures.length > 1 ? signature : interrupt;
            const annotations = [...refinementsIn(signature.payload), ...interrupt.annotations];
            interrupts.push(this.#interrupt(frame, range, by, roles, frame.label(signature), annotations));
          }
        }
      });
    }
    const name = statement.name && { name: statement.name.text };
    return { kind: 'scope', span: frame.span(statement), ...name, ...lane, roles, interrupts };
  }

  loop(frame: Frame, loop: ast.Loop): Scope {
    const roles = this.#inHeaderOrder(frame.set(loop.among));
    const lane = this.blocks.loopLane(frame, loop);
    const exits = loop.by.length > 0 ? frame.set(loop.by) : roles;
    for (const role of roles) this.seen.add(role);
    const members = new Set(roles);
    const outsider = exits.find((role) => !members.has(role));
    if (outsider !== undefined) {
      const message = `${outsider} cannot exit a loop that it is not a member of`;
      throw new Fault('not-a-member', frame.module, loop.by[0]!, message, 'add it after `among`');
    }
    const label = { ...frame.label(loop.exit), label: 'exit' };
    const interrupts = exits.map((by) => this.#interrupt(frame, loop.exit, by, roles, label));
    return { kind: 'scope', span: frame.span(loop), name: loop.name.text, escape: true, ...lane, roles, interrupts };
  }

  #interrupt(
    frame: Frame,
    range: Range,
    by: string,
    roles: readonly string[],
    label: Label,
    annotations?: readonly ast.Annotation[],
  ): Interrupt {
    const { self } = this.messages;
    const span = frame.span(range);
    const receivers = self === undefined || by === self ? roles.filter((role) => role !== by) : [self];
    frame.spend(range, receivers.length + 1);
    return {
      span,
      by,
      label: label.label,
      messages: receivers.map((to) => this.messages.add(frame, span, by, to, label, annotations)),
    };
  }

  try(frame: Frame, statement: ast.Try): Try {
    const handlers: CrashHandler[] = [];
    const [lane, roles] = this.#collectRoles(frame, statement.among, () => {
      const lane = this.blocks.lane(frame, statement.body);
      for (const handler of statement.handlers) {
        frame.forEach(indexesOf(handler.crashed), () => {
          const crashed = this.#inHeaderOrder(new Set(frame.all(handler.crashed)));
          frame.spend(handler, crashed.length);
          handlers.push({ span: frame.span(handler), crashed, ...this.blocks.lane(frame, handler.body) });
        });
      }
      return lane;
    });
    return { kind: 'try', span: frame.span(statement), ...lane, roles, handlers };
  }

  /** The result of `build`, and the roles that act in what it builds. */
  #collectRoles<T>(frame: Frame, among: ast.Roles, build: () => T): [T, string[]] {
    const { self } = this.messages;
    const outer = this.seen;
    const inner = (this.seen = new Set([...frame.set(among), ...(self === undefined ? [] : [self])]));
    try {
      return [build(), this.#inHeaderOrder(inner)];
    } finally {
      for (const role of inner) outer.add(role);
      this.seen = outer;
    }
  }

  #inHeaderOrder(roles: Iterable<string>): string[] {
    return [...roles].sort((a, b) => this.#positions.get(a)! - this.#positions.get(b)!);
  }
}
