import type { Timing } from '../../monitor/format/timing.js';
import type { Span } from '../diagnostics.js';
import { LimitExceeded, LIMITS } from '../limits.js';
import type * as ast from '../syntax/ast.js';
import { assertionOf, type Assertion } from './assertions.js';
import { selfMessage } from './bind.js';
import { indexesOf, type Frame, type Label } from './frame.js';
import type { Disconnect, Message, Statement } from './global.js';
import { Fault } from './numbers.js';
import { durationOf, timingOf } from './timing.js';

export type Draft = { -readonly [Key in keyof Message]: Message[Key] };

/** Numbers the messages of one protocol, and expands the statements that stand for several. */
export class Messages {
  readonly all: Draft[] = [];
  /** What is left to check once it is known who has seen which payload. */
  readonly assertions: Map<Message, readonly Assertion[]> = new Map();

  constructor(
    /** The role of a local protocol. */
    readonly self: string | undefined,
    readonly onRole: (role: string) => void,
  ) {}

  add(
    frame: Frame,
    span: Span,
    from: string,
    to: string,
    label: Label,
    annotations: readonly ast.Annotation[] = [],
  ): Draft {
    const message: Draft = { kind: 'message', span, id: this.all.length + 1, from, to, ...label };
    if (frame.site.id > 0) message.callSite = frame.site.id;
    if (this.all.push(message) > LIMITS.interactions) {
      throw new LimitExceeded(
        span,
        'interactions',
        'this protocol',
        'interactions',
        'use smaller ranges, or a loop in place of repeated calls',
      );
    }
    frame.program.spent += (label.payload?.length ?? 0) / 8;
    if (annotations.length === 0) return message;
    for (const annotation of annotations) frame.spend(annotation, (annotation.text.length + 4) / 16);
    const { assertions } = frame.module;
    const texts = annotations
      .filter((entry) => !assertions.has(entry))
      .map((entry) => entry.text.trim().replace(/\s+/g, ' '));
    const conditions = annotations
      .filter((entry) => assertions.has(entry))
      .map((entry) => assertionOf(assertions.get(entry)!, frame));
    if (texts.length > 0) message.annotations = texts;
    if (conditions.length > 0) this.assertions.set(message, conditions);
    return message;
  }

  expand(frame: Frame, statement: ast.Message, out: Statement[]): void {
    const span = frame.span(statement);
    const clocks =
      (statement.window ?? statement.within) || statement.timings?.length ? new Clocks(frame, statement) : undefined;
    this.#pairs(frame, statement, () => {
      const label = frame.label(statement.signature);
      clocks?.evaluate();
      return (from, to) => {
        const message = this.add(frame, span, from, to, label, statement.annotations);
        if (statement.kind !== 'message') message.kind = 'connect';
        if (statement.kind === 'introduce') message.introduces = true;
        if (statement.retained) message.retained = true;
        if (statement.unreliable) message.unreliable = true;
        clocks?.attach(message, this.self);
        out.push(message);
      };
    });
    clocks?.finish();
  }

  disconnect(frame: Frame, statement: ast.Disconnect, out: Statement[]): void {
    const span = frame.span(statement);
    this.#pairs(
      frame,
      statement,
      () => (from, to) => out.push({ kind: 'disconnect', span, roles: [from, to] } satisfies Disconnect),
    );
  }

  /** `prepare` runs once for each value of the statement's index variables, and its result once for each pair. */
  #pairs(
    frame: Frame,
    statement: ast.Message | ast.Disconnect,
    prepare: () => (from: string, to: string) => void,
  ): void {
    const { self } = this;
    frame.forEach(indexesOf([...statement.from, ...statement.to]), () => {
      const senders = statement.from.length > 0 ? frame.all(statement.from) : [self!];
      const receivers = statement.to.length > 0 ? frame.all(statement.to) : [self!];
      const each = prepare();
      for (const from of senders) {
        for (const to of receivers) {
          if (from === to)
            throw new Fault('self-message', frame.module, statement, ...selfMessage(from, statement.kind));
          if (self !== undefined && from !== self && to !== self) {
            const help = `a local protocol lists only what ${self} sends and receives`;
            throw new Fault('not-local', frame.module, statement, `${self} takes no part in this statement`, help);
          }
          frame.spend(statement, 1 / 2);
          this.onRole(from);
          this.onRole(to);
          each(from, to);
        }
      }
    });
  }
}

/** Hands out the time brackets of one statement to the messages that it expands to. */
class Clocks {
  #brackets: { bracket: ast.TimeBracket; roles: ReadonlySet<string> }[] = [];
  readonly #wholeFamilies = new Map<ast.TimeBracket, Set<string>>();
  readonly #unused: Set<ast.TimeBracket>;
  readonly #latest = new Map<string, [Draft, 'senderTiming' | 'receiverTiming']>();

  constructor(
    readonly frame: Frame,
    readonly statement: ast.Message,
  ) {
    this.#unused = new Set(statement.timings);
  }

  /** Reads the roles of the brackets again, since they may depend on an index. */
  evaluate(): void {
    this.#brackets = (this.statement.timings ?? []).map((bracket) => {
      const roles = this.#wholeFamilies.get(bracket) ?? new Set(this.frame.members(bracket.role));
      if (!bracket.role.index) this.#wholeFamilies.set(bracket, roles);
      else this.frame.spend(bracket, roles.size / 8);
      return { bracket, roles };
    });
  }

  attach(message: Draft, self: string | undefined): void {
    for (const [role, end] of [
      [message.from, 'senderTiming'],
      [message.to, 'receiverTiming'],
    ] as const) {
      const brackets = this.#brackets.filter(({ roles }) => roles.has(role)).map(({ bracket }) => bracket);
      for (const bracket of brackets) this.#unused.delete(bracket);
      if (self !== undefined && role !== self) continue;
      const { window, within } = this.statement;
      const { numbers } = this.frame;
      const deadline = within && end === 'senderTiming' && { within: durationOf(within.value, numbers) };
      this.#set(message, end, { ...timingOf(brackets, window, numbers), ...deadline });
      // A role that acts several times in one statement resets its clocks with the last of them.
      const [earlier, earlierEnd] = this.#latest.get(role) ?? [];
      const { resets, ...constraints } = earlier?.[earlierEnd!] ?? {};
      if (earlier && resets && message[end]?.resets) this.#set(earlier, earlierEnd!, constraints);
      this.#latest.set(role, [message, end]);
    }
  }

  finish(): void {
    for (const { role } of this.#unused) {
      const message = `${this.frame.module.source.slice(role)} neither sends nor receives this message`;
      throw new Fault(
        'bad-time-constraint',
        this.frame.module,
        role,
        message,
        'a bracket times the sender or the receiver',
      );
    }
  }

  #set(message: Draft, end: 'senderTiming' | 'receiverTiming', timing: Timing): void {
    if (Object.keys(timing).length > 0) message[end] = timing;
    else if (message[end]) delete message[end];
  }
}
