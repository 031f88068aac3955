// The end of a call: its change of state, its answer and its tells take effect together.
import type { Keeper } from './backend.js';
import { Call, NO_STATE, type Reentry } from './call.js';
import { tellWatchers } from './install.js';
import { Outgoing } from './intents.js';
import { withoutOwnChange } from './redo.js';
import { COLLECTED, NO_CHAIN, type Request } from './request.js';
import { answer, send } from './sending.js';
import type { Completion, Stage } from './stage.js';
import type { CommittedRows } from './tables/committed.js';
import { accept, dispatchFrom, noteEnd, type Versioned } from './versions.js';

/** The actor in which a call ends. */
export interface Committer extends Stage, Versioned {
  top: Call | undefined;
  readonly rows: CommittedRows;
  readonly keeper: Keeper | undefined;
  readonly isIdle: boolean;
  readonly isStopped: boolean;
  /** For a call that has the actor already, and has yet to run. */
  restore(call: Call): void;
  /** Its `collected` is through. */
  retire(): void;
}

export function complete(actor: Committer, call: Call, completion: Completion): void {
  if (!('error' in completion.outcome) || !call.record?.events.some(({ kind }) => kind === 'reentry'))
    return end(actor, call, completion);
  call.run = undefined;
  call.hold = 'admission';
  void withoutOwnChange(actor, call).then((changes) => {
    if (actor.isStopped || call.hold === 'withdrawn') return;
    for (const change of changes) commitReentry(actor, call, change);
    end(actor, call, completion);
  });
}

function end(actor: Committer, call: Call, completion: Completion): void {
  const { outcome, state, rows, tells, reminders, trace } = completion;
  const { request, base, record } = call;
  if (call.vertex) noteEnd(actor, call, completion);
  call.dispatch?.finish();
  if (state !== base && !call.next) actor.state = state;
  else if (state !== base)
    commitReentry(actor, call, {
      kind: 'reentry',
      before: base,
      after: state,
      request,
      entries: record?.entries ?? [],
    });
  actor.top = call.next;
  call.next = undefined;
  actor.keeper?.removed(call);
  if (!actor.top && actor.state !== NO_STATE) actor.keeper?.settled(actor.state);
  if (rows) actor.rows.commit(rows);
  if (reminders) for (const [name, reminder] of reminders) actor.reminders.change(name, reminder);
  if (tells) for (const tell of tells) send(actor, call, tell, { chain: NO_CHAIN, replyTo: undefined, trace });
  if (outcome instanceof Outgoing) tailCall(actor, call, outcome, trace);
  else answer(actor, request, outcome);
  if (request.method === COLLECTED) actor.retire();
  actor.touch();
  if (actor.watchers && !actor.top && (request.tail || !actor.definition.queries.has(request.method)))
    tellWatchers(actor);
  if (!actor.isIdle) actor.wake();
}

/** The change of a re-entrant call becomes part of the waiting call's state. */
function commitReentry(actor: Committer, { next: waiting }: Call, change: Omit<Reentry, 'at'>): void {
  if (!waiting) return void (actor.state = change.after);
  const reentry = { ...change, at: waiting.record!.draft!.at };
  actor.record(waiting, reentry);
  actor.saveDraft(waiting, { state: change.after, at: reentry.at + 1 });
  waiting.run?.reentered(reentry);
}

function tailCall(actor: Committer, call: Call, outgoing: Outgoing, trace: Request['trace']): void {
  const { context, address, definition } = actor;
  const { chain, replyTo, readOnly, method: own } = call.request;
  const isReadOnly = readOnly ?? definition.queries.has(own);
  const rest = { chain, replyTo, trace, ...(isReadOnly && { readOnly: true as const }) };
  if (outgoing.target.id !== address.id) return send(actor, call, outgoing, { ...rest, tail: 'other' });
  const { method, args } = outgoing;
  const id = context.directory.newId();
  const next = new Call({ id, method, args, ...rest, tail: 'self' }, call.seq);
  dispatchFrom(context, call, address.id, id, call.dispatch?.asker);
  accept(actor, next);
  actor.keeper?.queued(next);
  actor.restore(next);
}
