import { allowedBy, countsFromStep, type Timing } from '../../../monitor/format/timing.js';
import { liveBranches, ownRoles } from '../../project/statements.js';
import type { Block, Choice, GlobalProtocol, Message, Rec, Statement } from '../../resolve/global.js';
import { type BlockLowering, type Flow, lowerParallel, lowerScope, lowerTry, type TornReset } from './blocks.js';
import { isConstrained, messagesIn, openings, rolesIn, statementsIn } from './contents.js';
import type { Cut } from './cut.js';
import { type Check, copy, type Note, pass, type Point, SENT, Timeline, type Window } from './timeline.js';
import type { Variable } from './zone.js';

export interface LoweringOptions {
  readonly waitFree?: boolean;
  /** Every action without a deadline happens as soon as it can. */
  readonly prompt?: boolean;
}

/** Turns a global protocol into a timeline. The checks are the same, in the same order, with or without `prompt`. */
export class Lowering implements BlockLowering {
  readonly timeline: Timeline = new Timeline();
  readonly cuts: Cut[] = [];
  readonly tornResets: TornReset[] = [];
  readonly prompt: boolean;
  readonly #waitFree: boolean;
  readonly #lastConstrained: number;
  readonly #loops = new Map<number, { loop: Rec; head: Point }>();
  readonly #interrupters: ReadonlySet<string>;
  /** The roles that count some time from their previous step. */
  readonly #counting: ReadonlySet<string>;
  /** For the first message of each branch of a race with a timeout: how long the arbiter has to send or take it. */
  readonly #raceTimes = new Map<Statement, number>();
  depth = 0;

  constructor(global: GlobalProtocol, { waitFree = false, prompt = false }: LoweringOptions) {
    this.#waitFree = waitFree;
    this.prompt = prompt;
    this.#lastConstrained = global.messages.findLast(isConstrained)?.id ?? 0;
    const statements = statementsIn(global.body);
    const counts = (statement: Statement): boolean =>
      statement.kind === 'timeout' || ('from' in statement && countsFromStep(statement.senderTiming));
    this.#counting = new Set(statements.filter(counts).map((statement) => ownRoles(statement)[0]!));
    const scopes = prompt ? [] : statements.filter((statement) => statement.kind === 'scope');
    this.#interrupters = new Set(scopes.flatMap(({ interrupts }) => interrupts.map(({ by }) => by)));
    this.block(global.body, 0);
  }

  /** With `chosen`, the block's first sends are among several that the role may pick, and none has to be possible. */
  block(block: Block, from: Point, chosen = false): Flow {
    let flow: Flow = { end: from, endless: [] };
    for (const statement of block) {
      if (statement.kind === 'checkpoint') continue;
      // Roles that have no part in an endless loop go on with what follows it.
      const { end, endless } = flow;
      from = end ?? (endless.length > 0 ? this.timeline.join(endless.map(({ point }) => point)) : from);
      if (!chosen) this.#checkSends(statement, from);
      this.depth++;
      const next = this.#statement(statement, from);
      this.depth--;
      chosen = false;
      if (end !== undefined) flow = { end: next.end, endless: [...endless, ...next.endless] };
      else {
        const busy = endless.flatMap((loop) => loop.busy);
        const resumed = next.end === undefined ? next.endless : [{ point: next.end, busy: [] }, ...next.endless];
        flow = { endless: resumed.map((loop) => ({ point: loop.point, busy: [...busy, ...loop.busy] })) };
      }
    }
    return flow;
  }

  timeMattersAfter(block: Block): boolean {
    const last = messagesIn(block).at(-1)?.id ?? 0;
    return this.#lastConstrained > last || this.#loops.size > 0 || this.cuts.length > 0;
  }

  #statement(statement: Exclude<Statement, { kind: 'checkpoint' }>, from: Point): Flow {
    switch (statement.kind) {
      case 'message':
      case 'connect':
        return { end: this.#message(statement, from), endless: [] };
      case 'disconnect': {
        const roles = statement.roles.filter((role) => this.#counting.has(role));
        const note = (role: string): Note => ({ kind: 'event', roles: [role], text: `${role} disconnects` });
        return { end: roles.reduce((point, role) => this.#act(point, role, undefined, note(role)), from), endless: [] };
      }
      case 'timeout': {
        const { role, microseconds } = statement;
        const note = { kind: 'event', roles: [role], text: `the race of ${role} runs out of time` } as const;
        return { end: this.#act(from, role, { after: microseconds, within: microseconds }, note), endless: [] };
      }
      case 'spawn': {
        const { role, protocol } = statement;
        const note = { kind: 'event', roles: [role], text: `${role} is done with ${protocol}` } as const;
        return { end: this.#act(from, role, undefined, note), endless: [] };
      }
      case 'choice':
        return this.#choice(statement, from);
      case 'rec':
        return this.#rec(statement, from);
      case 'continue': {
        const target = this.#loops.get(statement.target);
        if (target) this.timeline.link(from, target.head, pass({ kind: 'repeat', loop: target.loop }));
        return { endless: [] };
      }
      case 'par':
        return lowerParallel(this, statement, from);
      case 'scope':
        return lowerScope(this, statement, from);
      case 'try':
        return lowerTry(this, statement, from);
    }
  }

  #checkSends(statement: Statement, point: Point): void {
    const first = openings([statement], this.#loops);
    if (!first?.messages.every((message) => allowedBy(message.senderTiming))) return;
    const { span, messages } = first;
    const role = messages[0]!.from;
    const windows = messages.flatMap((message) => this.timeline.windows(role, message.senderTiming));
    this.timeline.checks.push({ kind: 'send', point, span, role, messages, windows });
  }

  #message(message: Message, from: Point): Point {
    const { timeline } = this;
    const { to: role, receiverTiming: timing, span } = message;
    const raceTime = this.#raceTimes.get(message);
    const inRace = (own: Timing | undefined): Timing | undefined =>
      raceTime === undefined ? own : { ...own, within: Math.min(raceTime, own?.within ?? Infinity) };
    const sending = message.opening ? undefined : inRace(message.senderTiming);
    const sent = this.#act(from, message.from, sending, { kind: 'send', message }, { alsoSets: [SENT] });
    if (message.senderTiming?.allowed) timeline.options.push({ message, from, to: sent });

    // The receiver of an unreliable message may go on without it.
    const waitsFor = message.unreliable ? [] : [SENT];
    if (timing?.allowed) {
      const check = (kind: Check['kind'], windows: Window[]): void =>
        void timeline.checks.push({ kind, point: sent, span, role, messages: [message], windows });
      check('receive', timeline.windows(role, timing, waitsFor));
      if (this.#waitFree) check('wait', timeline.windows(role, timing));
    }
    const taken = this.#act(
      sent,
      role,
      message.opening ? inRace(timing) : timing,
      { kind: 'receive', message },
      { waitsFor },
    );
    if (message.opening && raceTime !== undefined) timeline.options.push({ message, from, to: taken });
    return taken;
  }

  #act(
    from: Point,
    role: string,
    timing: Timing | undefined,
    note: Note,
    { waitsFor = [], alsoSets = [] }: { waitsFor?: Variable[]; alsoSets?: Variable[] } = {},
  ): Point {
    const { timeline } = this;
    const resets = (timing?.resets ?? []).map((clock) => timeline.clock(role, clock));
    const sets = [timeline.cursor(role), ...resets, ...alsoSets];
    const interrupted = this.#interrupters.has(role) ? [timeline.interrupted(role)] : [];
    // An interrupt after the role's part of a block is a step too.
    const previous = [undefined, ...(countsFromStep(timing) ? interrupted : [])];
    const moves = previous
      .flatMap((step) => timeline.windows(role, timing, [...waitsFor, ...interrupted], step))
      .map(({ after, before }) => ({ after, before, earliest: this.prompt && before.length === 0, sets, note }));
    const cuts = this.cuts.filter((cut) => cut.roles.has(role));
    if (cuts.length === 0) return timeline.step(from, ...moves);

    const due = timeline.variable('next action');
    const picked = timeline.step(from, ...moves.map((move) => ({ ...move, sets: [due], note: undefined })));
    const uncut = cuts.reduce((point, cut) => cut.mayLeave(point, role, due), picked);
    return timeline.step(uncut, copy(due, sets, note));
  }

  #choice({ at: chooser, branches }: Choice, from: Point): Flow {
    const timeout = branches.map(([first]) => first).find((first) => first?.kind === 'timeout');
    if (timeout) for (const [first] of branches) if (first) this.#raceTimes.set(first, timeout.microseconds);
    const flows = liveBranches(branches).map((branch) =>
      this.block(branch, from, openings(branch, this.#loops)?.messages[0]!.from === chooser),
    );
    const ends = flows.flatMap(({ end }) => end ?? []);
    return {
      end: ends.length > 0 ? this.timeline.join(ends) : undefined,
      endless: flows.flatMap((flow) => flow.endless),
    };
  }

  #rec(loop: Rec, from: Point): Flow {
    const head = this.timeline.step(from, pass({ kind: 'enter', loop }));
    this.#loops.set(loop.id, { loop, head });
    const flow = this.block(loop.body, head, true);
    this.#loops.delete(loop.id);
    if (this.timeline.incoming[head]!.length === 1) return flow;

    const jumpsOut = (statement: Statement): boolean =>
      statement.kind === 'continue' && this.#loops.has(statement.target);
    if (flow.end === undefined && !statementsIn(loop.body).some(jumpsOut)) {
      return { endless: [...flow.endless, { point: head, busy: [...rolesIn(loop.body)] }] };
    }
    const [outermost = { loop }] = this.#loops.values();
    for (const cut of this.cuts) cut.loops.push({ point: head, busy: [...rolesIn(outermost.loop.body)] });
    return flow;
  }
}
