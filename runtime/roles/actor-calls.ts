// A role's call to a named actor is an effect that the actor itself recognises, so no replay makes it twice. A rollback
// can undo it for as long as the dependency graph has it, and after that it is a pin.
import type { Call } from '../../monitor/entries.js';
import type { Answer, OutsideCall, Receipt } from '../core/actor-port.js';
import { copyFor } from '../core/copy.js';
import { Dispatch } from '../core/dependency-graph.js';
import { ActorError, SessionError, UsageError, type ActorErrorCode } from '../core/errors.js';
import { fingerprintOf } from '../core/fingerprint.js';
import { referenceTo, type Address, type Holder, type Reference } from '../core/reference.js';
import { describeForCaller, reviveThrown, type Thrown } from '../core/thrown.js';
import { bindCues, noteStart, perform, type CallHandle } from './effects.js';
import { overseen } from './promises.js';
import type { RoleFiber, RoleState } from './role-state.js';
import { firstKeyOf, ownerOf, reportStanding, WHY_IT_STANDS } from './undoing.js';

const NEVER_SENT = new Set<ActorErrorCode>(['inbox-full', 'unknown-actor']);

/** What a history has as the result of a call. An error of the method is a result too, so no replay calls again. */
interface Recorded {
  readonly outcome: { readonly value: unknown } | { readonly failure: Thrown };
  readonly fingerprint: string;
}

interface RoleCall {
  readonly target: Address;
  readonly method: string;
  readonly args: unknown[];
  readonly isTell: boolean;
  /** What a replay has to give again, if that is not all of the arguments. */
  readonly identity?: unknown;
  readonly from?: string | undefined;
}

export class RoleHolder implements Holder {
  constructor(
    readonly fiber: RoleFiber,
    readonly isTelling = false,
  ) {}

  refer(target: Address): Reference {
    return referFor(this.fiber.runner, target, this);
  }

  invoke(target: Address, method: string, args: unknown[]): Promise<unknown> {
    return callActor(this.fiber, { target, method, args, isTell: this.isTelling });
  }
}

export function referFor({ host, status }: RoleState, target: Address, holder: Holder): Reference {
  const reference = referenceTo(host.settings.actors.resolve(target), holder);
  if (status !== 'closed' && !host.isRehearsal) host.hold(reference);
  return reference;
}

/** Never throws. The role does not save or end before the call has been answered, whether or not its code waits. */
export function callActor(fiber: RoleFiber, call: RoleCall): Promise<unknown> {
  const { runner } = fiber;
  const answered = record(fiber, call);
  runner.effects.trackActorCall(answered);
  return overseen(fiber, answered);
}

async function record(
  fiber: RoleFiber,
  { target, method, args: given, isTell, identity, from }: RoleCall,
): Promise<unknown> {
  const { runner } = fiber;
  const { actors } = runner.host.settings;
  const args = actors.argumentsFor(target, method, given);
  if (!fiber.isClosed) runner.host.hold(args);
  const fingerprint = fingerprintOf([target.id, identity ?? args]);
  const name = `${target.type}.${method}`;
  const isQuery = !isTell && target.signature?.queries.has(method) === true;
  const request = (receipt?: Receipt): OutsideCall => {
    return { target, method, args, isTell, isPatient: true, receipt, from, trace: runner.host.tracing?.carrier };
  };
  if (!isQuery) checkPlace(runner, name);

  const handle: CallHandle = {};
  let isMade = false;
  const { outcome, fingerprint: first } = await perform(
    fiber,
    { name, actor: target.id, ...(isQuery && { repeatable: true }) },
    async (call, run): Promise<Recorded> => {
      if (isQuery) return recorded(runner, await submit(runner, call, request()), fingerprint);
      const { effects } = ownerOf(runner);
      const [key, stood] = [keyOf(runner, call), effects.standing.has(name)];
      isMade = true;
      if (!actors.isAtomic) effects.standing.set(name, true);
      const noted = noteStart(runner, call, run, key, false);
      if (noted) await noted;
      fiber.assertOpen();
      run.started = run.keyed = true;
      if (isTell) bindCues(runner, call);
      const onUndo = (): void => {
        if (!stood) effects.standing.delete(name);
        forget(runner, key);
      };
      const answer = await once(ownerOf(runner), key, fingerprint, (receipt) =>
        submit(runner, call, request(receipt), onUndo),
      );
      // A method that throws has changed nothing, so the cue that led to it can still be refused.
      if ('value' in answer.outcome && !fiber.isClosed) bindCues(runner, call);
      return recorded(runner, answer, fingerprint);
    },
    handle,
  );
  // A subsession that starts again has no history, and makes all of its calls anew.
  if (isMade && !runner.host.parent) forgetOnceCommitted(runner, keyOf(runner, handle.call!));
  if (!isQuery && first !== fingerprint && !runner.resuming?.isExcused)
    throw mismatch(runner, handle.call!, `${target.id}.${method}`);
  if ('value' in outcome) return copyFor(new RoleHolder(fiber), outcome.value);
  throw reviveThrown(outcome.failure);
}

/** Rejects if a rollback undoes the call before it is answered. */
function submit(runner: RoleState, call: Call, request: OutsideCall, onUndo?: () => void): Promise<Answer> {
  const { actors } = runner.host.settings;
  return new Promise((resolve, reject) => {
    const vertex = runner.host.track(runner, call, () => {
      actors.withdraw!(tracked);
      onUndo?.();
      reject(new SessionError('abandoned', 'A rollback has undone this call.'));
    });
    if (!vertex) return void actors.submit(request).then(resolve, reject);
    const dispatch = new Dispatch(request.target.id, vertex, request.isTell ? undefined : vertex, call.repeatable);
    const tracked = { ...request, dispatch };
    const onAnswer = (answer: Answer): void => {
      // A query that has read nothing which could be undone is of no further concern.
      if (call.repeatable && vertex.causes.size === 0) vertex.drop();
      resolve(answer);
    };
    actors.submit(tracked).then(onAnswer, (error: unknown) => {
      if (error instanceof ActorError && NEVER_SENT.has(error.code)) dispatch.finish();
      reject(error);
    });
  });
}

/** The calls of a refused cue give their numbers to those of the next, which then get other keys. */
function keyOf(runner: RoleState, call: Call): string {
  const firstKey = firstKeyOf(runner, call);
  return ownerOf(runner).effects.owed?.keyFor(firstKey) ?? firstKey;
}

/** Two runs of such a subsession can overlap in different processes, and neither would know of the other's calls. */
function checkPlace({ host, name }: RoleState, call: string): void {
  if (!host.parent || host.parent.runner) return;
  throw new UsageError(
    `${name} cannot call ${call}, as it plays in a subsession whose parent is in another process. Give the role to \`spawn\`.`,
  );
}

/** A repeat in this process joins the first call. In another process it finds the receipt in the store. */
function once(
  { effects, host }: RoleState,
  key: string,
  fingerprint: string,
  submit: (receipt?: Receipt) => Promise<Answer>,
): Promise<Answer> {
  let answered = effects.actorAnswers.get(key);
  if (!answered) {
    const receipt = host.unit === undefined ? undefined : { unit: host.unit, key, fingerprint };
    answered = submit(receipt).then((answer) => ({ fingerprint, ...answer }));
    effects.actorAnswers.set(key, answered);
    answered.catch(() => effects.actorAnswers.get(key) === answered && effects.actorAnswers.delete(key));
  }
  return answered;
}

function forgetOnceCommitted(runner: RoleState, key: string): void {
  const committed = runner.host.committed(runner);
  if (committed) void committed.then(() => forget(runner, key));
  else forget(runner, key);
}

function forget({ host, effects }: RoleState, key: string): void {
  effects.actorAnswers.delete(key);
  if (host.unit !== undefined) host.settings.actors.forget({ unit: host.unit, key });
}

function recorded({ host, status }: RoleState, { outcome, fingerprint }: Answer, own: string): Recorded {
  if (status !== 'closed') host.hold(outcome);
  return {
    outcome: 'value' in outcome ? outcome : { failure: describeForCaller(outcome.error) },
    fingerprint: fingerprint ?? own,
  };
}

/** A replay has made another call than its history has. The first is undone if it can be. */
function mismatch(runner: RoleState, first: Call, call: string): SessionError {
  const { name: role, host, timeline } = runner;
  const message =
    `${role} calls ${call} with other arguments, or with another key, than in its first run, and that call ${WHY_IT_STANDS}. ` +
    'Compute in an effect whatever can differ between runs, such as the time or a random value.';
  const error = new SessionError('replay-mismatch', message, { role });
  const position = [...(timeline?.vertices.keys() ?? [])].find((at) => timeline!.at(at) === first);
  if (position !== undefined) {
    host.diverged(runner, position, `call ${call} with other arguments`);
  } else {
    reportStanding(runner, [first], host.latestSetback);
    host.fail(runner, error);
  }
  return error;
}
