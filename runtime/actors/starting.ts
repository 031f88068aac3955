// From the moment that a call has its actor until its method runs, or it is refused or parked.
import type { ActorError } from '../core/errors.js';
import { Attempt } from './attempt.js';
import type { Call, ParkedCall } from './call.js';
import { complete, type Committer } from './commit.js';
import { park, type Parker } from './parking.js';
import { dropped, notAQuery, unknownMethod } from './refusals.js';
import { isPatient } from './request.js';
import { methodOf } from './tables/row-calls.js';

type Starter = Committer & Parker & { readonly fault: ActorError | undefined };

export function admit(actor: Starter, call: Call): void {
  const wait = actor.keeper?.admit(call) ?? actor.context.backend.disturbances?.delay();
  if (!wait) return start(actor, call);
  call.hold = 'admission';
  void wait.then((parking) => {
    if (actor.isStopped || call.hold === 'withdrawn') return;
    call.hold = undefined;
    if (parking) park(actor, call, parking);
    else start(actor, call);
  });
}

function start(actor: Starter, call: Call): void {
  const { address, definition, fault } = actor;
  const { method, readOnly } = call.request;
  const code = methodOf(definition, method, actor.context.checks);
  if (call.verdict === 'drop') {
    fail(actor, call, dropped(address, method));
  } else if (fault || !code) {
    cannotRun(actor, call, fault ?? unknownMethod(address, method, definition));
  } else if (readOnly && !definition.queries.has(method)) {
    fail(actor, call, notAQuery(address, method));
  } else {
    const attempt = (call.run = new Attempt(actor, call));
    attempt.start(code);
  }
}

export function fail(actor: Starter, call: Call, error: unknown): void {
  complete(actor, call, { outcome: { error }, state: call.base });
}

/** Without a store there is no later code to wait for, so the call fails. */
export function differs(actor: Starter, call: Call, error: ActorError): void {
  call.run!.abandon();
  call.run = undefined;
  if (actor.keeper) park(actor, call, { reason: 'replay-mismatch', message: error.message });
  else fail(actor, call, error);
}

/** The outside can be told, and try again. All else would be lost, unless no later code could run it either. */
function cannotRun(actor: Starter, call: Call, error: ActorError): void {
  const canWait = actor.keeper && error.code !== 'actor-collected' && (isPatient(call.request) || call.record);
  if (canWait) park(actor, call, { reason: error.code as ParkedCall['reason'], message: error.message });
  else fail(actor, call, error);
}
