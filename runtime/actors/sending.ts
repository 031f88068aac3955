// What leaves an actor when a call commits.
import type { Outcome } from '../core/actor-port.js';
import { messageOf } from '../core/errors.js';
import { describeForCaller, reviveThrown } from '../core/thrown.js';
import type { Call } from './call.js';
import type { Outgoing } from './intents.js';
import { COLLECTED, type Request } from './request.js';
import type { Stage } from './stage.js';
import { dispatchFrom } from './versions.js';

export function send(
  { context, address }: Stage,
  sender: Call,
  { target, method, args }: Outgoing,
  rest: Omit<Request, 'id' | 'method' | 'args'>,
): void {
  const id = context.directory.newId();
  dispatchFrom(context, sender, target.id, id, rest.replyTo && sender.dispatch?.asker);
  context.backend.send(target.id, { kind: 'request', request: { id, method, args, ...rest }, from: address.id });
}

export function answer({ context: { backend }, address }: Stage, request: Request, outcome: Outcome): void {
  const { replyTo, chain, method } = request;
  if (replyTo && 'step' in replyTo) {
    const { actor, call } = chain.at(-1)!;
    backend.send(actor, {
      kind: 'answer',
      call,
      step: replyTo.step,
      from: address.id,
      outcome: 'error' in outcome ? { error: reviveThrown(describeForCaller(outcome.error)) } : outcome,
    });
  } else if (replyTo) {
    backend.answer(request, outcome);
  } else if ('error' in outcome) {
    const message = `${address.id}.${method === COLLECTED ? 'collected' : method} has failed, and has no caller to tell: ${messageOf(outcome.error)}`;
    backend.report('call-failed', message, address.id);
  }
}
