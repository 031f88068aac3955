// The requests of a role's code, and what can be said of them without the server.
import type { Action } from '../../../monitor/format/machine.js';
import { isIncoming, type Edge, type LinkedRegion } from '../../../monitor/machine.js';
import { nextEdges, type Fault } from '../../../monitor/violation.js';
import { unexpectedStep, type Request } from '../../roles/request.js';
import type { ClientEndpoint, ClientRunner, OwnStep } from './endpoint.js';

export type Asked<Kind = Request> = readonly [fiber: ClientEndpoint, request: Kind];

/** A run of a role's code, as what that code waits for. */
export interface Fibers extends ClientRunner {
  /** The innermost fiber that is in charge of a region. */
  fiberFor(region: LinkedRegion): ClientEndpoint;
  requests(): Asked[];
  /** The first step of each fiber that the server has not confirmed, oldest first. */
  steps(): Asked<OwnStep>[];
}

export const isForMessages = ({ incoming, action }: Request): boolean => incoming && action !== 'cued';

/** What was asked for after a step has to wait for it. */
export const followsStep = ([{ requests }, request]: Asked): boolean =>
  requests.slice(0, requests.indexOf(request)).some(({ incoming }) => !incoming);

/** The edge of a step, after any finished blocks that stand before it. */
export function edgeFor([{ runner, region }, { action, peer = '', label }]: Asked): Edge | undefined {
  return runner.monitor.find(action as Action, peer, label, region);
}

export function faultOfStep(asked: Asked): Fault | undefined {
  return edgeFor(asked) ? undefined : unexpectedStep(asked[1]);
}

/** For code that would wait for ever. */
export function faultOfWait([{ runner, region, requests }, request]: Asked): Fault | undefined {
  const { action, peer, options } = request;
  const { monitor } = runner;
  // Requests that were made together come due one after another.
  if (options?.cues === 'actionable' || requests.find((other) => other.action !== 'cued') !== request) return undefined;
  const edges = nextEdges(monitor, region);
  if (edges.some((edge) => isIncoming(edge.action) && (peer ?? edge.peer) === edge.peer)) return undefined;
  const hasTurn = edges.some(({ from }) => from.kind === 'action');
  if (action === 'next') return hasTurn ? { code: 'unfinished', happened: 'returned from its handler' } : undefined;
  if (!hasTurn && monitor.at(region)?.kind !== 'end') return undefined;
  return { code: 'unexpected-message', happened: `waits for a message${peer === undefined ? '' : ` from ${peer}`}` };
}
