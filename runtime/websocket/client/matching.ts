// Gives the lines of a transcript, and recorded inputs, to the requests of a role's code.
import { signatureOf } from '../../../monitor/position.js';
import { stepText } from '../../../monitor/violation.js';
import { SessionError } from '../../core/errors.js';
import { encode } from '../../core/values.js';
import { endTurn } from '../../roles/abandoned-receives.js';
import { endBlock } from '../../roles/blocks.js';
import { Interrupted, type Message, type Preemption } from '../../roles/messages.js';
import type { Request } from '../../roles/request.js';
import type { StepMove } from '../frames.js';
import { giveUpCues } from './cues.js';
import { Call, type ClientEndpoint } from './endpoint.js';
import { edgeFor, faultOfStep, faultOfWait, isForMessages, type Asked, type Fibers } from './fibers.js';
import { outcomeOf, type Input } from './inputs.js';
import { advance, type Line } from './script.js';

/** Answers a request that needs no server, and says whether there was one. */
export function answerAlone(run: Fibers): boolean {
  const { monitor, inner } = run;
  for (const asked of [...run.steps(), ...run.requests().filter(([, request]) => isForMessages(request))]) {
    const [fiber, request] = asked;
    // A block that the code has entered is left by that code.
    const isInBlock = monitor.at(fiber.region)?.children.some((child) => inner?.has(child));
    if (request.incoming && !isInBlock) monitor.settle(fiber.region);
    const fault = request.incoming ? faultOfWait(asked) : faultOfStep(asked);
    const isOver = request.action === 'next' && monitor.at(fiber.region)?.kind === 'end';
    if (fault) reject(fiber, request, run.violation(fault, fiber.region));
    else if (isOver) fiber.dequeue(request).resolve(undefined);
    if (fault ?? isOver) return true;
  }
  return false;
}

/** An opening has lost if the server has taken the verdict without it. The code goes on to that, as if it had sent none. */
export function loseOpening(run: Fibers, lines: readonly Line[]): boolean {
  if (!run.machine.races) return false;
  const asked = run.steps().find((step) => {
    const edge = edgeFor(step);
    const next = edge?.transition.opening && lines.find(({ node }) => node.region === edge.from.region);
    return !!next && next.node === edge.from && 'verdict' in next.entry;
  });
  asked?.[0].dequeue(asked[1]).resolve(undefined);
  return asked !== undefined;
}

/** Says whether the code was ready for the line. Throws if it does something else than the line has. */
export function meetLine(run: Fibers, line: Line): boolean {
  const { entry, ended } = line;
  if (entry.type === 'step') return meetStep(run, line, entry);
  const isMet = ended ? meetEnd(run, line) : meetMessage(run, line);
  if (isMet) giveUpCues(run, line.node.region);
  return isMet;
}

function meetStep(run: Fibers, line: Line, { action, peer, label, payload }: StepMove): boolean {
  const asked = run.steps().find(([, step]) => step.action === action && step.peer === peer && step.label === label);
  if (!asked) return false;
  const [fiber, request] = asked;
  if (encode(request.payload) !== encode(payload))
    throw mismatch(run.name, `would ${stepText({ action, peer, label })} with other values than before`);
  advance(run.monitor, line);
  fiber.dequeue(request).resolve(undefined);
  if (line.ended) endBlock(run, line.ended, { from: run.name, label, payload, interrupt: true });
  return true;
}

function meetMessage(run: Fibers, line: Line): boolean {
  const fiber = run.fiberFor(line.node.region);
  const message = occurrenceOf(run, line) as Message;
  // If it were the last of a scope, the code would leave that, though the server is about to take its interrupt.
  if (run.steps().some(([other, { peer, action }]) => other === fiber || (peer === '' && action === 'send')))
    return false;
  const request = fiber.requests.find(
    (one) => isForMessages(one) && (!message.from || (one.peer ?? message.from) === message.from),
  );
  if (!request) return false;
  advance(run.monitor, line);
  fiber.dequeue(request).resolve(message);
  return true;
}

/** For another role's interrupt, or a change of level. */
function meetEnd(run: Fibers, line: Line): boolean {
  const [ended, preemption] = [line.ended!, occurrenceOf(run, line)];
  const fiber = run.fiberFor(ended);
  const isEntered = fiber.region === ended;
  const request = fiber.requests.find(({ incoming }) => !incoming) ?? fiber.requests.find(isForMessages);
  if ('confirmed' in preemption && fiber.unconfirmable && isEntered) return false;
  if (!isEntered && !request) return false;
  advance(run.monitor, line);
  if (!('confirmed' in preemption)) run.inputs.lapse(ended);
  if (isEntered) endBlock(run, ended, preemption);
  else if (request!.action === 'next' || (request!.incoming && 'label' in preemption))
    fiber.dequeue(request!).resolve(preemption);
  else reject(fiber, request!, new Interrupted(preemption));
  return true;
}

function occurrenceOf({ machine }: Fibers, { entry }: Line): Preemption {
  if (entry.type === 'switch') return { crashed: signatureOf(machine.regions[entry.region]!) };
  if (entry.type !== 'message') return { confirmed: true };
  const { from, label, payload, interrupt, missed } = entry;
  return { from, label, payload, ...(interrupt && { interrupt }), ...(missed && { missed }) };
}

/** The steps behind a failed one were made by the same code, which would have stopped there in a server. */
export function reject(fiber: ClientEndpoint, request: Request, error: unknown): void {
  for (const failed of request.incoming ? [request] : fiber.requests.filter(({ incoming }) => !incoming))
    fiber.dequeue(failed).reject(error, false);
}

/** Gives the next input of an earlier run, if the code has come to it. */
export function giveRecorded(run: Fibers): boolean {
  const { recorded, met } = run.inputs;
  const [input] = recorded;
  if (!input || input.met > met) return false;
  const asked = run.requests().find(([{ region }, request]) => region.index === input.region && takes(request, input));
  if (asked) give(run, asked, recorded.shift()!);
  return asked !== undefined;
}

function takes(request: Request, { kind, name }: Pick<Input, 'kind' | 'name'>): boolean {
  if (kind === 'refusal') return !request.incoming;
  if (kind === 'effect') return request instanceof Call && request.label === name;
  return request.options?.cues === 'actionable' || request.options?.name === name;
}

export function give(run: Fibers, [fiber, request]: Asked, input: Input): void {
  const outcome = outcomeOf(input);
  if ('error' in outcome) return reject(fiber, request, outcome.error);
  const isCue = input.kind === 'cue';
  fiber.dequeue(request).resolve(isCue ? { cue: input.name, args: outcome.value } : outcome.value);
  endTurn(fiber);
  if (isCue) giveUpCues(run, fiber.region, true);
}

export function mismatch(role: string, deed: string): SessionError {
  const advice = 'Take what a person does as a cue, and put whatever else can differ between runs into an effect.';
  return new SessionError('replay-mismatch', `The code of ${role} ${deed}, and cannot catch up. ${advice}`, { role });
}
