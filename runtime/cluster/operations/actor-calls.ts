// Puts the calls and messages of a stored actor into the words of `findActor`.
import { CallRecord, type ParkedCall } from '../../actors/call.js';
import type { Message, Request } from '../../actors/request.js';
import { messageOf } from '../../core/errors.js';
import type { StoredCall } from '../actors/loading.js';

/** A method of one actor. */
export interface ActorMethod {
  /** `Type/key`. */
  readonly actor: string;
  /** The name of the method or the query. */
  readonly method: string;
}

/** What a call to an actor asks for. */
export interface ActorRequest {
  /** The name of the method or the query. */
  readonly method: string;
  /** Its arguments. */
  readonly args: readonly unknown[];
  /** The calls of actors that wait for it, from the outermost. */
  readonly chain: readonly ActorMethod[];
  /** Nobody waits for its answer. */
  readonly isTell?: true;
  /** The name of the reminder that made it. */
  readonly reminder?: string;
}

/** A call that an actor has taken in and not ended. */
export interface ActorCall extends ActorRequest {
  /** One that is `interrupted` has begun, and needs a process to run it again. */
  readonly status: 'running' | 'interrupted' | 'queued' | 'parked';
  /** The calls that it has made, and that have not been answered. */
  readonly waitsFor: readonly ActorMethod[];
  /** Why it is parked, if it is. */
  readonly parked?: ParkedCall;
}

/** A message that an actor has not taken in yet: a call, the answer to a call that it has made, a resume or a decision. */
export type ActorMail = Readonly<RequestMail | AnswerMail | ResumeMail | DecisionMail>;

interface RequestMail extends ActorRequest {
  /** It is a call, a query or a tell. */
  kind: 'request';
}

interface AnswerMail {
  /** It answers a call that the actor has made. */
  kind: 'answer';
  /** What was called. */
  from?: ActorMethod;
  /** What that has returned, if anything. */
  value?: unknown;
  /** The message of its error, if it has thrown. */
  error?: string;
}

interface ResumeMail {
  /** It resumes the actor's parked calls. */
  kind: 'resume';
  /** They may go on although they do not repeat what they did before. */
  force: boolean;
  /** They are to be given up. */
  drop: boolean;
}

interface DecisionMail {
  /** It ends a transaction for which the actor has pending changes. */
  kind: 'decision';
  /** They are to take effect. */
  isCommitted: boolean;
}

/** Gives a user's value the form in which it is shown. */
type Show = (value: unknown) => unknown;

/** The key of a step that calls an actor. It has the fingerprint of the arguments, and a number. */
const CALLING = /^(?:call|query) (.+)\.([^.]*)\([^()]*\)#\d+$/s;

export function callsShown(calls: readonly StoredCall[], isHosted: boolean, show: Show): ActorCall[] {
  const current = isHosted ? nextToRun(calls) : undefined;
  return calls.map((call) => {
    const parked = call.note?.parked;
    const isUnderWay = hasBegun(call) || call === current;
    const { open } = CallRecord.of(call.entries.map(({ entry }) => entry));
    return {
      status: parked ? 'parked' : !isUnderWay ? 'queued' : isHosted ? 'running' : 'interrupted',
      ...requestShown(call.request, show),
      waitsFor: [...open].flatMap((step) => calleeOf(step) ?? []),
      ...(parked && { parked }),
    };
  });
}

const hasBegun = ({ entries, draft, request }: StoredCall): boolean =>
  entries.length > 0 || draft !== undefined || request.tail === 'self';

/** A call leaves no trace before its first step, so the one whose turn it is counts as running. */
function nextToRun(calls: readonly StoredCall[]): StoredCall | undefined {
  const [innermost] = calls.filter(hasBegun).sort((a, b) => b.request.chain.length - a.request.chain.length);
  const mayEnter = ({ chain }: Request): boolean =>
    !innermost || chain.some(({ call }) => call === innermost.request.id);
  return calls.find(({ request, note }) => !note?.parked && mayEnter(request));
}

function calleeOf(step: string): ActorMethod | undefined {
  const [, actor, method] = CALLING.exec(step) ?? [];
  return actor === undefined ? undefined : { actor, method: method! };
}

function requestShown({ method, args, chain, replyTo, reminder }: Request, show: Show): ActorRequest {
  return {
    method,
    args: args.map((value) => show(value)),
    chain: chain.map(({ actor, method }) => ({ actor, method })),
    ...(!replyTo && { isTell: true }),
    ...(typeof reminder === 'string' && { reminder }),
  };
}

export function mailShown(message: Message, show: Show): ActorMail {
  if (message.kind === 'request') return { kind: 'request', ...requestShown(message.request, show) };
  if (message.kind === 'resume') return { kind: 'resume', force: !!message.force, drop: !!message.drop };
  if (message.kind === 'decision') return { kind: 'decision', isCommitted: !!message.isCommitted };
  const { step, outcome } = message;
  const from = calleeOf(step);
  const answer = { kind: 'answer', ...(from && { from }) } as const;
  if ('error' in outcome) return { ...answer, error: messageOf(outcome.error) };
  return outcome.value === undefined ? answer : { ...answer, value: show(outcome.value) };
}
