import { variablesOf } from '../../monitor/assertions.js';
import { TIMEOUT_LABEL, type Action, type Transition } from '../../monitor/format/machine.js';
import { ensure } from '../collections.js';
import type { GlobalProtocol, Message } from '../resolve/global.js';
import type { ActionStatement, Step } from './automaton.js';
import { walk } from './statements.js';

/** What a transition means, leaving out where it leads and where it comes from. */
export type Meaning = Omit<Transition, 'to' | 'interactions' | 'checkpoint'>;

type Announcement = Pick<Transition, 'weak' | 'fallback'>;

/** What projection knows of messages beyond their own text. */
export interface Routes {
  /** The lane in which the receiver takes the message, unless that is 0. */
  readonly lanes: ReadonlyMap<Message, number>;
  /** The messages that announce a branch of a weak choice. */
  readonly announcements: ReadonlyMap<Message, Announcement>;
}

export const NO_ROUTES: Routes = { lanes: new Map(), announcements: new Map() };

export const isReceive = ({ action }: { readonly action: Action }): boolean =>
  action === 'receive' || action === 'accept';

export function actionOf(statement: ActionStatement, role: string): Pick<Transition, 'action' | 'peer' | 'label'> {
  if (statement.kind === 'spawn') return { action: 'spawn', peer: statement.as, label: statement.protocol };
  if (statement.kind === 'timeout') return { action: 'receive', peer: '', label: TIMEOUT_LABEL };
  if (statement.kind === 'disconnect') {
    return { action: 'disconnect', peer: statement.roles[statement.roles[0] === role ? 1 : 0], label: '' };
  }
  const { kind, from, to, label } = statement;
  if (from === role) return { action: kind === 'message' ? 'send' : 'connect', peer: to, label };
  return { action: kind === 'message' ? 'receive' : 'accept', peer: from, label };
}

/** Steps with the same name look the same to the role. No two blocks do. */
export function nameOf(step: Step, role: string): string {
  if (step.regions) return `block ${step.regions[0]!.lane}`;
  const { action, peer, label } = actionOf(step.statement, role);
  return `${action} ${peer} ${label}`;
}

export function meaningOf(statement: ActionStatement, role: string, routes: Routes): Meaning {
  const action = actionOf(statement, role);
  if (statement.kind === 'spawn' || statement.kind === 'disconnect') return action;
  if (statement.kind === 'timeout') return { ...action, payload: [], timing: { after: statement.microseconds } };
  const sends = statement.from === role;
  const lane = sends ? routes.lanes.get(statement) : undefined;
  const assertion = sends ? statement.senderAssertion : statement.receiverAssertion;
  const timing = sends ? statement.senderTiming : statement.receiverTiming;
  const { payload, annotations, retained, unreliable, opening } = statement;
  const meaning: { -readonly [Key in keyof Meaning]: Meaning[Key] } = action;
  if (payload) meaning.payload = payload;
  if (lane) meaning.lane = lane;
  if (assertion) meaning.assertion = assertion;
  if (annotations?.length) meaning.annotations = annotations;
  if (timing) meaning.timing = timing;
  if (retained) meaning.retained = true;
  if (unreliable) meaning.unreliable = true;
  if (opening) meaning.opening = true;
  return Object.assign(meaning, routes.announcements.get(statement));
}

/** For each role, the payload names that its assertions read from earlier messages. */
export function rememberedNames({ messages }: GlobalProtocol): Map<string, Set<string>> {
  const found = new Map<string, Set<string>>();
  for (const { from, to, payload = [], senderAssertion, receiverAssertion } of messages) {
    if (!senderAssertion && !receiverAssertion) continue;
    for (const [role, assertion] of [
      [from, senderAssertion],
      [to, receiverAssertion],
    ] as const) {
      for (const name of assertion ? variablesOf(assertion) : [])
        if (!payload.some((field) => field.name === name)) ensure(found, role, () => new Set()).add(name);
    }
  }
  return found;
}

export function weakAnnouncements(global: GlobalProtocol): Map<Message, Announcement> {
  const found = new Map<Message, Announcement>();
  walk(global.body, (choice) => {
    if (choice.kind !== 'choice' || !choice.weak) return;
    const { to, fallback } = choice.weak;
    choice.branches.forEach((branch, index) => {
      const untold = new Set(to);
      for (const statement of branch) {
        if (statement.kind !== 'message' || statement.from !== choice.at || !untold.delete(statement.to)) break;
        found.set(statement, index === fallback ? { weak: true, fallback: true } : { weak: true });
      }
    });
  });
  return found;
}
