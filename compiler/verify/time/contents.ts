import { allowedBy, type Timing } from '../../../monitor/format/timing.js';
import type { Span } from '../../diagnostics.js';
import { liveBranches, ownRoles, walk } from '../../project/statements.js';
import type { Block, Message, Rec, Statement } from '../../resolve/global.js';

const isMessage = (statement: Statement): statement is Message =>
  statement.kind === 'message' || statement.kind === 'connect';

export function statementsIn(block: Block): Statement[] {
  const statements: Statement[] = [];
  walk(block, (statement) => statements.push(statement));
  return statements;
}

export const messagesIn = (block: Block): Message[] => statementsIn(block).filter(isMessage);

export const rolesIn = (block: Block): Set<string> => new Set(statementsIn(block).flatMap(ownRoles));

/** The ends of the messages that have a timing. */
export function timedEnds(messages: readonly Message[]): { role: string; timing: Timing; message: Message }[] {
  const ends = [];
  for (const message of messages) {
    if (message.senderTiming) ends.push({ role: message.from, timing: message.senderTiming, message });
    if (message.receiverTiming) ends.push({ role: message.to, timing: message.receiverTiming, message });
  }
  return ends;
}

export const isConstrained = ({ senderTiming, receiverTiming }: Message): boolean =>
  allowedBy(senderTiming) !== undefined || receiverTiming?.allowed !== undefined;

export interface Openings {
  /** Of the choice, or of the only message. */
  readonly span: Span;
  readonly messages: readonly Message[];
}

/** The messages among which one role picks at the start of the block, or nothing if it starts in some other way. */
export function openings(block: Block, loops: ReadonlyMap<number, { readonly loop: Rec }>): Openings | undefined {
  const entered = new Set<Rec>();
  const ofLoop = (loop: Rec | undefined): Openings | undefined => {
    if (!loop) return undefined;
    if (entered.has(loop)) return { span: loop.span, messages: [] };
    entered.add(loop);
    return ofBlock(loop.body);
  };
  const ofBlock = (statements: Block): Openings | undefined => {
    const first = statements.find((statement) => statement.kind !== 'checkpoint');
    if (!first) return undefined;
    if (isMessage(first)) return { span: first.span, messages: [first] };
    if (first.kind === 'rec') return ofLoop(first);
    if (first.kind === 'continue') return ofLoop(loops.get(first.target)?.loop);
    if (first.kind !== 'choice') return undefined;
    const messages = liveBranches(first.branches).flatMap((branch) => ofBlock(branch)?.messages);
    const byChooser = (message: Message | undefined): message is Message => message?.from === first.at;
    return messages.every(byChooser) ? { span: first.span, messages } : undefined;
  };
  const found = ofBlock(block);
  return found?.messages.length ? found : undefined;
}
